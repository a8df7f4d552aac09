"""Whether bounds show that a target is met."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Strings


def verdict(lower: ArrayLike, upper: ArrayLike, target: ArrayLike, *, goal: Literal["at-least", "at-most"]) -> Strings:
    """Return ``met`` or ``not-met`` where the whole interval lies on one side of the target, else ``undecided``.

    A bound equal to the target meets it, and a NaN bound shows nothing. A NaN target gives an empty text.
    """
    low, high, aim = (np.asarray(values, dtype=np.float64) for values in (lower, upper, target))
    if (low > high).any():
        raise ValueError("a lower bound lies above its upper bound")
    if goal == "at-least":
        met, missed = low >= aim, high < aim
    elif goal == "at-most":
        met, missed = high <= aim, low > aim
    else:
        raise ValueError(f"goal must be 'at-least' or 'at-most', but is {goal!r}")
    return np.select([np.isnan(aim), met, missed], ["", "met", "not-met"], "undecided")
