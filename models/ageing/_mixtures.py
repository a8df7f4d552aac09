"""Quantiles of counts and of their cost, where each of several weighted scenarios gives a mean and a variance."""

from collections.abc import Callable

import numpy as np
from scipy.special import betainc, gammainc

from failflow.models.arrays import Floats, Integers

_PRECISION = 1e-4


def count_quantile(mean: Floats, variance: Floats, weights: Floats, share: float) -> Floats:
    """Each scenario, a column, is a negative binomial count."""
    size, chance = _negative_binomial(mean, variance)

    def distribution(count: Floats, rows: Integers) -> Floats:
        return betainc(size[rows], np.floor(count)[:, None] + 1, chance[rows]) @ weights

    return np.floor(_quantile(distribution, mean, variance, share, is_whole=True))


def chance_of_none(mean: Floats, variance: Floats) -> Floats:
    size, chance = _negative_binomial(mean, variance)
    return np.exp(size * np.log(chance))


def cost_quantile(mean: Floats, variance: Floats, none: Floats, weights: Floats, share: float) -> Floats:
    """Each scenario costs nothing with the chance ``none``, and otherwise a gamma amount."""
    some = np.maximum(1 - none, 1e-12)
    given = np.maximum(mean / some, 1e-100)
    spread = np.maximum((variance + mean**2) / some / given**2 - 1, 1e-8)

    def distribution(cost: Floats, rows: Integers) -> Floats:
        below = gammainc(1 / spread[rows], cost[:, None] / (given[rows] * spread[rows]))
        return (1 - some[rows] * (1 - below)) @ weights

    return _quantile(distribution, mean, variance, share, is_whole=False)


def _negative_binomial(mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    mean = np.maximum(mean, 1e-100)
    excess = np.maximum(variance / mean - 1, 1e-6)
    return mean / excess, 1 / (1 + excess)


def _quantile(
    distribution: Callable[[Floats, Integers], Floats], mean: Floats, variance: Floats, share: float, *, is_whole: bool
) -> Floats:
    """Bisect on a logarithmic scale, from Cantelli's bound down. A row stops by itself, whatever the others do."""
    high = (mean + np.sqrt(variance * share / (1 - share))).max(axis=1, initial=0) + is_whole
    high[distribution(np.zeros(len(high)), np.arange(len(high))) >= share] = 0
    low = np.full(len(high), 0.999) if is_whole else 1e-6 * np.maximum(mean.min(axis=1, initial=np.inf), 1e-30 * high)
    while True:
        is_open = high > low * (1 + _PRECISION)
        rows = np.flatnonzero(is_open & (np.floor(high) > np.floor(low) + 1) if is_whole else is_open)
        if not rows.size:
            return high
        middle = np.sqrt(low[rows]) * np.sqrt(high[rows])
        is_enough = distribution(middle, rows) >= share
        low[rows], high[rows] = np.where(is_enough, low[rows], middle), np.where(is_enough, middle, high[rows])
