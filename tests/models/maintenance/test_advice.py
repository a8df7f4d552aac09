import numpy as np
import pytest
from numpy.testing import assert_allclose

from failflow.models.life import fit_weibull
from failflow.models.maintenance import (
    advise_age_replacement,
    advise_minimal_repair,
    advise_two_causes,
    age_replacement,
    minimal_repair,
    two_causes,
)

COSTS = {"failure_cost": 5, "preventive_cost": 1}
CAUSE_COSTS = {"human_cost": 400, "technical_cost": 1000, "preventive_cost": 100}
ONE_CAUSE = [(advise_age_replacement, age_replacement), (advise_minimal_repair, minimal_repair)]


def fits_by_cause(human, technical):
    age = np.minimum(human, technical)
    return fit_weibull(age, human < technical), fit_weibull(age, technical <= human)


@pytest.mark.parametrize(("advise", "model"), ONE_CAUSE)
def test_an_interval_needs_evidence_of_wear_out(advise, model):
    age = [70, 80, 90, 100, 110, 20, 50, 90, 900]
    fit = fit_weibull(age, np.ones(9), group=[0] * 5 + [1] * 3 + [2], groups=4)
    advice = advise(fit, **COSTS)
    assert fit.shape_lower[1] < 1 < fit.shape[1]
    assert advice.policy.tolist() == ["preventive", "run-to-failure", "", ""]
    assert advice.reason.tolist() == ["", "wear-out-not-shown", "", ""]
    assert advice.status.tolist() == ["ok", "ok", "no-fit", "no-fit"]
    for interval, shape, scale in [
        (advice.service_interval, fit.shape, fit.scale),
        (advice.interval_at_shape_lower, fit.shape_lower, fit.scale_at_shape_lower),
        (advice.interval_at_shape_upper, fit.shape_upper, fit.scale_at_shape_upper),
    ]:
        assert_allclose(interval, [model(shape[0], scale[0], **COSTS).service_interval[0], *[np.nan] * 3])
    assert_allclose(advice.cost_rate[1], advice.run_to_failure_cost_rate[1])


def test_belousova_appendix_b_runs_to_failure():
    fit = fit_weibull([17, 19, 25, 41, 137, 137, 230, 365], [1] * 7 + [0], count=[1] * 7 + [603])
    advice = advise_age_replacement(fit, **COSTS)
    assert (advice.policy[0], advice.saving[0]) == ("run-to-failure", 0)


def test_an_interval_beyond_the_data_is_marked():
    fit = fit_weibull([70, 80, 90, 95, 100], [1, 1, 1, 1, 0], count=[1, 1, 1, 1, 5000])
    advice = advise_age_replacement(fit, failure_cost=[5, 5000], preventive_cost=1)
    assert advice.service_interval[1] < 100 < advice.service_interval[0]
    assert advice.extrapolated.tolist() == [True, False]


def test_an_interval_that_stops_paying_at_the_lower_shape_is_infinite_there():
    fit = fit_weibull([40, 55, 70, 90, 110, 130], np.ones(6))
    advice = advise_age_replacement(fit, failure_cost=2, preventive_cost=1)
    assert (advice.policy[0], advice.interval_at_shape_lower[0]) == ("preventive", np.inf)


@pytest.mark.parametrize("model", ["independent", "conditional"])
def test_advice_from_a_simulated_bathtub_is_near_the_true_optimum(model):
    random = np.random.default_rng(0)
    fits = fits_by_cause(900 * random.weibull(0.5, 20_000), 100 * random.weibull(3, 20_000))
    advice = advise_two_causes(*fits, **CAUSE_COSTS, model=model)
    truth = two_causes(
        human_shape=0.5, human_scale=900, technical_shape=3, technical_scale=100, **CAUSE_COSTS, model=model
    )
    assert advice.service_interval[0] == pytest.approx(truth.service_interval[0], rel=0.02)
    assert advice.interval_at_shape_lower[0] != advice.interval_at_shape_upper[0]


def test_a_cause_of_undecided_shape_takes_a_constant_rate():
    age, by_human = np.array([70, 80, 90, 100, 110, 60, 20]), np.arange(7) > 4
    human, technical = fit_weibull(age, by_human), fit_weibull(age, ~by_human)
    assert human.shape_lower < 1 < human.shape
    laws = {"technical_shape": technical.shape, "technical_scale": technical.scale}
    expected = two_causes(human_shape=1, human_scale=530 / 2, **laws, **CAUSE_COSTS)
    assert advise_two_causes(human, technical, **CAUSE_COSTS).service_interval[0] == expected.service_interval[0]


def test_a_cause_without_failures_is_left_out_and_needs_no_cost():
    human, technical = fits_by_cause(np.inf, np.array([70, 80, 90, 100, 110]))
    advice = advise_two_causes(human, technical, human_cost=np.nan, technical_cost=5, preventive_cost=1)
    assert advice.service_interval[0] == pytest.approx(advise_age_replacement(technical, **COSTS).service_interval[0])


def test_two_causes_without_wear_out_or_without_a_fit():
    age, group = [10, 20, 50, 90, 10, 20, 5], [0, 0, 0, 0, 1, 1, 2]
    human = fit_weibull(age, [1, 0, 1, 0, 1, 0, 0], group=group)
    technical = fit_weibull(age, [0, 1, 0, 1, 0, 1, 0], group=group)
    advice = advise_two_causes(human, technical, **CAUSE_COSTS)
    assert advice.status.tolist() == ["ok", "no-fit", "no-fit"]
    assert advice.reason.tolist() == ["wear-out-not-shown", "", ""]
    assert advice.cost_rate[0] == pytest.approx((2 * 400 + 2 * 1000) / 170)
    with pytest.raises(ValueError, match="same lives"):
        advise_two_causes(human, fit_weibull([1], [1]), **CAUSE_COSTS)
