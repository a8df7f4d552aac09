"""Prediction intervals for a monthly count.

A count with mean m is negative binomial with variance m + spread * m^1.5 + the variance of the fitted mean.
Failures in clusters would give the power 1 and good and bad months the power 2; a short series cannot tell which.
"""

import numpy as np
from scipy.special import betainc

from failflow.models.arrays import Floats, Integers
from failflow.models.forecast._history import History, ratio

_POWER = 1.5


def noise(mean: Floats, spread: Floats) -> Floats:
    """The variance of a count whose mean is known."""
    return mean + spread * mean**_POWER


def spread_around_constant(history: History) -> Floats:
    """How much more than Poisson counts the months scatter around the pooled rate."""
    share = history.exposure / history.exposure.sum(axis=0)
    fitted = history.failures.sum(axis=0) * share
    left_free = 1 - share
    excess = ((history.failures - fitted) ** 2 - fitted * left_free).sum(axis=0)
    months = 1 / (share**2).sum(axis=0)
    return _spread(
        excess, 2 * (fitted**2 * left_free).sum(axis=0), (fitted**_POWER * left_free).sum(axis=0), months - 1
    )


def spread_of_errors(failures: Floats, expected: Floats, weight: Floats, fit_variance: Floats | float) -> Floats:
    """The same from a backtest's (origins, lead, series) errors, less what the fit's relative variance explains."""
    excess = weight * ((failures - expected) ** 2 - expected - np.minimum(fit_variance, 1) * expected**2)
    scale = (weight * expected**_POWER).sum(axis=(0, 1))
    # A month's noise stands in its error at every lead.
    by_chance = 2 * weight.shape[1] * ((weight * expected) ** 2).sum(axis=(0, 1))
    return _spread(excess.sum(axis=(0, 1)), by_chance, scale, weight[:, 0].sum(axis=0))


def _spread(excess: Floats, by_chance: Floats, scale: Floats, freedom: Floats) -> Floats:
    """The moment estimate, raised for its own error as Student's t raises a normal quantile.

    `by_chance` is the variance of `excess` for Poisson counts. What that explains is taken off, or half of all
    Poisson series would get bounds too wide.
    """
    excess = np.maximum(excess - ratio(by_chance, excess), 0)
    return ratio(excess, scale) * (1 + 3 / np.maximum(freedom, 1))


def count_bounds(mean: Floats, variance: Floats, level: float) -> tuple[Floats, Floats]:
    """Whole-number bounds that hold a negative binomial count with at least the chance `level`."""
    return mixture_bounds(np.ones((1, *mean.shape)), mean[None], variance[None], level)


def mixture_bounds(weight: Floats, mean: Floats, variance: Floats, level: float) -> tuple[Floats, Floats]:
    """The same for a mixture of negative binomial counts, whose parts lie along the first axis.

    Both are equal-tail quantiles. Whole numbers make such an interval too wide, so the lower bound moves up
    by one where the level allows it. Where the mean is 0, both are 0.
    """
    weight, centre, variance = (values.reshape(len(mean), -1) for values in np.broadcast_arrays(weight, mean, variance))
    # Beyond this variance the mass piles up at 0, and more doubt would lower the upper bound.
    excess = np.clip(variance - centre, 1e-9 * centre, 4 * centre**2 + 4 * centre)
    size, chance = ratio(centre**2, excess, 1.0), ratio(centre, centre + excess, 1.0)
    deviation = np.sqrt(centre + excess)

    def at_most(count: Floats, cells: Integers | slice) -> Floats:
        return (weight[:, cells] * betainc(size[:, cells], count + 1, chance[:, cells])).sum(axis=0)

    def quantile(probability: float) -> Floats:
        # Bisect the bracket that Cantelli's inequality gives.
        odds = np.sqrt(probability / (1 - probability))
        low = np.maximum(np.floor(centre - deviation / odds), 0).min(axis=0)
        high = np.ceil(centre + deviation * odds).max(axis=0)
        for _ in range(64):
            unsettled = np.flatnonzero(low < high)
            if not unsettled.size:
                break
            middle = np.floor((low[unsettled] + high[unsettled]) / 2)
            reached = at_most(middle, unsettled) >= probability
            high[unsettled[reached]] = middle[reached]
            low[unsettled[~reached]] = middle[~reached] + 1
        return high

    lower, upper = quantile((1 - level) / 2), quantile((1 + level) / 2)
    lower += at_most(upper, slice(None)) - at_most(lower, slice(None)) >= level
    return lower.reshape(mean.shape[1:]), upper.reshape(mean.shape[1:])
