"""Whether a forecast lies above the failures that a target allows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.alerts._windows import MODEL_ERROR
from failflow.models.arrays import Floats
from failflow.models.rates.columns import ratio, tail_area

# The forecast's error is itself estimated, so its law gets a longer tail than the normal one.
_DEGREES_OF_FREEDOM = 20


@dataclass(frozen=True)
class TargetOutlook:
    """For each group, over the whole horizon. NaN without a target, a forecast or exposure."""

    failures: Floats
    allowed: Floats  # At the target, raised where the horizon is the worse part of the year.
    p_value: Floats  # One-sided, for the hypothesis that the true rate keeps the target.


def check_targets(
    failures: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    exposure: ArrayLike,
    *,
    target_mtbf: ArrayLike,
    recent_failures: ArrayLike,
    season: ArrayLike = 1,
    bounds_level: float = 0.9,
) -> TargetOutlook:
    """Test the forecast's rate, not the count: a count can exceed a target by chance, which is no problem to solve.

    The first four arguments and `season`, a factor with a mean of 1 over the year, are (group, coming month).
    `recent_failures` are each group's in the last year; no forecast is taken to be surer than they allow.
    """
    mean, low, high, usage = (np.asarray(values, dtype=np.float64) for values in (failures, lower, upper, exposure))
    total = mean.sum(axis=1)
    # A target holds for the year, so a winter ahead misses nothing. A summer ahead is not held to a stricter one.
    seasonal = np.maximum((usage * np.asarray(season, dtype=np.float64)).sum(axis=1), usage.sum(axis=1))
    allowed = ratio(np.where(seasonal > 0, seasonal, np.nan), target_mtbf)

    # What the bounds hold beyond count noise is the error of the rate, which the months are taken to share.
    deviation = (high - low) / (-2 * special.ndtri(tail_area(bounds_level)))
    of_rate = ratio(np.sqrt(np.maximum(deviation**2 - mean, 0)).sum(axis=1), total, 0)
    variance = np.maximum(np.log1p(of_rate**2), ratio(1, recent_failures, np.inf)) + MODEL_ERROR**2
    excess = np.log(np.maximum(ratio(total, allowed), 1e-9))
    return TargetOutlook(total, allowed, special.stdtr(_DEGREES_OF_FREEDOM, -excess / np.sqrt(variance)))
