from itertools import product

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from failflow.models.knapsack import choose_options, in_whole_units
from failflow.models.unsolvable import Unsolvable


def totals(tables, choice):
    return tuple(sum(options[taken] for options, taken in zip(table, choice, strict=True)) for table in tables)


@pytest.mark.parametrize("is_whole", [True, False])
def test_the_choice_is_the_best_of_all_and_the_lightest_of_equals(is_whole):
    random = np.random.default_rng(0)
    for _ in range(300):
        sizes = random.integers(1, 5, random.integers(1, 6))
        tables = [[random.integers(0, 9, size) if is_whole else random.random(size) for size in sizes] for _ in "lw"]
        every = [totals(tables, choice) for choice in product(*map(range, sizes))]
        capacity = every[random.integers(len(every))][1]
        best = min(total for total in every if total[1] <= capacity)
        assert totals(tables, choose_options(*tables, capacity=capacity)) == best


def test_a_large_choice_is_as_good_as_milps():
    random = np.random.default_rng(1)
    weights = np.sort(random.integers(0, 1000, (120, 6)))
    losses = 1000 - weights + random.normal(0, 30, weights.shape)
    one_each = LinearConstraint(np.kron(np.eye(120), np.ones(6)), 1, 1)
    constraints = [one_each, LinearConstraint(weights.ravel(), ub=50_000)]
    reference = milp(losses.ravel(), constraints=constraints, integrality=1, options={"mip_rel_gap": 0})
    loss, weight = totals([losses, weights], choose_options(losses, weights, capacity=50_000))
    assert (loss, weight <= 50_000) == (pytest.approx(reference.fun, rel=1e-9), True)


def test_money_that_adds_up_exactly_fits():
    assert choose_options([[1, 0]] * 3, [[0, 0.1]] * 3, capacity=0.3).tolist() == [1, 1, 1]
    amounts, factor = in_whole_units([0.1, 19.99])
    assert (amounts.tolist(), factor) == ([10, 1999], 100)


def test_too_small_a_capacity_is_refused():
    with pytest.raises(Unsolvable, match="lightest choice weighs 3"):
        choose_options([[1], [1, 0]], [[2], [1, 5]], capacity=2)
