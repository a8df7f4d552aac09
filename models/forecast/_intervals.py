"""Prediction intervals for a monthly count.

A count with mean m is negative binomial with variance m + spread * m^1.5 + the variance of the fitted mean.
Failures in clusters would give the power 1 and good and bad months the power 2; a short series cannot tell which.
"""

import numpy as np
from scipy.special import betainc

from failflow.models.arrays import Floats, Integers
from failflow.models.forecast._backtest import MONTHS_AHEAD, Backtest
from failflow.models.forecast._history import History, ratio
from failflow.models.forecast._smoothing import trend_months
from failflow.models.forecast._start import start_values

_POWER = 1.5
_RECENT_MONTHS = 6
_JUMP_DEVIATIONS = 2.5


def constant_moments(history: History, ahead: Integers, exposure: Floats, season: int) -> tuple[Floats, Floats]:
    """Mean and variance of the (horizon, series) counts under a constant rate."""
    failures, total_exposure = history.failures.sum(axis=0), history.exposure.sum(axis=0)
    share = history.exposure / total_exposure
    fitted = failures * share
    left_free = 1 - share
    excess = ((history.failures - fitted) ** 2 - fitted * left_free).sum(axis=0)
    months = 1 / (share**2).sum(axis=0)
    spread = _spread(excess, (fitted**_POWER * left_free).sum(axis=0), months - 1)

    # Jeffreys' half failure. With no failures a whole one, which gives the rate its classical upper bound.
    shape = np.maximum(failures + 0.5, 1)
    mean = shape * exposure / total_exposure
    dispersion = 1 + spread * ratio((fitted**_POWER).sum(axis=0), failures)
    # A trend too weak to win the backtest still moves the rate away from the mean of the past.
    lag = (share * np.arange(len(share))[::-1, None]).sum(axis=0)
    drift = start_values(history.failures, history.exposure, season).trend * (lag + trend_months(ahead))
    drift = np.minimum(np.abs(drift) * exposure, mean)
    jump = _recent_jump(history.failures, fitted, spread)
    return mean, mean + spread * mean**_POWER + (dispersion / shape + jump) * mean**2 + drift**2


def holt_winters_moments(
    backtest: Backtest, candidate: int, ahead: Integers, exposure: Floats
) -> tuple[Floats, Floats]:
    """Mean and variance of the (horizon, series) counts under one of the Holt-Winters candidates."""
    fit, past = backtest.fits[candidate - 1], backtest.expected[candidate]
    factor = fit.factors[(ahead - 1) % len(fit.factors), np.arange(len(fit.level))]
    # After a run of zero months the level is near 0 but not known to be 0: allow half a failure, as above.
    least_level = ratio(np.full_like(fit.level, 0.5), fit.level_exposure)
    level = np.maximum(fit.level, least_level)
    mean = np.maximum(fit.rate(ahead), least_level * factor) * exposure

    # The backtest's errors hold the fit's error too, so only what exceeds that is spread.
    fit_variance = ratio(2 * least_level, level) + fit.start.factor_variance
    excess = ((backtest.failures - past) ** 2 - past - np.minimum(fit_variance, 1) * past**2).sum(axis=(0, 1))
    spread = _spread(excess, (past**_POWER).sum(axis=(0, 1)), backtest.origins.astype(np.float64))

    def noise(count: Floats) -> Floats:
        return count + spread * count**_POWER

    # Each month's surprise would move the level by k (1 + j b) of it j months later (additive-error approximation).
    k, b, _ = fit.constants.T
    tested = (1 + MONTHS_AHEAD) / 2
    steps = np.maximum(ahead - tested, 0)
    wander = k**2 * steps * (1 + b * trend_months(steps + 1) / 2) ** 2
    usual_count = level * ratio(fit.level_exposure * k, 2 - k)
    level_variance = level**2 * wander * ratio(noise(usual_count), usual_count**2)
    level_variance += fit.start.trend_variance * steps**2 + (fit.trend * (ahead - trend_months(ahead))) ** 2
    # The latest forecasts that were made three months ahead have not yet followed a jump.
    jump = _recent_jump(backtest.failures[:-2, 2], past[:-2, 2], spread)
    return mean, noise(mean) + (fit_variance + jump) * mean**2 + level_variance * (factor * exposure) ** 2


def _recent_jump(failures: Floats, expected: Floats, spread: Floats) -> Floats:
    """The squared relative miss of the last one to six months, beyond what noise explains.

    Such a miss may be a new level that the forecast has yet to follow. Matrices are (months, series).
    """
    failures, expected = failures[::-1][:_RECENT_MONTHS], expected[::-1][:_RECENT_MONTHS]
    miss = np.cumsum(failures - expected, axis=0)
    noise = np.cumsum(expected + spread * expected**_POWER, axis=0) + 1
    unexplained = (miss**2 - _JUMP_DEVIATIONS**2 * noise) / (np.cumsum(expected, axis=0) + 1) ** 2
    return unexplained.max(axis=0, initial=0)


def _spread(excess: Floats, scale: Floats, freedom: Floats) -> Floats:
    """The moment estimate, raised for its own error as Student's t raises a normal quantile."""
    return ratio(np.maximum(excess, 0), scale) * (1 + 3 / np.maximum(freedom, 1))


def count_bounds(mean: Floats, variance: Floats, level: float) -> tuple[Floats, Floats]:
    """Whole-number bounds that hold a negative binomial count with at least the chance `level`.

    Both are equal-tail quantiles. Whole numbers make such an interval too wide, so the lower bound moves up
    by one where the level allows it. Where the mean is 0, both are 0.
    """
    centre = mean.ravel()
    # Beyond this variance the mass piles up at 0, and more doubt would lower the upper bound.
    excess = np.clip(variance.ravel() - centre, 1e-9 * centre, 4 * centre**2 + 4 * centre)
    size, chance = ratio(centre**2, excess, 1.0), ratio(centre, centre + excess, 1.0)
    deviation = np.sqrt(centre + excess)

    def quantile(probability: float) -> Floats:
        # Bisect the bracket that Cantelli's inequality gives.
        odds = np.sqrt(probability / (1 - probability))
        low, high = np.maximum(np.floor(centre - deviation / odds), 0), np.ceil(centre + deviation * odds)
        for _ in range(64):
            unsettled = np.flatnonzero(low < high)
            if not unsettled.size:
                break
            middle = np.floor((low[unsettled] + high[unsettled]) / 2)
            reached = betainc(size[unsettled], middle + 1, chance[unsettled]) >= probability
            high[unsettled[reached]] = middle[reached]
            low[unsettled[~reached]] = middle[~reached] + 1
        return high

    lower, upper = quantile((1 - level) / 2), quantile((1 + level) / 2)
    lower += betainc(size, upper + 1, chance) - betainc(size, lower + 1, chance) >= level
    return lower.reshape(mean.shape), upper.reshape(mean.shape)
