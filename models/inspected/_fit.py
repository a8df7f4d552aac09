"""One law fitted to one sample of inspected lives."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats
from failflow.models.inspected._goodness import goodness_of_fit
from failflow.models.inspected._laws import LAWS
from failflow.models.inspected._likelihood import Likelihood
from failflow.models.inspected._profile import NoEstimate, find_peak, log_ages, steepness_bounds
from failflow.models.life._lives import Lives, check_lives
from failflow.models.life._sample import BoundsMethod, Sample

_ESTIMATES = ("shape", "scale", "b10_life", "median_life", "mean_life")


@dataclass(frozen=True)
class InspectedFit:
    """A fitted law. Where ``status`` is not ``ok``, the estimates are NaN.

    A lognormal's ``shape`` is σ and its ``scale`` e^μ. A bound of 0 or infinity means that the data set no limit. A
    log-logistic law of shape 1 or less has an infinite mean, with no lower bound given. Beyond ``last_age`` the law is
    an extrapolation. ``fit_p_value`` is small where the law does not fit, and NaN where that cannot be tested.
    """

    distribution: str
    parameters: int
    method: str
    bounds_method: str
    level: float
    shape: float
    shape_lower: float
    shape_upper: float
    scale: float
    scale_lower: float
    scale_upper: float
    b10_life: float
    b10_life_lower: float
    b10_life_upper: float
    median_life: float
    median_life_lower: float
    median_life_upper: float
    mean_life: float
    mean_life_lower: float
    mean_life_upper: float
    log_likelihood: float
    fit_p_value: float
    lives: int
    failures: int
    failures_at_zero: int
    last_age: float
    status: str

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 parameters - 2 log-likelihood. Lower is better."""
        return 2 * self.parameters - 2 * self.log_likelihood


def fit_inspected(
    last_good_age: ArrayLike,
    age: ArrayLike,
    failed: ArrayLike,
    *,
    entry_age: ArrayLike | None = None,
    count: ArrayLike | None = None,
    distribution: str = "weibull",
    level: float = 0.9,
    bounds_method: BoundsMethod = "adjusted-likelihood-ratio",
) -> InspectedFit:
    """Fit a ``weibull``, ``exponential``, ``lognormal`` or ``log-logistic`` law by maximum likelihood.

    A failure lies in (last_good_age, age]: it is exact where the two are equal, and came after ``entry_age`` in any
    case. A life that has not failed is a suspension at ``age``, whatever its ``last_good_age``. A failure at age 0 is
    an exact one at half the smallest positive age. ``likelihood-ratio`` cuts the profile likelihood at the chi-square
    quantile, as other tools do; the default cuts it lower where failures are few.

    Statuses without a fit: ``no-lives``, ``no-exposure``, ``no-failures``, ``no-maximum`` (a single age of failure
    would explain every row), ``shape-runs-to-zero`` (the scatter grows without end, and so does a lognormal's σ),
    ``scale-out-of-range``, ``not-converged``.

    >>> round(fit_inspected([0, 10, 20], [10, 20, 20], [True, True, False], count=[10, 30, 60]).shape, 4)
    2.2775
    """
    if distribution not in LAWS:
        raise ValueError(f"distribution must be one of {', '.join(LAWS)}, not {distribution!r}")
    given, good = _check(last_good_age, age, failed, entry_age, count)
    sample, law = Sample(given, level, bounds_method), LAWS[distribution]
    if law.parameters == 1:
        # The adjustment is for an estimated shape.
        sample = Sample(given, level, "likelihood-ratio")

    status, estimates, log_likelihood, fit_p_value = "ok", np.full((5, 3), np.nan), np.nan, np.nan
    try:
        if sample.status != "ok":
            raise NoEstimate(sample.status.item())
        likelihood = Likelihood.of(law, sample.rows, np.where(given.age == 0, sample.rows.age, good))
        peak = find_peak(likelihood)
        falls = np.concatenate(sample.drops(sample.failures.astype(np.float64)))
        shapes = np.ones(3)
        if law.parameters == 2:
            shapes = np.append(np.exp(peak.log_steepness), steepness_bounds(likelihood, peak, falls[:2]))
        with np.errstate(over="ignore", divide="ignore"):
            ages = np.exp(log_ages(likelihood, peak, falls[2]) + likelihood.centre)
            found = np.vstack([1 / shapes[[0, 2, 1]] if distribution == "lognormal" else shapes, ages])
        if np.isnan(found[:4]).any():
            raise NoEstimate("not-converged")
        estimates, log_likelihood = found, peak.height + likelihood.constant
        fit_p_value = goodness_of_fit(likelihood, peak)
    except NoEstimate as reason:
        status = str(reason)
    return InspectedFit(
        distribution=distribution,
        parameters=law.parameters,
        method="maximum-likelihood",
        bounds_method=sample.bounds_method,
        level=level,
        **{
            name + end: float(value)
            for name, row in zip(_ESTIMATES, estimates, strict=True)
            for end, value in zip(("", "_lower", "_upper"), row, strict=True)
        },
        log_likelihood=float(log_likelihood),
        fit_p_value=fit_p_value,
        lives=sample.lives.item(),
        failures=sample.failures.item(),
        failures_at_zero=sample.failures_at_zero.item(),
        last_age=sample.last_age.item(),
        status=status,
    )


def _check(
    last_good_age: ArrayLike, age: ArrayLike, failed: ArrayLike, entry_age: ArrayLike | None, count: ArrayLike | None
) -> tuple[Lives, Floats]:
    """The rows with a positive count, and the last age at which each is known to have worked."""
    rows = check_lives(age, failed, entry_age, count, None, None)
    good, ages = np.asarray(last_good_age, dtype=np.float64), np.asarray(age, dtype=np.float64)
    if good.shape != ages.shape:
        raise ValueError(f"last_good_age must have one value for each of the {ages.size} ages, not shape {good.shape}")
    good = np.where(np.asarray(failed, dtype=np.float64) == 1, good, ages)
    if not (valid := (good >= 0) & (good <= ages)).all():
        raise ValueError(f"last_good_age must lie between 0 and age: see row {np.argmin(valid)} (counted from 0)")
    kept = slice(None) if count is None else np.asarray(count, dtype=np.float64) > 0
    return rows, np.maximum(good[kept], rows.entry_age)
