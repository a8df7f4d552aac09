"""One step of the search for a single fault, after Morozov and Chermoshentsev (2019)."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from failflow.models.unsolvable import Unsolvable, require_positive

Decision = Literal["abort", "continue", "test", "unresolved", "contradictory"]


@dataclass(frozen=True)
class Check:
    """``result`` is None until the check has run.

    ``false_rejection`` is the chance that it wrongly rejects the equipment, and ``still_mixed`` the chance that both
    emergency and ordinary elements stay suspected after it. ``tester_rate`` is the failure rate of the self-test
    hardware that it uses on the emergency part.
    """

    name: str
    covers: Collection[str]
    result: Literal["passed", "failed"] | None = None
    false_rejection: float | None = None
    still_mixed: float | None = None
    tester_rate: float | None = None


@dataclass(frozen=True)
class NextCheck:
    """A check that splits the suspects, with those that each result leaves. A figure is NaN if it lacks an input."""

    name: str
    if_failed: tuple[str, ...]
    if_passed: tuple[str, ...]
    still_mixed: float
    tester_failure: float
    risk: float


@dataclass(frozen=True)
class Location:
    """No check tells apart the suspects of one of the ``groups``. ``shares`` holds each suspect's chance, or NaN.

    ``useful_checks`` keep the given order. ``next_checks`` are those with the least risk; there are none if a risk is
    unknown, or if the decision is not to test. ``unverified`` are the emergency elements that no passed check covers.
    """

    decision: Decision
    suspects: tuple[str, ...]
    shares: tuple[float, ...]
    groups: tuple[tuple[str, ...], ...]
    useful_checks: tuple[NextCheck, ...]
    next_checks: tuple[str, ...]
    unverified: tuple[str, ...]


def locate_faults(
    checks: Sequence[Check],
    emergency: Collection[str],
    *,
    rates: Mapping[str, float] | None = None,
    time: float | None = None,
    mission_probability: float | None = None,
    required_probability: float | None = None,
) -> Location:
    """Name the suspects of a single fault, decide whether the mission can go on, and choose the next check greedily.

    ``rates`` are the elements' failure rates, and ``time`` is how long the self-test hardware has had to fail.

    >>> checks = [Check("1", ["a", "b", "e"], "failed"), Check("2", ["a", "b"], "passed")]
    >>> found = locate_faults(checks, emergency=["e"])
    >>> found.suspects, found.decision
    (('e',), 'abort')
    """
    rates, vital, covers = rates or {}, set(emergency), [set(check.covers) for check in checks]
    _check(checks, rates, time, mission_probability=mission_probability, required_probability=required_probability)
    failed = [check for check in checks if check.result == "failed"]
    if not failed:
        raise Unsolvable("checks", "none has failed, so there is no fault to locate", 'Give one the result "failed".')
    cleared = {name for check in checks if check.result == "passed" for name in check.covers}
    common = set(failed[0].covers).intersection(*(check.covers for check in failed)) - cleared
    suspects = tuple(name for name in dict.fromkeys(failed[0].covers) if name in common)
    total = math.fsum(rates.get(name, math.nan) for name in suspects)
    shares = {name: rates.get(name, math.nan) / total if total else math.nan for name in suspects}
    splits = [(check, own) for check, own in zip(checks, covers, strict=True) if 0 < len(own & common) < len(common)]
    groups: dict[tuple[bool, ...], list[str]] = {}
    for name in suspects:
        groups.setdefault(tuple(name in own for _, own in splits), []).append(name)

    useful = []
    for check, own in splits:
        sides = tuple(name for name in suspects if name in own), tuple(name for name in suspects if name not in own)
        mixed = _still_mixed(sides, vital, shares) if check.still_mixed is None else check.still_mixed
        rate = math.fsum(_known(other.tester_rate) for other, _ in splits if other is not check)
        later = -math.expm1(-rate * _known(time)) if rate else 0.0
        risk = _known(check.false_rejection) + (mixed * later if mixed and later else 0)
        useful.append(NextCheck(check.name, *sides, mixed, later, 1.0 if risk > 1 else risk))

    decision: Decision = "test" if useful else "unresolved"
    if common <= vital:
        decision = "abort" if common else "contradictory"
    elif not common & vital and _known(mission_probability) >= _known(required_probability):
        decision = "continue"
    return Location(
        decision=decision,
        suspects=suspects,
        shares=tuple(shares.values()),
        groups=tuple(map(tuple, groups.values())),
        useful_checks=tuple(useful),
        next_checks=_least_risky(useful) if decision == "test" else (),
        unverified=tuple(name for name in dict.fromkeys(emergency) if name not in cleared),
    )


def _still_mixed(sides: Sequence[Sequence[str]], vital: set[str], shares: Mapping[str, float]) -> float:
    mixed = [side for side in sides if 0 < len(vital.intersection(side)) < len(side)]
    return 1.0 if len(mixed) == len(sides) else math.fsum(shares[name] for side in mixed for name in side)


def _least_risky(useful: Sequence[NextCheck]) -> tuple[str, ...]:
    if len(useful) == 1:
        return (useful[0].name,)
    if any(math.isnan(check.risk) for check in useful):
        return ()
    least = min(check.risk for check in useful)
    return tuple(check.name for check in useful if math.isclose(check.risk, least, rel_tol=1e-12))


def _known(value: float | None) -> float:
    return math.nan if value is None else value


def _check(checks: Sequence[Check], rates: Mapping[str, float], time: float | None, **chances: float | None) -> None:
    require_positive(time=time or 0, or_zero=True)
    for rate in rates.values():
        require_positive(rates=rate, or_zero=True)
    named = list(chances.items())
    for check in checks:
        require_positive(tester_rate=check.tester_rate or 0, or_zero=True)
        named += [("false_rejection", check.false_rejection), ("still_mixed", check.still_mixed)]
        if check.result not in ("passed", "failed", None):
            raise Unsolvable("result", f"{check.result!r} is no result", 'Give "passed", "failed" or None.')
    for argument, chance in named:
        if chance is not None and not 0 <= chance <= 1:
            raise Unsolvable(argument, f"{chance:g} is no probability", "Give a number from 0 to 1.")
