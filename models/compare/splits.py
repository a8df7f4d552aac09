"""The null distribution of a rank statistic, by listing or drawing the splits of a pooled sample.

``scores`` has one row per distinct value and four columns, scaled so that the squares of a side's sums over the first
two add up to Cucconi's statistic and over the last two to Lepage's. ``ties`` says how often each value occurs.
"""

import math
from functools import lru_cache
from itertools import chain, combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from failflow.models.arrays import Floats, Integers

MOST_SPLITS = 20_000
# Splits are drawn while a side, or the values outside the largest tie, number fewer than this.
LARGE_SAMPLE = 40
# Drawing stops after the first round that brings this many splits as extreme as the one seen.
ROUNDS = (499, 1500, 8000)
ENOUGH = 50
_TOLERANCE = 1e-9


def can_list(size: int, side: int) -> bool:
    """Say whether all splits can be listed; ``side`` is the size of the smaller one."""
    # Nine values on each side already have more than MOST_SPLITS splits.
    return side == 1 or (side < 9 and math.comb(size, side) <= MOST_SPLITS)


def listed_p_values(scores: Floats, ties: Integers, side: int, observed: Floats) -> Floats:
    """Return the share of all splits whose statistics reach the observed ones."""
    values = np.repeat(scores, ties, axis=0)
    sums = values if side == 1 else values.take(_all_subsets(len(values), side), axis=0).sum(axis=0)
    return _reaching(sums, observed).mean(axis=1)


def two_value_p_values(scores: Floats, ties: Integers, side: int, observed: Floats) -> Floats:
    """Return exact p-values for two distinct values, where a split is one hypergeometric count."""
    low = np.arange(max(0, side - ties[1]), min(side, ties[0]) + 1)
    high = side - low
    log_chance = -special.gammaln(np.array([low, ties[0] - low, high, ties[1] - high]) + 1).sum(axis=0)
    chance = np.exp(log_chance - log_chance.max())
    sums = low[:, None] * scores[0] + high[:, None] * scores[1]
    return (_reaching(sums, observed) * chance).sum(axis=1) / chance.sum()


def drawn_p_values(scores: Floats, ties: Integers, side: int, observed: Floats, seed: int) -> Floats:
    """Return (b + 1) / (B + 1), where b of B random splits reach the observed statistic.

    The draws depend only on the seed and the pooled sample's sizes and ties.
    """
    values = np.repeat(scores, ties, axis=0)
    reached, drawn = np.zeros(2), 0
    for stage, draws in enumerate(ROUNDS):
        if side < LARGE_SAMPLE:
            sums = values.take(_random_subsets(len(values), side, seed, stage), axis=0).sum(axis=0)
        else:
            counts = np.random.default_rng([seed, stage]).multivariate_hypergeometric(ties, side, size=draws)
            sums = counts @ scores
        reached += _reaching(sums, observed).sum(axis=1)
        drawn += draws
        if reached.min() >= ENOUGH:
            break
    return (reached + 1) / (drawn + 1)


def _reaching(sums: Floats, observed: Floats) -> NDArray[np.bool_]:
    squares = np.square(sums).T
    floor = observed - _TOLERANCE * (1 + observed)
    return np.array([squares[0] + squares[1] >= floor[0], squares[2] + squares[3] >= floor[1]])


@lru_cache(maxsize=512)
def _all_subsets(size: int, side: int) -> NDArray[np.uint8]:
    """Return one column per subset. With two or more on a side, MOST_SPLITS keeps the size within a byte."""
    flat = np.fromiter(chain.from_iterable(combinations(range(size), side)), dtype=np.uint8)
    return flat.reshape(-1, side).T.copy()


@lru_cache(maxsize=2 * len(ROUNDS))
def _uniforms(seed: int, stage: int) -> Floats:
    return np.random.default_rng([seed, stage]).random((LARGE_SAMPLE, ROUNDS[stage]))


@lru_cache(maxsize=32)
def _random_subsets(size: int, side: int, seed: int, stage: int) -> NDArray[Any]:
    """Return one column per subset, by Floyd's algorithm, whose cost does not grow with the size."""
    limits = np.arange(size - side + 1, size + 1)
    subsets = (_uniforms(seed, stage)[:side] * limits[:, None]).astype(np.int16 if size < 2**15 else np.int64)
    for step in range(1, side):
        row = subsets[step]
        row[(subsets[:step] == row).any(axis=0)] = size - side + step
    return subsets
