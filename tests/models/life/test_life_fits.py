import numpy as np
import pytest
from lifelines import ExponentialFitter, WeibullFitter
from numpy.testing import assert_allclose
from scipy import optimize, stats

from failflow.models.life import _roots, choose_fit, fit_exponential, fit_weibull


def sheet(failures, suspended_at, suspensions):
    size = len(failures)
    return {"age": [*failures, suspended_at], "failed": [1] * size + [0], "count": [1] * size + [suspensions]}


def log_likelihood(shape, scale, age, failed, entry_age):
    law = stats.weibull_min
    terms = np.where(failed, law.logpdf(age, shape, scale=scale), law.logsf(age, shape, scale=scale))
    return (terms - law.logsf(entry_age, shape, scale=scale)).sum()


@pytest.mark.parametrize(
    ("name", "shape", "scale", "likelihood", "exposure"),
    [
        ("shock-absorbers", 1 / 0.3164092, np.exp(10.2298631), -123.9954, 625_000),
        ("bearing-cage", 2.035319, 11792.178173, -76.4369, 1_014_146),
        ("circuit-breakers", 3.72675, 81.1473, -1244.8610, 44_000),
    ],
)
def test_public_data_match_weibulltools_fwb_and_surpyval(published, name, shape, scale, likelihood, exposure):
    fit = fit_weibull(**published[name])
    assert_allclose([fit.shape[0], fit.scale[0]], [shape, scale], rtol=2e-6)
    assert fit.log_likelihood[0] == pytest.approx(likelihood, abs=5e-5)
    assert fit.exposure[0] == exposure


def test_belousova_appendix_b_matches_direct_maximisation():
    fit = fit_weibull(**sheet([17, 19, 25, 41, 137, 137, 230], 365, 603))
    assert_allclose([fit.shape[0], fit.scale[0], fit.log_likelihood[0]], [0.5277534, 1_710_803, -77.713153], rtol=3e-7)


@pytest.mark.parametrize(
    ("rows", "shape"),
    [
        (sheet([12000, 31000, 58000], 60000, 5000), 1.30243),
        (sheet([1.2e9, 3.1e9, 5.8e9], 6e9, 20), 1.34213),
        (sheet([12, 12, 12], 24, 40), 1.48145),
    ],
)
def test_hard_samples_match_direct_maximisation(rows, shape):
    assert fit_weibull(**rows).shape[0] == pytest.approx(shape, abs=5e-6)


@pytest.mark.parametrize(("seed", "shape"), [(0, 0.6), (1, 1.5), (2, 4)])
def test_fits_match_lifelines(simulate, seed, shape):
    rows = simulate(seed, 150, shape)
    data = {"durations": rows["age"], "event_observed": rows["failed"], "entry": rows["entry_age"]}
    fit, peer = fit_weibull(**rows), WeibullFitter().fit(**data)
    assert_allclose([fit.shape[0], fit.scale[0]], [peer.rho_, peer.lambda_], rtol=1e-4)
    assert fit.aic[0] == pytest.approx(peer.AIC_, abs=1e-6)
    fit, peer = fit_exponential(**rows), ExponentialFitter().fit(**data)
    assert fit.scale[0] == pytest.approx(peer.lambda_, rel=1e-4)
    assert fit.aic[0] == pytest.approx(peer.AIC_, abs=1e-6)


@pytest.mark.parametrize("power", [0.1, 30, 400])
def test_a_power_of_age_divides_the_shape_exactly(simulate, power):
    rows = simulate(3, 40)
    plain = fit_weibull(**rows)
    fit = fit_weibull(rows["age"] ** (1 / power), rows["failed"], entry_age=rows["entry_age"] ** (1 / power))
    for end in ("", "_lower", "_upper"):
        assert_allclose(getattr(fit, f"shape{end}") / power, getattr(plain, f"shape{end}"), rtol=1e-7)
        assert_allclose(getattr(fit, f"scale{end}") ** power, getattr(plain, f"scale{end}"), rtol=1e-7)


def test_rare_failures_match_the_closed_form_of_the_power_law_process():
    ages = np.array([0.11, 0.35, 0.5, 0.72, 0.9])
    fit, total = fit_weibull(**sheet(ages, 1, 10**9)), -np.log(ages).sum()
    expected = [5, stats.gamma.ppf(0.05, 4), stats.gamma.ppf(0.95, 5)]
    assert_allclose(np.r_[fit.shape, fit.shape_lower, fit.shape_upper] * total, expected, rtol=1e-7)


@pytest.mark.parametrize(("seed", "size", "late"), [(0, 8, 0), (1, 12, 0.4), (2, 60, 0.4), (3, 80, 1)])
def test_plain_bounds_match_a_brute_force_profile(simulate, seed, size, late):
    rows = simulate(seed, size, late=late)
    fit = fit_weibull(**rows, bounds_method="likelihood-ratio")
    contour = fit.log_likelihood[0] - stats.chi2.ppf(0.9, 1) / 2

    def highest(likelihood):
        return -optimize.minimize_scalar(lambda log: -likelihood(np.exp(log)), bracket=(0, 0.1)).fun

    for side in ("lower", "upper"):
        shape, scale = getattr(fit, f"shape_{side}")[0], getattr(fit, f"scale_{side}")[0]
        heights = [
            highest(lambda other, shape=shape: log_likelihood(shape, other, **rows)),
            highest(lambda other, scale=scale: log_likelihood(other, scale, **rows)),
            log_likelihood(shape, getattr(fit, f"scale_at_shape_{side}")[0], **rows),
        ]
        assert_allclose(heights, contour, atol=1e-6)
    assert fit.shape_lower < fit.shape < fit.shape_upper
    assert fit.scale_lower < fit.scale < fit.scale_upper


@pytest.mark.parametrize(
    ("rows", "status"),
    [
        ({"age": [900, 400, 650, 800], "failed": [1, 0, 0, 0]}, "no-maximum"),
        ({"age": [900, 900 + 1e-10], "failed": [1, 0]}, "no-maximum"),
        ({"age": [12, 12, 12], "failed": [1, 1, 1]}, "no-maximum"),
        ({"age": [11, 12, 100], "failed": [1, 1, 0], "entry_age": [10, 10, 10]}, "shape-runs-to-zero"),
        (sheet([1e-40], 1, 10**6), "scale-out-of-range"),
        ({"age": [0, 0], "failed": [1, 0]}, "no-exposure"),
    ],
)
def test_no_maximum_gives_a_status_and_no_number(rows, status):
    fit = fit_weibull(**rows)
    assert fit.status.tolist() == [status]
    assert np.isnan([fit.shape, fit.scale, fit.shape_lower, fit.scale_upper, fit.aic]).all()


def test_an_unfinished_search_gives_no_number(simulate, monkeypatch):
    monkeypatch.setattr(_roots, "MAXIMUM_STEPS", 2)
    fit = fit_weibull(**simulate(0, 30))
    assert fit.status.tolist() == ["not-converged"]
    assert np.isnan(fit.shape).all()


def test_tiny_awkward_samples_all_end_in_ordered_bounds_or_a_reason():
    random, size = np.random.default_rng(0), 12_000
    group = random.integers(0, 3000, size)
    age = np.exp(random.normal(size=size).round(1) * 10 ** random.uniform(-3, 1, 3000)[group])
    entry_age = age * random.random(size) ** (10 ** random.uniform(-5, 1, 3000)[group]) * (group % 3 > 0)
    fit = fit_weibull(
        age, random.random(size) < 0.6, entry_age=entry_age, count=10 ** random.integers(0, 3, size), group=group
    )
    ok = fit.status == "ok"
    assert "not-converged" not in fit.status
    assert ok.sum() > 1000
    assert ((fit.shape_lower < fit.shape) & (fit.shape < fit.shape_upper))[ok].all()
    assert ((fit.scale_lower < fit.scale) & (fit.scale < fit.scale_upper))[ok].all()


def test_one_failure_cannot_show_wear_out():
    fit = fit_weibull(**sheet([99], 100, 20))
    assert fit.shape[0] > 50
    assert (fit.shape_lower[0], fit.scale_lower[0], fit.scale_upper[0]) == (0, 0, np.inf)


@pytest.mark.parametrize("estimator", [fit_weibull, fit_exponential])
def test_a_failure_at_age_zero_counts_at_half_the_smallest_age(estimator):
    fit, moved = (estimator(**sheet([first, 120, 340, 560], 700, 1)) for first in (0, 60))
    assert (fit.failures[0], fit.failures_at_zero[0], moved.failures_at_zero[0]) == (4, 1, 0)
    assert (fit.shape, fit.scale) == (moved.shape, moved.scale)


def test_exponential_bounds_match_chi_square_tables_and_need_no_failure():
    fit = fit_exponential([100, 200, 300] * 2, [1, 1, 0, 0, 0, 0], group=[0, 0, 0, 1, 1, 1])
    assert fit.status.tolist() == ["ok", "no-failures"]
    assert_allclose(fit.scale, [300, np.nan])
    assert_allclose(fit.scale_lower, [1200 / 12.5916, 1200 / 5.9915], rtol=1e-5)
    assert_allclose(fit.scale_upper, [1200 / 0.71072, np.nan], rtol=1e-5)


def test_a_fit_names_its_methods():
    fit = fit_weibull([10, 20, 90], [1, 1, 1])
    assert (fit.method, fit.bounds_method, fit.level) == ("maximum-likelihood", "adjusted-likelihood-ratio", 0.9)
    assert fit.shape[0] == pytest.approx(stats.weibull_min.fit([10, 20, 90], floc=0)[0], rel=1e-4)
    with pytest.raises(ValueError, match="bounds_method"):
        fit_weibull([10], [1], bounds_method="wald")


def test_choice_follows_aic_among_the_laws_that_the_failures_support():
    samples = [([9, 10, 11], [1, 1, 1]), ([10, 20, 90], [1, 1, 1]), ([99, 100], [1, 0]), ([5, 5], [1, 1]), ([5], [0])]
    age, failed = (np.concatenate(column) for column in zip(*samples, strict=True))
    group = np.repeat(np.arange(5), [3, 3, 2, 2, 1])
    fits = [estimator(age, failed, group=group) for estimator in (fit_weibull, fit_exponential)]
    assert choose_fit(fits).tolist() == ["weibull", "exponential", "exponential", "exponential", ""]
    with pytest.raises(ValueError, match="same lives"):
        choose_fit([fits[0], fit_exponential(age, failed)])
