import dataclasses

import numpy as np
import pytest
from scipy import stats

from failflow.models.forecast import CANDIDATES, AgedRates, _forecast, forecast_failures
from failflow.models.forecast._backtest import run_backtest
from failflow.models.forecast._history import History
from failflow.models.forecast._intervals import count_bounds, mixture_bounds
from failflow.models.forecast._smoothing import trend_months

_NAIVE = np.equal(CANDIDATES, "seasonal-naive")  # One more month changes it only a year later.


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
def test_short_history_with_zero_months_gets_the_pooled_rate(months):
    failures = np.resize([9, 0, 12, 7, 5], months)
    result = on_even_exposure(failures)
    assert (result.method[0], result.reason[0], result.months_used[0]) == ("constant-rate", "short-history", months)
    np.testing.assert_allclose(result.rate, failures.mean() / 100)
    assert np.isnan(result.backtest_error[0, np.char.startswith(CANDIDATES, "holt-winters")]).all()


def test_a_short_history_that_climbs_is_followed_by_a_simple_method():
    result = on_even_exposure(np.arange(18))
    assert (result.method[0], result.reason[0]) == ("discounted-rate", "short-history")
    assert result.failures[0, 0] > 14


def test_sparse_series_get_a_constant_rate():
    result = on_even_exposure(np.random.default_rng(0).poisson(0.7, (200, 36)))
    assert np.mean(result.method == "constant-rate") > 0.85
    assert set(result.reason[result.failures_used < 24]) == {"few-failures"}
    assert np.all((result.lower >= 0) & (result.failures > 0))
    assert np.mean(result.lower == 0) > 0.98


def test_falling_counts_are_followed_but_never_below_zero():
    result = on_even_exposure(np.arange(36, 0, -1), horizon=36)
    assert result.method[0].startswith("holt-winters")
    assert np.all((result.failures >= 0) & (result.failures < 2) & (result.lower == 0) & (result.upper >= 1))


def test_a_steep_trend_at_most_triples_the_level():
    failures = np.array([5.0] * 40 + [20, 50, 90, 140])[:, None]
    fits = run_backtest(History(failures, np.ones_like(failures), None, np.zeros(1, int)), 12).fits
    fit = fits["holt-winters-squared-error"][-1]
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
    """What happens from an origin on changes no candidate's forecast from that origin."""
    random = np.random.default_rng(0)
    failures = random.poisson(20 * winter(50)[:, None], (50, 20)).astype(float)
    exposure = random.uniform(0.9, 1.1, failures.shape)
    aged = random.uniform(15, 25, (50, 3, 20))
    history = History(failures, exposure, 500 * exposure, np.zeros(20, int), aged, *np.ones((2, 3, 20)))
    whole = run_backtest(history, 12)
    assert whole.tried.all()
    for origin in (13, 30, 46):
        later = np.arange(50)[:, None] >= origin
        made_later = (np.arange(50)[:, None] - np.arange(3) > origin)[:, :, None]
        changed = dataclasses.replace(
            history, failures=np.where(later, 3 * failures[::-1], failures), aged_past=aged * (1 + made_later)
        )
        expected = run_backtest(changed, 12).expected
        np.testing.assert_array_equal(expected[:, : origin + 1], whole.expected[:, : origin + 1])
        assert np.all(np.any(expected[:, origin + 1] != whole.expected[:, origin + 1], axis=(1, 2)) | _NAIVE)


def test_backtest_errors_match_brute_force():
    failures = np.random.default_rng(0).poisson(10, 40)
    result = on_even_exposure(failures)
    assert result.backtest_origins[0] == 28
    origin, month = np.array([(t, m) for t in range(12, 40) for m in range(t, min(t + 3, 40))]).T
    forecasts = {"constant-rate": np.cumsum(failures)[origin - 1] / origin, "seasonal-naive": failures[month - 12]}
    for name, forecast in forecasts.items():
        square = np.average((forecast - failures[month]) ** 2, weights=2 ** (month / 36))
        assert result.backtest_error[0, CANDIDATES.index(name)] == pytest.approx(np.sqrt(square))


def test_methods_whose_input_is_missing_are_not_tried():
    result = forecast_failures([np.round(20 * winter(48))], np.ones((1, 48)), np.ones((1, 3)))
    untried = {name for name, error in zip(CANDIDATES, result.backtest_error[0], strict=True) if np.isnan(error)}
    assert untried == {name for name in CANDIDATES if "ageing" in name or "kaplan-meier" in name}


def with_ageing(truth, aged, *, past=48, known_from=0, series=40):
    """`aged` is given as the rate from outside, for the past from `known_from` on."""
    failures = np.random.default_rng(0).poisson(truth[:past], (series, past))
    earlier = np.where(np.arange(past) >= known_from, aged[:past], np.nan)
    future = np.tile(aged[past:], (series, 1))
    rates = AgedRates(np.tile(earlier[:, None], (series, 1, 3)), future, np.full(future.shape, 0.002))
    return forecast_failures(failures, np.ones(failures.shape), np.ones(future.shape), aged=rates)


WEAR = 5 + 40 * (np.arange(54) / 48) ** 2


@pytest.mark.parametrize("known_from", [0, 36])
def test_a_true_ageing_rate_is_used_however_much_of_its_past_is_known(known_from):
    result = with_ageing(WEAR, WEAR, known_from=known_from)
    assert np.mean(result.method == "ageing") > 0.9
    assert np.mean(np.abs(result.failures / WEAR[48:] - 1)) < 0.02


def test_too_young_for_a_backtest_a_fleet_is_aged_only_if_its_ages_rule_out_a_constant_rate():
    assert set(with_ageing(WEAR[::4], WEAR[::4], past=7).method) == {"ageing"}
    assert np.mean(with_ageing(np.full(14, 200), np.full(14, 200.0), past=7).method == "constant-rate") > 0.95


def test_ageing_takes_the_series_own_season():
    result = with_ageing(WEAR * winter(54), WEAR)
    assert np.mean(result.method == "ageing-seasonal") > 0.8
    np.testing.assert_allclose(result.failures.mean(axis=0), (WEAR * winter(54))[48:], rtol=0.1)


def test_an_ageing_rate_that_the_past_refutes_is_not_used():
    result = with_ageing(np.full(54, 20), WEAR)
    assert not np.char.startswith(result.method, "ageing").any()


def test_a_constant_rate_wins_a_tie_with_ageing():
    assert np.mean(with_ageing(np.full(54, 20), np.full(54, 20.0)).method == "constant-rate") > 0.75


def test_a_fresh_drop_may_be_late_claims_and_only_lowers_the_lower_bound():
    steady = np.random.default_rng(0).poisson(100, 48)
    result = on_even_exposure([steady * np.where(np.arange(48) < start, 1, 0.5) for start in (46, 43)])
    assert result.shift_months.tolist() == [0, 5]
    assert result.lower[0, 0] < 50 < 90 < result.failures[0, 0]
    assert result.failures[1, 0] == pytest.approx(steady[43:].mean() / 2, rel=0.05)


def test_a_jump_is_followed_and_dated_but_one_freak_month_is_not():
    month = np.arange(48)
    means = 30 * np.array([np.ones(48), np.where(month < 45, 1, 3), np.where(month == 46, 5, 1)])
    result = on_even_exposure(np.random.default_rng(0).poisson(np.repeat(means, 40, axis=0)))
    assert np.median(result.shift_months.reshape(3, 40), axis=1).tolist() == [0, 3, 0]
    # The freak month stays in the mean of the past: (47 x 30 + 150) / 48.
    np.testing.assert_allclose(np.median(result.failures[:, 0].reshape(3, 40), axis=1), [30, 90, 32.5], rtol=0.05)


@pytest.mark.parametrize("seed", range(2))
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
    assert len(set(result.method[tested])) > 6


def test_result_ignores_other_series_blocks_padding_and_the_usage_unit(monkeypatch):
    failures, exposure, future, items = rough_fleet(5, series=60)
    whole = forecast_failures(failures, exposure, future, items=items)
    assert_same(whole, forecast_failures(failures, exposure * 1e9, future * 1e9, items=items), skip=["rate"])
    monkeypatch.setattr(_forecast, "_BLOCK", 1)
    rows = np.arange(59, 0, -9)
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


def test_bounds_of_a_mixture_match_its_summed_probabilities():
    weight, mean = np.array([[0.7], [0.3]]), np.array([[10.0], [40.0]])
    at_most = (weight * stats.poisson.cdf(np.arange(100), mean)).sum(axis=0)
    lower, upper = mixture_bounds(weight, mean, mean, 0.9)
    assert upper[0] == np.searchsorted(at_most, 0.95)
    assert lower[0] - np.searchsorted(at_most, 0.05) in (0, 1)


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"failures": [[-1, 0]]}, "not negative"),
        ({"exposure": [[np.nan, 1]]}, "finite"),
        ({"failures": [1, 0]}, "matrix"),
        ({"items": [[1]]}, "same shape"),
        ({"items": [[1, 0]]}, "items must be positive"),
        ({"future_exposure": [[1] * 37]}, "1 to 36"),
        ({"aged": AgedRates(np.ones((1, 2, 3)), np.ones((1, 2)), np.ones((1, 2)))}, "aged must match"),
        ({"season": 1}, "season"),
        ({"level": 90}, "level"),
    ],
)
def test_misuse_is_refused(change, text):
    with pytest.raises(ValueError, match=text):
        forecast_failures(**{"failures": [[1, 0]], "exposure": [[1, 1]], "future_exposure": [[1] * 3]} | change)
