"""A constant failure rate and its MTBF, with chi-square bounds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats, Integers, Strings
from failflow.models.rates.columns import amounts, group_index, ratio, row_count, tail_area, totals
from failflow.models.rates.dispersion import SPREAD_LEVEL, few_units_factor, measure_spread, spread_p_value


@dataclass(frozen=True)
class RateBounds:
    """Rate and MTBF in the unit of the exposure. ``status`` is ``ok``, ``no-failures`` or ``no-exposure``.

    With no failures the rate and its lower bound are 0, and ``mtbf`` and ``mtbf_upper`` are NaN.
    """

    rate: Floats
    rate_lower: Floats
    rate_upper: Floats
    mtbf: Floats
    mtbf_lower: Floats
    mtbf_upper: Floats
    status: Strings
    level: float


@dataclass(frozen=True)
class RateEstimates(RateBounds):
    """One rate per group, with the evidence on how much its units differ."""

    failures: Integers
    exposure: Floats
    units: Integers  # those with exposure
    dispersion: Floats  # measured variance of the total count over the Poisson variance
    dispersion_p_value: Floats
    widening: Floats  # the dispersion that the bounds use: 1 under ``poisson``
    method: Strings  # ``poisson`` or ``unit-robust``


def rate_bounds(
    failures: ArrayLike, exposure: ArrayLike, *, dispersion: ArrayLike | None = None, level: float = 0.9
) -> RateBounds:
    """Return rate r / S and MTBF S / r with two-sided bounds, element by element.

    The rate lies between chi2(a/2; 2r) / 2S and chi2(1 - a/2; 2r + 2) / 2S, where a = 1 - level. A dispersion
    divides both r and S first; one that is NaN or below 1 counts as 1. With no failures the remaining bound is
    still an end of the two-sided interval, so on its own it holds at 1 - a/2.

    >>> rate_bounds([4], [100_000]).mtbf_lower.round(1)
    array([10924.8])
    """
    tail = tail_area(level)
    widening = np.fmax(np.asarray(1.0 if dispersion is None else dispersion, dtype=np.float64), 1)
    count, usage, widening = np.broadcast_arrays(
        amounts("failures", failures), amounts("exposure", exposure), amounts("dispersion", widening)
    )
    # Months and cohorts repeat the same few counts, and the quantiles are the costly part.
    distinct, position = np.unique(count / widening, return_inverse=True)
    fewest = np.where(distinct > 0, special.gammaincinv(distinct, tail), 0)[position] * widening
    most = special.gammainccinv(distinct + 1, tail)[position] * widening
    known = np.where(usage > 0, usage, np.nan)
    return RateBounds(
        rate=ratio(count, usage),
        rate_lower=ratio(fewest, usage),
        rate_upper=ratio(most, usage),
        mtbf=ratio(known, count),
        mtbf_lower=ratio(known, most),
        mtbf_upper=np.where((count > 0) & (usage > 0), ratio(known, fewest, np.inf), np.nan),
        status=np.select([usage == 0, count == 0], ["no-exposure", "no-failures"], "ok"),
        level=level,
    )


def estimate_rates(
    failures: ArrayLike,
    exposure: ArrayLike,
    *,
    group: ArrayLike | None = None,
    groups: int | None = None,
    level: float = 0.9,
) -> RateEstimates:
    """Estimate each group's rate from one row per unit, units without failures included.

    The bounds are the exact Poisson ones unless a test at 5% shows that the units differ. Then they are widened by
    the measured dispersion, and by (t / z)^2 because that is measured on a limited number of units. Failures of a
    unit without exposure count in the rate but not in the spread.
    """
    tail = tail_area(level)
    count, usage = amounts("failures", failures, whole=True), amounts("exposure", exposure)
    index, groups = group_index(group, groups, row_count(failures=count, exposure=usage))
    spread = measure_spread(count, usage, index, groups)
    p_value = spread_p_value(spread.excess, spread.excess_variance, spread.excess_third_moment)
    dispersion = ratio(spread.variance, spread.failures)
    shown = p_value <= SPREAD_LEVEL
    widening = np.where(shown, np.fmax(dispersion, 1) * few_units_factor(spread.degrees_of_freedom, tail), 1)
    total_count, total_usage = totals(index, count, groups), totals(index, usage, groups)
    return RateEstimates(
        **vars(rate_bounds(total_count, total_usage, dispersion=widening, level=level)),
        failures=total_count.astype(np.int64),
        exposure=total_usage,
        units=spread.units,
        dispersion=dispersion,
        dispersion_p_value=p_value,
        widening=widening,
        method=np.where(shown, "unit-robust", "poisson"),
    )
