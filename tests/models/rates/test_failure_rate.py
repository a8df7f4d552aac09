import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from failflow.models.rates import estimate_rates, rate_bounds
from failflow.models.rates.dispersion import measure_spread


def simulate(units, mean, *, unequal=0.0, frailty_shape=None, groups=3000):
    random = np.random.default_rng(1)
    size = groups * units
    exposure = random.lognormal(-(unequal**2) / 2, unequal, size)
    frailty = 1 if frailty_shape is None else random.gamma(frailty_shape, 1 / frailty_shape, size)
    return estimate_rates(random.poisson(mean * exposure * frailty), exposure, group=np.arange(size) // units)


def coverage(result, rate):
    return np.mean((result.rate_lower <= rate) & (rate <= result.rate_upper))


def test_worked_example_of_four_failures():
    result = rate_bounds(4, 100_000)
    assert (result.rate, result.mtbf, result.status) == (4e-5, 25_000, "ok")
    assert_allclose([result.mtbf_lower, result.mtbf_upper], [10_924.8, 73_189.4], atol=0.05)


def test_bounds_match_scipy_chi_square_and_broadcast():
    failures = np.array([[1, 7], [7, 4000]])
    result = rate_bounds(failures, 50, dispersion=[2.5, 1], level=0.95)
    dispersion = np.array([2.5, 1])
    assert_allclose(result.rate_lower, dispersion * stats.chi2.ppf(0.025, 2 * failures / dispersion) / 100)
    assert_allclose(result.rate_upper, dispersion * stats.chi2.ppf(0.975, 2 * failures / dispersion + 2) / 100)


def test_dispersion_never_narrows():
    assert_allclose(rate_bounds(4, 10, dispersion=[0.3, np.nan]).rate_upper, rate_bounds(4, 10).rate_upper)


@pytest.mark.parametrize(("level", "divisor"), [(0.9, np.log(20)), (0.8, np.log(10))])
def test_no_failures_give_the_closed_form_lower_bound_only(level, divisor):
    result = estimate_rates([0, 0, 0], [100, 200, 300], level=level)
    assert_allclose(result.mtbf_lower, 600 / divisor)
    assert (result.rate[0], result.rate_lower[0], result.status[0]) == (0, 0, "no-failures")
    assert np.isnan([result.mtbf, result.mtbf_upper]).all()


def test_empty_groups_and_units_without_exposure():
    result = estimate_rates([1, 2, 3], [0, 10, 0], group=[0, 0, 2], groups=4)
    assert result.status.tolist() == ["ok", "no-exposure", "no-exposure", "no-exposure"]
    assert (result.rate[0], result.units[0], result.method[0]) == (0.3, 1, "poisson")
    assert np.isnan([result.rate[1:], result.mtbf_lower[1:], result.mtbf_upper[1:]]).all()


def test_dispersion_is_variance_over_mean_for_equal_exposures():
    failures = np.array([0, 0, 1, 14, 2, 0, 9])
    result = estimate_rates(failures, np.full(7, 3.0))
    assert_allclose(result.dispersion, failures.var(ddof=1) / failures.mean())
    assert_allclose(result.widening, result.dispersion * (stats.t.ppf(0.95, 6) / stats.norm.ppf(0.95)) ** 2)
    assert result.method[0] == "unit-robust"


def test_moments_of_the_excess_match_multinomial_enumeration():
    share = np.array([0.55, 0.3, 0.1, 0.05])
    counts = np.array([split for split in itertools.product(range(7), repeat=4) if sum(split) == 6], dtype=float)
    size = len(counts)
    spread = measure_spread(counts.ravel(), np.tile(share, size), np.repeat(np.arange(size), 4), size)
    chance = stats.multinomial.pmf(counts, 6, share)
    moments = [chance @ spread.excess**power for power in (1, 2, 3)]
    assert_allclose(moments, [0, spread.excess_variance[0], spread.excess_third_moment[0]], atol=1e-10)
    assert_allclose(chance @ spread.variance, 6)


@pytest.mark.parametrize("unequal", [0, 1.5, 3])
@pytest.mark.parametrize("mean", [0.02, 0.5, 30])
@pytest.mark.parametrize("units", [1, 2, 3, 5, 100])
def test_poisson_units_are_covered_and_rarely_called_spread(units, mean, unequal):
    result = simulate(units, mean, unequal=unequal)
    assert np.mean(result.method == "unit-robust") < 0.06
    assert coverage(result, mean) > 0.885


@pytest.mark.parametrize(("units", "mean", "unequal"), [(20, 3, 0), (20, 30, 0), (200, 0.5, 0), (200, 3, 1)])
def test_gamma_frailty_units_are_covered_where_poisson_bounds_fail(units, mean, unequal):
    result = simulate(units, mean, unequal=unequal, frailty_shape=0.5)
    plain = rate_bounds(result.failures, result.exposure)
    assert coverage(plain, mean) < 0.8
    assert 0.87 < coverage(result, mean) < 0.93
    assert (result.rate_lower <= plain.rate_lower).all()
    assert (result.rate_upper >= plain.rate_upper).all()


def test_a_group_ignores_its_neighbours_and_the_order_of_rows():
    random = np.random.default_rng(2)
    failures, exposure, group = random.geometric(0.2, 90) - 1, random.random(90), random.integers(0, 3, 90)
    together = estimate_rates(failures, exposure, group=group)
    alone = estimate_rates(failures[group == 1][::-1], exposure[group == 1][::-1])
    assert_allclose(together.mtbf_lower[1], alone.mtbf_lower[0])


@pytest.mark.parametrize(
    ("failures", "exposure", "options", "message"),
    [
        ([-1], [1], {}, "failures must be finite"),
        ([0.5], [1], {}, "whole numbers"),
        ([1], [np.nan], {}, "exposure must be finite"),
        ([1, 2], [1], {}, "one length"),
        ([1], [1], {"group": [3], "groups": 2}, "needs 4"),
        ([1], [1], {"level": 90}, "between 0 and 1"),
    ],
)
def test_misuse_is_named(failures, exposure, options, message):
    with pytest.raises(ValueError, match=message):
        estimate_rates(failures, exposure, **options)
