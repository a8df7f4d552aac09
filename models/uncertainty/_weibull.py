"""The edges of many Weibull laws' confidence regions at once.

With d failures and S(k) the sum of age^k - entry_age^k, the log-likelihood at shape k is its profile less
d (e^u - 1 - u), where e^u multiplies the best hazard for that shape. So each shape needs one pass over the data.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import lambertw, ndtri

from failflow.models.arrays import Floats, Integers
from failflow.models.life import LifeFit
from failflow.models.life._runs import Runs
from failflow.models.rates.columns import tail_area
from failflow.models.repair import RepairFit
from failflow.models.uncertainty._contour import allowed_drop

_SHARES = np.array([-1, -np.sqrt(3) / 2, -0.5, 0, 0.5, np.sqrt(3) / 2, 1])  # Cosines, 30 degrees apart.


def weibull_contours(
    fit: LifeFit | RepairFit,
    age: Floats,
    failed: ArrayLike,
    *,
    entry_age: Floats,
    count: Floats,
    group: Integers,
    level: float | None = None,
) -> tuple[Floats, Floats]:
    """Return shapes and scales as (12 points, group), for a Weibull or power-law fit to these stretches of running.

    The region ends at the fit's own bounds on the shape, drawn in for a lower ``level``. A group without a fit, or
    with an open bound, is NaN.
    """
    groups, events = fit.shape.size, np.asarray(failed, dtype=bool)
    level, runs = level or fit.level, Runs(group, groups)
    is_closed = (fit.shape_lower > 0) & np.isfinite(fit.shape_upper) & (runs.total(age >= 0) > 0)
    best = np.where(is_closed, fit.shape, np.nan)
    ends = np.where(_SHARES[:, None] < 0, fit.shape_lower, fit.shape_upper)
    shapes = best * (ends / best) ** (np.abs(_SHARES)[:, None] * ndtri(tail_area(level)) / ndtri(tail_area(fit.level)))

    top = runs.largest(age)
    if not (is_used := runs.spread(is_closed) & (age > 0)).all():
        group, age, count, events, entry_age = (values[is_used] for values in (group, age, count, events, entry_age))
        runs = Runs(group, groups)
    log_age, late = np.log(age / runs.spread(top)), np.flatnonzero(entry_age > 0)
    log_span, late_group = np.log(entry_age[late] / age[late]), group[late]
    failures = np.maximum(runs.total(count * events), 1)

    def log_mass(shape: Floats) -> Floats:
        mass = runs.spread(shape)
        mass *= log_age
        np.exp(mass, out=mass)
        mass *= count
        mass[late] *= -np.expm1(shape[late_group] * log_span)
        return np.log(np.where(is_closed, runs.total(mass), np.nan))

    masses = np.array([log_mass(shape) for shape in shapes])
    profile = failures * (np.log(shapes) - masses) + shapes * runs.total(count * events * log_age)
    fall = profile[3] - profile
    used = np.clip(fall / np.where(_SHARES[:, None] < 0, fall[0], fall[-1]), 0, 1)[1:-1]
    widening = np.fmax(fit.dispersion, 1) if isinstance(fit, RepairFit) else 1
    excess = np.maximum((1 - used) * allowed_drop(failures, level) * widening / failures, 1e-12)
    # e^u - 1 - u = excess has one root on each side of 0.
    lower, higher = (np.log(-lambertw(-np.exp(-1 - np.minimum(excess, 600)), branch).real) for branch in (0, -1))
    log_factor = np.vstack([np.zeros((2, groups)), lower, higher])
    order = [0, 6, *range(1, 6), *range(1, 6)]
    with np.errstate(over="ignore"):
        scales = top * np.exp((masses[order] - np.log(failures) - log_factor) / shapes[order])
    is_usable = ((scales > 0) & np.isfinite(scales)).all(axis=0)
    return np.where(is_usable, shapes[order], np.nan), np.where(is_usable, scales, np.nan)
