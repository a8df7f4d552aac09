"""The Weibull law by maximum likelihood, with likelihood-ratio bounds."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtri, stdtrit

from failflow.models.arrays import Floats
from failflow.models.life._fit import LifeFit, data_status
from failflow.models.life._lives import check_lives, tail_probability
from failflow.models.life._weibull_profile import SMALLEST_BOUND, Profile

# A maximum outside these shapes is an accident of rounding or of near ties, and no life law.
SMALLEST_SHAPE = 1e-3
LARGEST_SHAPE = 1e4
LARGEST_LOG_SCALE = 700.0


def fit_weibull(
    age: ArrayLike,
    failed: ArrayLike,
    *,
    entry_age: ArrayLike | None = None,
    count: ArrayLike | None = None,
    group: ArrayLike | None = None,
    groups: int | None = None,
    level: float = 0.9,
    bounds_method: Literal["adjusted-likelihood-ratio", "likelihood-ratio"] = "adjusted-likelihood-ratio",
) -> LifeFit:
    """Fit R(t) = exp(-(t / scale)^shape) to each group by maximum likelihood.

    A life is at risk while entry_age < t <= age. A failure at age 0 is counted at half the smallest positive age of
    its group. Bounds come from the profile likelihood. ``likelihood-ratio`` cuts it at the chi-square quantile, as
    other tools do, and finds wear-out too often in small samples; the default cuts it by the number of failures.

    Statuses without a fit: ``no-lives``, ``no-exposure``, ``no-failures``, ``no-maximum`` (the likelihood rises with
    the shape without end), ``shape-runs-to-zero`` (late entry only), ``scale-out-of-range``, ``not-converged``.

    >>> fit_weibull([12, 24], [True, False], count=[3, 40]).shape.round(5)
    array([1.48145])
    """
    tail = tail_probability(level)
    if bounds_method not in ("adjusted-likelihood-ratio", "likelihood-ratio"):
        raise ValueError(f"bounds_method must be adjusted-likelihood-ratio or likelihood-ratio, not {bounds_method!r}")
    rows = check_lives(age, failed, entry_age, count, group, groups)
    lives, failures = rows.total(), rows.total(rows.failed)
    moved = rows.without_failures_at_zero()
    exposure, last_age = moved.exposure(), moved.last_age()
    endless, vanishing = np.zeros((2, rows.groups), dtype=bool)
    shapes, log_scales = np.full((3, rows.groups), np.nan), np.full((5, rows.groups), np.nan)
    log_likelihood = np.full(rows.groups, np.nan)

    for sets in moved.risk_sets():
        members = sets.members
        profile = Profile.of(sets)
        endless[members] = profile.slope(np.full(members.size, LARGEST_SHAPE)) >= 0
        vanishing[members] = profile.slope(np.full(members.size, SMALLEST_SHAPE)) <= 0
        fitted = np.flatnonzero((profile.failures > 0) & ~endless[members] & ~vanishing[members])
        if fitted.size:
            profile, members = profile.take(fitted), members[fitted]
            drops = _drops(profile.failures, tail, adjusted=bounds_method == "adjusted-likelihood-ratio")
            shapes[:, members], log_scales[:, members], log_likelihood[members] = _estimate(profile, *drops)

    log_scales += np.log(last_age)
    log_likelihood -= failures * np.log(last_age)
    status = data_status(lives, failures, exposure)
    unsolved = np.isnan(shapes).any(axis=0) | np.isnan(log_scales[:3]).any(axis=0)
    status = np.select(
        [status != "ok", endless, vanishing, unsolved, np.abs(log_scales[0]) > LARGEST_LOG_SCALE],
        [status, "no-maximum", "shape-runs-to-zero", "not-converged", "scale-out-of-range"],
        "ok",
    )
    for estimate in (shapes, log_scales, log_likelihood):
        estimate[..., status != "ok"] = np.nan
    with np.errstate(over="ignore"):
        scales = np.exp(log_scales)
    return LifeFit(
        distribution="weibull",
        parameters=2,
        method="maximum-likelihood",
        bounds_method=bounds_method,
        level=level,
        shape=shapes[0],
        shape_lower=shapes[1],
        shape_upper=shapes[2],
        scale=scales[0],
        scale_lower=scales[1],
        scale_upper=scales[2],
        scale_at_shape_lower=scales[3],
        scale_at_shape_upper=scales[4],
        log_likelihood=log_likelihood,
        lives=lives,
        failures=failures,
        failures_at_zero=rows.total(rows.failed & (rows.age == 0)),
        exposure=exposure,
        last_age=last_age,
        status=status,
    )


def _drops(failures: Floats, tail: float, *, adjusted: bool) -> tuple[Floats, Floats, Floats]:
    """How far the log-likelihood falls at the shape's lower bound, at its upper bound, and at the scale's bounds.

    Among many suspensions, d shape / estimate is a gamma variable: of order d - 1 if observation stops at a failure,
    and d if it stops at a set age. Each bound on the shape takes the case that is worse for it. The scale, a location
    on the log axis, takes the fall that Student's t gives for the mean of d values. All tend to the chi-square value.
    """
    if not adjusted:
        drop = np.full(failures.size, ndtri(tail) ** 2 / 2)
        return drop, drop, drop
    freedom = np.maximum(failures - 1, 1)
    ratios = np.array([gammaincinv(freedom, tail), gammaincinv(failures, 1 - tail)]) / failures
    lower, upper = failures * (ratios - 1 - np.log(ratios))
    # At low levels the upper quantile can fall short of the estimate, which the bounds must still enclose.
    upper = np.where(ratios[1] > 1, upper, ndtri(tail) ** 2 / 2)
    scale = failures / 2 * np.log1p(stdtrit(freedom, tail) ** 2 / freedom)
    return np.where(failures > 1, lower, np.inf), upper, np.where(failures > 1, scale, np.inf)


def _estimate(
    profile: Profile, lower_drop: Floats, upper_drop: Floats, scale_drop: Floats
) -> tuple[Floats, Floats, Floats]:
    """Shapes, log scales and log-likelihood in the order of `LifeFit`, with each group's last age as the unit."""
    shape = profile.best_shape(SMALLEST_SHAPE, LARGEST_SHAPE)
    log_mass = profile.log_mass(shape)
    peak = profile.height(shape, log_mass)
    floor = np.full(shape.size, SMALLEST_BOUND)
    floor_drop = peak - profile.height(floor, profile.log_mass(floor))

    lower = profile.shape_bound(shape, peak, lower_drop, floor_drop, -1)
    upper = profile.shape_bound(shape, peak, upper_drop, floor_drop, +1)
    left, right = (profile.shape_bound(shape, peak, scale_drop, floor_drop, side) for side in (-1, +1))
    positive_lower = np.where(lower > 0, lower, np.nan)
    log_scales = [
        profile.log_scale(shape, log_mass),
        profile.log_scale_bound(left, right, peak - scale_drop, -1),
        profile.log_scale_bound(left, right, peak - scale_drop, +1),
        profile.log_scale(positive_lower, profile.log_mass(positive_lower)),
        profile.log_scale(upper, profile.log_mass(upper)),
    ]
    log_likelihood = peak + profile.failures * (np.log(profile.failures) - 1 - profile.failure_mean)
    return np.array([shape, lower, upper]), np.array(log_scales), log_likelihood
