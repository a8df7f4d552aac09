"""Regression against statsmodels, lifelines and likelihoods written out directly."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from failflow.models.regression import MISSING, OTHER, Attribute, _regress, regress_lives
from failflow.models.regression._accelerated import AcceleratedLife
from failflow.models.regression._cox import Cox
from failflow.models.regression._likelihood import Sample, climb

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def lives(seed, size=150, step=None):
    random = np.random.default_rng(seed)
    load, maker = random.normal(50, 10, size), (random.random(size) < 0.4) * 1.0
    life = 100 * random.weibull(2, size) * np.exp(-0.02 * (load - 50) + 0.4 * maker)
    entry = random.uniform(0, 80, size) * (random.random(size) < 0.5)
    end = entry + random.uniform(30, 150, size)
    table = pd.DataFrame({"load": load, "maker": maker, "entry": entry, "age": np.minimum(life, end)})
    if step:
        table = table.assign(entry=entry // step * step, age=np.ceil(table.age / step) * step)
    return table.assign(failed=life <= end)[life > entry].reset_index(drop=True)


def regress(table, *more, **options):
    attributes = [Attribute(table.load, is_numeric=True), Attribute(table.maker), *more]
    return regress_lives(table.age, table.failed, attributes, entry_age=table.entry, **{"method": "newton"} | options)


def sample_of(table):
    columns = (table[name].to_numpy() for name in ("age", "failed", "entry"))
    return Sample(*columns, np.ones(len(table)), np.column_stack([table.load / 10 - 5, table.maker]), None)


def partial_likelihood(table, effects, drift=(0, 0), weight=1.0):
    """Without ties. The effects drift with the rank of the failure."""
    terms, ages = sample_of(table).terms, table.age.to_numpy()
    order = np.flatnonzero(table.failed)[np.argsort(ages[table.failed])]
    weight = np.broadcast_to(weight, ages.size)
    risk = np.exp((np.array(effects) + np.outer(np.linspace(0, 1, order.size), drift)) @ terms.T)
    at_risk = (table.entry.to_numpy() < ages[order, None]) & (ages[order, None] <= ages)
    return weight[order] @ np.log(risk[np.arange(order.size), order] / ((risk * at_risk) @ weight))


def weibull_likelihood(table, parameters, departures=(0, 0, 0), weight=1.0):
    """The departures change the shape with each term, and the hazard over the middle half of the failures."""
    sample = sample_of(table)
    shape = parameters[3] + sample.terms @ departures[:2]
    level = np.exp(parameters[2] + sample.terms @ parameters[:2])
    age, entry = sample.age / 100, sample.entry_age / 100
    low, high = np.exp(np.quantile(np.log(age[sample.failed]), [0.25, 0.75]))
    middle = age.clip(low, high) ** shape - entry.clip(low, high) ** shape
    hazard = level / shape * (age**shape - entry**shape + np.expm1(departures[2]) * middle)
    log_hazard = np.log(level) + (shape - 1) * np.log(age) + departures[2] * ((age > low) & (age <= high))
    return np.sum(weight * (sample.failed * log_hazard - hazard))


def best(function, start):
    found = optimize.minimize(lambda x: -function(x), start, method="Nelder-Mead", options={"xatol": 1e-7})
    return found.x, -found.fun


def p_values(chi_squares, fit):
    return stats.chi2.sf(np.array(chi_squares) * (fit.failures - 3.5) / fit.failures, 1)


def test_cox_agrees_with_statsmodels_on_ties_and_late_entry():
    from statsmodels.duration.hazard_regression import PHReg

    table = lives(0, step=10)
    # statsmodels has a life at risk at its entry age.
    peer = PHReg(table.age, table[["load", "maker"]], table.failed, entry=table.entry + 1, ties="efron").fit()
    cox, _ = regress(table, method="lifelines")
    assert cox.method == "lifelines"
    assert np.log(cox.ratio) == pytest.approx(peer.params, rel=1e-5)
    assert cox.standard_error == pytest.approx(peer.bse, rel=1e-5)


def test_both_models_agree_with_lifelines_left_to_itself():
    from lifelines import CoxPHFitter, WeibullAFTFitter

    table = lives(1, step=5)
    cox, accelerated = regress(table)
    peer = CoxPHFitter().fit(table, "age", "failed", entry_col="entry")
    assert cox.ratio == pytest.approx(peer.hazard_ratios_.to_numpy(), rel=1e-4)
    peer = WeibullAFTFitter().fit(table, "age", "failed", entry_col="entry")
    summary = peer.summary.loc["lambda_"].loc[["load", "maker"]]
    assert accelerated.ratio == pytest.approx(summary["exp(coef)"].to_numpy(), rel=1e-4)
    assert accelerated.standard_error == pytest.approx(summary["se(coef)"].to_numpy(), rel=1e-3)
    assert accelerated.shape == pytest.approx(np.exp(peer.params_["rho_"].item()), rel=1e-4)


def test_cox_bounds_and_tests_are_those_of_the_likelihood_ratio():
    table = lives(2)
    cox, _ = regress(table)
    peak = best(lambda x: partial_likelihood(table, x), [0.1, 0.1])[1]
    deviances = [
        2 * (peak - best(lambda x, ratio=ratio: partial_likelihood(table, [x[0], np.log(ratio)]), [0.1])[1])
        for ratio in (cox.ratio_lower[1], cox.ratio_upper[1], 1)
    ]
    assert p_values(deviances, cox) == pytest.approx([0.1, 0.1, cox.p_value[1]], rel=1e-3)


def test_time_ratio_bounds_and_tests_are_those_of_the_likelihood_ratio():
    table = lives(2)
    _, fit = regress(table)
    peak = best(lambda x: weibull_likelihood(table, x), [0.1, 0.1, 0.5, 2])[1]

    def held(ratio):
        return best(lambda x: weibull_likelihood(table, np.insert(x, 1, -x[2] * np.log(ratio))), [0.1, 0.5, 2])[1]

    deviances = 2 * (peak - np.array([held(ratio) for ratio in (fit.ratio_lower[1], fit.ratio_upper[1], 1)]))
    assert p_values(deviances, fit) == pytest.approx([0.1, 0.1, fit.p_value[1]], rel=1e-3)


def score_tests(function, parameters, departures):
    from statsmodels.tools.numdiff import approx_fprime, approx_hess

    statistics = []
    for direction in np.eye(departures):

        def extended(x, direction=direction):
            return function(x[:-1], x[-1] * direction)

        point = np.append(parameters, 0)
        slope = approx_fprime(point, extended, centered=True)
        statistics.append(-slope @ np.linalg.solve(approx_hess(point, extended), slope))
    return statistics


def test_the_checks_are_score_tests_under_late_entry():
    table = lives(3)
    cox, accelerated = regress(table)
    peak = best(lambda x: partial_likelihood(table, x), [0.1, 0.1])[0]
    expected = p_values(score_tests(lambda x, drift: partial_likelihood(table, x, drift), peak, 2), cox)
    assert cox.assumption_p_value == pytest.approx(expected, rel=1e-3)
    peak = best(lambda x: weibull_likelihood(table, x), [0.1, 0.1, 0.5, 2])[0]
    expected = p_values(score_tests(lambda x, departures: weibull_likelihood(table, x, departures), peak, 3), cox)
    assert accelerated.assumption_p_value == pytest.approx(expected[:2], rel=1e-3)
    assert accelerated.model_p_value == pytest.approx(stats.false_discovery_control(expected).min(), rel=1e-3)


@pytest.mark.parametrize("kind", [Cox, AcceleratedLife])
def test_a_score_residual_is_the_influence_of_its_row_under_late_entry(kind):
    table = lives(4, size=40)
    model = kind(sample_of(table))
    parameters, point, _ = climb(model, model.start)
    influence = (model.residuals(parameters).scores[:, : parameters.size] @ np.linalg.inv(point.information))[:, :2]
    function, start = (partial_likelihood, [0.1, 0.1]) if kind is Cox else (weibull_likelihood, [0.1, 0.1, 0.5, 2])
    for row in table[table.entry > 0].groupby("failed").head(1).index:
        nudge = 0.01 * (table.index == row)
        up, down = (best(lambda x, w=w: function(table, x, weight=w), start)[0] for w in (1 + nudge, 1 - nudge))
        assert influence[row] == pytest.approx((up - down)[:2] / 0.02, abs=5e-5)


def test_copies_within_a_unit_add_no_certainty():
    table = lives(5, size=600)
    for single, copied in zip(regress(table), regress(table, count=[4] * len(table), unit=table.index), strict=True):
        assert (single.bounds_method, copied.bounds_method) == ("likelihood-ratio", "unit-robust-likelihood-ratio")
        assert copied.standard_error == pytest.approx(single.standard_error, rel=0.1)
        assert np.log(copied.ratio_upper / copied.ratio) == pytest.approx(1.645 * single.standard_error, rel=0.12)


def test_a_category_of_one_unit_cannot_be_told_from_that_unit():
    table = lives(5)
    for fit in regress(table, unit=np.where(table.maker == 1, -1, table.index)):
        assert fit.status[1] == "too-few-units"
        assert np.isnan(fit.ratio[1])


def test_units_order_and_counts_do_not_matter():
    table = lives(6, step=10)
    count = np.arange(len(table)) % 3
    other = table.loc[table.index.repeat(count)].sample(frac=1, random_state=0)
    other = other.assign(age=other.age * 1e9, entry=other.entry * 1e9, load=other.load * 1e6 + 1e12)
    fits = regress(table, count=count, method="lifelines"), regress(other, method="lifelines")
    for first, second in zip(*fits, strict=True):
        assert first.method == second.method == "lifelines"
        assert np.log(second.ratio_lower) * [1e6, 1] == pytest.approx(np.log(first.ratio_lower), rel=1e-4)
        assert second.p_value == pytest.approx(first.p_value, rel=1e-4)
        assert second.model_p_value == pytest.approx(first.model_p_value, rel=1e-3)


@pytest.mark.parametrize("shape", [0.2, 400])
def test_extreme_shapes(shape):
    table = lives(7)
    stretched = table.assign(age=table.age ** (2 / shape), entry=table.entry ** (2 / shape))
    plain, extreme = regress(table)[1], regress(stretched, method="lifelines")[1]
    assert np.log(extreme.ratio) * shape / 2 == pytest.approx(np.log(plain.ratio), rel=1e-4)


@pytest.mark.parametrize("answer", [None, 1.1])
def test_a_wrong_answer_of_lifelines_is_not_taken(monkeypatch, answer):
    monkeypatch.setattr(_regress, "fit_by_lifelines", lambda model, start: answer and answer * start)
    for checked, own in zip(regress(lives(1), method="lifelines"), regress(lives(1)), strict=True):
        assert (checked.method, checked.ratio.tolist()) == ("newton", own.ratio.tolist())


def test_crossing_hazards_break_both_models_and_a_bathtub_breaks_the_weibull():
    random = np.random.default_rng(8)
    maker, failed = np.arange(400) % 2, np.ones(400)
    for fit in regress_lives(random.weibull(1 + 2 * maker), failed, [Attribute(maker)], method="newton"):
        assert fit.assumption_p_value[0] < 1e-6
    bathtub = np.minimum(3 * random.weibull(0.5, 400), random.weibull(8, 400))
    cox, accelerated = regress_lives(bathtub, failed, [Attribute(maker)], method="newton")
    assert accelerated.model_p_value < 1e-3 < cox.model_p_value


def test_collinear_terms_get_no_figure_and_still_adjust_the_others():
    table = lives(9)
    for fit, plain in zip(regress(table, Attribute(1 - table.maker)), regress(table), strict=True):
        assert fit.status.tolist() == ["ok", "collinear", "collinear"]
        assert fit.ratio[0] == pytest.approx(plain.ratio[0])


def test_separation():
    age = np.arange(1.0, 41)
    cox, accelerated = regress_lives(age, np.ones(40), [Attribute(age > 20)])
    assert (cox.status.tolist(), accelerated.status.tolist()) == (["separation"], ["ok"])
    for fit in regress_lives(age, age % 2, [Attribute(np.where(age % 2, 0, age), is_numeric=True)]):
        assert fit.status.tolist() == ["separation"]
        assert np.isnan([*fit.ratio, *fit.p_value, fit.shape]).all()


def test_failures_all_at_the_last_age_give_no_weibull_law():
    _, fit = regress_lives(np.full(40, 7.0), np.arange(40) < 25, [Attribute(np.arange(40) % 2)])
    assert fit.status.tolist() == ["no-maximum"]


def test_late_entries_whose_hazard_falls_faster_than_any_weibull_law():
    age = 1 + np.random.default_rng(0).pareto(0.7, 200)
    cox, fit = regress_lives(
        np.where(age < 5, age, 1e3), age < 5, [Attribute(np.arange(200) % 2)], entry_age=np.ones(200), method="newton"
    )
    assert (cox.status.tolist(), fit.status.tolist()) == (["ok"], ["shape-runs-to-zero"])


def test_categories_that_never_share_an_age_have_no_hazard_ratio():
    age = np.arange(1.0, 41)
    cox, _ = regress_lives(age, np.ones(40), [Attribute(age > 20)], entry_age=20.0 * (age > 20))
    assert cox.status.tolist() == ["collinear"]


def test_missing_values_and_rare_categories_are_counted_and_left_out():
    table = lives(10)
    changed = table.copy()
    suspended, failing = table.index[~table.failed], table.index[table.failed]
    changed.loc[suspended[:5], "maker"], changed.loc[failing[:2], "maker"] = 2, 3
    changed.loc[failing[2:6], "load"] = np.nan
    cox, _ = regress(changed, Attribute(table.load * np.nan), Attribute(0 * table.maker))
    assert cox.status.tolist() == ["ok", "ok", "no-failures", "too-few-failures", "no-values", "no-variation"]
    assert (cox.category.tolist()[:4], cox.reference.tolist()[:4]) == ([MISSING, 1, 2, 3], [MISSING, 0, 0, 0])
    assert (cox.lives_with_missing_values, cox.lives_in_rare_categories, cox.lives) == (4, 7, len(table) - 11)
    assert cox.ratio[:2] == pytest.approx(regress(table.drop([*suspended[:5], *failing[:6]]))[0].ratio)


def test_free_text_is_pooled():
    table = lives(11)
    cox, _ = regress(table.assign(maker=np.where(table.maker, table.index + 1, 0)))
    assert (cox.category[-1], cox.status[-1], cox.category.size) == (OTHER, "ok", 10)


@pytest.mark.parametrize(("size", "status"), [(0, "no-lives"), (1, "no-variation"), (9, "too-few-failures")])
def test_small_samples(size, status):
    for fit in regress_lives(np.arange(size) + 1, np.ones(size), [Attribute(np.arange(size) % 2)]):
        assert fit.status.tolist() == [status]
