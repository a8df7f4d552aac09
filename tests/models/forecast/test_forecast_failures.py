import dataclasses

import numpy as np
import pytest
from scipy import stats

from failflow.models.forecast import CANDIDATES, _forecast, forecast_failures
from failflow.models.forecast._backtest import run_backtest
from failflow.models.forecast._history import History
from failflow.models.forecast._intervals import count_bounds
from failflow.models.forecast._smoothing import trend_months


def winter(months):
    return 1 + 0.6 * np.cos(2 * np.pi * np.arange(months) / 12)


def on_even_exposure(failures, horizon=3):
    failures = np.atleast_2d(failures)
    exposure = np.full(failures.shape, 100.0)
    return forecast_failures(failures, exposure, np.full((len(failures), horizon), 100.0), items=5 * exposure)


def rough_fleet(seed, series=200, months=72):
    """Late starts, early ends, gaps, ramps, jumps, bursts and any size of count."""
    random = np.random.default_rng(seed)
    month = np.arange(months)

    def each(low, high):
        return random.uniform(low, high, (series, 1))

    exposure = np.clip((month - each(-60, 60)) / each(1, 40), 0, 1) ** each(1, 4) * (month < each(20, 200))
    exposure *= random.random(exposure.shape) > each(-0.5, 0.5)
    rate = 10 ** each(-2, 4) * winter(months) ** each(0, 4) * np.where(month > each(0, 150), 10 ** each(-3, 1), 1)
    shape = 10 ** each(-1, 3)
    failures = random.poisson(rate * exposure * random.gamma(shape, 1 / shape, exposure.shape))
    return failures, exposure, np.ones((series, 36)), exposure * 10 ** each(0, 4)


def assert_same(first, second, rows=slice(None), skip=()):
    for field in dataclasses.fields(first):
        if field.name not in ("level", *skip):
            left, right = getattr(first, field.name)[rows], getattr(second, field.name)
            if left.dtype.kind == "f":
                np.testing.assert_allclose(left, right, rtol=1e-7, atol=1e-12, err_msg=field.name)
            else:
                np.testing.assert_array_equal(left, right, err_msg=field.name)


@pytest.mark.parametrize("months", [1, 6, 18, 23])
def test_short_history_gets_the_pooled_rate(months):
    failures = np.resize([9, 0, 12], months)
    result = on_even_exposure(failures)
    assert (result.method[0], result.reason[0], result.months_used[0]) == ("constant-rate", "short-history", months)
    np.testing.assert_allclose(result.rate, failures.mean() / 100)
    assert np.isnan(result.backtest_error).all()


def test_sparse_series_get_a_constant_rate():
    result = on_even_exposure(np.random.default_rng(0).poisson(0.7, (200, 36)))
    assert np.mean(result.method == "constant-rate") > 0.93
    assert set(result.reason[result.failures_used < 24]) == {"few-failures"}
    assert np.all(result.lower == 0)


def test_falling_counts_are_followed_but_never_below_zero():
    result = on_even_exposure(np.arange(36, 0, -1), horizon=36)
    assert result.method[0].startswith("holt-winters")
    assert np.all((result.failures >= 0) & (result.failures < 2) & (result.lower == 0) & (result.upper >= 1))


def test_a_steep_trend_at_most_triples_the_level():
    failures = np.array([5.0] * 40 + [20, 50, 90, 140])[:, None]
    [fit] = run_backtest(History(failures, np.ones_like(failures), None, np.zeros(1, int)), 12).fits
    assert trend_months(np.array([25]))[0] * fit.trend[0] > 2 * fit.level[0]
    assert fit.rate(np.arange(25, 37)[:, None]).mean() == pytest.approx(3 * fit.level[0])


def test_no_failures_give_rate_zero_and_the_geometric_upper_bound():
    result = forecast_failures([[0] * 4], [[25] * 4], [[1000, 100, 0]])
    assert (result.status[0], result.reason[0]) == ("ok", "no-failures")
    assert not result.rate.any()
    assert not result.lower.any()
    assert result.upper[0].tolist() == [stats.nbinom.ppf(0.95, 1, 100 / 1100), stats.nbinom.ppf(0.95, 1, 0.5), 0]


def test_series_without_a_past_or_a_future_get_a_status():
    result = forecast_failures([[0, 0], [1, 2], [1, 2]], [[0, 0], [5, 5], [5, 5]], [[5] * 3, [0] * 3, [5] * 3])
    assert result.status.tolist() == ["no-complete-month", "no-future-exposure", "ok"]
    assert np.isnan(result.upper[:2]).all()
    assert forecast_failures(np.zeros((1, 0)), np.zeros((1, 0)), [[1] * 3]).status[0] == "no-complete-month"
    assert forecast_failures(np.zeros((0, 5)), np.zeros((0, 5)), np.zeros((0, 3))).rate.shape == (0, 3)


def test_failures_in_months_without_exposure_still_count():
    result = forecast_failures([[1, 2, 3, 4, 5]], [[0, 10, 0, 20, 0]], [[2] * 3])
    np.testing.assert_allclose(result.rate, 15 / 30)


def test_a_season_with_zero_months_is_found():
    mean = np.resize([30, 20, 0, 0, 0, 0, 0, 0, 0, 0, 0, 20], 48)
    result = on_even_exposure(np.random.default_rng(0).poisson(mean, (50, 48)), horizon=12)
    assert np.all(result.method != "constant-rate")
    np.testing.assert_allclose(result.failures.mean(axis=0), mean[:12], rtol=0.1, atol=0.5)


def test_season_keeps_its_phase_over_idle_months():
    exposure = np.r_[np.ones(48), np.zeros(5)]
    result = forecast_failures([np.round(200 * winter(53)) * exposure], [exposure], np.ones((1, 12)))
    np.testing.assert_allclose(result.failures[0], 200 * winter(65)[53:], rtol=0.03)


def test_wild_first_months_of_a_ramp_change_little():
    failures = np.random.default_rng(0).poisson(20 * winter(60), (100, 60))
    exposure = np.ones(failures.shape)
    failures[:, :15], exposure[:, :15] = 0, 0
    clean = forecast_failures(failures, exposure, np.ones((100, 12)))
    failures[:, [1, 13]], exposure[:, :15] = 1, 1e-4
    ramped = forecast_failures(failures, exposure, np.ones((100, 12)))
    assert np.all(ramped.method != "constant-rate")
    truth = 20 * winter(12)
    assert np.abs(ramped.failures - truth).mean() < 1.25 * np.abs(clean.failures - truth).mean()


def test_only_the_latest_fifteen_years_count():
    failures = np.random.default_rng(0).poisson(10 * winter(1600))
    result = on_even_exposure(failures)
    assert result.months_used[0] == 180
    assert_same(result, on_even_exposure(failures[-180:]))


def test_backtest_does_not_peek():
    random = np.random.default_rng(0)
    failures = random.poisson(20 * winter(60)[:, None], (60, 20)).astype(float)
    exposure = random.uniform(0.9, 1.1, failures.shape)
    whole = run_backtest(History(failures, exposure, 500 * exposure, np.zeros(20, int)), 12)
    for origin in (13, 30, 50):
        earlier = History(failures[:origin], exposure[:origin], 500 * exposure[:origin], np.zeros(20, int))
        rates = [fit.rate(np.array([[1], [2], [3]])) for fit in run_backtest(earlier, 12).fits]
        rates.insert(0, earlier.failures.sum(axis=0) / earlier.exposure.sum(axis=0))
        for candidate, rate in enumerate(rates):
            np.testing.assert_allclose(whole.expected[candidate, origin], rate * exposure[origin : origin + 3])


def test_backtest_error_of_the_constant_rate_matches_brute_force():
    failures = np.random.default_rng(0).poisson(10, 40)
    errors = [count - failures[:origin].mean() for origin in range(12, 40) for count in failures[origin : origin + 3]]
    result = on_even_exposure(failures)
    assert result.backtest_origins[0] == 28
    assert result.backtest_error[0, 0] == pytest.approx(np.sqrt(np.mean(np.square(errors))))


def test_without_items_the_kaplan_meier_objective_is_not_tried():
    result = forecast_failures([np.round(20 * winter(48))], np.ones((1, 48)), np.ones((1, 3)))
    assert result.method[0] == "holt-winters-squared-error"
    assert np.isnan(result.backtest_error[0]).tolist() == [False, False, True]


@pytest.mark.parametrize("seed", range(3))
def test_rough_series_get_sane_figures_and_a_choice_that_their_errors_explain(seed):
    failures, exposure, future, items = rough_fleet(seed)
    result = forecast_failures(failures, exposure, future, items=items)
    ok = result.status == "ok"
    assert np.all(((result.lower >= 0) & (result.lower <= result.failures) & (result.failures <= result.upper))[ok])
    assert np.isfinite(result.upper[ok]).all()
    highest_rate = (failures / np.maximum(exposure, 1e-300)).max(axis=1, keepdims=True)
    assert np.all((result.rate[:, :3] <= 3 * highest_rate)[ok])
    tested = result.reason == "backtest"
    first_tie = (result.backtest_error <= result.tie_error[:, None]).argmax(axis=1)
    np.testing.assert_array_equal(result.method[tested], np.array(CANDIDATES)[first_tie[tested]])
    assert set(result.method[tested]) == set(CANDIDATES)


def test_result_ignores_other_series_blocks_padding_and_the_usage_unit(monkeypatch):
    failures, exposure, future, items = rough_fleet(5, series=60)
    whole = forecast_failures(failures, exposure, future, items=items)
    assert_same(whole, forecast_failures(failures, exposure * 1e9, future * 1e9, items=items), skip=["rate"])
    monkeypatch.setattr(_forecast, "_BLOCK", 1)
    rows = np.arange(59, 0, -2)
    failures, exposure, items = (np.pad(values[rows], ((0, 0), (7, 0))) for values in (failures, exposure, items))
    assert_same(whole, forecast_failures(failures, exposure, future[rows], items=items), rows)


def test_bounds_match_scipy_negative_binomial():
    random = np.random.default_rng(0)
    mean = 10 ** random.uniform(-2, 5, 500)
    variance = mean + mean**2 * 10 ** random.uniform(-4, 0.5, 500)
    law = stats.nbinom(mean**2 / (variance - mean), mean / variance)
    lower, upper = count_bounds(mean, variance, 0.8)
    np.testing.assert_array_equal(upper, law.ppf(0.9))
    assert set(lower - law.ppf(0.1)) == {0, 1}
    assert np.all(law.cdf(upper) - law.cdf(lower - 1) >= 0.8)


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"failures": [[-1, 0]]}, "not negative"),
        ({"exposure": [[np.nan, 1]]}, "finite"),
        ({"failures": [1, 0]}, "matrix"),
        ({"items": [[1]]}, "same shape"),
        ({"items": [[1, 0]]}, "items must be positive"),
        ({"future_exposure": [[1] * 37]}, "1 to 36"),
        ({"season": 1}, "season"),
        ({"level": 90}, "level"),
    ],
)
def test_misuse_is_refused(change, text):
    with pytest.raises(ValueError, match=text):
        forecast_failures(**{"failures": [[1, 0]], "exposure": [[1, 1]], "future_exposure": [[1] * 3]} | change)
