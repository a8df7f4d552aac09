"""The laws beyond the plain Weibull, and the lives and bounds of all, against other libraries and brute force."""

import numpy as np
import pytest
from lifelines import LogLogisticFitter, LogNormalFitter
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from failflow.models.life import (
    _newton,
    _points,
    cumulative_hazard,
    fit_defective_weibull,
    fit_exponential,
    fit_laws,
    fit_log_logistic,
    fit_lognormal,
    fit_weibayes,
    fit_weibull,
    kaplan_meier,
)
from failflow.models.life._fit import FIGURES

LAWS = {fit_weibull: stats.weibull_min, fit_lognormal: stats.lognorm, fit_log_logistic: stats.fisk}
DROP = stats.chi2.ppf(0.9, 1) / 2
BAD_BATCH = {"age": [1, 2, 4, 7, 15, 40, 1000], "failed": [1] * 6 + [0], "count": [1] * 6 + [2000]}


def log_likelihood(law, shape, scale, age, failed, entry_age=0.0, count=1):
    terms = np.where(failed, law.logpdf(age, shape, scale=scale), law.logsf(age, shape, scale=scale))
    return (count * (terms - law.logsf(entry_age, shape, scale=scale))).sum()


def defective_log_likelihood(shape, scale, share, age, failed, entry_age):
    def log_survival(ages):
        return np.log(1 - share + share * np.exp(-((ages / scale) ** shape)))

    log_density = np.log(share * shape / age) + shape * np.log(age / scale) - (age / scale) ** shape
    return (np.where(failed, log_density, log_survival(age)) - log_survival(entry_age)).sum()


def highest(function, start):
    options = {"xatol": 1e-5, "fatol": 1e-9}
    return -optimize.minimize(lambda point: -function(*point), start, method="Nelder-Mead", options=options).fun


@pytest.mark.parametrize(
    ("name", "shape", "scale", "ages", "survival"),
    [
        ("kitchener-water-mains", 2.29539, 110.933, [25, 50, 75], [0.985679, 0.841340, 0.680866]),
        ("madison-buses", 3.86074, 267_629, [15e4, 20e4, 25e4, 30e4], [0.905408, 0.709189, 0.461438, 0.205453]),
        ("off-road-engines", 3.406017, 15_935.09, [10e3, 15e3, 20e3], [0.824126, 0.452229, 0.069392]),
        ("gaas-lasers", 6.599982, 5482.748, [3308], [14 / 15]),
    ],
)
def test_public_data_match_lifelines_and_surpyval(published, name, shape, scale, ages, survival):
    fit, curve = fit_weibull(**published[name]), kaplan_meier(**published[name])
    assert_allclose([fit.shape[0], fit.scale[0]], [shape, scale], rtol=5e-6)
    assert_allclose(curve.survival[np.searchsorted(curve.age, ages, "right") - 1], survival, atol=5e-7)


def test_ignoring_late_entry_gives_the_known_wrong_answer(published):
    fit = fit_weibull(published["circuit-breakers"]["age"], published["circuit-breakers"]["failed"])
    assert_allclose([fit.shape[0], fit.scale[0]], [5.0804, 76.176], rtol=1e-5)


@pytest.mark.parametrize(("seed", "size", "late"), [(0, 40, 0), (1, 2000, 0.5)])
def test_lognormal_and_log_logistic_match_lifelines(simulate, seed, size, late):
    rows = simulate(seed, size, late=late)
    data = {"durations": rows["age"], "event_observed": rows["failed"], "entry": rows["entry_age"]}
    fit, peer = fit_lognormal(**rows), LogNormalFitter().fit(**data)
    assert_allclose([fit.shape[0], fit.scale[0]], [peer.sigma_, np.exp(peer.mu_)], rtol=2e-4)
    assert fit.aic[0] == pytest.approx(peer.AIC_, abs=1e-4)
    fit, peer = fit_log_logistic(**rows), LogLogisticFitter().fit(**data)
    assert_allclose([fit.shape[0], fit.scale[0]], [peer.beta_, peer.alpha_], rtol=2e-4)
    assert fit.aic[0] == pytest.approx(peer.AIC_, abs=1e-4)


def test_a_complete_lognormal_sample_has_closed_forms_and_students_bounds():
    logs = np.random.default_rng(0).normal(3, 0.7, 6)
    fit = fit_lognormal(np.exp(logs), np.ones(6))
    assert_allclose([fit.shape[0], fit.scale[0]], [logs.std(), np.exp(logs.mean())], rtol=1e-9)
    bounds = stats.t.interval(0.9, 5, logs.mean(), stats.sem(logs))
    assert_allclose(np.log(np.r_[fit.median_life_lower, fit.median_life_upper]), bounds, rtol=1e-6)


@pytest.mark.parametrize("estimator", LAWS)
@pytest.mark.parametrize(("seed", "size", "late"), [(0, 9, 0), (2, 150, 0.6)])
def test_lives_and_their_bounds_match_a_brute_force_profile(simulate, estimator, seed, size, late):
    rows, law = simulate(seed, size, 3.0, late), LAWS[estimator]
    fit = estimator(**rows, bounds_method="likelihood-ratio")
    shape, scale, contour = fit.shape[0], fit.scale[0], fit.log_likelihood[0] - DROP
    assert fit.log_likelihood[0] == pytest.approx(log_likelihood(law, shape, scale, **rows), abs=1e-7)

    def best(function, near):
        search = optimize.minimize_scalar(lambda log: -function(near * np.exp(log)), bounds=(-0.7, 0.7))
        return -search.fun

    for life, factor in {
        "b10_life": lambda k: law.ppf(0.1, k),
        "median_life": law.median,
        "mean_life": law.mean,
    }.items():
        assert getattr(fit, life)[0] == pytest.approx(scale * factor(shape), rel=1e-9)
        for bound in (getattr(fit, f"{life}_lower")[0], getattr(fit, f"{life}_upper")[0]):
            height = best(
                lambda k, bound=bound, factor=factor: log_likelihood(law, k, bound / factor(k), **rows), shape
            )
            assert height == pytest.approx(contour, abs=2e-5), life
    for bound in (fit.shape_lower[0], fit.shape_upper[0]):
        height = best(lambda other, bound=bound: log_likelihood(law, bound, other, **rows), scale)
        assert height == pytest.approx(contour, abs=2e-5)


@pytest.mark.parametrize("estimator", [fit_lognormal, fit_log_logistic, fit_defective_weibull])
@pytest.mark.parametrize("power", [0.1, 300])
def test_a_power_of_age_changes_only_the_shape(simulate, estimator, power):
    rows = simulate(3, 200)
    rows["age"] = np.where(rows["failed"], rows["age"], 3 * rows["age"])
    plain = estimator(**rows)
    fit = estimator(rows["age"] ** (1 / power), rows["failed"], entry_age=rows["entry_age"] ** (1 / power))
    assert fit.status == plain.status == "ok"
    for end in ("", "_lower", "_upper"):
        shape = getattr(fit, f"shape{end}") * (power if estimator is fit_lognormal else 1 / power)
        assert_allclose(shape, getattr(plain, f"shape{end}"), rtol=1e-5)
        assert_allclose(getattr(fit, f"b10_life{end}") ** power, getattr(plain, f"b10_life{end}"), rtol=1e-5)


@pytest.mark.parametrize("estimator", LAWS)
def test_one_failure_in_a_million_is_still_the_maximum(estimator):
    rows = {"age": np.array([12e3, 31e3, 58e3, 60e3]), "failed": [1, 1, 1, 0], "count": np.array([1, 1, 1, 3e6])}
    fit = estimator(**rows)
    start = np.log([fit.shape[0], fit.scale[0]])
    peak = highest(lambda *logs: log_likelihood(LAWS[estimator], *np.exp(logs), **rows), start)
    assert fit.log_likelihood[0] == pytest.approx(peak, abs=1e-7)


def test_condensing_the_lives_changes_nothing_that_shows(simulate, monkeypatch):
    rows = simulate(4, 3000, 0.7, late=0)
    rows["age"] = np.where(rows["failed"], rows["age"], 4 * rows["age"])
    condensed = fit_laws(**rows)
    monkeypatch.setattr(_points, "_condensed", lambda owner, place, mass, width: (owner, place, mass))
    for name, fit in fit_laws(**rows).fits.items():
        assert fit.status == "ok"
        for figure in (name + end for name in FIGURES for end in ("", "_lower", "_upper")):
            assert_allclose(getattr(condensed.fits[name], figure), getattr(fit, figure), rtol=1e-6)


@pytest.mark.parametrize("estimator", [fit_lognormal, fit_log_logistic])
@pytest.mark.parametrize(
    "rows",
    [
        {"age": [900, 400, 650, 800], "failed": [1, 0, 0, 0]},
        {"age": [12, 12, 12], "failed": [1, 1, 1]},
        {"age": [11, 12, 100], "failed": [1, 1, 0], "entry_age": [10, 10, 10]},
    ],
)
def test_no_maximum_gives_a_status_and_no_number(estimator, rows):
    fit = estimator(**rows)
    assert fit.status.tolist() == ["no-maximum"]
    assert np.isnan([getattr(fit, name) for name in FIGURES]).all()


def test_an_unfinished_climb_gives_no_number(simulate, monkeypatch):
    monkeypatch.setattr(_newton, "MAXIMUM_STEPS", 1)
    fit = fit_lognormal(**simulate(0, 30))
    assert fit.status.tolist() == ["not-converged"]
    assert np.isnan(fit.scale).all()


def test_a_log_logistic_mean_needs_a_shape_above_one():
    ages = stats.fisk.ppf((np.arange(20) + 0.5) / 20, [[0.7], [1.15]]).ravel()
    fit = fit_log_logistic(ages, np.ones(40), group=np.repeat([0, 1], 20))
    assert np.isnan([fit.mean_life[0], fit.mean_life_lower[0]]).all()
    assert fit.mean_life_lower[1] < fit.mean_life[1] < fit.mean_life_upper[1] == np.inf


def test_a_small_bad_batch_is_a_binomial_share_and_a_weibull_law_of_its_own():
    fit = fit_defective_weibull(**BAD_BATCH, bounds_method="likelihood-ratio")
    shape, _, scale = stats.weibull_min.fit(BAD_BATCH["age"][:6], floc=0)
    assert_allclose([fit.shape[0], fit.scale[0], fit.defective_share[0]], [shape, scale, 6 / 2006], rtol=1e-4)
    heights = stats.binom.logpmf(6, 2006, np.r_[fit.defective_share_lower, fit.defective_share_upper])
    assert_allclose(heights, stats.binom.logpmf(6, 2006, 6 / 2006) - DROP, atol=1e-5)
    assert np.isnan([fit.b10_life, fit.median_life, fit.mean_life]).all()


def test_the_defective_law_matches_brute_force_with_late_entry():
    random = np.random.default_rng(0)
    life, entry_age = np.where(random.random(300) < 0.7, random.weibull(2, 300), np.inf), random.uniform(0, 0.5, 300)
    end, seen = entry_age + random.uniform(0, 4, 300), life > entry_age
    rows = {"age": np.minimum(life, end)[seen], "failed": (life <= end)[seen], "entry_age": entry_age[seen]}
    fit = fit_defective_weibull(**rows, bounds_method="likelihood-ratio")

    def height(shape, scale, share):
        return defective_log_likelihood(shape, scale, share, **rows)

    def by_life(life, failed):
        return lambda shape, share: height(shape, life / (-np.log1p(-failed / share)) ** (1 / shape), share)

    assert fit.log_likelihood[0] == pytest.approx(highest(height, [2, 1, 0.7]), abs=1e-6)
    for end in ("_lower", "_upper"):
        shape, scale, b10, median, _, share = (getattr(fit, name + end)[0] for name in FIGURES)
        heights = [
            highest(lambda *others, shape=shape: height(shape, *others), [1, 0.7]),
            highest(lambda k, p, scale=scale: height(k, scale, p), [2, 0.7]),
            highest(lambda *others, share=share: height(*others, share), [2, 1]),
            highest(by_life(b10, 0.1), [2, 0.7]),
            highest(by_life(median, 0.5), [2, 0.7]),
        ]
        assert_allclose(heights, fit.log_likelihood[0] - DROP, atol=2e-5)


def test_a_defective_share_needs_a_plateau_and_three_ages():
    ages = stats.weibull_min.ppf((np.arange(50) + 0.5) / 50, 2)
    assert fit_defective_weibull(np.minimum(ages, 0.8), ages < 0.8).status == "no-plateau"
    assert fit_defective_weibull([12, 24], [1, 0], count=[3, 40]).status == "too-few-failures"


def test_weibayes_is_the_exponential_law_of_powered_ages(simulate):
    rows = simulate(0, 12)
    fit = fit_weibayes(**rows, shape=2.5)
    powered = fit_exponential(rows["age"] ** 2.5, rows["failed"], entry_age=rows["entry_age"] ** 2.5)
    for end in ("", "_lower", "_upper"):
        scale = getattr(powered, f"scale{end}") ** 0.4
        assert_allclose(getattr(fit, f"scale{end}"), scale)
        assert_allclose(getattr(fit, f"mean_life{end}"), scale * special.gamma(1.4))
    assert_allclose(fit.log_likelihood, log_likelihood(stats.weibull_min, 2.5, fit.scale[0], **rows))


def test_weibayes_without_failures_gives_lower_bounds_only():
    fit = fit_weibayes([100, 200, 300] * 2, [0] * 6, group=[0, 0, 0, 1, 1, 1], shape=[2, np.nan])
    assert fit.status.tolist() == ["no-failures", "no-shape"]
    assert_allclose(fit.scale_lower, [np.sqrt(140_000 / np.log(20)), np.nan])
    assert np.isnan([fit.scale, fit.b10_life, fit.scale_upper]).all()
    with pytest.raises(ValueError, match="positive"):
        fit_weibayes([1], [0], shape=0)


def test_the_cumulative_hazard_of_each_law_matches_scipy():
    ages, names = np.array([[0], [0.5], [7], [40]]), ["weibull", "lognormal", "log-logistic", "defective-weibull", ""]
    expected = [-law.logsf(ages, 1.5, scale=6) for law in LAWS.values()]
    expected += [-np.log1p(-0.2 * stats.weibull_min.cdf(ages, 1.5, scale=6)), ages * np.nan]
    assert_allclose(
        cumulative_hazard(np.array(names), ages, shape=1.5, scale=6, defective_share=0.2), np.hstack(expected)
    )
    fit = fit_lognormal([1, 4, 10, 1000], [1] * 4, group=[0, 0, 1, 1])
    assert_allclose(fit.cumulative_hazard([2, 100], [0, 1]), np.log(2))
    with pytest.raises(ValueError, match="distribution"):
        cumulative_hazard("gamma", 1, shape=1, scale=1)
