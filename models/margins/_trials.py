"""What it takes to show by trials a reliability that a design only calculates."""

import math

from failflow.models.margins._normal import require_confidence
from failflow.models.unsolvable import Unsolvable

_SLACK = 1e-12  # A run that meets the confidence exactly is not lost to rounding.


def success_run(failure_probability: float, confidence: float) -> float:
    """Return the fewest trials, all without failure, that show this chance of failure. For 0 it is infinite.

    It is the closed form of `demonstration.plan_trials`, for the runs beyond any real test that designs imply.

    >>> success_run(0.01, 0.9)
    230
    """
    require_confidence(confidence)
    if not 0 <= failure_probability < 1:
        raise Unsolvable("failure_probability", f"{failure_probability:g} is not allowed", "Give 0 or more, below 1.")
    trials = math.log1p(-confidence) / math.log1p(-failure_probability) if failure_probability else math.inf
    return math.ceil(trials * (1 - _SLACK)) if trials < 1e15 else trials
