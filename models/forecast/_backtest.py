"""The rolling-origin backtest, and the choice that follows from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from failflow.models.arrays import Booleans, Floats, Integers, Strings
from failflow.models.forecast._candidates import CANDIDATES, Fit, rolling_fits
from failflow.models.forecast._history import MONTHS_AHEAD, History, before, ratio
from failflow.models.forecast._smoothing import can_score

_ORIGINS = 60
FEWEST_ORIGINS = 6
_FEWEST_MONTHS_BEHIND = 3
_FEWEST_FOR_SEASON = 24
_FEWEST_FAILURES = 5
_HALF_LIFE = 36
_AGEING = CANDIDATES.index("ageing")
_AGE_DEVIATIONS = 2.0
_AGE_EVIDENCE = _AGE_DEVIATIONS**2
_LEAST_AGE_DEVIATION = 0.05
# n (e1² / e2² - 1) is about twice the log likelihood ratio of two forecasts of n months. Less than this is a tie.
_EVIDENCE = 2.0


@dataclass(frozen=True)
class Backtest:
    """Past forecasts beside what happened, as (origins, months ahead, series)."""

    expected: Floats
    """With a leading axis of `CANDIDATES`."""
    failures: Floats
    weight: Floats
    """Halves every three years back; 0 where a forecast is not scored."""
    tried: Booleans
    """(candidates, series)."""
    ages_matter: Booleans
    """Where the ages at failure rule out a constant rate. Monthly counts alone are slower to show that."""
    reason: Strings
    fits: dict[str, list[Fit]]
    """At each origin; the last is the fit to the whole history."""

    @property
    def origins(self) -> Integers:
        return (self.weight[:, 0] > 0).sum(axis=0) * self.tried[0]

    @cached_property
    def error(self) -> Floats:
        """(candidates, series): root mean squared error of the monthly count; NaN where not tried."""
        squares = (self.weight * (self.expected - self.failures) ** 2).sum(axis=(1, 2))
        return np.where(self.tried, np.sqrt(ratio(squares, self.weight.sum(axis=(0, 1)))), np.nan)

    @property
    def months(self) -> Floats:
        """The origins, each counted by its weight."""
        return np.maximum(self.weight[:, 0].sum(axis=0), 1)

    @property
    def tie_error(self) -> Floats:
        """The largest error that counts as a tie with the best."""
        rounding = 1e-9 * self.failures.max(axis=(0, 1))
        return np.fmin.reduce(self.error) * np.sqrt(1 + _EVIDENCE / self.months) + rounding

    @cached_property
    def behind(self) -> Floats:
        """(candidates, series): the evidence against each, next to the best; infinite where not tried."""
        best = np.fmin.reduce(self.error)
        rounding = 1e-12 * self.failures.max(axis=(0, 1)) ** 2
        behind = np.where(self.tried, self.months * ratio(self.error**2 - best**2, best**2 + rounding), np.inf)
        behind[0, ~self.tried[0]] = 0
        # The ages at failure are evidence too. Without a backtest of ageing they decide.
        credited = np.where(self.tried[_AGEING], np.maximum(behind[_AGEING] - _AGE_EVIDENCE, 0), 0)
        behind[_AGEING] = np.where(self.ages_matter, credited, behind[_AGEING])
        return behind

    @cached_property
    def choice(self) -> Integers:
        """The first, and so the simplest, candidate that ties with the best. Where ages matter, ageing comes first."""
        simplest = (self.error <= self.tie_error).argmax(axis=0)
        # The credit serves ageing against methods that know no season; one that does must be met on equal terms.
        plain = simplest <= CANDIDATES.index("discounted-rate")
        return np.where(self.ages_matter & plain & (self.behind[_AGEING] <= _EVIDENCE), _AGEING, simplest)

    @cached_property
    def support(self) -> Floats:
        """(candidates, series): how far the evidence speaks for each, adding up to 1."""
        support = np.exp(-self.behind / 2)
        return support / support.sum(axis=0)

    def chosen(self, values: Floats) -> Floats:
        """Take each series' own candidate from (candidates, ..., series) values."""
        return np.take_along_axis(values, self.choice.reshape((1,) * (values.ndim - 1) + (-1,)), axis=0)[0]


def run_backtest(history: History, season: int) -> Backtest:
    """Forecast one to three months from each of the latest origins, from the months before that origin alone."""
    months, series = history.failures.shape
    origins = np.arange(max(months - _ORIGINS, 0), months)
    ahead = np.arange(1, MONTHS_AHEAD + 1)[:, None]
    target = origins[:, None] + ahead.T - 1
    future = np.zeros((MONTHS_AHEAD, series))
    failures = np.concatenate([history.failures, future])[target]
    exposure = np.concatenate([history.exposure, future])[target]

    months_before, exposure_before = before((history.exposure > 0).astype(np.float64)), before(history.exposure)

    def scorable(fewest: int) -> Booleans:
        return can_score(months_before[origins, None], exposure_before[origins, None], exposure, fewest)

    total = history.failures.sum(axis=0)
    short = (months_before[-1] < 2 * season) | (scorable(season)[:, 0].sum(axis=0) < FEWEST_ORIGINS)
    reason = np.select(
        [total == 0, short, total < _FEWEST_FOR_SEASON], ["no-failures", "short-history", "few-failures"], "backtest"
    )
    seasonal = reason == "backtest"
    scored = np.where(seasonal, scorable(season), scorable(_FEWEST_MONTHS_BEHIND))

    fits = rolling_fits(history, season, int(origins[0]))
    rates = np.full((len(CANDIDATES), *exposure.shape), np.nan)
    for index, name in enumerate(CANDIDATES):
        if name in fits:
            rates[index] = [fit.rate(ahead) for fit in fits[name][:-1]]
    known = scored & ~np.isnan(rates)
    tried = (known[:, :, 0].sum(axis=1) >= FEWEST_ORIGINS) & (total >= _FEWEST_FAILURES)
    tried[np.char.startswith(CANDIDATES, "holt-winters")] &= seasonal
    tried[np.char.find(CANDIDATES, "seasonal") >= 0] &= (total >= _FEWEST_FOR_SEASON) & (months_before[-1] > season)
    # On sparse counts it wins only by luck, and then repeats last year's zeros.
    tried[CANDIDATES.index("seasonal-naive")] &= history.failures[-season:].sum(axis=0) >= _FEWEST_FOR_SEASON
    if history.aged_future is not None:
        tried[np.char.startswith(CANDIDATES, "ageing")] &= ~np.isnan(history.aged_future).any(axis=0)

    weight = scored * 0.5 ** ((months - 1 - target[:, :, None]) / _HALF_LIFE)
    expected = np.where(known, rates * exposure, 0)
    # Where a method has no forecast for a month, the best of those that have them all stands in for it.
    squares = (weight * (expected - failures) ** 2).sum(axis=(1, 2))
    best = np.where(tried & (known == scored).all(axis=(1, 2)), squares, np.inf).argmin(axis=0)
    expected = np.where(known, expected, np.take_along_axis(expected, best[None, None, None], axis=0))
    return Backtest(expected, failures * scored, weight, tried, _ages_matter(history), reason, fits)


def _ages_matter(history: History) -> Booleans:
    """Hausman's test: does next month's aged rate differ from the pooled one by more than fitting the ages explains?"""
    total = history.failures.sum(axis=0)
    if history.aged_future is None or history.aged_variance is None:
        return np.zeros(len(total), dtype=bool)
    known = ~np.isnan(history.aged_future + history.aged_variance).any(axis=0) & (total >= _FEWEST_FAILURES)
    change = ratio(history.aged_future[0] * history.exposure.sum(axis=0), total)
    variance = np.maximum(history.aged_variance[0] - 1 / np.maximum(total, 1), _LEAST_AGE_DEVIATION**2)
    return known & (np.log(np.where(change > 0, change, 1)) ** 2 > _AGE_DEVIATIONS**2 * variance)
