"""The thirteen tests on samples, against SciPy and against all splits tried one by one."""

import itertools
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from failflow.models.compare import SAMPLE_TESTS, compare_samples

pytestmark = pytest.mark.filterwarnings("error")

SCIPY = {
    "student": stats.ttest_ind,
    "welch": lambda a, b, **options: stats.ttest_ind(a, b, equal_var=False, **options),
    "mann-whitney": lambda a, b, **options: stats.mannwhitneyu(a, b, method="asymptotic", **options),
    "wilcoxon": stats.ranksums,
    "kruskal-wallis": stats.kruskal,
    "brunner-munzel": stats.brunnermunzel,
    "epps-singleton": stats.epps_singleton_2samp,
    "cramer-von-mises": lambda a, b, **options: stats.cramervonmises_2samp(a, b, method="asymptotic", **options),
    "ansari-bradley": stats.ansari,
}


def battery(a, b, tests=SAMPLE_TESTS, **options):
    return compare_samples(np.concatenate([a, b]), label=[0] * len(a) + [1] * len(b), tests=tests, **options)


def by_test(result, field):
    return dict(zip(result.test, getattr(result, field), strict=True))


def regression(a, b):
    """Podgor and Gastwirth's F for each row of a and b."""
    rank = stats.rankdata(np.hstack([a, b]), axis=1)
    side = np.arange(rank.shape[1]) < a.shape[1]
    design = rank[:, :, None] ** np.arange(3)
    left = ((side - (design @ (np.linalg.pinv(design) @ side)[:, :, None])[:, :, 0]) ** 2).sum(axis=1)
    return (side.var() * side.size - left) / 2 / (np.maximum(left, 1e-12) / (side.size - 3))


def extremeness(a, b):
    """Each test's two-sided statistic for each row of a and b, from its definition."""
    pooled = np.hstack([a, b])
    size_a, size = a.shape[1], pooled.shape[1]
    rank = stats.rankdata(pooled, axis=1)
    location, spread = (
        (score[:, :size_a].mean(axis=1) - score.mean(axis=1)) ** 2 / score.var(axis=1)
        for score in (rank, np.minimum(rank, size + 1 - rank))
    )
    at, below = (
        order(a[:, None, :], pooled[:, :, None]).mean(axis=2) - order(b[:, None, :], pooled[:, :, None]).mean(axis=2)
        for order in (np.less_equal, np.less)
    )
    with warnings.catch_warnings(action="ignore"):
        studentised = {
            name: np.abs(SCIPY[name](a, b, axis=1).statistic) for name in ("student", "welch", "brunner-munzel")
        }
        if min(size_a, size - size_a) >= 5 and np.unique(pooled).size > 8:
            studentised["epps-singleton"] = stats.epps_singleton_2samp(a, b, axis=1).statistic
    return {
        **dict.fromkeys(("cucconi", "podgor-gastwirth"), regression(a, b)),
        **dict.fromkeys(("mann-whitney", "wilcoxon", "kruskal-wallis"), location),
        "lepage": location + spread,
        "ansari-bradley": spread,
        "kolmogorov-smirnov": np.abs(at).max(axis=1),
        "cramer-von-mises": (at**2 + below**2).sum(axis=1),
        **studentised,
    }


def shares_reaching(a, b, orders):
    pooled = np.concatenate([a, b]).astype(float)
    seen = extremeness(pooled[None, : len(a)], pooled[None, len(a) :])
    split = extremeness(pooled[orders[:, : len(a)]], pooled[orders[:, len(a) :]])
    return {name: np.mean(split[name] >= seen[name] * (1 - 1e-9) - 1e-12) for name in seen}


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ([1, 1, 2, 2, 3], [2, 2, 3, 3, 3]),
        ([1.2, 1.9, 2.3, 2.4, 2.8, 3.1, 3.3], [0.6, 1, 3.9, 4.4, 5.2, 6.8, 7.5, 9.1]),
        ([1, 1, 2, 2, 2, 3, 4], [1, 3, 3, 4, 5, 5, 6, 8]),
        (np.arange(11) % 4, [3, 7, 7]),
        ([1, 2, 3], [7, 8, 9, 20]),
        ([4, 4, 4], [1, 2, 4, 5, 9]),
        ([0, 0, 0, 1], [0, 1, 1, 1, 1, 1, 1]),
        ([1, 1, 1], [2, 2, 2, 2]),
        ([9], [1, 2, 2, 3, 5, 8, 13]),
    ],
)
def test_exact_p_values_are_shares_of_all_splits(a, b):
    everyone = range(len(a) + len(b))
    orders = [[*side, *(set(everyone) - set(side))] for side in itertools.combinations(everyone, len(a))]
    result = battery(a, b)
    p_values, methods = by_test(result, "p_value"), by_test(result, "method")
    expected = {name: share for name, share in shares_reaching(a, b, np.array(orders)).items() if methods[name]}
    assert len(expected) >= 9
    assert {name: p_values[name] for name in expected} == pytest.approx(expected)
    assert set(result.method) <= {"exact", ""}


def test_exact_p_values_without_ties_are_scipys():
    a, b = np.split(np.random.default_rng(1).normal(size=16) + (np.arange(16) < 7), [7])
    p_values = by_test(battery(a, b), "p_value")
    assert p_values["mann-whitney"] == pytest.approx(stats.mannwhitneyu(a, b, method="exact").pvalue)
    assert p_values["kolmogorov-smirnov"] == pytest.approx(stats.ks_2samp(a, b, method="exact").pvalue)
    assert p_values["cramer-von-mises"] == pytest.approx(stats.cramervonmises_2samp(a, b, method="exact").pvalue)
    assert p_values["ansari-bradley"] == pytest.approx(stats.ansari(a, b).pvalue)


@pytest.mark.parametrize(("size", "method"), [(200, "exact"), (201, "permutation")])
def test_listing_ends_at_20000_splits(size, method):
    assert set(battery([50.5, 70.5], np.arange(size - 2)).method) == {method, ""}


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (np.arange(12) * 1.7 + 9, np.arange(25)),
        (np.arange(25) % 11, np.arange(9) % 5 + 4),
        (np.repeat([0, 1, 2], [2, 36, 6]), np.repeat([0, 1, 2], [3, 41, 2])),
    ],
)
def test_drawn_p_values_match_other_random_splits(a, b):
    orders = np.random.default_rng(2).random((3000, len(a) + len(b))).argsort(axis=1)
    result = battery(a, b, stop_early=False)
    assert set(result.method[result.status == "ok"]) == {"permutation"}
    p_values = by_test(result, "p_value")
    for name, share in shares_reaching(a, b, orders).items():
        assert abs(p_values[name] - share) < 4 * np.sqrt(share * (1 - share) * (1 / 3000 + 1 / 9999)) + 1e-3, name


@pytest.mark.parametrize(("size_a", "size_b", "step"), [(9, 14, 0), (70, 90, 0), (300, 60, 0), (80, 80, 0.5)])
def test_statistics_and_large_sample_p_values_are_scipys(size_a, size_b, step):
    random = np.random.default_rng(3)
    a, b = random.normal(10.3, 1.3, size_a), random.normal(10, 1, size_b)
    if step:
        a, b = np.round(a / step), np.round(b / step)
    result = battery(a, b)
    statistics, p_values = by_test(result, "statistic"), by_test(result, "large_sample_p_value")
    for name, test in SCIPY.items():
        with warnings.catch_warnings(action="ignore"):
            expected = test(a, b)
        assert statistics[name] == pytest.approx(expected.statistic, rel=1e-8), name
        # SciPy's moments of these two assume that there are no ties, and for small samples it lists the splits.
        if not (step and name in ("cramer-von-mises", "ansari-bradley")) and (size_a > 55 or name != "ansari-bradley"):
            assert p_values[name] == pytest.approx(expected.pvalue, rel=1e-6), name
    distance = stats.ks_2samp(a, b).statistic
    assert statistics["kolmogorov-smirnov"] == pytest.approx(distance)
    assert p_values["kolmogorov-smirnov"] == pytest.approx(
        stats.kstwobign.sf(distance / np.sqrt(1 / size_a + 1 / size_b))
    )
    is_large = result.method == "large-sample"
    assert is_large.sum() >= 10 * (size_a > 40)
    assert_array_equal(result.p_value[is_large], result.large_sample_p_value[is_large])


@pytest.mark.parametrize(
    ("a", "b", "statistic", "p_value"),
    [
        ([1.2, 1.9, 2.3, 2.4, 2.8, 3.1, 3.3], [0.6, 1, 3.9, 4.4, 5.2, 6.8, 7.5, 9.1], 7.31826742, 0.00836029),
        ([1, 1, 2, 2, 2, 3, 4], [1, 3, 3, 4, 5, 5, 6, 8], 3.40637911, 0.06735543),
    ],
)
def test_podgor_gastwirth_reference_values(a, b, statistic, p_value):
    result = battery(a, b, ["podgor-gastwirth"])
    assert_allclose([result.statistic[0], result.large_sample_p_value[0]], [statistic, p_value], atol=5e-9)


def test_equal_laws_with_heavy_ties_and_unequal_sizes_do_not_differ():
    a, b = np.repeat([1, 2, 3], 20), np.repeat([1, 2, 3], 200)
    assert battery(a, b).p_value.min() > 0.9
    # This is why our statistic is not SciPy's formula on mid-ranks.
    assert stats.cramervonmises_2samp(a, b).pvalue < 1e-6


def test_effects():
    a, b = np.array([1, 2, 4, 8, 16, 17.0]), np.array([3, 3, 4, 5, 6.0])
    result = battery(a, b)
    rows = dict(zip(result.test, np.array([result.effect, result.effect_lower, result.effect_upper]).T, strict=True))
    for name in ("student", "welch"):
        assert_allclose(rows[name], [a.mean() - b.mean(), *SCIPY[name](a, b).confidence_interval(0.9)])
    assert rows["brunner-munzel"][0] == pytest.approx(17.5 / 12.5)
    assert rows["epps-singleton"][0] == pytest.approx(0.5)
    assert rows["ansari-bradley"][0] == pytest.approx((34 / 5) / (5 / 4))
    assert set(result.effect_name) == {"odds", "mean-difference", "largest-gap", "spread-ratio"}


@pytest.mark.parametrize(
    ("a", "b", "untested"),
    [
        ([3, 3], [3], dict.fromkeys(SAMPLE_TESTS, "no-spread")),
        ([5] * 9 + [1], [5] * 8 + [7, 9], {"epps-singleton": "no-interquartile-range"}),
        ([1] * 5, [2] * 6, {"ansari-bradley": "no-spread"}),
        (
            [9],
            [1, 2, 3],
            dict.fromkeys(("welch", "epps-singleton", "brunner-munzel", "ansari-bradley"), "too-few-values"),
        ),
    ],
)
def test_statuses(a, b, untested):
    assert {name: status for name, status in by_test(battery(a, b), "status").items() if status != "ok"} == untested


def test_complete_separation_is_as_rare_as_its_splits():
    assert_allclose(battery([1] * 5, [2] * 5).p_value[:-1], 2 / 252)
    # With 1 on one side and 2 or 3 on the other, only the mirror image of the sides could be as extreme.
    assert by_test(battery([1] * 5, [2, 2, 3, 3, 3]), "p_value")["epps-singleton"] == pytest.approx(2 / 252)
    large = battery(np.arange(50), np.arange(60) + 100)
    assert ((large.p_value > 0) & (large.p_value < 1e-12))[:-1].all()


@pytest.mark.parametrize(("factor", "origin"), [(1e-200, 0), (1e200, 0), (1, 1e12), (-1, 0)])
def test_p_values_ignore_the_unit_and_the_origin(factor, origin):
    a, b = np.array([1, 1, 2, 5, 6, 9.0]), np.array([2, 4, 7, 7, 11, 15, 30.0])
    assert_allclose(battery(a * factor + origin, b * factor + origin).p_value, battery(a, b).p_value)


def test_a_test_ignores_the_other_tests_and_groups():
    random = np.random.default_rng(4)
    group = np.repeat(np.arange(12), np.arange(12) * 9 + 6)
    values, label = random.integers(0, 3 + group * 4), random.random(group.size) < 0.4
    together = compare_samples(values, label=label, group=group, tests=SAMPLE_TESTS)
    for number, name in itertools.product(range(12), ("welch", "lepage", "brunner-munzel", "epps-singleton")):
        alone = compare_samples(values[group == number], label=label[group == number], tests=[name])
        assert_array_equal(alone.p_value, together.p_value[(together.group == number) & (together.test == name)])


def test_tiny_groups_get_a_sound_result_or_a_status():
    random = np.random.default_rng(5)
    group = random.integers(0, 300, 3000)
    values = random.integers(0, 1 + group % 9) ** 3
    result = compare_samples(values, label=random.integers(0, 2 + group % 5), group=group, tests=SAMPLE_TESTS)
    ok = result.status == "ok"
    assert_array_equal((result.p_value > 0) & (result.p_value <= 1), ok)
    assert_array_equal((result.effect_lower <= result.effect) & (result.effect <= result.effect_upper), ok)
    assert not np.isnan([result.statistic[ok], result.large_sample_p_value[ok]]).any()


def test_an_unknown_test_is_named():
    with pytest.raises(ValueError, match="ansari-bradley, but is"):
        battery([1], [2], ["anova"])
