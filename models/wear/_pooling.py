"""Let the paths of a group share what they show of the rate, its spread between parts, and the noise.

The mean rate and the size of the noise integrate out in closed form. The walk's share of the noise and the ratio of
the rates' variance to it are averaged over a grid, which closes in on where their posterior lies.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, softmax

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.rates.columns import ratio, totals
from failflow.models.wear._filter import Sums, run_filter

_GRID = (np.linspace(-1, 1, 7), np.linspace(-1, 1, 11))
_ROUNDS = 4
_LEAST_NOISE = 1e-8  # Readings on a perfect line would make any spread of the rates look small.
# Of the logit of the walk's share, and of the log ratio. Ages count in the group's mean span.
_PRIOR_MEAN, _PRIOR_SPREAD = np.array([0.0, 3.0]), np.array([2.5, 3.0])
_LIMITS = np.array([[-9.0, -8.0], [9.0, 22.0]])


@dataclass(frozen=True)
class Pooled:
    """Posterior means and variances: first by path, where the level is that at the last reading; then by group."""

    level: Floats
    rate: Floats
    level_variance: Floats
    covariance: Floats
    rate_variance: Floats
    mean_rate: Floats
    mean_rate_variance: Floats
    between_variance: Floats
    walk_variance: Floats
    error_variance: Floats


def pool(
    age: Floats, wear: Floats, sizes: Integers, is_anchored: Booleans, group: Integers, groups: int, lends: Booleans
) -> Pooled:
    """Only paths that ``lends`` marks inform their group."""
    freedom = np.maximum(totals(group, lends * np.maximum(sizes - ~is_anchored, 0), groups) - 1, 1)

    def fits(sums: Sums, log_ratios: Floats) -> Iterator[tuple[tuple[int, int], Floats, Floats]]:
        """At each point of the grid: the paths' shrinkage, and each group's mean, precision, noise and evidence."""
        spreads = [np.exp(log_ratio)[group] for log_ratio in log_ratios]
        for row, (age_age, age_wear) in enumerate(zip(sums.age_age, sums.age_wear, strict=True)):
            own, lent = ratio(age_wear, age_age, 0), lends * age_age
            within = np.maximum(sums.wear_wear[row] - own * age_wear, _LEAST_NOISE * sizes)
            within, determinant = (totals(group, lends * part, groups) for part in (within, sums.log_determinant[row]))
            for column, spread in enumerate(spreads):
                kept = 1 / (1 + spread * age_age)
                weight = kept * lent
                precision = totals(group, weight, groups)
                mean = ratio(totals(group, weight * own, groups), precision, 0)
                noise = np.maximum((within + totals(group, weight * (own - mean[group]) ** 2, groups)) / freedom, 1e-18)
                precision = np.maximum(precision, 1e-30)
                volume = determinant - totals(group, lends * np.log(kept), groups) + np.log(precision)
                yield (row, column), kept, np.array([mean, precision, noise, -(freedom * np.log(noise) + volume) / 2])

    low, high = (np.tile(limit[:, None], groups) for limit in _LIMITS)
    for _ in range(_ROUNDS):
        axes = [(low[axis] + high[axis] + (high - low)[axis] * _GRID[axis][:, None]) / 2 for axis in (0, 1)]
        points = np.array(np.broadcast_arrays(axes[0][:, None], axes[1][None]))
        sums = run_filter(age, wear, sizes, is_anchored, expit(axes[0])[:, group])
        evidence = -(((points.T - _PRIOR_MEAN) / _PRIOR_SPREAD) ** 2).T.sum(axis=0) / 2
        for point, _, found in fits(sums, axes[1]):
            evidence[point] += found[3]
        weights = softmax(evidence, axis=(0, 1))
        centre = (weights * points).sum(axis=(1, 2))
        deviation = np.sqrt((weights * (points - centre[:, None, None]) ** 2).sum(axis=(1, 2)))
        reach = np.maximum(3.5 * deviation, 1.25 * np.array([axis[1] - axis[0] for axis in axes]))
        low, high = np.maximum(centre - reach, _LIMITS[0, :, None]), np.minimum(centre + reach, _LIMITS[1, :, None])

    by_path, by_group = np.zeros((5, sizes.size)), np.zeros((5, groups))
    for (row, column), kept, (mean, precision, noise, _) in fits(sums, axes[1]):
        spread, lag, share = np.exp(axes[1][column]), sums.lag[row], expit(axes[0][row])
        rate = kept * (mean[group] + spread[group] * sums.age_wear[row])
        variance = noise[group] * kept * (spread[group] + kept / precision[group])
        level = sums.level[row] + rate * lag
        by_path += weights[row, column, group] * np.array(
            [
                level,
                rate,
                noise[group] * sums.variance[row] + lag**2 * variance + level**2,
                lag * variance + level * rate,
                variance + rate**2,
            ]
        )
        by_group += weights[row, column] * np.array(
            [mean, noise / precision + mean**2, np.log(noise * spread), noise * share, noise * (1 - share)]
        )
    level, rate, level_square, product, rate_square = by_path
    mean, mean_square, log_between, walk, error = by_group
    return Pooled(
        level=level,
        rate=rate,
        level_variance=np.maximum(level_square - level**2, 0),
        covariance=product - level * rate,
        rate_variance=np.maximum(rate_square - rate**2, 0),
        mean_rate=mean,
        mean_rate_variance=np.maximum(mean_square - mean**2, 0),
        between_variance=np.exp(log_between),
        walk_variance=walk,
        error_variance=error,
    )
