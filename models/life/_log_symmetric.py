"""The lognormal and log-logistic laws by maximum likelihood, with likelihood-ratio bounds.

Without late entry both log-likelihoods are concave in (z at the centre, steepness), so a peak is the only one. With it
they can rise for ever towards a power tail, whose height is known: a peak must stand above that.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats
from failflow.models.life._fit import LifeFit
from failflow.models.life._laws import FAILED_SHARES, Curve, log_life_factors, standard_quantile
from failflow.models.life._likelihood import by_life, fixed_z, likelihood
from failflow.models.life._lives import check_lives
from failflow.models.life._newton import maximise, profile_bounds
from failflow.models.life._points import Points
from failflow.models.life._sample import (
    LARGEST_LOG_SCALE,
    LARGEST_SHAPE,
    SMALLEST_SHAPE,
    BoundsMethod,
    Estimates,
    Sample,
)

# At z = 30, fewer than one in 10^13 would have lived to the ages at which the failures were seen.
_LOW, _HIGH = np.array([-200, np.log(SMALLEST_SHAPE)]), np.array([30, np.log(LARGEST_SHAPE)])
_LOWEST_BOUND, _HIGHEST_BOUND = np.array([-1e3, -14.0]), np.array([100, 14.0])


def fit_lognormal(
    age: ArrayLike,
    failed: ArrayLike,
    *,
    entry_age: ArrayLike | None = None,
    count: ArrayLike | None = None,
    group: ArrayLike | None = None,
    groups: int | None = None,
    level: float = 0.9,
    bounds_method: BoundsMethod = "adjusted-likelihood-ratio",
) -> LifeFit:
    """Fit R(t) = Φ(-ln(t / scale) / shape) to each group: the shape is σ, and the scale e^μ, the median.

    Conventions and bounds are those of `fit_weibull`. The status is ``no-maximum`` also where, with late entry, the
    likelihood keeps rising as the median falls to 0.

    >>> fit_lognormal([10, 100, 1000], [True, True, True]).scale.round(6)
    array([100.])
    """
    sample = Sample(check_lives(age, failed, entry_age, count, group, groups), level, bounds_method)
    return log_symmetric(sample, "lognormal")


def fit_log_logistic(
    age: ArrayLike,
    failed: ArrayLike,
    *,
    entry_age: ArrayLike | None = None,
    count: ArrayLike | None = None,
    group: ArrayLike | None = None,
    groups: int | None = None,
    level: float = 0.9,
    bounds_method: BoundsMethod = "adjusted-likelihood-ratio",
) -> LifeFit:
    """Fit R(t) = 1 / (1 + (t / scale)^shape) to each group, as `fit_lognormal` does. The mean needs a shape above 1."""
    sample = Sample(check_lives(age, failed, entry_age, count, group, groups), level, bounds_method)
    return log_symmetric(sample, "log-logistic")


def log_symmetric(sample: Sample, distribution: str, *, with_bounds: bool = True) -> LifeFit:
    """Without bounds, the shape and the scale are the only figures."""
    return sample.result(distribution, 2, sample.estimate(partial(_solve, sample, distribution, with_bounds)))


def _solve(sample: Sample, distribution: str, with_bounds: bool, points: Points) -> Estimates:
    share = np.clip(-np.expm1(-points.total_hazard) / 2, 1e-15, 0.5)
    last = np.maximum.reduceat(points.log_age, points.first)
    steepness = (0.6 if distribution == "lognormal" else 1.2) / np.maximum(np.maximum(points.spread, last / 3), 1e-5)
    start = np.column_stack([standard_quantile(distribution, share), np.log(steepness)])
    summit = maximise(likelihood(distribution, points), start, _LOW, _HIGH, tolerance=1e-11)

    found = Estimates.blank(len(start))
    headroom = summit.value - points.power_tail_height()
    is_at_limit = ((summit.point <= _LOW) | (summit.point >= _HIGH)).any(axis=1)
    found.status[~summit.is_peak(_LOW, _HIGH)] = "not-converged"
    found.status[is_at_limit | (headroom < 1e-6)] = "no-maximum"
    fitted = np.flatnonzero(found.status == "ok")
    if not with_bounds:
        z, log_steepness = summit.point[fitted].T
        found.logs[:2, 0, fitted] = log_steepness, points.centre[fitted] - z / np.exp(log_steepness)
    elif fitted.size:
        found.logs[:5, :, fitted] = _figures(
            sample, distribution, points.take(fitted), summit.point[fitted], headroom[fitted]
        )
    found.log_likelihood[:] = summit.value - points.failures * points.centre
    return found


def _figures(sample: Sample, distribution: str, points: Points, best: Floats, headroom: Floats) -> Floats:
    """The first five figures of `Estimates.logs`. ``headroom`` is the peak's height above the power tail."""
    plain, steepness = likelihood(distribution, points), np.exp(best[:, 1])
    lower_drop, upper_drop, life_drop = sample.drops(points.failures)
    if distribution == "lognormal":
        lower_drop = np.where(headroom > lower_drop, lower_drop, np.inf)
    logs = np.empty((5, 3, len(best)))
    logs[0, 0] = best[:, 1]
    logs[0, 1:] = profile_bounds(
        plain, best, _LOWEST_BOUND, _HIGHEST_BOUND, coordinate=1, drops=np.array([lower_drop, upper_drop])
    )

    # Where the power tail lies within the contour, every life runs to 0 along it.
    drops = np.array([np.where(headroom > life_drop, life_drop, np.inf), life_drop])
    low, high = np.array([-LARGEST_LOG_SCALE, _LOWEST_BOUND[1]]), np.array([LARGEST_LOG_SCALE, _HIGHEST_BOUND[1]])
    logs[2:, 0] = log_life_factors(distribution, steepness) - best[:, 0] / steepness
    for figure, z in enumerate(standard_quantile(distribution, FAILED_SHARES), 2):
        start = np.column_stack([logs[figure, 0], best[:, 1]])
        logs[figure, 1:] = profile_bounds(by_life(plain, fixed_z(z)), start, low, high, coordinate=0, drops=drops)

    if distribution == "lognormal":
        z_of_mean = _normal_mean
        drops[1] = drops[0]
    else:
        z_of_mean, low[1] = _logistic_mean, 1e-9
        # A contour that reaches shape 1 holds laws without a mean.
        limits = (np.array([limit[0], 0.0]) for limit in (_LOWEST_BOUND, _HIGHEST_BOUND))
        at_one = maximise(plain, best, *limits, tolerance=1e-8).value
        drops[1, plain(best, np.arange(len(best)))[0] - at_one <= life_drop] = np.inf
    drops[:, ~(np.abs(logs[4, 0]) < LARGEST_LOG_SCALE)] = np.nan
    start = np.column_stack([logs[4, 0], best[:, 1]])
    logs[4, 1:] = profile_bounds(by_life(plain, z_of_mean), start, low, high, coordinate=0, drops=drops)
    logs[1] = logs[3]
    logs[1:] += points.centre
    return logs


def _normal_mean(log_steepness: Floats) -> Curve:
    z = np.exp(-log_steepness) / 2
    return Curve(z, -z, z)


def _logistic_mean(log_steepness: Floats) -> Curve:
    steepness = np.exp(log_steepness)
    angle = np.pi / steepness
    z, turn = steepness * np.log(angle / np.sin(angle)), steepness * (angle / np.tan(angle) - 1)
    return Curve(z, z + turn, z + turn + steepness * ((angle / np.sin(angle)) ** 2 - 1))
