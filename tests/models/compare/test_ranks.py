import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from failflow.models.compare import compare_samples


def compare(a, b, **options):
    return compare_samples(np.concatenate([a, b]), label=[0] * len(a) + [1] * len(b), **options)


def standard_sum(score, size_a):
    size = score.shape[-1]
    variance = size_a * (size - size_a) * score.var(axis=-1) / (size - 1)
    return (score[..., :size_a].sum(axis=-1) - size_a * score.mean(axis=-1)) / np.sqrt(variance)


def cucconi(a, b, axis=-1):
    rank = stats.rankdata(np.concatenate([a, b], axis=-1), axis=-1)
    up, down = rank**2, (rank.shape[-1] + 1 - rank) ** 2
    u, v = standard_sum(up, a.shape[-1]), standard_sum(down, a.shape[-1])
    rho = stats.pearsonr(up, down, axis=-1).statistic
    return (u**2 + v**2 - 2 * rho * u * v) / (2 * (1 - rho**2))


def lepage(a, b, axis=-1):
    rank = stats.rankdata(np.concatenate([a, b], axis=-1), axis=-1)
    folded = np.minimum(rank, rank.shape[-1] + 1 - rank)
    return standard_sum(rank, a.shape[-1]) ** 2 + standard_sum(folded, a.shape[-1]) ** 2


def by_scipy(a, b, draws):
    options = {"vectorized": True, "alternative": "greater", "n_resamples": draws, "rng": 0}
    results = [stats.permutation_test((a, b), test, **options) for test in (cucconi, lepage)]
    return np.array([[result.statistic, result.pvalue] for result in results]).T


@pytest.mark.parametrize(
    ("a", "b", "statistics", "splits"),
    [
        (
            [1.2, 1.9, 2.3, 2.4, 2.8, 3.1, 3.3],
            [0.6, 1, 3.9, 4.4, 5.2, 6.8, 7.5, 9.1],
            [3.84643665, 8.05357143],
            [53, 45],
        ),
        ([1, 1, 2, 2, 2, 3, 4], [1, 3, 3, 4, 5, 5, 6, 8], [2.53494501, 4.83911794], [450, 591]),
    ],
)
def test_reference_values_from_full_enumeration(a, b, statistics, splits):
    result = compare(a, b)
    assert result.test.tolist() == ["cucconi", "lepage"]
    assert_allclose(result.statistic, statistics, atol=5e-9)
    assert_allclose(result.p_value * 6435, splits)
    assert (result.summary_a[0], result.summary_b[0]) == (np.median(a), np.median(b))
    larger = stats.mannwhitneyu(a, b).statistic
    assert_allclose(result.effect, larger / (56 - larger))


@pytest.mark.parametrize(
    ("a", "b"), [([1, 1, 2, 2, 3], [2, 2, 3, 3, 3]), (np.arange(9) % 5, [4, 7, 7]), (np.arange(8), np.arange(8) + 3)]
)
def test_exact_p_values_with_ties_match_scipy(a, b):
    result = compare(a, b)
    assert set(result.method) == {"exact"}
    assert_allclose([result.statistic, result.p_value], by_scipy(a, b, np.inf))


@pytest.mark.parametrize(
    ("a", "b", "method"),
    [
        (np.arange(12) * 1.5 + 11, np.arange(30), "permutation"),
        (np.repeat([0, 1, 2], [2, 50, 8]), np.repeat([0, 1, 2], [3, 66, 1]), "permutation"),
        (np.arange(70) + 9.5, np.arange(75), "large-sample"),
        (np.repeat([0, 1, 2], [70, 15, 25]), np.repeat([0, 1, 2], [90, 12, 13]), "large-sample"),
    ],
)
def test_larger_samples_match_scipy_permutations(a, b, method):
    result = compare(a, b)
    statistic, p_value = by_scipy(a, b, 9999)
    assert set(result.method) == {method}
    assert_allclose(result.statistic, statistic)
    # Three standard errors of a p-value that rests on 50 extreme splits.
    assert_allclose(result.p_value, p_value, rtol=0.45)


def test_large_sample_form_without_ties_is_the_textbook_one():
    result = compare(np.arange(70) + 9.5, np.arange(75))
    assert_allclose(result.p_value, [np.exp(-result.statistic[0]), stats.chi2.sf(result.statistic[1], 2)], rtol=1e-3)


def test_two_distinct_values_match_the_hypergeometric_law():
    result = compare(np.repeat([1, 2], [90, 10]), np.repeat([1, 2], [298, 2]))
    assert_allclose(result.p_value, stats.hypergeom.sf(9, 400, 12, 100))
    assert_allclose(compare([1, 1, 1], [2, 2, 2]).p_value, 2 / 20)


@pytest.mark.parametrize("slow", [[500, 501], [395.5, 398.5], [380.5, 390.5]])
def test_two_against_400_is_not_below_full_enumeration(slow):
    result = compare(slow, np.arange(400))
    rank = np.arange(1.0, 403)
    scores = np.array([rank**2, (403 - rank) ** 2])
    first, second = np.triu_indices(402, 1)
    sums = scores[:, first] + scores[:, second] - 2 * scores.mean(axis=1, keepdims=True)
    statistics = (sums * np.linalg.solve(np.cov(sums, bias=True), sums)).sum(axis=0) / 2
    exact = np.mean(statistics >= result.statistic[0] - 1e-9)
    assert 0.6 * exact < result.p_value[0] < 2 * exact + 1e-4


def test_a_clear_difference_goes_below_the_floor_of_the_draws():
    result = compare(np.arange(30) + 100, np.arange(30))
    assert set(result.method) == {"conservative"}
    assert (result.p_value < 1e-8).all()
    assert (result.effect[0], result.effect_upper[0]) == (np.inf, np.inf)
    assert 1 < result.effect_lower[0] < np.inf


def test_equal_values_give_no_test():
    result = compare([3, 3], [3])
    assert set(result.status) == {"no-spread"}
    assert np.isnan([result.p_value, result.effect]).all()


@pytest.mark.parametrize(("size_a", "size_b", "step"), [(4, 6, 0.5), (10, 25, 0.01), (45, 200, 0.01), (60, 90, 3)])
def test_level_and_coverage(size_a, size_b, step):
    size = size_a + size_b
    row = np.arange(2000 * size)
    hours = np.round(np.random.default_rng(5).lognormal(0, 1, row.size) / step)
    result = compare_samples(hours, label=row % size >= size_a, group=row // size)
    for test in ("cucconi", "lepage"):
        p_value = result.p_value[result.test == test]
        assert 0.02 < np.mean(p_value <= 0.05) < 0.065
        assert np.mean(p_value <= 0.005) < 0.01
    assert np.mean((result.effect_lower <= 1) & (result.effect_upper >= 1)) > 0.88


def test_bounds_cover_the_odds_of_a_shifted_lognormal():
    row = np.arange(1000 * 120)
    slow = row % 120 < 40
    result = compare_samples(np.random.default_rng(6).lognormal(slow, 1), label=~slow, group=row // 120)
    odds = stats.norm.cdf(0.5**0.5) / stats.norm.sf(0.5**0.5)
    assert 0.87 < np.mean((result.effect_lower <= odds) & (odds <= result.effect_upper)) < 0.95
