from functools import reduce
from itertools import permutations, product

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linear_sum_assignment

from failflow.models.protection import (
    Sites,
    best_protection,
    incident_quantile,
    poisson_quantile,
    ranked_protection,
    rate_protection,
)
from failflow.models.unsolvable import Unsolvable

PRESENT = np.array([1, 2, 1, 2, 1, 1, 1, 2, 4, 4])


def crossings():
    """The example of Kibzun and Ignatov."""
    chances = [5e-4, 1e-5, 8e-6, 6e-6, 2e-6, 1e-6, 5e-7, 0]
    prices = {1: [0, 0.6, 0.7, 0.9, 1, 1.2, 1.5, 800], 2: [0, 0.1, 0.3, 0.4, 0.6, 0.9, 800], 4: [0, 0.1, 0.3, 0.6, 800]}
    costs = [prices[own] for own in PRESENT]
    costs[7] = [0, 0.7, 0.9, 1, 1.2, 1.5, 800]
    return Sites(
        np.repeat(range(10), 9 - PRESENT),
        np.concatenate(costs),
        np.concatenate([chances[own - 1 :] for own in PRESENT]),
        demands=365 * np.array([11, 20, 100, 35, 9, 8, 5, 20, 50, 60]),
    )


def levels(sites, found, first=0):
    return (found.plan - sites.present + first).tolist()


@pytest.mark.parametrize("criterion", ["no-incident", "quantile"])
@pytest.mark.parametrize(
    ("budget", "plan", "mean", "none", "quantile"),
    [
        (0, PRESENT.tolist(), 24.78715, 1.707813e-11, 33),
        (1, [1, 2, 5, 2, 1, 1, 1, 2, 4, 4], 6.61015, 0.001344601, 11),
        (2, [2, 2, 3, 2, 2, 1, 1, 2, 4, 5], 3.16455, 0.04220795, 6),
        (3, [2, 2, 2, 2, 2, 2, 2, 2, 4, 4], 1.0001, 0.3678410, 3),
        (4, [2, 2, 5, 5, 2, 2, 2, 2, 5, 5], 0.4453, 0.6406311, 2),
    ],
)
def test_the_level_crossings(criterion, budget, plan, mean, none, quantile):
    found = best_protection(sites := crossings(), budget=budget, criterion=criterion)
    assert (levels(sites, found, PRESENT), found.cost) == (plan, budget)
    assert (found.expected_incidents, found.no_incident_probability) == pytest.approx((mean, none), rel=1e-6, abs=0)
    assert (incident_quantile(sites, found.plan, 0.95), poisson_quantile(mean, 0.95)) == (quantile, quantile)


def test_the_published_quantile_plan_ties_with_ours():
    sites = crossings()
    printed = rate_protection(sites, sites.present + np.array([2, 2, 2, 2, 2, 1, 1, 2, 5, 5]) - PRESENT)
    assert (printed.cost, printed.expected_incidents) == (2, pytest.approx(3.16455, rel=1e-12))
    assert printed.hazard > best_protection(sites, budget=2, criterion="quantile").hazard


def test_the_ranking_can_miss_the_best_plan():
    sites = Sites([0, 0, 1, 1, 2, 2], [0, 6, 0, 5, 0, 5], [7e-4, 0, 5e-4, 0, 5e-4, 0], demands=1000, loss=1)
    assert best_protection(sites, budget=10, criterion="quantile").expected_incidents == pytest.approx(0.7)
    assert ranked_protection(sites, budget=10).expected_incidents == pytest.approx(1)


def test_the_criteria_differ_where_a_probability_is_large():
    sites = Sites([0, 0, 1, 1], [0, 1, 0, 1], [0.5, 0, 0.055, 0], demands=[1, 10])
    assert best_protection(sites, budget=1, criterion="no-incident").no_incident_probability == pytest.approx(0.945**10)
    fewest = best_protection(sites, budget=1, criterion="quantile")
    assert (poisson_quantile(fewest.expected_incidents, 0.95), incident_quantile(sites, fewest.plan, 0.95)) == (2, 1)


def test_rounding_does_not_make_the_dearer_of_two_equal_plans_look_better():
    sites = Sites([0, 0, 1, 1], [0, 3, 0, 2], [0.1, 0, 0.3, 0], frequency=[3, 1])
    assert best_protection(sites, budget=4, criterion="quantile").cost == 2


@pytest.mark.parametrize(
    ("budget", "ranked", "exact", "worst"),
    [(20, ([1, 1, 0], 90), ([1, 1, 0], 90), ([1, 1, 0], 40)), (35, ([1, 1, 1], 72), ([1, 2, 1], 57), ([2, 1, 0], 30))],
)
def test_three_facilities(budget, ranked, exact, worst):
    costs, losses = [0, 10, 25, 0, 10, 20, 0, 5], [100, 40, 30, 60, 20, 5, 30, 12]
    sites = Sites([0, 0, 0, 1, 1, 1, 2, 2], costs, 1, frequency=1, loss=losses)
    plans = ranked_protection(sites, budget=budget), best_protection(sites, budget=budget, criterion="expected-loss")
    assert [(levels(sites, own), own.expected_loss) for own in plans] == [ranked, exact]
    found = best_protection(sites, budget=budget, criterion="worst-case", worst_events=[1])
    assert (levels(sites, found), found.worst_loss) == worst


def test_without_a_saddle_point_the_guarantee_is_the_min_max_and_nothing_is_wasted():
    sites = Sites([0, 0, 1, 1], [0, 1, 0, 1], [1, 0, 1, 0], frequency=1, loss=10)
    found = best_protection(sites, budget=1, criterion="worst-case", worst_events=[1])
    assert (found.worst_loss, found.worst_loss_floor, found.cost) == (10, 10, 0)


def random_sites(random, count, width):
    costs = random.integers(0, 9, (count, 3)) * [0, 1, 1]
    chances, losses = random.integers(0, 8, (3 * count, width)) / 8, random.integers(1, 6, (3 * count, width))
    events = {name: random.integers(0, 4, (count, width)) for name in ("demands", "frequency")}
    return Sites(np.repeat(range(count), 3), costs.ravel(), chances, **events, loss=losses)


def affordable(sites, budget):
    plans = sites.present + np.array(list(product(range(3), repeat=sites.present.size)))
    return plans[sites.cost[plans].sum(axis=1) <= budget]


def by_assignment(sites, plan, events):
    table = np.repeat((sites.probability * sites.loss)[plan], events, axis=1)
    return table[linear_sum_assignment(table, maximize=True)].sum()


@pytest.mark.parametrize("events", [[1], [3], [9], [1, 1], [2, 0, 1], [1, 2, 4]])
def test_each_criterion_finds_the_best_of_all_plans_and_the_cheapest_of_equals(events):
    random = np.random.default_rng(events)
    for _ in range(10):
        sites, budget = random_sites(random, 5, len(events)), random.integers(0, 25)
        plans = affordable(sites, budget)
        chance = sites.probability[plans]
        means = (sites.demands + sites.frequency) * chance
        none = (stats.binom.pmf(0, sites.demands, chance) * np.exp(-sites.frequency * chance)).prod(axis=(1, 2))
        for criterion, figure, values in (
            ("no-incident", "hazard", -np.log(none)),
            ("quantile", "expected_incidents", means.sum(axis=(1, 2))),
            ("expected-loss", "expected_loss", (means * sites.loss[plans]).sum(axis=(1, 2))),
            ("worst-case", "worst_loss", np.array([by_assignment(sites, plan, events) for plan in plans])),
        ):
            found = best_protection(sites, budget=budget, criterion=criterion, worst_events=events)
            cheapest = sites.cost[plans[values < values.min() + 1e-9]].sum(axis=1).min()
            assert (getattr(found, figure), found.cost) == pytest.approx((values.min(), cheapest))
        assert found.worst_loss_floor == found.worst_loss


@pytest.mark.parametrize("events", [[2], [2, 1]])
def test_a_search_that_is_cut_short_brackets_the_best_worst_case(monkeypatch, events):
    for name, value in (("_MOST_CELLS", 0), ("_MOST_FOR_ONE", 2), ("_MOST_FOR_SEVERAL", 12)):
        monkeypatch.setattr(f"failflow.models.protection._worst_case.{name}", value)
    random, gaps = np.random.default_rng(3), []
    for _ in range(10):
        sites = random_sites(random, 5, len(events))
        best = min(by_assignment(sites, plan, events) for plan in affordable(sites, 12))
        found = best_protection(sites, budget=12, criterion="worst-case", worst_events=events)
        assert found.worst_loss_floor <= best <= found.worst_loss == by_assignment(sites, found.plan, events)
        gaps.append(found.worst_loss - found.worst_loss_floor)
    assert max(gaps) > 0


def test_the_search_with_a_ceiling_agrees_with_trying_every_placing(monkeypatch):
    monkeypatch.setattr("failflow.models.protection._worst_case._MOST_CELLS", 3000)
    monkeypatch.setattr("failflow.models.protection._worst_case._MOST_FOR_SEVERAL", 4)
    sites = random_sites(np.random.default_rng(4), 5, 2)
    damages = (sites.probability * sites.loss)[affordable(sites, 15)]
    best = np.max([damages[:, a, 0] + damages[:, b, 1] for a, b in permutations(range(5), 2)], axis=0).min()
    found = best_protection(sites, budget=15, criterion="worst-case", worst_events=[1, 1])
    assert (found.worst_loss, found.worst_loss_floor) == (best, best)


def test_quantiles_agree_with_a_direct_convolution():
    random, counts = np.random.default_rng(5), np.arange(1200)
    for scale in (1, 10, 300) * 5:
        demands, chances, frequency = random.integers(0, scale + 1, 3), random.random(3), scale * random.random(3) / 9
        laws = [
            stats.poisson.pmf(counts, frequency @ chances),
            *stats.binom.pmf(counts, demands[:, None], chances[:, None]),
        ]
        within, confidence = np.cumsum(reduce(np.convolve, laws)), random.uniform(0.5, 0.999)
        sites = Sites(range(3), 0, chances, demands=demands, frequency=frequency)
        assert incident_quantile(sites, sites.present, confidence) == np.searchsorted(within, confidence)
        assert poisson_quantile(scale * chances[0], confidence) == stats.poisson.ppf(confidence, scale * chances[0])
    assert incident_quantile(Sites([0], 0, 1e-8, demands=1e12), [0], 0.99) == stats.poisson.ppf(0.99, 1e4)
    assert incident_quantile(Sites([0], 0, 0.05, demands=1), [0], 0.95) == 0


@pytest.mark.parametrize(
    ("change", "argument"),
    [
        ({"probability": [1, 0]}, "probability"),
        ({"probability": [0.1]}, "probability"),
        ({"cost": [1, 2]}, "cost"),
        ({"cost": [0, -2]}, "cost"),
        ({"site": [1, 0]}, "site"),
        ({"demands": 0.5}, "demands"),
        ({"loss": None}, "loss"),
        ({"probability": [[0.1, 0.1], [0, 0]]}, "worst_events"),
    ],
)
def test_wrong_sites_are_refused(change, argument):
    given = {"site": [0, 0], "cost": [0, 1], "probability": [0.1, 0], "demands": 5, "loss": 1} | change
    with pytest.raises(Unsolvable, match=f"^{argument}:"):
        best_protection(Sites(**given), budget=1, criterion="worst-case", worst_events=[1])
