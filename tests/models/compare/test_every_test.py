import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from failflow.models.compare import REST, compare_lives, compare_rates, compare_samples, q_values

pytestmark = pytest.mark.filterwarnings("error")

TESTS = {
    "samples": lambda values, **options: compare_samples(values, **options),
    "lives": lambda values, **options: compare_lives(values, values % 3 > 0, entry_age=values // 4, **options),
    "rates": lambda values, **options: compare_rates(values % 7, values // 2, **options),
}
each_test = pytest.mark.parametrize("compare", TESTS.values(), ids=TESTS)


def numbers(result, rows=slice(None)):
    fields = "statistic p_value size_a size_b summary_a summary_b effect effect_lower effect_upper"
    return np.array([getattr(result, field)[rows] for field in fields.split()])


def pairs(result, group):
    rows = (result.group == group) & (result.test == result.test[0])
    return list(zip(result.label_a[rows], result.label_b[rows], strict=True))


@each_test
def test_few_labels_are_paired_and_many_meet_the_rest(compare):
    few, many = [2, 5, 9, 10**12], [0, 1, 2, 3, 4]
    options = {"label": [7, *few, *many], "group": [0] + [2] * 4 + [3] * 5}
    result = compare(np.arange(10), **options)
    assert pairs(result, 0) == pairs(result, 1) == []
    assert pairs(result, 2) == list(itertools.combinations(few, 2))
    assert pairs(result, 3) == [(label, REST) for label in many]
    assert pairs(compare(np.arange(10), pairs_up_to=5, **options), 3) == list(itertools.combinations(many, 2))


@each_test
def test_no_rows_or_one_label_give_no_comparisons(compare):
    assert compare(np.array([]), label=[], group=[], groups=3).p_value.size == 0
    assert compare(np.arange(3), label=[1, 1, 1]).p_value.size == 0


@each_test
def test_a_group_ignores_its_neighbours_and_the_order_of_rows(compare):
    random = np.random.default_rng(9)
    values, group = random.integers(0, 40, 400), random.integers(0, 4, 400)
    label = random.integers(0, group + 3)
    together = compare(values, label=label, group=group)
    for number in range(4):
        rows = random.permutation(np.flatnonzero(group == number))
        alone = compare(values[rows], label=label[rows])
        # Sums taken in another order differ in their last bits.
        assert_allclose(numbers(together, together.group == number), numbers(alone), rtol=1e-12)


@pytest.mark.parametrize("name", ["samples", "lives"])
def test_the_rest_is_the_other_labels_merged(name):
    random = np.random.default_rng(10)
    values, label = random.integers(0, 5000, 3000), random.integers(0, 200, 3000)
    result = TESTS[name](values, label=label)
    assert_allclose(numbers(result, result.label_a == 150), numbers(TESTS[name](values, label=label != 150)))


@each_test
def test_swapping_the_sides_inverts_the_effect(compare):
    random = np.random.default_rng(11)
    values, label = random.integers(0, 40, 60), random.random(60) < 0.3
    one, other = compare(values, label=label), compare(values, label=~label)
    assert_allclose(one.p_value, other.p_value)
    assert_allclose([one.effect * other.effect, one.effect_lower * other.effect_upper], 1)


@each_test
def test_tiny_groups_get_a_sound_result_or_a_status(compare):
    random = np.random.default_rng(12)
    group = random.integers(0, 500, 3000)
    result = compare(random.integers(0, 3 + group % 12), label=random.integers(0, 2 + group % 6), group=group)
    ok = result.status == "ok"
    assert_array_equal((result.p_value > 0) & (result.p_value <= 1), ok)
    assert_array_equal((result.effect_lower <= result.effect) & (result.effect <= result.effect_upper), ok)


def test_q_values_match_scipy_and_skip_missing_tests():
    p_values = np.random.default_rng(13).random(200).round(2) ** 3
    p_values[::7] = np.nan
    known = ~np.isnan(p_values)
    result = q_values(p_values)
    assert_allclose(result[known], stats.false_discovery_control(p_values[known]))
    assert np.isnan(result[~known]).all()
    assert q_values([]).size == 0
    with pytest.raises(ValueError, match="between 0 and 1"):
        q_values([1.5])
