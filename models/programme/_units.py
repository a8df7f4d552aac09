"""The units that guarantee a number of successes, and what a test of some is expected to confirm."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.demonstration._outcomes import TIE, first_failures, require_share, require_whole
from failflow.models.unsolvable import Unsolvable

MOST_UNITS = 10**9
_MOST_TRIALS = 100_000


@dataclass(frozen=True)
class Batch:
    """``achieved_guarantee`` is at the given reliability; ``least_reliability`` would still keep the guarantee."""

    units: int
    achieved_guarantee: float
    least_reliability: float


def units_to_build(needed: int, guarantee: float, reliability: float) -> Batch:
    """Find the fewest independent units of which at least ``needed`` succeed with probability ``guarantee``.

    >>> units_to_build(10, 0.9, 0.9).units
    13
    """
    require_whole(1, MOST_UNITS, needed=needed)
    require_share(guarantee=guarantee)
    _require_reliability(reliability)

    def shortfall(units: int) -> float:
        return float(special.betaincc(needed, units - needed + 1, reliability))

    units = bisect_left(
        range(MOST_UNITS + 1), True, lo=needed, key=lambda units: shortfall(units) <= (1 - guarantee) * (1 + TIE)
    )
    if units > MOST_UNITS:
        raise Unsolvable("reliability", f"it would take over {MOST_UNITS:,} units", "Raise it, or need fewer.")
    return Batch(units, 1 - shortfall(units), 1 - float(tolerable_failure(needed, guarantee, units)))


def tolerable_failure(needed: int, guarantee: float, units: ArrayLike) -> Floats:
    """The greatest failure probability at which so many units keep the guarantee."""
    return special.betainccinv(np.subtract(units, needed - 1), needed, guarantee)


def expected_confidence(reliability: float, trials: int, confirmed_reliability: float) -> float:
    """Average, over a test's outcomes, the posterior probability of at least ``confirmed_reliability``.

    The prior is uniform. This is not the probability of passing an acceptance test.

    >>> round(expected_confidence(0.9, 1, 0.5), 6)
    0.7
    """
    _require_reliability(reliability)
    require_whole(1, _MOST_TRIALS, trials=trials)
    require_share(confirmed_reliability=confirmed_reliability)
    failures = np.arange(trials + 1)
    posterior = special.betaincc(trials - failures + 1, failures + 1, confirmed_reliability)
    return min(float(first_failures(trials, trials, 1 - reliability) @ posterior), 1.0)


def _require_reliability(reliability: float) -> None:
    if not 0 < reliability <= 1:
        raise Unsolvable("reliability", f"{reliability:g} is not allowed", "Give a fraction above 0, up to 1.")
