"""From the backtest's choice to a rate and bounds on each coming month's count."""

from dataclasses import dataclass

import numpy as np

from failflow.models.arrays import Floats, Integers
from failflow.models.forecast._backtest import FEWEST_ORIGINS, Backtest
from failflow.models.forecast._candidates import CANDIDATES
from failflow.models.forecast._history import History, before, ratio
from failflow.models.forecast._intervals import mixture_bounds, noise, spread_around_constant, spread_of_errors
from failflow.models.forecast._shift import RECENT_MONTHS, Shift, recent_shift


@dataclass(frozen=True)
class Prediction:
    """Matrices of (horizon, series)."""

    rate: Floats
    lower: Floats
    upper: Floats
    shift_months: Integers


def predict(history: History, backtest: Backtest, exposure: Floats, season: int, level: float) -> Prediction:
    ahead = np.arange(1, len(exposure) + 1)[:, None] + history.idle_months
    month_exposure = history.exposure[-season:].max(axis=0)
    rates, means, variances = np.zeros((3, len(CANDIDATES), *exposure.shape))
    for index, name in enumerate(CANDIDATES):
        if backtest.support[index].any():
            fit = backtest.fits[name][-1]
            rates[index] = np.nan_to_num(fit.rate(ahead))
            means[index], variances[index] = np.nan_to_num(fit.moments(ahead, month_exposure))
    rate, mean, variance, past = map(backtest.chosen, (rates, means, variances, backtest.expected))

    # A backtest's errors already hold what extra spread does to the fit. The constant rate may have had no backtest.
    constant, usual = backtest.choice == 0, mean[0] * month_exposure
    fit_variance = ratio(variance[0], mean[0] ** 2) * _earlier_doubt(history, backtest)
    spread = spread_of_errors(backtest.failures, past, backtest.weight, fit_variance)
    spread = np.where(constant, spread_around_constant(history), spread)
    variance *= np.where(constant, ratio(noise(usual, spread), usual, 1.0), 1)
    # A method that lost narrowly may be the right one. Part of their difference is the fit's error over again.
    variance = np.maximum(variance, (backtest.support[:, None] * (rates - rate) ** 2).sum(axis=0))

    shift = _shift(history, backtest, ahead)
    shifted = shift.chance > 0.5
    rate = np.where(shifted, shift.rate, rate)
    counts = np.array([mean, shift.rate]) * exposure
    scatter = noise(counts, np.array([spread, shift.spread])[:, None])
    scatter += np.array([variance, shift.variance]) * exposure**2
    lower, upper = mixture_bounds(np.array([1 - shift.chance, shift.chance])[:, None], counts, scatter, level)
    # A month with exposure is never promised to be free of failures.
    upper = np.maximum(upper, np.maximum(np.ceil(rate * exposure), exposure > 0))
    return Prediction(rate, np.minimum(lower, np.floor(rate * exposure)), upper, shift.months * shifted)


def _earlier_doubt(history: History, backtest: Backtest) -> Floats:
    """(origins, 1, series): how many times today's variance an ageing law had, fitted to fewer failures."""
    failures = before(history.failures)[-len(backtest.failures) - 1 :] + 1
    return np.where(np.char.startswith(CANDIDATES, "ageing")[backtest.choice], failures[-1] / failures[:-1], 1)[:, None]


def _shift(history: History, backtest: Backtest, ahead: Integers) -> Shift:
    """Hold the last months against what the chosen method forecast before them."""
    earlier, spreads = [], []
    past = backtest.chosen(backtest.expected)
    for months in range(1, min(RECENT_MONTHS, len(history.exposure)) + 1):
        since = np.broadcast_to(np.arange(1, months + 1)[:, None], (months, ahead.shape[1]))
        steps = np.concatenate([since, ahead + months])
        rate = np.zeros(steps.shape)
        for index in np.unique(backtest.choice):
            rate = np.where(backtest.choice == index, backtest.fits[CANDIDATES[index]][-1 - months].rate(steps), rate)
        then = np.s_[:-months, :1]
        spreads.append(spread_of_errors(backtest.failures[then], past[then], backtest.weight[then], 0.0))
        # The old level and its noise must rest on more than the new one.
        founded = history.exposure[:-months].sum(axis=0) >= 2 * history.exposure[-months:].sum(axis=0)
        founded &= (backtest.weight[then] > 0).sum(axis=(0, 1)) >= FEWEST_ORIGINS
        earlier.append(np.where(founded, rate, np.nan))
    return recent_shift(history.failures, history.exposure, earlier, spreads)
