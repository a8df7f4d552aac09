"""Tests of a constant failure rate against one that rises or falls with age.

Both look at where each unit's failures lie in its own window, given their number. So units may differ in rate.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from failflow.models.arrays import Floats, Integers, Strings
from failflow.models.rates.columns import ratio, totals
from failflow.models.rates.dispersion import few_units_factor
from failflow.models.repair._histories import Histories

TREND_LEVEL = 0.05
LEAST_FAILURES = 4


@dataclass(frozen=True)
class TrendTest:
    """One test for each group. ``status`` is ``ok`` or ``too-few-failures``.

    ``statistic`` and ``poisson_p_value`` are the textbook's. ``p_value`` allows for failures that come in bursts:
    it takes the variance to be ``dispersion`` times the Poisson one. Both are two-sided. ``trend`` is ``rising`` or
    ``falling`` where ``p_value`` is at most 0.05, ``none-shown`` where it is larger, and else ``cannot-tell``.
    ``failures`` and ``units`` count those in the test.
    """

    test: str
    statistic: Floats
    degrees_of_freedom: Floats
    poisson_p_value: Floats
    dispersion: Floats
    p_value: Floats
    trend: Strings
    failures: Integers
    units: Integers
    status: Strings


@dataclass(frozen=True)
class _Placed:
    """The failures in a test. Units without one are left out, and the others numbered anew."""

    groups: int
    unit_group: Integers
    unit: Integers
    group: Integers
    since_entry: Floats
    window: Floats

    def total(self, values: Floats) -> Floats:
        return totals(self.group, values, self.groups)


def laplace_test(histories: Histories, *, resolution: float = 0) -> TrendTest:
    """Test whether failures lie late or early in their windows. The statistic is normal, and positive for a rise.

    A failure at a unit's exit age is taken to have ended the observation, and is left out. A ``resolution`` says that
    ages are rounded down to multiples of it after entry, as dates are to days.
    """
    placed = _place(histories, resolution)
    # Windows count by their length, taken against the group's mean so that no unit of age overflows.
    length = placed.window / ratio(placed.total(placed.window), placed.total(np.ones(placed.unit.size)))[placed.group]
    score = ((placed.since_entry + resolution / 2) / placed.window - 0.5) * length
    statistic = ratio(placed.total(score), np.sqrt(placed.total(length * length / 12)))
    dispersion = _dispersion(placed, score, length, length * length / 12)
    plain, robust = (2 * special.ndtr(-np.abs(statistic) / np.sqrt(factor)) for factor in (1.0, dispersion))
    return _result("laplace", placed, statistic, np.full(placed.groups, np.nan), statistic, dispersion, plain, robust)


def military_handbook_test(histories: Histories, *, resolution: float = 0) -> TrendTest:
    """The test of MIL-HDBK-189: 2 sum ln(window / age since entry) is chi-square, and small for a rise.

    Windows that end at a failure and rounded ages are treated as in `laplace_test`.
    """
    placed = _place(histories, resolution)
    early = placed.since_entry / placed.window
    if resolution:
        # The mean of the logarithm over the step; its value at the middle would be biased in the first.
        late = early + resolution / placed.window
        term = 1 - (special.xlogy(late, late) - special.xlogy(early, early)) / (late - early)
    else:
        term = -np.log(early)
    ones = np.ones(term.size)
    total, count = placed.total(term), placed.total(ones)
    dispersion = _dispersion(placed, term - 1, ones, ones)
    plain, robust = (
        2 * np.minimum(*(area(count / factor, total / factor) for area in (special.gammainc, special.gammaincc)))
        for factor in (1.0, dispersion)
    )
    return _result("mil-hdbk-189", placed, 2 * total, 2 * count, count - total, dispersion, plain, robust)


def _place(histories: Histories, resolution: float) -> _Placed:
    if not 0 <= resolution < np.inf:
        raise ValueError(f"resolution must be finite and not negative, but is {resolution}")
    history = histories.failure_history
    entry = histories.entry_age[history]
    since_entry, window = histories.failure_age - entry, histories.exit_age[history] - entry
    if resolution:
        since_entry, window = (np.floor(span / resolution + 1e-9) * resolution for span in (since_entry, window))
    kept = np.flatnonzero(since_entry < window * (1 - 1e-12))
    history = history[kept]
    is_first = np.diff(history, prepend=-1) > 0
    group = histories.group[history]
    return _Placed(histories.groups, group[is_first], np.cumsum(is_first) - 1, group, since_entry[kept], window[kept])


def _dispersion(placed: _Placed, score: Floats, weight: Floats, variance: Floats) -> Floats:
    """Return the score's variance over the Poisson one: at least 1, and what units or gaps show if that is more.

    A common trend moves each score in proportion to its ``weight``. That part is taken out, or a trend would hide
    itself.
    """
    group, groups = placed.unit_group, placed.groups
    score, weight, variance = (totals(placed.unit, values, group.size) for values in (score, weight, variance))
    share = weight / totals(group, weight, groups)[group]
    whole = totals(group, variance, groups)
    residual = score - share * totals(group, score, groups)[group]
    expected = totals(group, variance * (1 - 2 * share) + share * share * whole[group], groups)
    between_units = ratio(totals(group, residual * residual, groups), np.where(expected > 1e-9 * whole, expected, 0))
    return np.fmax(np.fmax(between_units, _gap_variation(placed)), 1)


def _gap_variation(placed: _Placed) -> Floats:
    """Estimate the squared coefficient of variation of the gaps between a unit's failures, as Lewis and Robinson do.

    It comes from the differences of successive gaps, which a slow trend hardly touches. For g gaps of a Poisson
    process that span S, a squared difference has the mean 2 S^2 / (g (g + 1)).
    """
    unit, units = placed.unit, placed.unit_group.size
    is_gap, is_pair = unit[1:] == unit[:-1], unit[2:] == unit[:-2]
    gap = np.diff(placed.since_entry)
    gaps = np.bincount(unit, minlength=units) - 1
    span = totals(unit[1:], gap * is_gap, units)
    owner = unit[2:][is_pair]
    change = ratio(np.diff(gap)[is_pair], span[owner], 1)
    scaled = change * change * (gaps * (gaps + 1) / 2)[owner]
    group = placed.unit_group[owner]
    pairs = np.bincount(group, minlength=placed.groups)
    # Squares of skewed gaps vary much: six pairs tell about as much as one degree of freedom of a normal variance.
    few = few_units_factor(np.maximum(pairs / 6, 3), TREND_LEVEL / 2)
    return 1 + (ratio(totals(group, scaled, placed.groups), pairs) - 1) * few


def _result(
    test: str,
    placed: _Placed,
    statistic: Floats,
    freedom: Floats,
    rise: Floats,
    dispersion: Floats,
    poisson_p_value: Floats,
    p_value: Floats,
) -> TrendTest:
    failures = np.bincount(placed.group, minlength=placed.groups)
    is_made = failures >= LEAST_FAILURES
    trend = np.select([~is_made, p_value > TREND_LEVEL, rise > 0], ["cannot-tell", "none-shown", "rising"], "falling")
    statistic, freedom, poisson_p_value, dispersion, p_value = np.where(
        is_made, (statistic, freedom, poisson_p_value, dispersion, p_value), np.nan
    )
    units = np.bincount(placed.unit_group, minlength=placed.groups)
    status = np.where(is_made, "ok", "too-few-failures")
    return TrendTest(test, statistic, freedom, poisson_p_value, dispersion, p_value, trend, failures, units, status)
