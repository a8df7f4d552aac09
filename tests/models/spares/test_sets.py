from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.stats import poisson

from failflow.models.life import Law
from failflow.models.spares import SparePart, best_spares, rate_spares, shortage_share, simulate_shortage
from failflow.models.unsolvable import Unsolvable


def part(policy, rate=0.001, time=2000, **options):
    return SparePart(policy=policy, rate=rate, time=time, **options)


FOUR = [
    part("periodic", 2e-4, 8760, price=100),
    part("periodic", 5e-5, 8760, price=400),
    part("continuous", 4e-4, 720, price=250),
    part("emergency", 1e-3, 8760, price=30, emergency_time=72),
]


@pytest.mark.parametrize(
    ("spare", "availability", "delay"),
    [
        (part("periodic"), 0.962429495, 37.570505),
        (part("emergency", emergency_time=48), 0.996544609, 3.455391),
        (part("continuous"), 19 / 21, 95.238095),
        (part("reorder", reorder_point=1), 9 / 13, 307.692308),
    ],
    ids=lambda value: getattr(value, "policy", ""),
)
def test_the_four_policies(spare, availability, delay):
    found = rate_spares([replace(spare, stock=3)])
    assert (found.availability, found.delay) == (pytest.approx(availability, abs=1e-9), pytest.approx(delay, rel=1e-6))


def test_a_long_emergency_time_gets_the_exact_process_where_the_formula_gives_2():
    found = rate_spares([part("emergency", 0.01, emergency_time=200, stock=0)])
    assert (found.shortage_shares[0], found.methods[0]) == (pytest.approx(0.655556, abs=1e-6), "exact-process")


def test_small_shares_keep_their_digits():
    demands = np.arange(26, 200)
    assert shortage_share(part("periodic"), 24) == pytest.approx((demands - 25) @ poisson.pmf(demands, 2) / 2, rel=1e-9)


def reorder_chain(load, stock, point):
    """States count the stock from -1, where a demand waits."""
    rates = np.zeros((stock + 2, stock + 2))
    for state in range(stock + 2):
        rates[state, state - 1] += load * (state > 0)
        if state - 1 <= point:
            rates[state, state + stock - point] += 1
    [steady] = null_space((rates - np.diag(rates.sum(axis=1))).T).T
    return steady[0] / steady.sum()


@pytest.mark.parametrize(("load", "stock"), [(0.3, 1), (2, 6), (7, 11), (0.1, 9)])
def test_the_best_reorder_point_is_that_of_a_markov_chain(load, stock):
    best = min(reorder_chain(load, stock, point) for point in range((stock + 1) // 2))
    assert shortage_share(part("reorder", load, 1), stock) == pytest.approx([best], rel=1e-6)


@pytest.mark.parametrize(
    ("goal", "stock", "cost", "availability"),
    [
        ({"target_availability": 0.95}, [4, 1, 2, 3], 1390, 0.950252934),
        ({"budget": 1500}, [4, 1, 2, 6], 1480, 0.958037252),
        ({"target_delay": 50}, [4, 1, 1, 3], 1140, 0.923367334),
    ],
)
def test_the_optimum_is_exact_where_the_greedy_rule_overspends(goal, stock, cost, availability):
    found = best_spares(FOUR, **goal)
    assert (found.stock.tolist(), found.cost, found.availability) == (stock, cost, pytest.approx(availability))


@pytest.mark.parametrize("seed", range(6))
def test_random_sets_match_exhaustive_search(seed):
    random = np.random.default_rng(seed)
    parts = [
        part(policy, random.uniform(0.1, 1.5), 1, price=round(random.uniform(5, 50), 2), **options)
        for policy, options in (
            ("periodic", {}),
            ("continuous", {}),
            ("reorder", {}),
            ("emergency", {"emergency_time": 0.05}),
        )
    ]
    levels = [np.arange(own.least_stock, 22) for own in parts]
    shares = np.array(list(product(*map(shortage_share, parts, levels))))
    costs = np.array(list(product(*levels))) @ [own.price for own in parts]
    availability, delay = (1 - shares).prod(axis=1), shares.sum(axis=1) / sum(own.rate for own in parts)
    assert best_spares(parts, target_availability=0.9).cost == pytest.approx(costs[availability >= 0.9].min())
    assert best_spares(parts, budget=200).availability == pytest.approx(availability[costs <= 200].max())
    assert best_spares(parts, budget=200, objective="delay").delay == pytest.approx(delay[costs <= 200].min())


@pytest.mark.parametrize(
    ("spare", "share"),
    [
        (part("periodic", storage_rate=1e-4), 1 - 0.945935286),
        (part("emergency", emergency_time=48, simulate=True), 1 - 0.996653131),
        (part("continuous", simulate=True), 2 / 21),
        (part("reorder", reorder_point=2, simulate=True), reorder_chain(2, 3, 2)),
        # The Erlang formula does not depend on the law of the delivery time, but the simulation must age its elements.
        (part("periodic", None, life=Law(1.00001, 3000), installed=3), 1 - 0.962429495),
        # A hot pair with three spares and no resupply lasts 4 / (2 rate) + 1 / rate.
        (part("periodic", time=50_000, installed=2, needed=1), 1 - 3000 / 50_000),
    ],
)
def test_the_simulation_matches_markov_chains_and_closed_forms(spare, share):
    found = simulate_shortage(spare, 3)
    assert abs(found.share[0] - share) < 4 * found.standard_error[0] < 0.05 * share


def test_an_ageing_element_without_spares_alternates_between_its_life_and_the_delivery():
    law = Law(3, 1000)
    found = simulate_shortage(part("continuous", None, 500, life=law), 0, demands=20_000)
    assert found.share[0] == pytest.approx(500 / (500 + law.mean), abs=4 * found.standard_error[0])


def test_ordering_at_the_last_spare_beats_ordering_at_the_shortage():
    early = simulate_shortage(part("emergency", emergency_time=48, order_at="last-spare"), 1, demands=50_000)
    assert 0 < early.share[0] < shortage_share(part("emergency", emergency_time=48), 1)[0] / 10


def test_a_simulated_set_is_the_formulas_set_or_next_to_it():
    found = best_spares([replace(own, simulate=True) for own in FOUR], target_availability=0.94, demands=50_000)
    exact = rate_spares([replace(own, stock=stock) for own, stock in zip(FOUR, found.stock.tolist(), strict=True)])
    assert exact.availability >= 0.94
    assert found.cost <= 1.05 * best_spares(FOUR, target_availability=0.94).cost


def test_a_part_without_demand_gets_no_stock_and_a_fixed_stock_stays():
    found = best_spares([part("reorder", 0), replace(FOUR[0], stock=9), FOUR[1]], target_availability=0.99)
    assert found.stock.tolist() == [0, 9, 2]


@pytest.mark.parametrize(
    ("parts", "goal", "cause"),
    [
        (FOUR, {"target_availability": 1}, "no stock rules out"),
        (FOUR, {"budget": 1, "target_delay": 1}, "one goal"),
        ([part("periodic", stock=0)], {"target_availability": 0.9}, "its stock is fixed"),
        ([part("reorder", price=5)], {"budget": 4}, "already cost 5"),
        ([part("reorder", reorder_point=0)], {"target_availability": 0.99999}, "raise its reorder_point"),
        ([part("reorder", reorder_point=0)], {"budget": 1e6}, "where the search ends"),
        ([part("periodic", simulate=True)], {"target_availability": 0.999999, "demands": 10_000}, "raise demands"),
        ([part("periodic", simulate=True)], {"budget": 5, "demands": 10**8}, "limit"),
    ],
)
def test_an_impossible_goal_is_refused(parts, goal, cause):
    with pytest.raises(Unsolvable, match=cause):
        best_spares(parts, **goal)


def test_the_reorder_formula_is_refused_where_it_would_give_372_for_516():
    with pytest.raises(Unsolvable, match="at least 5"):
        part("reorder", reorder_point=2, stock=3)
