"""Every method's fit at every origin. A fit at origin t rests on the months before month t alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import xlogy

from failflow.models.arrays import Floats, Integers
from failflow.models.forecast._history import MONTHS_AHEAD, History, before, ratio
from failflow.models.forecast._smoothing import FORMS, in_season, rolling_starts, trend_months, tuned_fits
from failflow.models.forecast._start import Start

CANDIDATES = (
    "constant-rate",
    "ageing",
    "discounted-rate",
    "seasonal-rate",
    "ageing-seasonal",
    "holt-winters-damped-squared-error",
    "holt-winters-squared-error",
    "holt-winters-additive-squared-error",
    "seasonal-naive",
    "holt-winters-damped-kaplan-meier",
    "holt-winters-kaplan-meier",
    "holt-winters-additive-kaplan-meier",
)
"""The methods, simplest first, in the order of the columns of `Forecast.backtest_error`."""

_DISCOUNTS = np.array([0.96, 0.92, 0.85, 0.75, 0.6])[:, None]
_SEASONAL_DISCOUNT = _DISCOUNTS.max()


class Fit(Protocol):
    """`ahead` counts months from the origin, as a (horizon, series or 1) matrix."""

    def rate(self, ahead: Integers) -> Floats:
        """NaN where the method has none."""

    def moments(self, ahead: Integers, month_exposure: Floats) -> tuple[Floats, Floats]:
        """Mean and variance of the true rate, if counts are Poisson. `month_exposure` is that of a recent month."""


@dataclass(frozen=True)
class Pooled:
    """Failures over exposure. Each month back weighs `discount` times the one after it."""

    failures: Floats
    exposure: Floats
    discount: Floats
    trend: Floats
    lag: Floats
    """How many months the weighted mean of the past lies behind the last month."""

    def rate(self, ahead: Integers) -> Floats:
        return ratio(self.failures, self.exposure) + np.zeros(ahead.shape)

    def moments(self, ahead: Integers, month_exposure: Floats) -> tuple[Floats, Floats]:
        # Jeffreys' half failure. With no failures a whole one, which gives the rate its classical upper bound.
        shape = np.maximum(self.failures + 0.5, 1)
        mean = shape / self.exposure + np.zeros(ahead.shape)
        # A trend too weak to win the backtest still moves the rate away from the mean of the past.
        drift = np.minimum(np.abs(self.trend) * (self.lag + trend_months(ahead)), mean)
        wander = (1 - self.discount) ** 2 * (ahead - 1) * mean / month_exposure
        return mean, mean**2 / shape + drift**2 + wander


@dataclass(frozen=True)
class SeasonalRate:
    """A slowly discounted rate times the seasonal factors, with nothing to tune."""

    pooled: Pooled
    start: Start

    def rate(self, ahead: Integers) -> Floats:
        return self.pooled.rate(ahead) * in_season(self.start.factors, ahead)

    def moments(self, ahead: Integers, month_exposure: Floats) -> tuple[Floats, Floats]:
        mean, variance = self.pooled.moments(ahead, month_exposure)
        factor = in_season(self.start.factors, ahead)
        return mean * factor, (variance + self.start.factor_variance * mean**2) * factor**2


@dataclass(frozen=True)
class SeasonalNaive:
    """The rate of the same month a season ago, or the pooled rate where that month was not observed."""

    failures: Floats
    exposure: Floats
    pooled: Pooled

    def rate(self, ahead: Integers) -> Floats:
        exposure = in_season(self.exposure, ahead)
        return np.where(exposure > 0, ratio(in_season(self.failures, ahead), exposure), self.pooled.rate(ahead))

    def moments(self, ahead: Integers, month_exposure: Floats) -> tuple[Floats, Floats]:
        exposure = in_season(self.exposure, ahead)
        exposure = np.where(exposure > 0, exposure, month_exposure)
        mean = self.rate(ahead) + 0.5 / exposure
        return mean, mean / exposure


@dataclass(frozen=True)
class Aged:
    """The rates given from outside, times the series' own seasonal factors if there is a `start`."""

    rates: Floats
    """(months of history and then to come, lead - 1, series)."""
    relative_variance: Floats
    origin: int
    start: Start | None

    def rate(self, ahead: Integers) -> Floats:
        rate = self.rates[self._month(ahead), np.minimum(ahead, MONTHS_AHEAD) - 1, np.arange(self.rates.shape[2])]
        return rate if self.start is None else rate * in_season(self.start.factors, ahead)

    def moments(self, ahead: Integers, month_exposure: Floats) -> tuple[Floats, Floats]:
        variance = self.relative_variance[self._month(ahead), np.arange(self.rates.shape[2])]
        mean = self.rate(ahead)
        return mean, (variance + (0 if self.start is None else self.start.factor_variance)) * mean**2

    def _month(self, ahead: Integers) -> Integers:
        return np.minimum(self.origin + ahead - 1, len(self.rates) - 1)


def rolling_fits(history: History, season: int, first_origin: int) -> dict[str, list[Fit]]:
    """The fits of each method that the inputs allow, from `first_origin` to the end of the history."""
    starts = rolling_starts(history, season)
    origins = range(first_origin, len(starts))
    constant = _constant(history, starts)
    padding = np.zeros((season, history.failures.shape[1]))
    failures, exposure = (np.concatenate([padding, values]) for values in (history.failures, history.exposure))
    fits: dict[str, list[Fit]] = {
        "constant-rate": [*constant[first_origin:]],
        "discounted-rate": [*_discounted(history, starts)][first_origin:],
        "seasonal-rate": [_seasonal_rate(history, starts[t], t) for t in origins],
        "seasonal-naive": [
            SeasonalNaive(failures[t : t + season], exposure[t : t + season], constant[t]) for t in origins
        ],
    }
    if history.aged_past is not None and history.aged_future is not None and history.aged_variance is not None:
        future = _after_idle_months(history.aged_future, history)
        rates = np.concatenate([history.aged_past, np.repeat(future[:, None], MONTHS_AHEAD, axis=1)])
        variance = np.concatenate([np.zeros_like(history.failures), _after_idle_months(history.aged_variance, history)])
        fits["ageing"] = [Aged(rates, variance, origin, None) for origin in origins]
        fits["ageing-seasonal"] = [Aged(rates, variance, origin, starts[origin]) for origin in origins]
    for form in FORMS:
        name = "holt-winters" if form == "multiplicative" else f"holt-winters-{form}"
        by_objective = zip(*tuned_fits(history, starts, form, first_origin), strict=True)
        for objective, rolling in zip(("squared-error", "kaplan-meier"), by_objective, strict=False):
            fits[f"{name}-{objective}"] = list(rolling)
    return fits


def _constant(history: History, starts: list[Start]) -> list[Pooled]:
    failures, exposure = before(history.failures), before(history.exposure)
    lag = ratio(before(exposure)[:-1], exposure)
    ones = np.ones(failures.shape[1])
    return [Pooled(failures[t], exposure[t], ones, start.trend, lag[t]) for t, start in enumerate(starts)]


def _seasonal_rate(history: History, start: Start, origin: int) -> SeasonalRate:
    back = np.arange(origin)[::-1, None]
    weight = _SEASONAL_DISCOUNT**back
    exposure = weight * history.exposure[:origin] * in_season(start.factors, -back)
    total = exposure.sum(axis=0)
    failures, lag = (weight * history.failures[:origin]).sum(axis=0), ratio((back * exposure).sum(axis=0), total)
    return SeasonalRate(Pooled(failures, total, np.full_like(total, _SEASONAL_DISCOUNT), start.trend, lag), start)


def _discounted(history: History, starts: list[Start]) -> Iterator[Fit]:
    """A gamma-Poisson filter: zero months are data like any other, and there is no season or trend to estimate.

    The discounts are averaged by how well each has foretold the next month, by Poisson deviance over its dispersion.
    """
    failures = np.zeros((len(_DISCOUNTS), history.failures.shape[1]))
    exposure, lagged, deviance = np.zeros_like(failures), np.zeros_like(failures), np.zeros_like(failures)
    months = np.zeros(failures.shape[1])
    for month, start in enumerate(starts):
        least = deviance.min(axis=0)
        weight = np.exp((least - deviance) / (2 * np.maximum(ratio(least, months), 1)))
        weight /= weight.sum(axis=0)
        rate, lag = ((weight * ratio(values, exposure)).sum(axis=0) for values in (failures, lagged))
        mean_exposure = ratio(np.ones_like(rate), ratio(weight, exposure).sum(axis=0))
        yield Pooled(rate * mean_exposure, mean_exposure, (weight * _DISCOUNTS).sum(axis=0), start.trend, lag)
        if month == len(history.failures):
            return
        count, used = history.failures[month], history.exposure[month]
        scored = (used > 0) & (exposure[0] >= used)
        expected = np.where(scored, ratio(failures + 0.5, exposure) * used, 1.0)
        deviance += scored * 2 * (xlogy(count, count / expected) - count + expected)
        months += scored
        discount = np.where(used > 0, _DISCOUNTS, 1.0)
        lagged = discount * (lagged + exposure)
        failures, exposure = discount * failures + count, discount * exposure + used


def _after_idle_months(values: Floats, history: History) -> Floats:
    """Lay (horizon, series) values out from each series' last observed month on."""
    month = np.arange(len(values) + history.idle_months.max())[:, None] - history.idle_months
    return values[np.clip(month, 0, len(values) - 1), np.arange(values.shape[1])]
