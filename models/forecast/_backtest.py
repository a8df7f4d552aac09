"""The rolling-origin backtest, and the choice that follows from it."""

from dataclasses import dataclass

import numpy as np

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.forecast._history import History, before, ratio
from failflow.models.forecast._smoothing import Fit, can_score, tuned_fits

MONTHS_AHEAD = 3
_ORIGINS = 60
# n (e1² / e2² - 1) is about twice the log likelihood ratio of two forecasts of n months. Less than this is a tie.
_EVIDENCE = 2.0


@dataclass(frozen=True)
class Backtest:
    """Past forecasts beside what happened, as (origins, months ahead, series); 0 where not `scored`."""

    expected: Floats
    """With a leading axis of candidates: the constant rate, then one for each of `fits`."""
    failures: Floats
    scored: Booleans
    fits: list[Fit]
    """The Holt-Winters fits to the whole history."""

    @property
    def origins(self) -> Integers:
        return self.scored[:, 0].sum(axis=0)

    @property
    def error(self) -> Floats:
        """(candidates, series): root mean squared error of the monthly count."""
        squares = ((self.expected - self.failures) ** 2).sum(axis=(1, 2))
        return np.sqrt(ratio(squares, self.scored.sum(axis=(0, 1)).astype(np.float64)))

    @property
    def tie_error(self) -> Floats:
        """The largest error that counts as a tie with the best."""
        rounding = 1e-9 * self.failures.max(axis=(0, 1))
        return self.error.min(axis=0) * np.sqrt(1 + _EVIDENCE / np.maximum(self.origins, 1)) + rounding

    @property
    def choice(self) -> Integers:
        """The first, and so the simplest, candidate that ties with the best."""
        return (self.error <= self.tie_error).argmax(axis=0)


def run_backtest(history: History, season: int) -> Backtest:
    """Forecast one to three months from each of the latest origins, from the months before that origin alone."""
    months, series = history.failures.shape
    origins = np.arange(max(months - _ORIGINS, 0), months)
    ahead = np.arange(1, MONTHS_AHEAD + 1)[:, None]
    target = origins[:, None] + ahead.T - 1
    future = np.zeros((MONTHS_AHEAD, series))
    failures = np.concatenate([history.failures, future])[target]
    exposure = np.concatenate([history.exposure, future])[target]

    months_before = before((history.exposure > 0).astype(np.float64))[origins, None]
    exposure_before = before(history.exposure)[origins, None]
    scored = can_score(months_before, exposure_before, exposure, season)

    rates = np.empty((2 if history.items is None else 3, *exposure.shape))
    rates[0] = ratio(before(history.failures)[origins, None], exposure_before)
    rolling = tuned_fits(history, season, int(origins[0]))
    for index in range(len(origins)):
        rates[1:, index] = [fit.rate(ahead) for fit in next(rolling)]
    return Backtest(rates * (exposure * scored), failures * scored, scored, next(rolling))
