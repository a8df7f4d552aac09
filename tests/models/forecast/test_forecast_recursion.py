import numpy as np
import pytest
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from failflow.models.forecast import holt_winters
from failflow.models.forecast._history import History
from failflow.models.forecast._recursion import surviving_share
from failflow.models.forecast._smoothing import FORMS, GRID, Smoother, rolling_starts, tuned_fits
from failflow.models.forecast._start import Start, start_values

RATE = np.array([4, 3, 5, 8, 5, 4, 6, 10, 6, 5, 7, 12, 7, 5, 9, 13]) / 1000
CONSTANTS = {"level_smoothing": 0.4, "trend_smoothing": 0.1, "season_smoothing": 0.3, "season": 4}


def test_plain_recursion_gives_the_directly_computed_reference_values():
    result = holt_winters(RATE, **CONSTANTS)
    np.testing.assert_allclose(result.fitted[:3], [0.00425, 0.0036225, 0.00666433], atol=5e-9, rtol=0)
    np.testing.assert_allclose(result.forecast, [0.00769742510, 0.00583862021, 0.00953077857], atol=5e-12, rtol=0)
    assert result.kaplan_meier_error == pytest.approx(8.72198341e-7, abs=5e-16)


def test_plain_recursion_agrees_with_statsmodels_when_the_season_is_fixed():
    model = ExponentialSmoothing(
        RATE[4:],
        trend="add",
        seasonal="mul",
        seasonal_periods=4,
        initialization_method="known",
        initial_level=0.005,
        initial_trend=0.0003125,
        initial_seasonal=RATE[:4] / 0.005,
    ).fit(smoothing_level=0.4, smoothing_trend=0.1, smoothing_seasonal=0.0, optimized=False)
    result = holt_winters([RATE, 2 * RATE], **CONSTANTS | {"season_smoothing": 0.0}, horizon=9)
    np.testing.assert_allclose(result.fitted, np.outer([1, 2], model.fittedvalues), rtol=1e-12)
    np.testing.assert_allclose(result.forecast[0], model.forecast(9), rtol=1e-12)
    assert result.squared_error[0] == pytest.approx(model.sse / 12)


def test_weighted_recursion_equals_the_plain_one_on_even_weights():
    factors, weight = RATE[:4] / 0.005, 1e4
    smoother = Smoother("multiplicative", 1, 4, np.array([[0.4, 0.1, 0.3]]))
    smoother.level[:], smoother.weight[:] = 0.005, weight / 0.4
    fitted = []
    for month in range(4, 16):
        start = Start(np.roll(factors, -month)[:, None], np.zeros(1), np.array([0.0003125]), *np.zeros((2, 1)))
        exposure = weight / start.factors[0]
        fitted.append(smoother.update(month, RATE[month] * exposure, exposure, start, np.array([True])) / exposure)
    plain = holt_winters(RATE, **CONSTANTS)
    np.testing.assert_allclose(np.ravel(fitted), plain.fitted, rtol=1e-12)
    final = Start(factors[:, None], np.zeros(1), start.trend, *np.zeros((2, 1)))
    forecast = smoother.fit(16, np.zeros((1, 1)), final).rate(np.array([[1], [2], [3]]))
    np.testing.assert_allclose(forecast[:, 0], plain.forecast, rtol=1e-12)


@pytest.mark.parametrize("form", ["additive", "damped"])
def test_additive_and_damped_recursions_agree_with_statsmodels(form):
    """statsmodels updates an additive season against the old level, which equals our q (1 - k)."""
    additive = form == "additive"
    factors, q = RATE[:4] / 0.005, 0.3 * additive
    model = ExponentialSmoothing(
        RATE[4:],
        trend="add",
        damped_trend=not additive,
        seasonal="add" if additive else "mul",
        seasonal_periods=4,
        initialization_method="known",
        initial_level=0.005,
        initial_trend=0.0003125 * additive,
        initial_seasonal=RATE[:4] - 0.005 if additive else factors,
    ).fit(0.4, 0.1, q * 0.6, damping_trend=None if additive else 0.9, optimized=False)
    smoother = Smoother(form, 1, 4, np.array([[0.4, 0.1, q]]))
    smoother.level[:], smoother.weight[:] = 0.005, 1e4 / 0.4
    fitted = []
    for month in range(4, 17):
        start = Start(np.roll(factors, -month)[:, None], *np.array([[0], [0.0003125], [0], [0.005]]))
        exposure = 1e4 / (np.ones(1) if additive else start.factors[0])
        if month < 16:
            fitted.append(smoother.update(month, RATE[month] * exposure, exposure, start, np.array([True])) / exposure)
    np.testing.assert_allclose(np.ravel(fitted), model.fittedvalues, rtol=1e-10)
    forecast = smoother.fit(16, np.zeros((1, 1)), start).rate(np.array([[1], [2], [3]]))
    np.testing.assert_allclose(forecast[:, 0], model.forecast(3), rtol=1e-10)


@pytest.mark.parametrize("form", FORMS)
def test_kaplan_meier_tuning_finds_the_brute_force_minimum(form):
    random = np.random.default_rng(1)
    failures = random.poisson(20 * np.exp(random.normal(0, 0.15, (40, 8)).cumsum(axis=0))).astype(float)
    exposure, items = np.full_like(failures, 30_000), np.full_like(failures, 1000)
    history = History(failures, exposure, items, np.zeros(8, int))
    [(_, tuned)] = tuned_fits(history, rolling_starts(history, 12), form, 40)

    smoother = Smoother(form, 8, 12, GRID)
    smoother.level[:] = failures[:12].mean(axis=0) / 30_000
    k = np.unique(GRID[:, 0])[:, None]
    smoother.weight[:] = 30_000 * (1 - (1 - k) ** 12) / k
    expected = [
        smoother.update(t, failures[t], exposure[t], start_values(failures[:t], exposure[:t], 12), np.ones(8, bool))
        for t in range(12, 40)
    ]
    gap = np.cumprod(1 - np.array(expected) / 1000, axis=0) - np.cumprod(1 - failures[12:, None] / 1000, axis=0)
    np.testing.assert_array_equal(tuned.constants, GRID[(gap**2).mean(axis=0).argmin(axis=0)])


def test_survival_factor_stays_positive_when_items_fail_many_times_a_month():
    share = surviving_share(np.linspace(0, 30, 301))
    assert np.all(share > 0)
    assert np.all(np.diff(share) < 0)


def test_start_values_part_a_known_trend_from_a_known_season():
    month = np.arange(53)
    factors = 1 + 0.5 * np.sin(2 * np.pi * month / 12)
    exposure = np.linspace(1, 3, 41)[:, None]
    start = start_values(1e5 * (factors * 1.02**month)[:41, None] * exposure, exposure, 12)
    np.testing.assert_allclose(start.factors[:, 0], factors[41:], rtol=0.02)
    assert start.trend[0] > 0


@pytest.mark.parametrize(
    ("rate", "options", "text"),
    [(RATE[:7], {}, "two seasons"), (RATE - 0.003, {}, "positive"), (RATE, {"level_smoothing": 2}, "between")],
)
def test_plain_recursion_refuses_misuse(rate, options, text):
    with pytest.raises(ValueError, match=text):
        holt_winters(rate, **CONSTANTS | options)
