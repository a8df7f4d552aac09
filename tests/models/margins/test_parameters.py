"""Parameters within limits, and success runs."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy import stats

from failflow.models.margins import Parameter, WorstCase, parametric_reliability, success_run
from failflow.models.unsolvable import Unsolvable


@pytest.mark.parametrize(
    ("target", "confidence", "trials"),
    [(0.9, 0.9, 22), (0.99, 0.9, 230), (0.999, 0.9, 2302), (0.9999, 0.9, 23025), (0.95, 0.95, 59)],
)
def test_the_published_runs(target, confidence, trials):
    assert success_run(1 - target, confidence) == trials


@pytest.mark.parametrize("target", ["0.5", "0.7", "0.1", "0.3"])
@pytest.mark.parametrize("trials", [2, 3, 5])
def test_a_run_that_meets_the_confidence_exactly_is_enough(target, trials):
    confidence = float(1 - Fraction(target) ** trials)
    assert success_run(1 - float(target), confidence) == trials


def test_three_constant_parameters():
    found = parametric_reliability(
        [Parameter(10, 0.1, 9.7, 10.4), Parameter(50, 4, lower_limit=36), Parameter(0.8, 0.05, upper_limit=1)]
    )
    each = [1 - own.failure_probability for own in found.parameters]
    assert each == pytest.approx([0.998618430727, 0.999767370921, 0.999968328758], 1e-11)
    ends = found.reliability, 1 - found.greatest_failure_probability, 1 - found.least_failure_probability
    assert ends == pytest.approx((0.998354502912, 0.998354130406, 0.998618430727), 1e-11)


def test_a_drift_is_checked_at_both_ends():
    found = parametric_reliability([Parameter(10, 0.1, 9.7, 10.4, 2e-4, 1e-4)], mission=1000)
    assert found.reliability == pytest.approx(0.919863067757, 1e-11)


def test_far_tails_keep_their_digits():
    found = parametric_reliability([Parameter(0, 1, upper_limit=8)] * 100)
    assert found.failure_probability == pytest.approx(6.22096057e-14, 1e-8, 0)


@pytest.mark.parametrize(
    ("lower", "upper", "drift", "spread"),
    [(-9, 9.5, 0.5, 0.3), (-12, 20, -1, 0.01), (0, 3, 0, 1), (-1, 2, 2, 5), (1, 4, 2, 0.5), (-8, 8, 0, 0.2)],
)
def test_a_drift_against_quadrature(lower, upper, drift, spread):
    def leaves(x):
        return mpmath.npdf(x) * (mpmath.ncdf((lower - x - drift) / spread) + mpmath.ncdf((x + drift - upper) / spread))

    cuts = sorted({*np.linspace(lower, upper, 12), *np.clip([lower - drift, upper - drift], lower, upper)})
    start = mpmath.ncdf(lower) + mpmath.ncdf(-upper)
    expected = start * (1 + mpmath.quad(lambda x: leaves(x) / start, cuts))
    found = parametric_reliability([Parameter(0, 1, lower, upper, drift, spread)], mission=1)
    assert found.failure_probability == pytest.approx(float(expected), 1e-8, 0)


def test_drifts_against_simulated_paths():
    random = np.random.default_rng(1)
    start, pace = random.normal(size=(2, 40_000, 1))
    for deviation, drift, spread in [(1, 1, 0), (0, 1, 1), (1, -1, 1e-20), (1, 0, 2), (1e-20, 0.5, 1)]:
        paths = deviation * start + (drift + spread * pace) * np.linspace(0, 1, 5)
        found = parametric_reliability([Parameter(0, deviation, -1, 2, drift, spread)], mission=1)
        assert found.reliability == pytest.approx(((paths >= -1) & (paths <= 2)).all(axis=1).mean(), abs=0.008)


@pytest.mark.parametrize(("size", "factor"), [(10, 3.981), (30, 3.064), (100, 2.684)])
def test_the_bound_inverts_the_tabled_tolerance_factor(size, factor):
    found = parametric_reliability([Parameter(0, 1, upper_limit=factor, sample_size=size)], confidence=0.95)
    assert (found.failure_bound, found.parameters[0].failure_bound) == pytest.approx((0.01, 0.01), 2e-3)


def test_the_bound_of_a_mean_beyond_its_limit():
    bound = parametric_reliability([Parameter(1, 1, upper_limit=0, sample_size=9)]).failure_bound
    assert stats.nct.cdf(-3, 8, 3 * stats.norm.isf(bound)) == pytest.approx(0.9)


@pytest.mark.parametrize(("count", "most"), [(1, 0.92), (4, 1)])
def test_bounds_cover(count, most):
    samples = np.random.default_rng(2).normal(size=(1500 // count, count, 8))
    bounds = [
        parametric_reliability([Parameter(x.mean(), x.std(ddof=1), upper_limit=3, sample_size=8) for x in own])
        for own in samples
    ]
    assert 0.88 < np.mean([own.failure_bound >= count * stats.norm.sf(3) for own in bounds]) <= most


def test_a_worst_case_is_never_a_probability():
    normal = Parameter(0, 1, upper_limit=2)
    assert math.isnan(parametric_reliability([WorstCase(1, 2, 0, 3)]).reliability)
    assert parametric_reliability([WorstCase(1, 3, 0, 3), normal]).reliability == pytest.approx(stats.norm.cdf(2))
    assert math.isnan(parametric_reliability([WorstCase(1, 4, 0, 3), normal]).reliability)


@pytest.mark.parametrize(
    ("call", "argument"),
    [
        (lambda: Parameter(math.nan, 1), "mean"),
        (lambda: Parameter(0, -1), "deviation"),
        (lambda: success_run(1, 0.9), "failure_probability"),
        (lambda: success_run(0.1, 1), "confidence"),
    ],
)
def test_refusals(call, argument):
    with pytest.raises(Unsolvable, match=f"^{argument}"):
        call()
