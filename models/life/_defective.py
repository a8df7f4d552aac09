"""A limited failure population: a defective share of the items fails by a Weibull law, and the rest never does."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats
from failflow.models.life._fit import LifeFit
from failflow.models.life._laws import FAILED_SHARES, standard_quantile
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
from failflow.models.life._weibull import weibull

DISTRIBUTION = "defective-weibull"
LARGEST_LOG_SHARE = -1e-9
_LOW = np.array([-200, np.log(SMALLEST_SHAPE), -60])
_HIGH = np.array([10, np.log(LARGEST_SHAPE), LARGEST_LOG_SHARE])


def fit_defective_weibull(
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
    """Fit R(t) = 1 - share · (1 - exp(-(t / scale)^shape)) to each group by maximum likelihood.

    Shape and scale describe the defective items. The B10 life and the median are those of all items, and exist only
    where the share exceeds 10% and 50%. There is no mean. Conventions and bounds are those of `fit_weibull`.

    Further statuses: ``too-few-failures`` (under three distinct ages) and ``no-plateau`` (the bounds of the share would
    include 1, which is the plain Weibull law).

    >>> lives = {"age": [1, 2, 4, 7, 15, 40, 1000], "failed": [1] * 6 + [0], "count": [1] * 6 + [2000]}
    >>> fit_defective_weibull(**lives).defective_share.round(4)
    array([0.003])
    """
    sample = Sample(check_lives(age, failed, entry_age, count, group, groups), level, bounds_method)
    return defective_weibull(sample, weibull(sample))


def defective_weibull(sample: Sample, plain: LifeFit) -> LifeFit:
    return sample.result(DISTRIBUTION, 3, sample.estimate(partial(_solve, sample, plain)))


def _solve(sample: Sample, plain: LifeFit, points: Points) -> Estimates:
    found = Estimates.blank(points.members.size)
    found.status[:] = "too-few-failures"
    if (enough := np.flatnonzero(points.failure_ages >= 3)).size:
        found.put(enough, _estimate(sample, plain, points.take(enough)))
    return found


def _estimate(sample: Sample, plain: LifeFit, points: Points) -> Estimates:
    size = points.members.size
    # Two starts: all the defective items have failed already, or half of them have.
    log_failed = np.log(-np.expm1(-points.total_hazard))
    log_shape = -np.log(np.maximum(points.spread, 1e-4))
    starts = [
        np.column_stack([np.full(size, z), log_shape + flatter, np.minimum(log_failed + more, -0.02)])
        for z, flatter, more in ((-0.58, 0.0, 0.0), (-1.5, -0.3, 0.7))
    ]
    which = np.tile(np.arange(size), 2)
    summit = maximise(likelihood(DISTRIBUTION, points), np.vstack(starts), _LOW, _HIGH, tolerance=1e-10, which=which)
    better = np.arange(size) + size * (summit.value[size:] > summit.value[:size] + 1e-7)
    best, peak = summit.point[better], summit.value[better]

    found = Estimates.blank(size)
    found.log_likelihood[:] = peak - points.failures * points.centre
    gain = np.fmin(found.log_likelihood - plain.log_likelihood[points.members], peak - points.power_tail_height())
    found.status[~summit.is_peak(_LOW, _HIGH)[better]] = "not-converged"
    found.status[((best <= _LOW) | (best >= _HIGH)).any(axis=1)] = "no-maximum"
    found.status[gain <= sample.drops(points.failures)[2]] = "no-plateau"
    if (fitted := np.flatnonzero(found.status == "ok")).size:
        found.logs[..., fitted] = _figures(sample, points.take(fitted), best[fitted])
    return found


def _figures(sample: Sample, points: Points, best: Floats) -> Floats:
    plain, shape, share = likelihood(DISTRIBUTION, points), np.exp(best[:, 1]), np.exp(best[:, 2])
    lower_drop, upper_drop, drop = sample.drops(points.failures)
    logs, drops = Estimates.blank(len(best)).logs, np.array([drop, drop])
    logs[0, 0], logs[1, 0], logs[5, 0] = best[:, 1], -best[:, 0] / shape, best[:, 2]
    logs[0, 1:] = profile_bounds(plain, best, _LOW, _HIGH, coordinate=1, drops=np.array([lower_drop, upper_drop]))
    logs[5, 1:] = np.minimum(profile_bounds(plain, best, _LOW, _HIGH, coordinate=2, drops=drops), 0)

    low, high = _LOW.copy(), _HIGH.copy()
    low[0], high[0] = -LARGEST_LOG_SCALE, LARGEST_LOG_SCALE
    start = np.column_stack([logs[1, 0], best[:, 1:]])
    logs[1, 1:] = profile_bounds(by_life(plain, fixed_z(0)), start, low, high, coordinate=0, drops=drops)
    for figure, failed in enumerate(FAILED_SHARES, 2):
        z = standard_quantile(DISTRIBUTION, failed / np.where(share > failed * (1 + 1e-9), share, np.nan))
        logs[figure, 0] = logs[1, 0] + z / shape
        low[2], high[2] = standard_quantile(DISTRIBUTION, failed / np.exp(LARGEST_LOG_SHARE)), 200
        # If the share may be too small, that many may never fail.
        drops = np.where(np.isnan(z), np.nan, [drop, np.where(logs[5, 1] > np.log(failed), drop, np.inf)])
        start = np.column_stack([logs[figure, 0], best[:, 1], z])
        objective = by_life(plain, fixed_z(0), failed)
        logs[figure, 1:] = profile_bounds(objective, start, low, high, coordinate=0, drops=drops)
    logs[1:4] += points.centre
    return logs
