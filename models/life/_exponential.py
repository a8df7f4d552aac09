"""Weibull laws of known shape: the exponential law, and Weibayes."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from failflow.models.arrays import Floats
from failflow.models.life._fit import FIGURES, LifeFit
from failflow.models.life._laws import log_life_factors
from failflow.models.life._lives import check_lives
from failflow.models.life._sample import Sample
from failflow.models.life._weibull_profile import Profile


def fit_exponential(
    age: ArrayLike,
    failed: ArrayLike,
    *,
    entry_age: ArrayLike | None = None,
    count: ArrayLike | None = None,
    group: ArrayLike | None = None,
    groups: int | None = None,
    level: float = 0.9,
) -> LifeFit:
    """Fit R(t) = exp(-t / scale) to each group by maximum likelihood: scale = exposure / failures.

    With d failures the bounds are chi-square bounds on 2d + 2 (lower) and 2d (upper) degrees of freedom. A group with
    exposure and no failures has no fit, but keeps ``scale_lower``. The shape and its bounds are 1.
    A failure at age 0 is moved as in `fit_weibull`, so that the two likelihoods are of the same data.

    >>> fit_exponential([10, 20, 90], [True, True, False]).scale
    array([60.])
    """
    return exponential(Sample(check_lives(age, failed, entry_age, count, group, groups), level))


def fit_weibayes(
    age: ArrayLike,
    failed: ArrayLike,
    *,
    shape: ArrayLike,
    entry_age: ArrayLike | None = None,
    count: ArrayLike | None = None,
    group: ArrayLike | None = None,
    groups: int | None = None,
    level: float = 0.9,
) -> LifeFit:
    """Fit the scale of a Weibull law whose ``shape`` is assumed: one value, or one for each group, NaN for none.

    Ages to the power of the shape are exponential, so all is as in `fit_exponential`: with no failures the lower bounds
    still stand. They take the shape as certain. A group without a shape has the status ``no-shape``.

    >>> fit_weibayes([30, 40], [True, False], shape=2).scale.round(6)
    array([50.])
    """
    return weibayes(Sample(check_lives(age, failed, entry_age, count, group, groups), level), shape)


def exponential(sample: Sample) -> LifeFit:
    exposure = np.where(sample.exposure > 0, sample.exposure, np.nan)
    scales = exposure / _expected_failures(sample)
    log_likelihood = -sample.failures * (np.log(scales[0]) + 1)
    return _fit(sample, "exponential", np.ones(sample.groups), scales, log_likelihood)


def weibayes(sample: Sample, assumed_shape: ArrayLike) -> LifeFit:
    given = np.asarray(assumed_shape, dtype=np.float64)
    if given.shape not in ((), (sample.groups,)) or (given <= 0).any() or np.isinf(given).any():
        raise ValueError("shape must be positive and finite: one value, or one for each group")
    shape = np.broadcast_to(given, sample.groups)
    log_total, failure_mean = np.full((2, sample.groups), np.nan)
    for sets in sample.risk_sets(~np.isnan(shape)):
        profile, members = Profile.of(sets), sets.members
        log_total[members] = profile.log_mass(shape[members]) + np.log(shape[members])
        failure_mean[members] = profile.failure_mean
    log_scales = (log_total - np.log(_expected_failures(sample))) / shape
    log_rate = np.log(shape) - np.log(sample.last_age) + (shape - 1) * failure_mean - shape * log_scales[0]
    with np.errstate(over="ignore"):
        scales = np.exp(log_scales + np.log(sample.last_age))
    fit = _fit(sample, "weibayes", shape, scales, sample.failures * (log_rate - 1))
    return replace(fit, method="assumed-shape", status=np.where(np.isnan(shape), "no-shape", fit.status))


def _expected_failures(sample: Sample) -> Floats:
    """How many failures the scale expects, and its lower bound, and its upper bound."""
    counted = np.where(sample.status == "ok", sample.failures, np.nan)
    return np.array([counted, gammaincinv(sample.failures + 1, 1 - sample.tail), gammaincinv(counted, sample.tail)])


def _fit(sample: Sample, distribution: str, shape: Floats, scales: Floats, log_likelihood: Floats) -> LifeFit:
    figures = np.full((len(FIGURES), 3, sample.groups), np.nan)
    # An assumed shape is worth showing beside a lower bound that rests on it.
    figures[0] = np.where(np.isnan(scales[1 if distribution == "weibayes" else 0]), np.nan, shape)
    with np.errstate(over="ignore"):
        figures[1], figures[2:5] = scales, scales * np.exp(log_life_factors("weibull", shape))[:, None]
    fit = sample.fit(distribution, 1, figures, log_likelihood, sample.status)
    return replace(fit, bounds_method="chi-square", scale_at_shape_lower=scales[0], scale_at_shape_upper=scales[0])
