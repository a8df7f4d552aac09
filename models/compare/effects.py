"""How much two samples differ, with bounds. Each function takes the pools and the chance outside one bound."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.compare.pools import Pools, quantile, total
from failflow.models.rates.columns import ratio


class Effect(NamedTuple):
    summary_a: Floats
    summary_b: Floats
    estimate: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Difference:
    """An estimate, the variance of its error and the degrees of freedom of that variance."""

    estimate: Floats
    variance: Floats
    freedom: Floats

    @property
    def statistic(self) -> Floats:
        return np.copysign(ratio(np.abs(self.estimate), np.sqrt(self.variance), np.inf), self.estimate)

    @property
    def p_value(self) -> Floats:
        return 2 * special.stdtr(self.freedom, -np.abs(self.statistic))

    def margin(self, tail: float) -> Floats:
        """Sides without any spread say nothing about the error, and set no limit."""
        return np.where(self.variance > 0, -special.stdtrit(self.freedom, tail) * np.sqrt(self.variance), np.inf)


def mean_and_squares(counts: Floats, score: Floats) -> tuple[Floats, Floats]:
    """Return a side's mean and its sum of squared deviations, which is exactly 0 for equal scores."""
    origin = np.take_along_axis(score, counts.argmax(axis=1, keepdims=True), axis=1)
    mean = origin + total(counts, score - origin) / total(counts)
    return mean, total(counts, (score - mean) ** 2)


def unpooled(pools: Pools, estimate: Floats, squares_a: Floats, squares_b: Floats) -> Difference:
    """Let each side estimate its own variance, with Satterthwaite's degrees of freedom."""
    freedom = np.maximum(np.array([pools.size_a, pools.size_b]) - 1, 1)
    parts = np.array([squares_a / pools.size_a, squares_b / pools.size_b]) / freedom
    variance = parts.sum(axis=0)
    return Difference(estimate, variance, ratio(1, (ratio(parts, variance, 0.5) ** 2 / freedom).sum(axis=0)))


def means(pools: Pools, *, pooled: bool) -> Difference:
    """Return the difference of the means, in spans of the pool."""
    (mean_a, squares_a), (mean_b, squares_b) = (mean_and_squares(side, pools.reduced) for side in (pools.a, pools.b))
    if not pooled:
        return unpooled(pools, mean_a - mean_b, squares_a, squares_b)
    freedom = np.maximum(pools.size - 2, 1)
    return Difference(
        mean_a - mean_b, (squares_a + squares_b) / freedom * pools.size / pools.size_a / pools.size_b, freedom
    )


def chance_of_larger(pools: Pools) -> Difference:
    """Return the chance that side a has the larger value, less a half, with Brunner and Munzel's variance."""
    chance, squares_a = mean_and_squares(pools.a, (pools.b.cumsum(axis=1) - pools.b / 2) / pools.size_b)
    _, squares_b = mean_and_squares(pools.b, (pools.a.cumsum(axis=1) - pools.a / 2) / pools.size_a)
    return unpooled(pools, chance - 0.5, squares_a, squares_b)


def mean_difference(pools: Pools, tail: float, *, pooled: bool) -> Effect:
    difference = means(pools, pooled=pooled)
    estimate, margin = difference.estimate * pools.span, difference.margin(tail) * pools.span
    summaries = total(pools.a / pools.size_a, pools.values), total(pools.b / pools.size_b, pools.values)
    return Effect(*summaries, estimate, estimate - margin, estimate + margin)


def odds_of_larger(pools: Pools, tail: float) -> Effect:
    """Return the odds that a value of side a is the larger, with score bounds, which exist at 0 and infinity too.

    The variance of the estimated chance x is x (1 - x) (1 + (m - 1) ((1 - x) / (2 - x) + x / (1 + x))) / (n_a n_b),
    with m the mean of the two sizes. It is scaled up where the sides' own variances show more, as they do when the
    smaller side is the more spread.
    """
    pairs, others = pools.size_a * pools.size_b, pools.size / 2 - 1

    def variance(chance: Floats) -> Floats:
        return chance * (1 - chance) * (1 + others * ((1 - chance) / (2 - chance) + chance / (1 + chance))) / pairs

    chance = (total(pools.a, pools.rank) - pools.size_a * (pools.size_a + 1) / 2) / pairs
    limit = special.ndtri(tail) ** 2 * np.fmax(ratio(chance_of_larger(pools).variance, variance(chance)), 1)
    inside, outside = np.array([chance, chance]), np.array([np.zeros_like(chance), np.ones_like(chance)])
    for _ in range(50):
        middle = (inside + outside) / 2
        accepted = (middle - chance) ** 2 <= limit * variance(middle)
        inside, outside = np.where(accepted, middle, inside), np.where(accepted, outside, middle)
    lower, upper = ratio(inside, 1 - inside, np.inf)
    return Effect(*_medians(pools), ratio(chance, 1 - chance, np.inf), lower, upper)


def gap(pools: Pools) -> Floats:
    return np.abs(pools.a.cumsum(axis=1) / pools.size_a - pools.b.cumsum(axis=1) / pools.size_b).max(axis=1)[:, None]


def largest_gap(pools: Pools, tail: float) -> Effect:
    """Return the largest gap between the distribution functions. Its error is at most Kolmogorov's distance."""
    estimate = gap(pools)
    margin = special.kolmogi(2 * tail) * np.sqrt(1 / pools.size_a + 1 / pools.size_b)
    return Effect(*_medians(pools), estimate, np.maximum(estimate - margin, 0), np.minimum(estimate + margin, 1))


def spread_ratio(pools: Pools, tail: float) -> Effect:
    """Return the ratio of the mean distances from each side's own median, with bounds from the variance of its log."""
    spreads, squares = [], []
    for counts in (pools.a, pools.b):
        size = total(counts)
        distance = pools.reduced - quantile(pools.reduced, counts, 0.5)
        # The median is fitted to the same values, which costs one of them.
        spreads.append(total(counts, np.abs(distance)) / np.maximum(size - 1, 1))
        squares.append(ratio(mean_and_squares(counts, np.abs(distance))[1], spreads[-1] ** 2, 0))
        # A few values can look evenly spread by chance. The log's variance is never taken below a normal law's.
        squares[-1] = np.maximum(squares[-1], size * (np.pi / 2 - 1))
    estimate = ratio(spreads[0], spreads[1], np.inf)
    factor = np.exp(np.minimum(unpooled(pools, estimate, *squares).margin(tail), 700))
    is_bounded = (spreads[0] > 0) & (spreads[1] > 0)
    lower, upper = np.where(is_bounded, estimate / factor, 0), np.where(is_bounded, ratio(estimate, 1 / factor), np.inf)
    return Effect(spreads[0] * pools.span, spreads[1] * pools.span, estimate, lower, upper)


def _medians(pools: Pools) -> tuple[Floats, Floats]:
    return quantile(pools.values, pools.a, 0.5), quantile(pools.values, pools.b, 0.5)
