"""Reduce each path to a few sums with a Kalman filter.

A reading is rate × age, plus a random walk, plus an error. Of a total noise variance of 1, the walk takes a share per
unit of age and the error the rest. The filter runs on the readings and on the ages, so it serves every rate at once.
"""

from dataclasses import dataclass

import numpy as np

from failflow.models.arrays import Booleans, Floats, Integers


@dataclass(frozen=True)
class Sums:
    """Arrays of (share, path). Given the rate r, the wear at the last reading is level + r × lag, with ``variance``."""

    age_age: Floats
    age_wear: Floats
    wear_wear: Floats
    log_determinant: Floats
    level: Floats
    lag: Floats
    variance: Floats


def run_filter(age: Floats, wear: Floats, sizes: Integers, is_anchored: Booleans, walk_share: Floats) -> Sums:
    """Readings are sorted by path and age. A path that is not anchored at 0 spends its first reading on its level."""
    starts, order = np.cumsum(sizes) - sizes, np.argsort(-sizes, kind="stable")
    walk, anchored, first = walk_share[:, order], is_anchored[order], starts[order]
    sums = np.zeros((7, *walk.shape))
    last_age = np.zeros(sizes.size)
    for rank, active in enumerate(np.searchsorted(-sizes[order], -np.arange(sizes.max(initial=0)))):
        age_age, age_wear, wear_wear, log_determinant, level, seen_age, variance = sums[..., :active]
        now, reading, error = age[first[:active] + rank], wear[first[:active] + rank], 1 - walk[:, :active]
        variance += walk[:, :active] * (now - last_age[:active])
        total = variance + error
        counts = anchored[:active] | (rank > 0)
        new_age, new_wear, weight = now - seen_age, reading - level, counts / total
        age_age += weight * new_age**2
        age_wear += weight * new_age * new_wear
        wear_wear += weight * new_wear**2
        log_determinant += counts * np.log(total)
        gain = np.where(counts, variance / total, 1)
        level += gain * new_wear
        seen_age += gain * new_age
        variance[:] = gain * error
        last_age[:active] = now
    sums[5] = last_age - sums[5]
    return Sums(*sums.take(np.argsort(order), axis=-1))
