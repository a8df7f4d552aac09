import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from failflow.models.compare import compare_rates


@pytest.mark.parametrize(("a", "b"), [(9, 4), (0, 12), (3, 0), (1, 3)])
def test_matches_scipy_binomial_test(a, b):
    result = compare_rates([a, b], [100, 300], label=[0, 1])
    tails = [stats.binomtest(a, a + b, 0.25, alternative=side).pvalue for side in ("less", "greater")]
    share = np.array(stats.binomtest(a, a + b).proportion_ci(0.9))
    assert_allclose(result.p_value, min(1, 2 * min(tails)))
    with np.errstate(divide="ignore"):
        assert_allclose([result.effect_lower[0], result.effect_upper[0]], 3 * share / (1 - share))
    assert (result.summary_a[0], result.summary_b[0], result.method[0]) == (a / 100, b / 300, "exact")


def test_a_difference_between_labels_is_not_spread_within_them():
    result = compare_rates([20, 22, 19, 2, 1, 3], np.ones(6), label=[0, 0, 0, 1, 1, 1])
    assert result.method[0] == "exact"
    assert result.p_value[0] < 1e-10


def test_one_bad_unit_does_not_condemn_its_label():
    result = compare_rates([40] + [1] * 19, np.ones(20), label=np.arange(20) // 10)
    assert result.method[0] == "unit-robust"
    assert result.p_value[0] > 0.05


def test_statuses():
    result = compare_rates([0, 0, 1, 1], [1, 1, 0, 1], label=[0, 1, 0, 1], group=[0, 0, 1, 1])
    assert result.status.tolist() == ["no-failures", "no-exposure"]
    assert np.isnan([result.p_value, result.effect]).all()


def simulate(units_a, units_b, mean, frailty_shape, rate_ratio=1):
    random = np.random.default_rng(8)
    size = units_a + units_b
    row = np.arange(4000 * size)
    label, exposure = row % size >= units_a, random.lognormal(0, 0.7, row.size)
    frailty = random.gamma(frailty_shape, 1 / frailty_shape, row.size) if frailty_shape else 1
    failures = random.poisson(mean * exposure * frailty * np.where(label, 1, rate_ratio))
    return compare_rates(failures, exposure, label=label, group=row // size)


@pytest.mark.parametrize(
    "case", [(1, 50, 0.1, None), (3, 3, 3, None), (30, 30, 3, None), (5, 100, 3, 0.5), (30, 30, 3, 2), (30, 30, 30, 1)]
)
def test_level(case):
    p_value = simulate(*case).p_value
    assert np.mean(p_value <= 0.05) < 0.06
    assert np.mean(p_value <= 0.001) < 0.003


def test_a_tripled_rate_of_frail_units_is_found_and_covered():
    result = simulate(30, 100, 2, 1, rate_ratio=3)
    assert np.mean(result.p_value <= 0.05) > 0.85
    assert 0.88 < np.mean((result.effect_lower <= 3) & (result.effect_upper >= 3)) < 0.96
