"""The Weibull law by maximum likelihood, with likelihood-ratio bounds."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Booleans, Floats
from failflow.models.life._fit import LifeFit
from failflow.models.life._laws import FAILED_SHARES, log_life_factors, standard_quantile
from failflow.models.life._lives import RiskSets, check_lives
from failflow.models.life._points import STEEPEST, Points
from failflow.models.life._sample import LARGEST_SHAPE, SMALLEST_SHAPE, BoundsMethod, Estimates, Sample
from failflow.models.life._weibull_profile import SMALLEST_BOUND, Profile


def fit_weibull(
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
    """Fit R(t) = exp(-(t / scale)^shape) to each group by maximum likelihood.

    A life is at risk while entry_age < t <= age. A failure at age 0 is counted at half the smallest positive age of
    its group. Bounds come from the profile likelihood. ``likelihood-ratio`` cuts it at the chi-square quantile, as
    other tools do, and finds wear-out too often in small samples; the default cuts it by the number of failures.

    Statuses without a fit: ``no-lives``, ``no-exposure``, ``no-failures``, ``no-maximum`` (the likelihood rises with
    the shape without end), ``shape-runs-to-zero`` (late entry only), ``scale-out-of-range``, ``not-converged``.

    >>> fit_weibull([12, 24], [True, False], count=[3, 40]).shape.round(5)
    array([1.48145])
    """
    return weibull(Sample(check_lives(age, failed, entry_age, count, group, groups), level, bounds_method))


def weibull(sample: Sample, *, bounds_lives: bool = True) -> LifeFit:
    """Unless it ``bounds_lives``, only the shape has bounds, which saves most of the search."""
    found, log_scales = Estimates.blank(sample.groups), np.full((2, sample.groups), np.nan)
    # With late entry the search goes down to shapes at which only whole spans keep their digits.
    needs_spans = sample.has_late_entry & (sample.status == "ok")
    for points in _condensed(sample, ~sample.has_late_entry):
        part, log_scales[:, points.members] = _solve(sample, *Profile.from_new(points), bounds_lives)
        found.put(points.members, part)
        needs_spans[points.members] = np.exp(part.logs[0, 0]) * points.bin_width > STEEPEST
    return _completed(sample, found, log_scales, sample.risk_sets(needs_spans), bounds_lives)


def weibull_of_cause(whole: Sample, is_cause: Booleans, level: float) -> LifeFit:
    """Fit the failures in these rows of ``whole``, with the others as suspensions. Only the shape has bounds.

    The likelihood asks of the failures only their number and mean log age, so the lives are not condensed again.
    """
    sample = Sample(replace(whole.given, failed=whole.given.failed & is_cause), level, whole.bounds_method)
    found, log_scales = Estimates.blank(sample.groups), np.full((2, sample.groups), np.nan)
    needs_spans, rows = sample.status == "ok", sample.rows
    own = np.flatnonzero(rows.failed & (rows.age > 0))
    log_total = np.bincount(rows.group[own], rows.count[own] * np.log(rows.age[own]), sample.groups)
    # A failure at age 0 is moved, and a suspension is not: the lives then differ from those of the whole.
    for points in _condensed(whole, needs_spans & ~whole.has_late_entry & (whole.failures_at_zero == 0)):
        (profile, log_unit), members = Profile.from_new(points), points.members
        failures = sample.failures[members].astype(np.float64)
        profile = replace(profile, failures=failures, failure_mean=log_total[members] / failures - log_unit)
        part, log_scales[:, members] = _solve(sample, profile, log_unit, False)
        found.put(members, part)
        # The bins were not cut for this cause, so they must also suit its steepest law, and cannot deny it a maximum.
        needs_spans[members] = ~(np.exp(part.logs[0, 2]) * points.bin_width <= STEEPEST)
    return _completed(sample, found, log_scales, rows.of_groups(needs_spans).risk_sets(), False)


def _condensed(sample: Sample, wanted: Booleans) -> Iterator[Points]:
    for points in sample.condensed if wanted.any() else []:
        if (which := np.flatnonzero(wanted[points.members])).size:
            yield points.take(which)


def _completed(
    sample: Sample, found: Estimates, log_scales: Floats, remaining: Iterator[RiskSets], bounds_lives: bool
) -> LifeFit:
    """Solve the remaining groups on their spans, and gather the fit."""
    for sets in remaining:
        part, log_scales[:, sets.members] = _solve(sample, Profile.of(sets), np.log(sets.last_age), bounds_lives)
        found.put(sets.members, part)
    fit = sample.result("weibull", 2, found)
    with np.errstate(over="ignore"):
        scales = np.exp(np.where(fit.status == "ok", log_scales, np.nan))
    return replace(fit, scale_at_shape_lower=scales[0], scale_at_shape_upper=scales[1])


def _solve(sample: Sample, profile: Profile, log_unit: Floats, bounds_lives: bool) -> tuple[Estimates, Floats]:
    """The estimates, and the best log scales at the shape's two bounds."""
    found, log_scales = Estimates.blank(log_unit.size), np.full((2, log_unit.size), np.nan)
    found.status[profile.slope(np.full(log_unit.size, SMALLEST_SHAPE)) <= 0] = "shape-runs-to-zero"
    found.status[profile.slope(np.full(log_unit.size, LARGEST_SHAPE)) >= 0] = "no-maximum"
    if (fitted := np.flatnonzero(found.status == "ok")).size:
        part, log_scales[:, fitted] = _estimate(sample, profile.take(fitted), bounds_lives)
        found.put(fitted, part)
    found.logs[1:5] += log_unit
    found.log_likelihood[:] -= profile.failures * log_unit
    return found, log_scales + log_unit


def _estimate(sample: Sample, profile: Profile, bounds_lives: bool) -> tuple[Estimates, Floats]:
    """As `_solve`, for groups that have a maximum, with each one's last age as the unit."""
    lower_drop, upper_drop, life_drop = sample.drops(profile.failures)
    shape = profile.best_shape(SMALLEST_SHAPE, LARGEST_SHAPE)
    log_mass = profile.log_mass(shape)
    peak = profile.height(shape, log_mass)
    floor = np.full(shape.size, SMALLEST_BOUND)
    floor_drop = peak - profile.height(floor, profile.log_mass(floor))

    lower = profile.shape_bound(shape, peak, lower_drop, floor_drop, -1)
    upper = profile.shape_bound(shape, peak, upper_drop, floor_drop, +1)
    found = Estimates.blank(shape.size)
    with np.errstate(divide="ignore"):
        found.logs[0] = np.log([shape, lower, upper])
    found.logs[1, 0] = profile.log_scale(shape, log_mass)
    found.logs[2:5, 0] = found.logs[1, 0] + log_life_factors("weibull", shape)
    found.log_likelihood[:] = peak + profile.failures * (np.log(profile.failures) - 1 - profile.failure_mean)
    found.status[np.isnan(found.logs[0]).any(axis=0) | np.isnan(found.logs[1, 0])] = "not-converged"
    if bounds_lives:
        left, right = (profile.shape_bound(shape, peak, life_drop, floor_drop, side) for side in (-1, +1))
        for figure, z in enumerate([0.0, *standard_quantile("weibull", FAILED_SHARES).tolist(), None], 1):
            found.logs[figure, 1:] = [
                profile.log_life_bound(left, right, peak - life_drop, side, z) for side in (-1, 1)
            ]
        found.status[np.isnan(found.logs[1]).any(axis=0)] = "not-converged"
    ends = (np.where(lower > 0, lower, np.nan), upper)
    return found, np.array([profile.log_scale(end, profile.log_mass(end)) for end in ends])
