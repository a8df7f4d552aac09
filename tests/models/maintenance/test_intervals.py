import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize

from failflow.models.maintenance import (
    age_replacement,
    age_replacement_cost_rate,
    minimal_repair,
    two_causes,
    two_causes_cost_rate,
)

MODELS = ["independent", "conditional"]
NAMES = ["human_shape", "human_scale", "technical_shape", "technical_scale", "human_cost", "technical_cost"]


def solve(case, model="independent", **options):
    return two_causes(**dict(zip([*NAMES, "preventive_cost"], case, strict=True)), model=model, **options)


def quadrature_cost_rate(interval, case, model):
    """The printed formulas, by adaptive quadrature."""
    shape_a, scale_a, shape_b, scale_b, cost_a, cost_b, preventive = case

    def survivals(age):
        return np.exp(-((age / scale_a) ** shape_a)), np.exp(-((age / scale_b) ** shape_b))

    def intact(age):
        r, q = survivals(age)
        return r * q / (r + q - r * q if model == "conditional" else 1)

    r, q = survivals(interval)
    if model == "conditional":
        human = q * (1 - r) / (r + q - r * q)
    else:
        human = integrate.quad(lambda r: survivals(scale_a * (-np.log(r)) ** (1 / shape_a))[1], r, 1, epsrel=1e-11)[0]
    cost = cost_a * human + cost_b * (1 - human - intact(interval)) + preventive * intact(interval)
    return cost / integrate.quad(intact, 0, interval, epsrel=1e-11)[0]


def search(case, model, longest):
    grid = np.geomspace(longest / 300, longest, 25)
    rates = np.array([quadrature_cost_rate(interval, case, model) for interval in grid])
    (best,) = np.flatnonzero((rates[1:-1] < rates[:-2]) & (rates[1:-1] < rates[2:])) + 1
    bounds = grid[best - 1], grid[best + 1]
    return optimize.minimize_scalar(quadrature_cost_rate, bounds=bounds, args=(case, model), options={"xatol": 1e-9})


@pytest.mark.parametrize("unit", [1, 1e7, 1e-150, 1e150])
@pytest.mark.parametrize(
    ("model", "intervals", "cost_rates"),
    [
        ("conditional", [15.018994, 7.970324], [16.2302561, 93.2163396]),
        ("independent", [14.328297, 7.701590], [16.5593631, 94.6054980]),
    ],
)
def test_two_causes_match_quadrature_reference_values_in_any_unit(model, intervals, cost_rates, unit):
    scales = np.array([[40, 30], [200, 120]]) * unit
    best = solve([[2.5, 2], scales[0], 1, scales[1], [1000, 5000], [1000, 2000], [100, 300]], model)
    assert_allclose(best.service_interval / unit, intervals, rtol=1e-7)
    assert_allclose(best.cost_rate * unit, cost_rates, rtol=1e-8)


def test_age_replacement_matches_the_quadrature_reference_value():
    best = age_replacement(2.5, 1000, failure_cost=5, preventive_cost=1)
    assert_allclose([best.service_interval[0], best.cost_rate[0]], [493.04696, 0.00346204274], rtol=1e-8)
    assert best.saving[0] == pytest.approx(1 - 0.00346204274 * 887.263817 / 5)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("case", "longest"),
    [
        ([0.5, 900, 3, 100, 400, 1000, 100], 200),  # a bathtub
        ([0.2, 1e7, 6, 100, 3000, 1000, 100], 150),
        ([0.7, 500, 60, 100, 50, 1000, 100], 102),  # a human failure costs less than a service
        ([1.6, 80, 5, 100, 900, 300, 100], 150),
    ],
)
def test_two_causes_match_scipy_quadrature_and_search(case, longest, model):
    best, expected = solve(case, model), search(case, model, longest)
    assert best.service_interval[0] == pytest.approx(expected.x, rel=1e-5)
    assert best.cost_rate[0] == pytest.approx(expected.fun, rel=1e-8)


def test_a_local_minimum_loses_to_running_to_failure():
    # Costly failures come first, then cheap ones take over and end each cycle for less than a service.
    case = [2, 100, 12, 60, 1000, 1, 100]
    rates = [quadrature_cost_rate(interval, case, "independent") for interval in (20, 35, 44, 95)]
    best = solve(case)
    assert rates[3] < rates[1] < min(rates[0], rates[2])
    assert best.policy.tolist() == ["run-to-failure"]
    assert best.cost_rate[0] == pytest.approx(rates[3], rel=1e-7)


def test_a_conditional_cost_curve_that_only_falls_gives_no_verdict_against_the_independent_model():
    case = [3.3, 1.07, 0.48, 26, 56, 258, 1]
    assert (np.diff([quadrature_cost_rate(age, case, "conditional") for age in np.linspace(0.1, 2, 12)]) < 0).all()
    assert solve(case).saving[0] > 0.2
    best = solve(case, "conditional")
    assert (best.status[0], best.policy[0]) == ("models-disagree", "")


@pytest.mark.parametrize("model", MODELS)
def test_one_absent_cause_gives_the_closed_form_of_age_replacement(model):
    random = np.random.default_rng(0)
    shape, scale, cost = 10 ** random.uniform([-1.3, -3, -0.3], [2.8, 9, 6], (450, 3)).T
    expected = age_replacement(shape, scale, failure_cost=cost, preventive_cost=1)
    best = solve([1, np.inf, shape, scale, 7, cost, 1], model)
    assert_array_equal(best.reason, expected.reason)
    assert set(best.reason) == {"", "no-wear-out", "preventive-not-cheaper", "negligible-saving"}
    for name in ("service_interval", "cost_rate", "run_to_failure_cost_rate"):
        assert_allclose(getattr(best, name), getattr(expected, name), rtol=1e-8)


@pytest.mark.parametrize("model", MODELS)
def test_a_group_does_not_depend_on_the_others(model):
    cases = 10 ** np.random.default_rng(1).uniform([-0.7, 0, -0.7, 0, 0, 0, 0], [2, 2, 2, 2, 3, 3, 1], (250, 7))
    together = solve(cases.T, model)
    assert set(together.status) <= {"ok", "models-disagree"}
    for row in (0, 7, 199, 200, 249):
        alone = solve(cases[row], model)
        assert_array_equal(alone.service_interval, together.service_interval[row])
        assert_array_equal(alone.cost_rate, together.cost_rate[row])


def test_cost_rates_match_a_simulation_of_the_policy():
    best, random = solve([0.5, 900, 3, 100, 400, 1000, 100]), np.random.default_rng(2)
    human, technical = 900 * random.weibull(0.5, 400_000), 100 * random.weibull(3, 400_000)
    life, price = np.minimum(human, technical), np.where(human < technical, 400, 1000)
    interval = best.service_interval[0]
    simulated = np.where(life < interval, price, 100).sum() / np.minimum(life, interval).sum()
    assert simulated == pytest.approx(best.cost_rate[0], rel=0.007)
    assert price.sum() / life.sum() == pytest.approx(best.run_to_failure_cost_rate[0], rel=0.007)


def test_conditional_run_to_failure_is_the_limit_of_the_formula_at_equal_costs():
    case = [2.5, 40, 1, 200, 1000, 1000, 100]
    limit = quadrature_cost_rate(250, case, "conditional")
    assert solve(case, "conditional").run_to_failure_cost_rate[0] == pytest.approx(limit, rel=1e-8)


def test_conditional_run_to_failure_is_not_priced_by_a_cause_that_hardly_occurs():
    best = solve([3, 1e5, 1, 100, 10, 1000, 5], "conditional")
    assert best.policy.tolist() == ["run-to-failure"]
    assert best.cost_rate[0] == pytest.approx(1000 / 100, rel=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_no_interval_without_wear_out_as_in_belousova_theorem_5_1(model):
    best = solve([[0.5277534, 1], [1_710_803, 40], 1, 200, 1000, 1000, 100], model)
    assert best.reason.tolist() == ["no-wear-out"] * 2


def test_running_to_failure_has_a_reason_and_no_interval():
    best = age_replacement([0.9, 1, 3, 1.1], 1000, failure_cost=[5, 5, 1, 5], preventive_cost=1)
    assert best.reason.tolist() == ["no-wear-out", "no-wear-out", "preventive-not-cheaper", "negligible-saving"]
    assert (best.policy == "run-to-failure").all()
    assert np.isnan(best.service_interval).all()
    assert (best.saving == 0).all()
    assert best.cost_rate[1] == pytest.approx(5 / 1000)


def test_the_least_saving_worth_a_service_can_be_set():
    best = [
        age_replacement(2.5, 1000, failure_cost=5, preventive_cost=1, minimum_saving=least) for least in (0.38, 0.39)
    ]
    assert [result.policy[0] for result in best] == ["preventive", "run-to-failure"]


@pytest.mark.parametrize(("shape", "failure_cost"), [(1.3, 5), (3, 0.2)])
def test_minimal_repair_matches_scipy_search(shape, failure_cost):
    best = minimal_repair(shape, 50, failure_cost=failure_cost, preventive_cost=1)
    expected = optimize.minimize_scalar(lambda age: (1 + failure_cost * (age / 50) ** shape) / age, bounds=(1, 500))
    assert_allclose([best.service_interval[0], best.cost_rate[0]], [expected.x, expected.fun], rtol=1e-6)
    assert np.isnan(best.saving[0])


def test_minimal_repair_without_wear_out_never_renews():
    best = minimal_repair([0.8, 1], 50, failure_cost=5, preventive_cost=1)
    assert best.policy.tolist() == ["run-to-failure"] * 2
    assert_allclose(best.cost_rate, [np.nan, 0.1])


def as_two_causes(shape, scale, *, failure_cost, preventive_cost):
    return solve([shape, scale, 1, np.inf, failure_cost, 1, preventive_cost])


@pytest.mark.parametrize("model", [age_replacement, minimal_repair, as_two_causes])
def test_unknown_inputs_get_a_status_and_misuse_an_error(model):
    best = model(
        [np.nan, 2, 2, 2, 2],
        [9, 9, 9, 9, 1e-308],
        failure_cost=[5, np.nan, 5, -5, 500],
        preventive_cost=[1, 1, 0, 1, 9],
    )
    assert best.status.tolist() == ["no-fit", "no-costs", "cost-not-positive", "cost-not-positive", "out-of-range"]
    assert (best.policy == "").all()
    assert np.isnan([best.service_interval, best.cost_rate, best.saving]).all()
    assert model([], [], failure_cost=5, preventive_cost=1).status.size == 0
    with pytest.raises(ValueError, match="scale must be positive"):
        model(2, -1, failure_cost=5, preventive_cost=1)
    with pytest.raises(ValueError, match="one per group"):
        model([2, 3], [1, 2, 3], failure_cost=5, preventive_cost=1)


def test_two_causes_of_one_shape_cost_what_their_joint_weibull_law_does():
    """The shapes lie on both sides of the one at which the cost rates change their panels."""
    shape, intervals = np.geomspace(0.2, 200, 40), np.array([1e-4, 0.03, 0.5, 0.98, 1.7, 40, np.inf])
    laws = {"human_shape": shape, "human_scale": 1, "technical_shape": shape, "technical_scale": 1.01}
    found = two_causes_cost_rate(intervals, **laws, human_cost=30, technical_cost=30, preventive_cost=1)
    scale = (1 + 1.01**-shape) ** (-1 / shape)
    expected = age_replacement_cost_rate(intervals[:, None], shape, scale, failure_cost=30, preventive_cost=1)
    assert_allclose(found, expected, rtol=1e-9)
