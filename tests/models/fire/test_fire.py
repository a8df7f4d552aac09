"""A unit's fire risk and the graph, against exact values, brute force and simulation."""

import math
from itertools import combinations, product

import numpy as np
import pytest
from scipy.stats import binomtest

from failflow.models.fire import fire_graph, fire_risk, within_horizon
from failflow.models.unsolvable import Unsolvable

LIMITS = {"loss": 1e6, "limited_from": 1e3, "stopped_from": 1e4}
GRAPH = np.array([(0.9, 0.1, 0, 0), (0.5, 0.4, 0.1, 0), (0.3, 0, 0.65, 0.05)])


def test_three_open_states():
    found = fire_risk({"a": 0.002, "b": 0.0005, "c": 0.01}, **LIMITS)
    assert (found.probability, found.risk) == pytest.approx((0.01247401, 12474.01), 1e-12)
    assert (found.clearance, found.to_clear) == ("stopped", ("c", "a"))


@pytest.mark.parametrize("seed", range(20))
def test_savings_and_fewest_repairs_by_brute_force(seed):
    random = np.random.default_rng(seed)
    states = {str(at): chance for at, chance in enumerate(random.choice([0, 0.01, 0.07, 0.3, 1], 5))}

    def risk(closed=()):
        return 100 * (1 - math.prod(1 - chance for name, chance in states.items() if name not in closed))

    found = fire_risk(states, loss=100, limited_from=10, stopped_from=50)
    savings = {(name,): risk() - risk([name]) for name in states if risk() - risk([name]) > 1e-12}
    assert {repair.states: repair.saving for repair in found.repairs} == pytest.approx(savings)
    assert [repair.saving for repair in found.repairs] == pytest.approx(sorted(savings.values(), reverse=True))
    fewest = min(size for size in range(6) for closed in combinations(states, size) if risk(closed) < 10)
    assert (len(found.to_clear), risk(found.to_clear) < 10) == (fewest, True)


@pytest.mark.parametrize(
    ("chance", "complete", "partial"),
    [
        (0.28, "cleared", "unknown"),
        (0.29, "limited", "unknown"),
        (0.56, "limited", "unknown"),
        (0.57, "stopped", "stopped"),
    ],
)
def test_a_threshold_is_reached_despite_rounding_and_a_floor_only_stops(chance, complete, partial):
    limits = {"loss": 100, "limited_from": 29, "stopped_from": 57}
    found = [fire_risk({"a": chance}, is_complete=known, **limits).clearance for known in (True, False)]
    assert found == [complete, partial]


def test_in_a_graph_the_worst_states_are_closed_together():
    found = fire_risk({"a": 0.1, "b": 0.02, "c": 0.1}, sound=0.002, **LIMITS)
    [repair] = found.repairs
    assert (found.probability, repair.states, repair.saving) == (0.1, ("a", "c"), pytest.approx(8e4))
    assert found.to_clear is None
    assert fire_risk({}, sound=0.002, **LIMITS).repairs == ()


def test_another_horizon():
    assert [within_horizon(0.19, 0.5), within_horizon(1, 0.1)] == pytest.approx([0.1, 1])
    assert within_horizon(1e-20, 3) == pytest.approx(3e-20, 1e-12, 0)


def test_the_graph_in_exact_fractions():
    assert fire_graph(GRAPH, 3).probability == pytest.approx([0.0005, 0.01025, 0.103625], abs=1e-12)
    found = fire_graph(GRAPH, 12)
    assert found.probability == pytest.approx([0.015457458926, 0.034765800031, 0.150816410154], abs=1e-12)
    assert (found.mean_steps, found.probability_upper) == (pytest.approx([510, 500, 440], 1e-12), None)


def test_a_state_that_cannot_reach_fire_has_no_mean_time():
    found = fire_graph([(1, 0, 0, 0), (0.5, 0, 0, 0.5), (0, 0, 0.5, 0.5)], 2)
    assert (found.probability.tolist(), found.mean_steps.tolist()) == ([0, 0.5, 0.75], [math.inf, math.inf, 2])


def test_a_fire_never_seen_is_not_impossible():
    found = fire_graph([(200, 0)], 5, are_counts=True)
    most = binomtest(0, 200).proportion_ci(0.95).high
    assert (found.probability[0], found.probability_upper[0]) == (0, pytest.approx(1 - (1 - most) ** 5))


def test_the_bounds_are_the_extremes_over_each_rows_bounds():
    counts = np.array([(50, 10, 0), (8, 9, 3)])
    grids = []
    for row in counts:
        ends = [binomtest(count, row.sum()).proportion_ci(1 - 0.1 / 6) for count in row]
        corners = [
            np.insert(pair, free, 1 - sum(pair)) for free in range(3) for pair in product(*np.delete(ends, free, 0))
        ]
        grids.append(
            [one for one in corners if all(low <= own <= high for own, (low, high) in zip(one, ends, strict=True))]
        )
    chances = [np.linalg.matrix_power([*rows, (0, 0, 1)], 2)[:2, 2] for rows in product(*grids)]
    found = fire_graph(counts, 2, are_counts=True)
    assert found.probability_lower == pytest.approx(np.min(chances, axis=0))
    assert found.probability_upper == pytest.approx(np.max(chances, axis=0))


def test_the_bounds_cover():
    random, truth = np.random.default_rng(2), np.linalg.matrix_power([*GRAPH, (0, 0, 0, 1)], 12)[:3, 3]
    draws = [fire_graph(random.multinomial([2000, 300, 40], GRAPH), 12, are_counts=True) for _ in range(100)]
    assert sum(((one.probability_lower <= truth) & (truth <= one.probability_upper)).all() for one in draws) >= 90
    assert any(not one.probability.any() for one in draws)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fire_graph([(0.9, 0.2)], 1), "sum to 1.1"),
        (lambda: fire_graph([(1, 0), (0, 1)], 1), "one more column"),
        (lambda: fire_graph([(0, 0)], 1, are_counts=True), "never seen"),
        (lambda: fire_graph(GRAPH, 2.5), "whole number"),
        (lambda: fire_graph(GRAPH, 10_001), "10,000"),
        (lambda: fire_graph(np.eye(51, 52), 1), "limit is 50"),
        (lambda: fire_risk({"a": math.nan}, **LIMITS), "no probability"),
        (lambda: fire_risk({}, **LIMITS | {"limited_from": 1e5}), "above stopped_from"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(Unsolvable, match=words):
        call()
