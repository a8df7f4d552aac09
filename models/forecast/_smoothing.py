"""Holt-Winters for counts on uneven exposure, tuned on a grid at every origin in one pass."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.forecast._history import History, before, ratio
from failflow.models.forecast._recursion import surviving_share
from failflow.models.forecast._start import Start, start_values

# Rows of (k, b, q). The calmest come first, and so win a tie.
GRID = np.array(list(product((0.02, 0.06, 0.12, 0.2, 0.35, 0.6), (0.0, 0.05, 0.2), (0.0, 0.15, 0.4))))
# Among so many, a restless set often wins a short series by luck. So each is charged this many months' squared error.
_CHARGE = (5 * GRID[:, 0] + 2 * (GRID[:, 1] > 0) + 2 * (GRID[:, 2] > 0))[:, None]

FORMS = ("damped", "multiplicative", "additive")
DAMPING = 0.9
_STRAIGHT_MONTHS = 12
_LARGEST_RISE = 2.0
_LARGEST_CORRECTION = 4.0
_LEAST_OF_LEVEL = 0.05


def trend_months(ahead: Floats | Integers, straight: int = _STRAIGHT_MONTHS) -> Floats:
    """How many months of trend apply: all of the first `straight`, then each 0.9 of the one before."""
    beyond = np.maximum(ahead - straight, 0).astype(np.float64)
    return ahead - beyond + DAMPING * (1 - DAMPING**beyond) / (1 - DAMPING)


def can_score(months_before: Floats, exposure_before: Floats, exposure: Floats, fewest: int | Integers) -> Booleans:
    """Whether a forecast for a month had enough behind it to be judged: months, and twice the month's exposure."""
    return (months_before >= fewest) & (exposure > 0) & (exposure_before >= 2 * exposure)


def in_season(values: Floats, ahead: Integers) -> Floats:
    """Look up (season, series) values, whose row 0 is one month ahead."""
    month = (ahead - 1) % len(values)
    return values[month[:, 0]] if month.shape[1] == 1 else values[month, np.arange(values.shape[1])]


@dataclass(frozen=True)
class Smoothed:
    """The tuned state of each series at one origin."""

    form: str
    level: Floats
    trend: Floats
    season: Floats
    """(season, series) factors, or terms in the additive form; row 0 is the first month after the origin."""
    constants: Floats
    """(series, 3): k, b and q."""
    level_exposure: Floats
    """The exposure whose plain mean would be as precise as the level."""
    start: Start

    def rate(self, ahead: Integers) -> Floats:
        """The rate at (horizon, series or 1) months ahead. A falling trend decays towards 0 and never crosses it."""
        months = trend_months(ahead, 0 if self.form == "damped" else _STRAIGHT_MONTHS)
        # A recent jump looks like a steep trend, which must not be carried on without limit.
        change = np.minimum(self.trend * months, _LARGEST_RISE * self.level)
        level = self.level * np.exp(ratio(np.minimum(change, 0), self.level)) + np.maximum(change, 0)
        if self.form == "additive":
            return np.maximum(level + in_season(self.season, ahead), _LEAST_OF_LEVEL * level)
        return level * in_season(self.season, ahead)

    def moments(self, ahead: Integers, month_exposure: Floats) -> tuple[Floats, Floats]:
        factor = in_season(self.start.factors if self.form == "additive" else self.season, ahead)
        # After a run of zero months the level is near 0 but not known to be 0: allow half a failure.
        least_level = ratio(np.full_like(self.level, 0.5), self.level_exposure)
        level = np.maximum(self.level, least_level)
        mean = np.maximum(self.rate(ahead), least_level * factor)
        # Each month's surprise would move the level by k (1 + j b) of it j months later (additive-error approximation).
        k, b, _ = self.constants.T
        steps = np.maximum(ahead - 2, 0)
        wander = k**2 * steps * (1 + b * trend_months(steps + 1) / 2) ** 2 * ratio(level, month_exposure)
        wander += self.start.trend_variance * steps**2 + (self.trend * (ahead - trend_months(ahead))) ** 2
        return mean, (ratio(2 * least_level, level) + self.start.factor_variance) * mean**2 + wander * factor**2


class Smoother:
    """The recursion's state for each set of constants (rows) and each series (columns).

    It is written in error-correction form, with a month's weight in place of the fixed k. A seasonal factor is its
    start value times a correction, a seasonal term its start value plus one, and the trend its start value plus
    corrections, so that better start values can be put in as months accrue. A damped trend has no start value.
    """

    def __init__(self, form: str, series: int, season: int, grid: Floats) -> None:
        self.form, self.grid = form, grid
        self.level = np.zeros((len(grid), series))
        # The weight of the past depends on k alone, so it has a row for each distinct k.
        self._k, self._row_of_k = np.unique(grid[:, 0], return_inverse=True)
        self.weight = np.zeros((len(self._k), series))
        self.learnt_trend = np.zeros_like(self.level)
        self.corrections = np.full((season, *self.level.shape), float(form != "additive"))

    def weigh(self, exposure: Floats, start: Start) -> Floats:
        """Add one month to the weight of the past, and return the month's own."""
        weight = exposure if self.form == "additive" else exposure * start.factors[0]
        self.weight = np.where(weight > 0, (1 - self._k[:, None]) * self.weight + weight, self.weight)
        return weight

    def update(self, month: int, failures: Floats, exposure: Floats, start: Start, running: Booleans) -> Floats:
        """Take in one month, and return the failures that were expected in it. Only `running` series adapt."""
        k, b, q = self._k[:, None], self.grid[:, 1:2], self.grid[:, 2:]
        additive = self.form == "additive"
        correction = self.corrections[month % len(self.corrections)]
        weight = self.weigh(exposure, start)
        rate = ratio(failures, weight)
        moving = running.astype(np.float64)

        if self.form == "damped":
            self.learnt_trend *= DAMPING
        trend = self.learnt_trend + self._start_trend(start)
        predicted = np.maximum(self.level + moving * trend, 0.5 * self.level)
        if additive:
            term = start.terms[0]
            rate = rate - term
            expected = np.maximum(predicted + correction + term, _LEAST_OF_LEVEL * predicted) * weight
            error = rate - correction - predicted
        else:
            expected = predicted * correction * weight
            error = rate / correction - predicted

        # On even weights the gain settles at k. A month that outweighs the past takes the level with it.
        gain = weight / np.maximum(self.weight, np.finfo(float).tiny)
        self.level = np.maximum(predicted + gain[self._row_of_k] * error, 0)
        # Such a jump corrects a poorly known level and is no trend, so the trend's gain falls again above k.
        trend_gain = moving * np.minimum(gain, (1 - gain) * (k / (1 - k)))
        self.learnt_trend += b * trend_gain[self._row_of_k] * error
        # A month in which under one failure is expected says little about the season.
        season_gain = q * np.minimum(expected, moving)
        if additive:
            correction += season_gain * (rate - self.level - correction)
        else:
            correction += season_gain * (ratio(rate, self.level, 1.0) - correction)
            np.clip(correction, 1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION, out=correction)
        return expected

    def fit(self, origin: int, loss: Floats, start: Start) -> Smoothed:
        """The state, before month `origin`, under the constants with the least loss."""
        (season, _, series), best = self.corrections.shape, loss.argmin(axis=0)
        column, constants = np.arange(series), self.grid[best]
        cell = best * series + column
        corrections = self.corrections.reshape(season, -1).take(cell, axis=1)[(origin + np.arange(season)) % season]
        return Smoothed(
            form=self.form,
            level=self.level.take(cell),
            trend=self.learnt_trend.take(cell) + self._start_trend(start),
            season=start.terms + corrections if self.form == "additive" else start.factors * corrections,
            constants=constants,
            level_exposure=self.weight[self._row_of_k[best], column] * (2 - constants[:, 0]),
            start=start,
        )

    def _start_trend(self, start: Start) -> Floats:
        return np.zeros_like(start.trend) if self.form == "damped" else start.trend


def rolling_starts(history: History, season: int) -> list[Start]:
    """The start values at each origin, from the months before it. They are flat through a series' first season."""
    months_before = before((history.exposure > 0).astype(np.float64))
    flat = np.zeros(history.exposure.shape[1])
    starts = []
    for month, started in enumerate(months_before >= season):
        start = Start(np.ones((season, len(flat))), flat, flat, flat, flat)
        if started.any():
            start = start_values(history.failures[:month], history.exposure[:month], season)
            start.factors[:, ~started] = 1
        starts.append(start)
    return starts


def tuned_fits(history: History, starts: list[Start], form: str, first_origin: int) -> Iterator[list[Smoothed]]:
    """For each origin from `first_origin` to the end, the fits by squared error and, given items, by Kaplan-Meier.

    The fits at origin t are handed out before month t is read, so they cannot depend on it or on later months.
    """
    failures, exposure, items = history.failures, history.exposure, history.items
    (months, series), season = failures.shape, len(starts[0].factors)
    months_before, exposure_before = before((exposure > 0).astype(np.float64)), before(exposure)
    pooled_rate = ratio(before(failures), exposure_before)

    smoother = Smoother(form, series, season, GRID)
    squared_loss, curve_loss = np.zeros_like(smoother.level), np.zeros_like(smoother.level)
    months_scored, curve, fitted_curve = np.zeros(series), np.ones(series), np.ones_like(smoother.level)

    for month, start in enumerate(starts):
        if month >= first_origin:
            charged_loss = squared_loss * (1 + _CHARGE / np.maximum(months_scored, 1))
            losses = [charged_loss] if items is None else [charged_loss, curve_loss]
            yield [smoother.fit(month, loss, start) for loss in losses]
        if month == months:
            return

        # Through its first season a series' level is its pooled rate.
        started = months_before[month] >= season
        if not started.any():
            smoother.weigh(exposure[month], start)
            smoother.level[:] = pooled_rate[month + 1]
            continue
        expected = smoother.update(month, failures[month], exposure[month], start, started & (exposure[month] > 0))
        smoother.level[:, ~started] = pooled_rate[month + 1, ~started]

        scored = can_score(months_before[month], exposure_before[month], exposure[month], season).astype(np.float64)
        months_scored += scored
        squared_loss += scored * (expected - failures[month]) ** 2
        if items is not None:
            per_item = ratio(scored, items[month])
            curve *= surviving_share(failures[month] * per_item)
            fitted_curve *= surviving_share(expected * per_item)
            curve_loss += scored * (fitted_curve - curve) ** 2
