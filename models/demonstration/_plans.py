"""The fewest items whose test, if passed, demonstrates a reliability."""

from bisect import bisect_left
from dataclasses import dataclass

from failflow.models.demonstration._outcomes import (
    MOST_ITEMS,
    TIE,
    Plan,
    require_confidence,
    require_plan,
    require_share,
    require_whole,
    total_at_most,
)
from failflow.models.unsolvable import Unsolvable


@dataclass(frozen=True)
class TrialPlan:
    """Start with ``items``, and pass with at most ``allowed_failures``. A test that passes uses up to ``most_items``.

    ``consumer_risk`` is the probability of passing for a product that only just has the required reliability.
    """

    plan: Plan
    items: int
    allowed_failures: int
    most_items: int
    consumer_risk: float


def plan_trials(
    reliability: float, confidence: float, *, allowed_failures: int = 0, plan: Plan = "binomial"
) -> TrialPlan:
    """Find the fewest items with which a product of this reliability passes at most 1 - confidence of the time.

    With ``addition``, each failure among the first items adds one more. Added items are not replaced.

    >>> plan_trials(0.9, 0.9).items, plan_trials(0.9, 0.9, allowed_failures=1, plan="addition").items
    (22, 37)
    """
    require_share(reliability=reliability)
    require_confidence(confidence)
    require_plan(plan, allowed_failures=allowed_failures)

    def risk(items: int) -> float:
        return total_at_most(allowed_failures, items, 1 - reliability, plan)

    def suffices(items: int) -> bool:
        return risk(items) <= (1 - confidence) * (1 + TIE)

    enough = 1
    while not suffices(enough):
        if enough == MOST_ITEMS:
            raise Unsolvable(
                "reliability", f"showing it takes over {MOST_ITEMS:,} items", "Lower it, or allow fewer failures."
            )
        enough = min(2 * enough, MOST_ITEMS)
    items = bisect_left(range(enough), True, lo=enough // 2, key=suffices)
    added = min(allowed_failures, items) if plan == "addition" else 0
    return TrialPlan(plan, items, allowed_failures, items + added, risk(items))


def pass_probability(reliability: float, items: int, *, allowed_failures: int = 0, plan: Plan = "binomial") -> float:
    """The probability that a product of this reliability has at most the allowed failures."""
    if not 0 <= reliability <= 1:
        raise Unsolvable("reliability", f"{reliability:g} is no probability", "Give a fraction from 0 to 1.")
    require_whole(1, items=items)
    require_plan(plan, allowed_failures=allowed_failures)
    return total_at_most(allowed_failures, items, 1 - reliability, plan)
