"""A sudden change of the rate in the last few months, which a backtest over years would follow too late."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, xlogy

from failflow.models.arrays import Floats, Integers
from failflow.models.forecast._history import ratio
from failflow.models.forecast._intervals import noise

RECENT_MONTHS = 9
_CHANCE_A_MONTH = 0.008
# The factor by which a shift multiplies the rate is lognormal with this deviation; a mere miss has the smaller one.
_SHIFT_DEVIATION = 0.9
_MISS_DEVIATION = 0.12
_LOG_FACTORS = np.linspace(-3, 3, 101)[:, None]
# However wild one month is, it may be a freak, and then says nothing about the next.
_LOG_FREAK = -6.0
# A drop no older than this may be claims that have not come in, so it gets at most an even chance.
_LATE_MONTHS = 3


@dataclass(frozen=True)
class Shift:
    chance: Floats
    months: Integers
    """The most likely number of months at the new level."""
    rate: Floats
    variance: Floats
    """(horizon, series): mean and variance of the rate if there was a shift."""
    spread: Floats
    """That of the months before the shift, which it has not inflated."""


def recent_shift(failures: Floats, exposure: Floats, earlier: list[Floats], spreads: list[Floats]) -> Shift:
    """Weigh a shift in each of the last months against none, by Bayes' rule on a quasi-Poisson likelihood.

    `earlier[j - 1]` holds the rates as forecast j months ago: for those j months, and then for the months to come.
    It is NaN where there was no forecast. `spreads[j - 1]` is the noise as it was known then.
    """
    odds, sizes, means, squares = [], [], [], []
    factors = np.exp(_LOG_FACTORS)
    for months, (forecast, spread) in enumerate(zip(earlier, spreads, strict=True), start=1):
        rate = np.nan_to_num(forecast)
        count, expected = failures[-months:, None], (rate[:months] * exposure[-months:])[:, None]
        possible = (expected.sum(axis=(0, 1)) > 0) & ~np.isnan(forecast).any(axis=0)
        least = np.maximum(expected, 1e-300)
        mean, log_mean = np.maximum(least * factors, 1e-9), np.maximum(np.log(least) + _LOG_FACTORS, np.log(1e-9))
        dispersion = ratio(noise((count + expected) / 2, spread), (count + expected) / 2, 1.0)
        fit = (count * log_mean - mean + (count - xlogy(count, count))) / dispersion
        # The chance of a freak keeps this product far from underflow.
        likelihood = (np.exp(fit) + np.exp(_LOG_FREAK)).prod(axis=0)
        shifted, missed = (likelihood * _prior(size) for size in (_SHIFT_DEVIATION, _MISS_DEVIATION))
        evidence = shifted.sum(axis=0)
        odds.append(np.where(possible, np.log(_CHANCE_A_MONTH * evidence / missed.sum(axis=0)), -1e3))
        posterior = shifted / evidence
        sizes.append((posterior * factors).sum(axis=0))
        means.append(sizes[-1] * rate[months:])
        squares.append((posterior * factors**2).sum(axis=0) * rate[months:] ** 2)
    total = logsumexp(odds, axis=0)
    weight = np.exp(np.array(odds) - total)[:, None]
    mean = (weight * means).sum(axis=0)
    variance = np.maximum((weight * squares).sum(axis=0) - mean**2, 0)
    chance = np.exp(total - np.logaddexp(total, 0))
    likeliest = np.argmax(odds, axis=0)
    may_be_late = (np.take_along_axis(np.array(sizes), likeliest[None], axis=0)[0] < 1) & (likeliest < _LATE_MONTHS)
    return Shift(
        np.where(may_be_late, np.minimum(chance, 0.5), chance),
        likeliest + 1,
        mean,
        variance,
        (weight[:, 0] * spreads).sum(axis=0),
    )


def _prior(deviation: float) -> Floats:
    density = np.exp(-0.5 * (_LOG_FACTORS / deviation) ** 2)
    return density / density.sum()
