"""The law of the failures in a binomial test, and in a test where each failure adds one item."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.life._roots import rising_root
from failflow.models.unsolvable import Unsolvable

Plan = Literal["binomial", "addition"]
MOST_ITEMS = 10**9
MOST_WITH_ADDITION = 2_000  # Failures: each adds a term to the sums.
TIE = 1e-11  # A risk that equals its limit on paper must not miss it by rounding.


def at_most(failures: ArrayLike, items: ArrayLike, chance: ArrayLike) -> Floats:
    """The binomial law's P(X <= failures), for failures from 0."""
    survivors = np.subtract(items, failures)
    return np.where(survivors > 0, special.betaincc(np.add(failures, 1), np.maximum(survivors, 1), chance), 1.0)


def first_failures(most: int, items: int, chance: float) -> Floats:
    """P(X = 0 .. most). Differences keep their digits with many items, where log-factorials do not."""
    return np.diff(at_most(np.arange(min(most, items) + 1), items, chance), prepend=0)


def total_at_most(failures: int, items: int, chance: float, plan: Plan) -> float:
    if failures < 0:
        return 0.0
    if plan == "binomial":
        return float(at_most(failures, items, chance))
    first = first_failures(failures, items, chance)
    added = np.arange(first.size)
    return min(float(first @ at_most(failures - added, added, chance)), 1.0)


def chance_where(falling: Callable[[float], float], target: float, *, near: float) -> float:
    """The failure probability at which a function, falling from 1 at 0 to 0 at 1, takes the target."""
    # In log-odds. The limits on items and confidence keep each root far inside the bracket.
    [root] = rising_root(
        lambda odds, _: np.array([target - falling(special.expit(odds[0]))]),
        low=np.array([-60.0]),
        high=np.array([60.0]),
        start=special.logit([near]),
        slope=np.ones(1),
        tolerance=1e-14,
    )
    if math.isnan(root):
        raise Unsolvable("failures", "the search for a bound did not converge", "Judge the first items as binomial.")
    return float(special.expit(root))


def chance_for(failures: int, items: int, plan: Plan, probability: float) -> float:
    """The failure probability at which at most so many failures have this probability."""
    if failures < 0:
        return 0.0
    if failures >= items * (2 if plan == "addition" else 1):
        return 1.0
    if plan == "binomial" or failures == 0:
        return float(special.betainccinv(failures + 1, items - failures, probability))
    near = (failures + 0.5) / (items + min(failures, items) + 1)
    return chance_where(lambda chance: total_at_most(failures, items, chance, plan), probability, near=near)


def hazard_of(chance: float) -> float:
    return -math.log1p(-chance) if chance < 1 else math.inf


def require_share(**arguments: float) -> None:
    for name, value in arguments.items():
        if not 0 < value < 1:
            raise Unsolvable(name, f"{value:g} is not between 0 and 1", "Give a fraction, such as 0.9 for 90%.")


def require_confidence(confidence: float) -> None:
    if not 0.5 <= confidence <= 0.999999:
        raise Unsolvable("confidence", f"{confidence:g} is not allowed", "Give a fraction from 0.5 to 0.999999.")


def require_whole(least: int, most: int = MOST_ITEMS, **arguments: float) -> None:
    for name, value in arguments.items():
        if not least <= value <= most or value != int(value):
            raise Unsolvable(name, f"{value:g} is not allowed", f"Give a whole number from {least} to {most:,}.")


def require_plan(plan: str, **failures: int) -> None:
    if plan not in ("binomial", "addition"):
        raise Unsolvable("plan", f"{plan!r} is unknown", "Use binomial or addition.")
    require_whole(0, MOST_WITH_ADDITION if plan == "addition" else MOST_ITEMS, **failures)
