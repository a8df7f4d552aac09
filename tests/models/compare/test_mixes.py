import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from failflow.models.compare import compare_mixes

pytestmark = pytest.mark.filterwarnings("error")


def of_table(table, **options):
    label, category = np.indices(np.shape(table)).reshape(2, -1)
    return compare_mixes(category, label=label, count=np.ravel(table), **options)


def merged(result):
    return result.cells.count.reshape(result.labels[0], -1).tolist()


@pytest.mark.parametrize(
    ("table", "statistic", "freedom", "p_value"),
    [
        ([(0, 8, 16, 11), (1, 5, 10, 9)], 0.2095, 2, 0.90056),
        ([(1, 3, 9, 8), (5, 11, 6, 5)], 7.8652, 2, 0.01959),
        ([(10, 20), (20, 10)], 20 / 3, 1, 0.00982327),
        ([(26, 152, 127, 39), (12, 79, 117, 51)], 18.625327, 3, 3.26761e-4),
        ([(30, 50, 20), (15, 45, 40)], 11.9298246, 2, 0.00256727),
    ],
)
def test_reference_values(table, statistic, freedom, p_value):
    """The first two statistics are published ones, which need the first two categories merged."""
    result = of_table(table, ordered=True)
    assert result.statistic[0] == pytest.approx(statistic, abs=5e-5)
    assert result.p_value[0] == pytest.approx(p_value, rel=3e-4)
    assert (result.degrees_of_freedom[0], result.method[0]) == (freedom, "large-sample")


def test_ordered_categories_join_neighbours_and_others_the_rarest():
    table = [(2, 20, 0, 30, 3, 9), (1, 25, 0, 20, 2, 14)]
    assert merged(of_table(table, ordered=True)) == [[22, 30, 12], [26, 20, 16]]
    result = of_table(table)
    assert merged(result) == [[14, 20, 30], [17, 25, 20]]
    assert (result.category.tolist(), result.category_column.tolist()) == ([0, 1, 3, 4, 5], [0, 1, 2, 0, 0])


def test_a_tiny_label_does_not_make_the_others_lose_their_categories():
    result = of_table([(30, 20, 10), (10, 20, 30), (1, 0, 1)])
    assert (result.columns[0], result.method[0]) == (3, "permutation")


def test_effect_residuals_and_shares():
    table = np.array([(30, 50, 20), (15, 45, 40), (20, 20, 20)])
    result, expected = of_table(table), stats.contingency.expected_freq(table)
    assert result.effect[0] == pytest.approx(stats.contingency.association(table))
    for bound, below in ((result.effect_lower, 0.95), (result.effect_upper, 0.05)):
        centre = optimize.brentq(lambda x, p: stats.ncx2.cdf(result.statistic[0], 4, x) - p, 0, 99, args=(below,))
        assert bound[0] == pytest.approx(np.sqrt(centre / (2 * 260)))
    deviation = np.sqrt(expected * np.outer(1 - table.sum(axis=1) / 260, 1 - table.sum(axis=0) / 260))
    assert_allclose(result.cells.residual, ((table - expected) / deviation).ravel())
    assert_allclose(
        [result.cells.share_lower[0], result.cells.share_upper[0]], stats.binomtest(30, 100).proportion_ci(0.9)
    )


def test_equal_mixes_do_not_get_an_upper_bound_of_zero_and_vast_counts_get_bounds():
    assert of_table([(10, 10), (10, 10)]).effect_upper[0] > 0.3
    vast = of_table([(6e7, 4e7), (4e7, 6e7)])
    assert_allclose(
        [vast.effect_lower[0], vast.effect_upper[0]], 0.2 + np.array([-1, 1]) * 1.644854 / 2e8**0.5, atol=1e-8
    )


@pytest.mark.parametrize(
    ("table", "method", "tolerance"),
    [([(5, 1), (1, 4)], "exact", 1e-9), ([(3, 0), (1, 3), (0, 2)], "permutation", 0.35)],
)
def test_small_counts_match_all_relabellings(table, method, tolerance):
    sizes, first = np.sum(table, axis=1), np.sum(table, axis=0)[0]
    label = np.repeat(np.arange(sizes.size), sizes)
    held = np.array(
        [
            np.bincount(label[list(rows)], minlength=sizes.size)
            for rows in itertools.combinations(range(label.size), first)
        ]
    )
    statistics = (held**2 / sizes).sum(axis=1)
    result = of_table(table)
    assert result.method[0] == method
    share = np.mean(statistics >= (np.array(table)[:, 0] ** 2 / sizes).sum() - 1e-9)
    assert result.p_value[0] == pytest.approx(share, rel=tolerance)


def test_drawn_tables_of_three_columns_match_scipys():
    table = np.array([(14, 9, 7), (7, 10, 13), (0, 0, 3)])
    expected = stats.contingency.expected_freq(table)
    drawn = stats.random_table(table.sum(axis=1), table.sum(axis=0)).rvs(40_000, random_state=1)
    result = of_table(table)
    share = np.mean(((drawn - expected) ** 2 / expected).sum(axis=(1, 2)) >= result.statistic[0] - 1e-9)
    assert result.p_value[0] == pytest.approx(share, rel=0.35)


def test_one_unit_that_keeps_failing_in_one_way_is_no_finding():
    unit, category = np.r_[[0] * 40, 1:81], np.r_[[1] * 40, np.arange(80) % 4 == 0]
    options = {"label": unit > 40}
    assert compare_mixes(category, **options).p_value[0] < 1e-3
    result = compare_mixes(category, unit=unit, **options)
    assert result.method[0] == "unit-robust"
    assert result.p_value[0] > 0.05


def test_statuses():
    result = compare_mixes([0, 1, 2, 2], label=[0, 0, 0, 1], unit=[0, 0, 1, 2], group=[1, 1, 2, 2])
    assert result.status.tolist() == ["no-failures", "one-group", "one-category"]
    assert np.isnan([result.p_value, result.effect, result.effect_lower, result.effect_upper]).all()
    assert compare_mixes([], label=[], unit=[], ordered=True).status.tolist() == ["no-failures"]


@pytest.mark.parametrize("ordered", [False, True])
def test_a_group_ignores_its_neighbours_the_order_of_rows_and_counts_against_repeats(ordered):
    random = np.random.default_rng(1)
    group = np.repeat(np.arange(10), np.arange(10) ** 2 * 3 + 2)
    category, unit = random.poisson(1.5, group.size), random.integers(0, 30, group.size)
    count = random.integers(0, 3, group.size)
    together = compare_mixes(category, label=unit % 3, unit=unit, count=count, group=group, ordered=ordered)
    for number in range(10):
        rows = random.permutation(np.repeat(np.arange(group.size), count * (group == number)))
        alone = compare_mixes(category[rows], label=unit[rows] % 3, unit=unit[rows], ordered=ordered)
        assert_allclose([alone.p_value[0], alone.effect[0]], [together.p_value[number], together.effect[number]])
        assert_array_equal(alone.cells.count, together.cells.count[together.cells.group == number])
