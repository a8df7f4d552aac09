import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests

from failflow.models.compare import correlate, holm_p_values, judge_correlation

pytestmark = pytest.mark.filterwarnings("error")


def test_p_values_from_a_coefficient_and_a_size():
    coefficients = [0.6146, 0.3318, -0.2830, -0.3859, -0.3809, -0.4262, -0.3803, -0.2866, -0.1297, -0.0645]
    p_values = [3.367e-6, 0.02123, 0.05129, 0.00675, 0.007565, 0.002524, 0.007668, 0.04828, 0.001414, 0.1136]
    assert_allclose(judge_correlation(coefficients, [48] * 8 + [603] * 2).p_value, p_values, rtol=5e-4)


@pytest.mark.parametrize(("size", "critical"), [(48, [0.28452, 0.36833, 0.46013]), (603, [0.07985, 0.10482, 0.13368])])
def test_critical_coefficients(size, critical):
    below, above = (judge_correlation(np.add(critical, step), size).p_value for step in (-1e-5, 1e-5))
    assert ((above < [0.05, 0.01, 0.001]) & (below > [0.05, 0.01, 0.001])).all()


def test_each_group_matches_scipy_whatever_the_unit():
    random = np.random.default_rng(1)
    group = random.integers(0, 4, 200)
    x = random.integers(0, 12, 200).astype(float)
    y = np.where(random.random(200) < 0.1, np.nan, random.normal(x * (group - 1) / 9).round(1))
    result = correlate(x + 1e9, y * 1e-200, group=group)
    for number in range(4):
        rows = (group == number) & ~np.isnan(y)
        pearson, spearman = stats.pearsonr(x[rows], y[rows]), stats.spearmanr(x[rows], y[rows])
        found = [getattr(result.pearson, field)[number] for field in ("coefficient", "p_value", "lower", "upper")]
        assert_allclose(found, [*pearson, *pearson.confidence_interval(0.9)])
        assert_allclose([result.spearman.coefficient[number], result.spearman.p_value[number]], list(spearman))
        assert result.size[number] == rows.sum()


def test_one_outlier_makes_no_robust_finding():
    x, y = np.random.default_rng(2).normal(size=(2, 30))
    x[0] = y[0] = 25
    result = correlate(x, y)
    assert result.pearson.p_value[0] < 1e-10
    assert result.robust.p_value[0] > 0.1
    left_out = np.arctanh([stats.pearsonr(np.delete(x, row), np.delete(y, row)).statistic for row in range(30)])
    squares = (left_out - left_out.mean()) ** 2
    score = np.arctanh(result.pearson.coefficient[0]) / np.sqrt(29 * squares.mean())
    assert result.robust.p_value[0] == pytest.approx(2 * stats.t.sf(score, 3 * squares.sum() ** 2 / (squares**2).sum()))


def test_degenerate_groups():
    x = [1, 2, 0.1, 0.1, 0.1, 1, 2, 3, *range(9)]
    y = [1, 2, 1, 2, 3, 5, 6, 9, *range(0, 27, 3)]
    result = correlate(x, y, group=[1] * 2 + [2] * 3 + [3] * 3 + [4] * 9)
    assert result.status.tolist() == ["too-few-values", "too-few-values", "no-spread", "ok", "ok"]
    assert np.isnan([result.pearson.p_value[:3], result.robust.p_value[:3], result.spearman.p_value[:3]]).all()
    assert (result.pearson.lower[3], result.pearson.upper[3]) == (-1, 1)
    assert result.spearman.p_value[3] == pytest.approx(2 / 6)
    assert result.robust.p_value[4] < 1e-6
    assert correlate([], []).status.tolist() == ["too-few-values"]
    with pytest.raises(ValueError, match="between -1 and 1"):
        judge_correlation(1.2, 10)


def test_holm_matches_statsmodels_and_skips_missing_tests():
    p_values = np.random.default_rng(3).random(40).round(2) ** 4
    adjusted = holm_p_values([np.nan, *p_values])
    assert np.isnan(adjusted[0])
    assert_allclose(adjusted[1:], multipletests(p_values, method="holm")[1])
