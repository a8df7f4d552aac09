"""Cost curves, periodic renewal, replacement plans and what a single renewal saves."""

from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.stats import fisk, gamma, lognorm, weibull_min

from failflow.models.life import Law
from failflow.models.maintenance import (
    age_replacement,
    age_replacement_cost_rate,
    age_replacement_of,
    cost_rates_of,
    monthly_upkeep,
    periodic_renewal,
    replacement_plan,
    two_causes_cost_rate,
)
from failflow.models.maintenance.savings import Causes, Lognormal

THESIS_GAINS = [3207, 2554, 1933, 1626, 1594, 1486, 1484, 1465, 1462, 1430]


@pytest.mark.parametrize("interval", [1e-20, 0.5, 14, 90, 1e4])
def test_cost_rates_match_quadrature(interval):
    human, technical = weibull_min(2.5, scale=40), weibull_min(0.7, scale=200)

    def integral(function):
        return quad(function, 0, min(interval, 300), epsabs=0, epsrel=1e-10, limit=200)[0]

    def conditional(t):
        return 1 / (1 / human.sf(t) + 1 / technical.sf(t) - 1)

    by_human = integral(lambda t: human.pdf(t) * technical.sf(t))
    surviving = human.sf(interval) * technical.sf(interval)
    cost = 1000 * by_human + 400 * (1 - surviving - by_human) + 100 * surviving
    laws = {
        "human_shape": 2.5,
        "human_scale": 40,
        "technical_shape": 0.7,
        "technical_scale": 200,
        "preventive_cost": 100,
    }
    found = two_causes_cost_rate(interval, **laws, human_cost=1000, technical_cost=400)
    assert found[0, 0] == pytest.approx(cost / integral(lambda t: human.sf(t) * technical.sf(t)), rel=1e-6)
    found = two_causes_cost_rate(interval, **laws, human_cost=1000, technical_cost=1000, model="conditional")
    assert found[0, 0] == pytest.approx(
        (1000 - 900 * conditional(min(interval, 300))) / integral(conditional), rel=1e-6
    )
    found = age_replacement_cost_rate(interval, 2.5, 40, failure_cost=5, preventive_cost=1)
    assert found == pytest.approx((1 + 4 * human.cdf(interval)) / integral(human.sf), rel=1e-6)


def plain_renewal(shape, q, horizon, cells=1500):
    """The midpoint rule, with no refinement."""
    ends = horizon * np.arange(1, cells + 1) / cells
    middles, steps = ends - ends[0] / 2, np.zeros(cells)
    for cell, end in enumerate(ends):
        surviving = np.exp((q * middles[: cell + 1]) ** shape - (end - (1 - q) * middles[: cell + 1]) ** shape)
        steps[cell] = (1 - np.exp(-(end**shape)) - surviving[:-1] @ steps[:cell]) / surviving[-1]
    return ends, steps.cumsum()


@pytest.mark.parametrize(
    ("shape", "q", "cost"), [(2.5, 0, 0.2), (4, 0, 0.4), (2.5, 0.44, 0.8), (3, 0.1, 1.2), (2, 1.5, 1)]
)
def test_the_best_period_is_the_least_of_a_dense_curve(shape, q, cost):
    ends, failures = plain_renewal(shape, q, 5 if q < 1 else 2)
    rates = (cost + failures) / ends
    found = periodic_renewal(Law(shape, 100), q=q, failure_cost=10, preventive_cost=10 * cost)
    assert found.service_interval == pytest.approx(100 * ends[rates.argmin()], abs=100 * ends[0])
    assert found.cost_rate == pytest.approx(rates.min() / 10, rel=5e-5)


def test_the_search_agrees_with_the_closed_form_next_to_minimal_repair():
    found = periodic_renewal(Law(2.5, 100), q=1 - 1e-9, failure_cost=1, preventive_cost=3)
    assert found.service_interval == pytest.approx(100 * 2**0.4, rel=1e-5)


def test_block_replacement_costs_more_than_age_replacement_and_less_than_none():
    block = periodic_renewal(Law(2.5, 1000), q=0, failure_cost=5, preventive_cost=1)
    assert 0.00346204 < block.cost_rate < block.run_to_failure_cost_rate
    assert block.run_to_failure_cost_rate == pytest.approx(5 / weibull_min(2.5, scale=1000).mean())


def test_model_two_is_model_one_where_repeats_are_rare():
    one, two = (
        periodic_renewal(Law(2.5, 100), q=0.5, model=model, failure_cost=1, preventive_cost=0.05)
        for model in ("kijima-1", "kijima-2")
    )
    assert (two.service_interval, two.cost_rate) == pytest.approx((one.service_interval, one.cost_rate), rel=0.01)


@pytest.mark.parametrize(
    ("shape", "options", "reason"),
    [
        (0.9, {"q": 0.5, "preventive_cost": 0.1}, "no-wear-out"),
        (3, {"q": 0, "preventive_cost": 1}, "preventive-not-cheaper"),
        (1.3, {"q": 0, "preventive_cost": 0.4}, "negligible-saving"),
        (2.5, {"q": 0.5, "preventive_cost": 3, "model": "kijima-2", "paths": 5000}, "negligible-saving"),
    ],
)
def test_no_period_is_the_edge_of_the_search(shape, options, reason):
    found = periodic_renewal(Law(shape, 100), failure_cost=1, **options)
    assert (found.policy, found.reason) == ("run-to-failure", reason)
    assert np.isnan(found.service_interval)


def test_the_value_table_of_belousova():
    plan = replacement_plan(THESIS_GAINS, price=3207, months=27)
    assert plan.values[2].tolist() == [7694, 6113, 5153, 4706, 4564, *[4487] * 5]
    assert plan.values[11].tolist() == [21593, 19933, 18973, 18634, 18494, *[18386] * 5]
    assert plan.values[26].tolist() == [44714, 43054, 42094, 41755, 41615, *[41507] * 5]
    assert plan.cycle_gains[3:6] == pytest.approx([1528.25, 1541.40, 1532.17], abs=0.005)
    assert plan.best_cycle == 5
    assert replacement_plan(THESIS_GAINS, price=3207, months=25).schedule.tolist() == [6, 11, 16, 21]


@pytest.mark.parametrize("seed", range(10))
def test_a_plan_is_the_best_of_all_and_ignores_a_constant_income(seed):
    random = np.random.default_rng(seed)
    gains, price, age = random.integers(0, 30, random.integers(1, 7)), random.integers(0, 25), int(random.integers(9))

    def total(replaces):
        now, gained = age, 0
        for replace in replaces:
            now *= not replace
            gained += gains[min(now, gains.size - 1)] - price * replace
            now += 1
        return gained

    plan = replacement_plan(gains, price=price, months=8, age=age)
    assert plan.value == max(map(total, product([False, True], repeat=8))) == total(np.isin(range(1, 9), plan.schedule))
    assert plan.value_if_kept == total([False] * 8)
    assert np.array_equal(replacement_plan(gains + 1234.1, price=price, months=8, age=age).schedule, plan.schedule)


def test_a_tie_keeps_the_part_and_a_flat_gain_has_no_cycle():
    plan = replacement_plan([0.3, 0.1], price=0.2, months=20)
    assert (plan.schedule.size, plan.best_cycle) == (0, None)


def test_upkeep_is_the_labour_of_visits_and_repairs():
    found = monthly_upkeep(
        [0.1], usage_a_month=300, labour_rate=50, repair_hours=4, service_hours=2, service_interval=600
    )
    assert found == pytest.approx([300 * 50 * 2 / 600 + 50 * 4 * 0.1])


def test_the_saving_of_one_renewal_is_what_a_simulated_future_shows():
    """Two copies of a part of age 90 follow the best policy for a long time. One is first left until it fails."""
    random, law = np.random.default_rng(0), Law(2.5, 100)
    best = age_replacement(2.5, 100, failure_cost=5, preventive_cost=1)
    interval = minimize_scalar(
        lambda t: age_replacement_cost_rate(t, 2.5, 100, failure_cost=5, preventive_cost=1), (20, 50)
    ).x
    left = law.age_at(law.cumulative_hazard(90) + random.standard_exponential(40_000)) - 90
    lives = law.age_at(random.standard_exponential((left.size, 60)))
    ends, costs = np.minimum(lives, interval).cumsum(axis=1), np.where(lives < interval, 5, 1)
    horizon = random.uniform(600, 1200, (left.size, 1))
    simulated = (5 + (costs * (ends + left[:, None] < horizon)).sum(axis=1)) - (
        1 + (costs * (ends < horizon)).sum(axis=1)
    )
    causes = Causes(np.array([[2.5], [1]]), np.array([[100], [np.inf]]), np.full((2, 1), 5.0), np.ones(1))
    found = causes.saving_of_replacing(np.zeros(3, int), np.array([50.0, 90, 300]), best.cost_rate)
    assert found[1] == pytest.approx(simulated.mean(), abs=4 * simulated.std() / 200)


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (Law(0.4, 100, "lognormal"), lognorm(0.4, scale=100)),
        (Law(4, 100, "log-logistic"), fisk(4, scale=100)),
        (Law(3, 30, "gamma"), gamma(3, scale=30)),
    ],
)
def test_age_replacement_under_other_laws_matches_quadrature_and_a_bounded_search(law, reference):
    def rate(age):
        return (1 + 4 * reference.cdf(age)) / quad(reference.sf, 0, age)[0]

    best = minimize_scalar(rate, bounds=(10, 120), options={"xatol": 1e-6})
    found = age_replacement_of(law, failure_cost=5, preventive_cost=1)
    assert (found.service_interval, found.saving) == pytest.approx(
        (best.x, 1 - best.fun * reference.mean() / 5), rel=1e-5
    )
    assert cost_rates_of(law, [1e-9, 7, 900], failure_cost=5, preventive_cost=1) == pytest.approx(
        [*map(rate, [1e-9, 7, 900])]
    )
    if law.distribution == "lognormal":
        batched = Lognormal(*np.array([[0.4], [100], [5], [1]]))
        assert batched.cost_rates(np.array([[7], [np.inf]]))[:, 0] == pytest.approx([rate(7), 5 / reference.mean()])
        remaining = quad(reference.sf, 80, np.inf)[0] / reference.sf(80)
        assert batched.saving_of_replacing([0], np.array([80]), np.array([0.02])) == pytest.approx(
            [4 - 0.02 * remaining]
        )


def test_a_hazard_that_falls_again_can_make_a_local_minimum_worthless():
    law = Law(0.85, 100, "lognormal")
    at_trough, later = cost_rates_of(law, [50, 120], failure_cost=6, preventive_cost=1)
    assert 6 / law.mean < at_trough < later
    found = age_replacement_of(law, failure_cost=6, preventive_cost=1)
    assert (found.policy, found.reason) == ("run-to-failure", "negligible-saving")
