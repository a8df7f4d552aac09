from functools import reduce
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


def correlated(random, shape, bonus):
    """Gains that follow the weights, with a bonus for any upgrade, for each step, or against upgrading."""
    weights = np.sort(random.uniform(1, 1000, shape))
    weights[:, 0] = 0
    steps = np.arange(shape[1])
    return -weights - {"none": 0, "any": 100 * (steps > 0), "each": 30 * steps, "against": -0.9 * (steps > 0)}[
        bonus
    ], weights


@pytest.mark.parametrize("bonus", ["none", "any", "each", "against"])
def test_exchanges_and_counting_keep_the_choice_exact(monkeypatch, bonus):
    monkeypatch.setattr("failflow.models.knapsack._choice._QUICK_STEPS", 0)
    monkeypatch.setattr("failflow.models.knapsack._choice._EXCHANGES", (2, 2, 2, 2))
    random = np.random.default_rng(2)
    for trial in range(15):
        losses, weights = correlated(random, (8, 3), bonus)
        if trial % 2:
            losses, weights = (table.round()[random.integers(0, 3, 8)] for table in (losses, weights))
        capacity = random.uniform(0, weights.max(axis=1).sum())
        loss, weight = (reduce(np.add.outer, table).ravel() for table in (losses, weights))
        best = loss[weight <= capacity].min()
        found = totals([losses, weights], choose_options(losses, weights, capacity=capacity))
        assert found == pytest.approx((best, weight[loss < best + 1e-9].min()), rel=1e-11)


@pytest.mark.parametrize("most", [250, 500])
def test_strongly_correlated_real_weights_reach_the_bound_of_the_most_upgrades_that_fit(most):
    losses, weights = correlated(np.random.default_rng(1), (500, 8), "any")
    # Too little for one more, but enough to be filled in countless ways.
    cheapest = np.sort(weights[:, 1])[:most]
    capacity = cheapest.sum() + 0.9 * cheapest[-1]
    loss, weight = totals([losses, weights], choose_options(losses, weights, capacity=capacity))
    assert (loss, weight <= capacity * (1 + 2e-12)) == (pytest.approx(-capacity - 100 * most, rel=1e-11), True)


def test_a_search_past_the_limit_is_refused(monkeypatch):
    for name, value in (("_QUICK_STEPS", 0), ("_EXCHANGES", ()), ("_MOST_STEPS", 1000)):
        monkeypatch.setattr(f"failflow.models.knapsack._choice.{name}", value)
    with pytest.raises(Unsolvable, match="over 1,000 steps"):
        choose_options(*correlated(np.random.default_rng(0), (40, 4), "none"), capacity=9000.5)
