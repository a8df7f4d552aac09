"""One unit's risk, its clearance and its repairs. Pronevich and Shubinsky (2019) name the steps, but no formulas."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate
from operator import mul
from typing import Literal

from failflow.models.unsolvable import Unsolvable, require_positive

Clearance = Literal["cleared", "limited", "stopped", "unknown"]
_ROUNDING = 1 - 1e-12  # 0.29 × 100 must reach a threshold of 29.


@dataclass(frozen=True)
class Repair:
    """``saving`` is the fall in risk when these states, and no others, are closed."""

    states: tuple[str, ...]
    saving: float


@dataclass(frozen=True)
class FireRisk:
    """``repairs`` come with the greatest saving first.

    ``to_clear`` holds the fewest states whose closing brings the risk below the lower threshold, or None if none do.
    """

    probability: float
    risk: float
    clearance: Clearance
    repairs: tuple[Repair, ...]
    to_clear: tuple[str, ...] | None


def within_horizon(probability: float, periods: float) -> float:
    """From the probability for one period to that for so many, at a constant hazard."""
    _require_probability("probability", probability)
    require_positive(periods=periods)
    return probability if periods == 1 or probability == 1 else -math.expm1(periods * math.log1p(-probability))


def fire_risk(
    open_states: Mapping[str, float],
    *,
    loss: float,
    limited_from: float,
    stopped_from: float,
    sound: float | None = None,
    is_complete: bool = True,
) -> FireRisk:
    """``open_states`` holds the probability that each leads to a fire within the horizon. They act independently.

    Where they come from a graph, give ``sound``, the probability for a unit with no finding: the unit is then in its
    worst state alone. Unless the findings are complete, the figures are floors, which can stop a unit but not clear it.

    >>> unit = fire_risk({"leak": 0.01, "cable": 0.002}, loss=1e6, limited_from=5e3, stopped_from=5e4)
    >>> round(unit.risk), unit.clearance, unit.to_clear
    (11980, 'limited', ('leak',))
    """
    require_positive(loss=loss, limited_from=limited_from, stopped_from=stopped_from)
    if limited_from > stopped_from:
        raise Unsolvable("limited_from", "it lies above stopped_from", "Give the lower threshold here.")
    _require_probability("sound", sound or 0)
    for probability in open_states.values():
        _require_probability("open_states", probability)
    names = sorted(open_states, key=lambda name: -open_states[name])
    chances = [open_states[name] for name in names]
    # The probability that is left once the worst 0, 1, 2... states are closed.
    left = list(accumulate(reversed(chances), _either if sound is None else max, initial=sound or 0.0))[::-1]
    if sound is None:
        before = accumulate((1 - chance for chance in chances), mul, initial=1.0)
        after = list(accumulate((1 - chance for chance in reversed(chances)), mul, initial=1.0))[::-1]
        repairs = [
            Repair((name,), loss * chance * earlier * later)
            for name, chance, earlier, later in zip(names, chances, before, after[1:], strict=False)
        ]
    else:
        worst = chances.count(left[0])
        repairs = [Repair(tuple(names[:worst]), loss * (left[0] - left[worst]))]
    risk = left[0] * loss
    clearance: Clearance = "limited" if risk >= limited_from * _ROUNDING else "cleared"
    clearance = "stopped" if risk >= stopped_from * _ROUNDING else clearance if is_complete else "unknown"
    closed = next((count for count, rest in enumerate(left) if rest * loss < limited_from * _ROUNDING), None)
    to_clear = None if closed is None else tuple(names[:closed])
    return FireRisk(left[0], risk, clearance, tuple(repair for repair in repairs if repair.saving > 0), to_clear)


def _either(first: float, second: float) -> float:
    return first + second * (1 - first)


def _require_probability(argument: str, value: float) -> None:
    if not 0 <= value <= 1:
        raise Unsolvable(argument, f"{value:g} is no probability", "Give a number from 0 to 1.")
