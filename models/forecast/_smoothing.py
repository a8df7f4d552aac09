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
_CHARGE = 5 * GRID[:, 0] + 2 * (GRID[:, 1] > 0) + 2 * (GRID[:, 2] > 0)

_STRAIGHT_MONTHS = 12
_DAMPING = 0.9
_LARGEST_RISE = 2.0
_LARGEST_CORRECTION = 4.0


def trend_months(ahead: Floats | Integers) -> Floats:
    """How many months of trend apply: all of the first year, then each 0.9 of the one before."""
    beyond = np.maximum(ahead - _STRAIGHT_MONTHS, 0).astype(np.float64)
    return ahead - beyond + _DAMPING * (1 - _DAMPING**beyond) / (1 - _DAMPING)


def can_score(months_before: Floats, exposure_before: Floats, exposure: Floats, season: int) -> Booleans:
    """Whether a forecast for a month had enough behind it to be judged: a season, and twice the month's exposure."""
    return (months_before >= season) & (exposure > 0) & (exposure_before >= 2 * exposure)


@dataclass(frozen=True)
class Fit:
    """The tuned state of each series at one origin."""

    level: Floats
    trend: Floats
    factors: Floats
    """(season, series); row 0 is the first month after the origin."""
    constants: Floats
    """(series, 3): k, b and q."""
    level_exposure: Floats
    """The exposure whose plain mean would be as precise as the level."""
    start: Start

    def rate(self, ahead: Integers) -> Floats:
        """The rate at (horizon, series or 1) months ahead. A falling trend decays towards 0 and never crosses it."""
        # A recent jump looks like a steep trend, which must not be carried on without limit.
        change = np.minimum(self.trend * trend_months(ahead), _LARGEST_RISE * self.level)
        level = self.level * np.exp(ratio(np.minimum(change, 0), self.level)) + np.maximum(change, 0)
        return level * self.factors[(ahead - 1) % len(self.factors), np.arange(len(self.level))]


class Smoother:
    """The recursion's state for each series (rows) and each set of constants (columns).

    It is written in error-correction form, with a month's weight in place of the fixed k. A seasonal factor is its
    start value times a correction, and the trend is its start value plus corrections, so that
    better start values can be put in as months accrue.
    """

    def __init__(self, series: int, season: int, grid: Floats) -> None:
        self.grid = grid
        self.level = np.zeros((series, len(grid)))
        self.weight = np.zeros_like(self.level)
        self.learnt_trend = np.zeros_like(self.level)
        self.corrections = np.ones((season, *self.level.shape))

    def update(self, month: int, failures: Floats, exposure: Floats, start: Start, running: Booleans) -> Floats:
        """Take in one month, and return the failures that were expected in it. Only `running` series adapt."""
        k, b, q = self.grid.T
        correction = self.corrections[month % len(self.corrections)]
        weight = (exposure * start.factors[0])[:, None]
        adjusted_rate = ratio(failures[:, None], weight)
        moving = running[:, None].astype(np.float64)

        trend = self.learnt_trend + start.trend[:, None]
        predicted = np.maximum(self.level + moving * trend, 0.5 * self.level)
        expected = predicted * correction * weight

        # On even weights the gain settles at k. A month that outweighs the past takes the level with it.
        self.weight = np.where(weight > 0, (1 - k) * self.weight + weight, self.weight)
        gain = ratio(weight, self.weight)
        error = adjusted_rate / correction - predicted
        self.level = np.maximum(predicted + gain * error, 0)
        # Such a jump corrects a poorly known level and is no trend, so the trend's gain falls again above k.
        self.learnt_trend += moving * b * np.minimum(gain, (1 - gain) * (k / (1 - k))) * error
        # A month in which under one failure is expected says little about the season.
        season_gain = moving * q * np.minimum(expected, 1)
        correction += season_gain * (ratio(adjusted_rate, self.level, 1.0) - correction)
        np.clip(correction, 1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION, out=correction)
        return expected

    def fit(self, origin: int, loss: Floats, start: Start) -> Fit:
        """The state, before month `origin`, under the constants with the least loss."""
        row, best = np.arange(len(loss)), loss.argmin(axis=1)
        constants = self.grid[best]
        return Fit(
            level=self.level[row, best],
            trend=self.learnt_trend[row, best] + start.trend,
            factors=start.factors * np.roll(self.corrections[:, row, best], -origin, axis=0),
            constants=constants,
            level_exposure=self.weight[row, best] * (2 - constants[:, 0]),
            start=start,
        )


def tuned_fits(history: History, season: int, first_origin: int) -> Iterator[list[Fit]]:
    """For each origin from `first_origin` to the end, the fits by squared error and, given items, by Kaplan-Meier.

    The fits at origin t are handed out before month t is read, so they cannot depend on it or on later months.
    """
    failures, exposure, items = history.failures, history.exposure, history.items
    months, series = failures.shape
    months_before, exposure_before = before((exposure > 0).astype(np.float64)), before(exposure)
    pooled_rate = ratio(before(failures), exposure_before)

    smoother = Smoother(series, season, GRID)
    squared_loss, curve_loss = np.zeros_like(smoother.level), np.zeros_like(smoother.level)
    months_scored = np.zeros((series, 1))
    curve, fitted_curve = np.ones((series, 1)), np.ones_like(smoother.level)
    flat = np.zeros(series)
    start = Start(np.ones((season, series)), flat, flat, flat)

    for month in range(months + 1):
        started = months_before[month] >= season
        if started.any():
            start = start_values(failures[:month], exposure[:month], season)
            start.factors[:, ~started] = 1
        if month >= first_origin:
            charged_loss = squared_loss * (1 + _CHARGE / np.maximum(months_scored, 1))
            losses = [charged_loss] if items is None else [charged_loss, curve_loss]
            yield [smoother.fit(month, loss, start) for loss in losses]
        if month == months:
            return

        expected = smoother.update(month, failures[month], exposure[month], start, started & (exposure[month] > 0))
        # Through its first season a series' level is its pooled rate.
        smoother.level[~started] = pooled_rate[month + 1, ~started, None]

        scored = can_score(months_before[month], exposure_before[month], exposure[month], season)[:, None]
        months_scored += scored
        squared_loss += scored * (expected - failures[month, :, None]) ** 2
        if items is not None:
            per_item = ratio(scored.astype(np.float64), items[month, :, None])
            curve *= surviving_share(failures[month, :, None] * per_item)
            fitted_curve *= surviving_share(expected * per_item)
            curve_loss += scored * (fitted_curve - curve) ** 2
