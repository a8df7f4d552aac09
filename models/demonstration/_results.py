"""What a finished test shows: Mikhailov's (2020) estimates, and exact bounds."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from failflow.models.demonstration._outcomes import (
    TIE,
    Plan,
    at_most,
    chance_for,
    chance_where,
    first_failures,
    hazard_of,
    require_confidence,
    require_plan,
    require_share,
    require_whole,
    total_at_most,
)
from failflow.models.unsolvable import Unsolvable

# The paper's tuning constants for a test with no failure. They are not confidence levels.
_FOR_RELIABILITY = {"binomial": 0.86, "addition": 0.5}
_FOR_MEAN_LIFE = 0.6
_MOST_FOR_UNBIASED = 10


@dataclass(frozen=True)
class TrialResults:
    """Each bound is one-sided. Mean lives are exponential, in multiples of one trial's duration.

    ``reliability`` is the paper's composite estimate; ``by_ratio``, ``centred`` and ``unbiased`` are its rivals. The
    last is NaN for over 10 items with addition. ``verdict`` is empty where nothing is required.
    """

    reliability: float
    reliability_lower: float
    reliability_upper: float
    by_ratio: float
    centred: float
    unbiased: float
    mean_life: float
    mean_life_lower: float
    mean_life_upper: float
    verdict: str


def judge_trials(
    items: int,
    failures: int,
    confidence: float,
    *,
    plan: Plan = "binomial",
    added_failures: int = 0,
    required: float | None = None,
) -> TrialResults:
    """Estimate and bound the reliability from ``failures`` of the first ``items`` and those of the added ones.

    The bounds order outcomes by their total of failures, as `plan_trials` does, so a passed plan gives ``met``.

    >>> found = judge_trials(4, 1, 0.9, plan="addition", required=0.8)
    >>> found.reliability, round(found.reliability_lower, 3), found.verdict
    (0.8, 0.416, 'undecided')
    """
    require_whole(1, items=items)
    require_plan(plan, failures=failures, added_failures=added_failures)
    require_confidence(confidence)
    added, total, risk = failures if plan == "addition" else 0, failures + added_failures, 1 - confidence
    if failures > items:
        raise Unsolvable("failures", f"{failures:,} of {items:,} items cannot fail", "Correct one of the counts.")
    if added_failures > added:
        remedy = "With addition, each failure among the first items adds one; a binomial test adds none."
        raise Unsolvable("added_failures", f"{added_failures:,} of {added:,} added items cannot fail", remedy)

    verdict = ""
    if required is not None:
        require_share(required=required)
        fewer, no_more = (total_at_most(count, items, 1 - required, plan) for count in (total - 1, total))
        verdict = "met" if no_more <= risk * (1 + TIE) else "not-met" if 1 - fewer < risk * (1 - TIE) else "undecided"

    worst, best = chance_for(total, items, plan, risk), chance_for(total - 1, items, plan, confidence)
    by_ratio = (items + added - total) / (items + added)
    return TrialResults(
        reliability=by_ratio if total else _FOR_RELIABILITY[plan] ** (1 / items),
        reliability_lower=1 - worst,
        reliability_upper=1 - best,
        by_ratio=by_ratio,
        centred=1 - (_centred(items, failures, added_failures) if added else chance_for(total, items, "binomial", 0.5)),
        unbiased=1 - _unbiased(items, total) if plan == "addition" else by_ratio,
        mean_life=1 / hazard_of(total / (items + added)) if total else -items / math.log(_FOR_MEAN_LIFE),
        mean_life_lower=1 / hazard_of(worst),
        mean_life_upper=1 / hazard_of(best) if total else math.inf,
        verdict=verdict,
    )


def _centred(items: int, failures: int, added_failures: int) -> float:
    """The failure probability at which no more failures in either stage are as likely as not."""
    if added_failures == items:
        return 1.0
    added = np.arange(failures + 1)
    return chance_where(
        lambda chance: float(first_failures(failures, items, chance) @ at_most(added_failures, added, chance)),
        0.5,
        near=(failures + added_failures) / (items + failures),
    )


def _unbiased(items: int, total: int) -> float:
    """P(r failures) is a polynomial that starts at p^r, so matching the powers of p gives the estimates in turn."""
    if items > _MOST_FOR_UNBIASED:
        return math.nan

    def coefficient(count: int, power: int) -> int:
        return (-1) ** (power - count) * sum(
            math.comb(items, first) * math.comb(first, count - first) * math.comb(items - count + first, power - count)
            for first in range((count + 1) // 2, min(count, items) + 1)
        )

    estimates: list[Fraction] = []
    for power in range(total + 1):
        earlier = sum(estimate * coefficient(count, power) for count, estimate in enumerate(estimates))
        estimates.append((Fraction(power == 1) - earlier) / coefficient(power, power))
    return float(estimates[-1])
