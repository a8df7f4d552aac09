"""The edges of many lognormal laws' confidence regions at once, as ellipses of the observed information."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from failflow.models.arrays import Floats, Integers
from failflow.models.life import LifeFit
from failflow.models.rates.columns import ratio, totals
from failflow.models.uncertainty._contour import allowed_drop

_ANGLES = np.arange(12)[:, None] * np.pi / 6


def lognormal_contours(
    fit: LifeFit, age: Floats, failed: ArrayLike, *, entry_age: Floats, count: Floats, group: Integers
) -> tuple[Floats, Floats]:
    """As `weibull_contours`. The ellipse lies in a and b, where z = a + b (ln age - pivot)."""
    groups, is_aged = fit.shape.size, age > 0
    events, group = np.asarray(failed, dtype=bool)[is_aged], group[is_aged]
    age, entry_age, count = age[is_aged], entry_age[is_aged], count[is_aged]
    failures = totals(group, count * events, groups)
    pivot = ratio(totals(group, count * events * np.log(age), groups), failures)
    b = 1 / fit.shape
    a = (pivot - np.log(fit.scale)) * b

    def information(ages: Floats, rows: ArrayLike, is_failure: ArrayLike) -> Floats:
        own = group[np.asarray(rows)]
        across = np.log(ages) - pivot[own]
        z = a[own] + b[own] * across
        hazard = np.exp(-(z**2 + np.log(2 * np.pi)) / 2 - log_ndtr(-z))
        bend = count[np.asarray(rows)] * np.where(is_failure, 1, hazard * (hazard - z))
        return np.array([totals(own, bend * across**power, groups) for power in range(3)])

    late = np.flatnonzero(entry_age > 0)
    of_a, of_both, of_b = information(age, np.arange(age.size), events) - information(entry_age[late], late, False)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        radius = np.sqrt(2 * allowed_drop(failures, fit.level))
        along_b = radius * np.cos(_ANGLES) / np.sqrt(of_b + failures / b**2 - of_both**2 / of_a)
        along_a = radius * np.sin(_ANGLES) / np.sqrt(of_a) - along_b * of_both / of_a
        shapes = 1 / (b + along_b)
        scales = np.exp(pivot - (a + along_a) * shapes)
    is_usable = ((shapes > 0) & (shapes < 20) & (scales > 0) & np.isfinite(scales)).all(axis=0)
    return np.where(is_usable, shapes, np.nan), np.where(is_usable, scales, np.nan)
