"""p-values from listing or drawing the splits of pooled samples."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.compare.family import Family
from failflow.models.compare.pools import Pools, batches
from failflow.models.compare.splits import Counts, Members, Splits, all_subsets, observed, random_subsets

MOST_SPLITS = 20_000
# Splits are drawn while a side, or the values outside the largest tie, number fewer than this.
LARGE_SAMPLE = 40
# A test's draws stop after the first round that brings this many splits as extreme as the one seen.
ROUNDS = (499, 1500, 8000)
ENOUGH = 50
TOLERANCE = 1e-9
_SPLITS_AT_ONCE = 12_000


@dataclass
class Tally:
    """How many splits reach a family's observed statistics, by test and pool. ``is_open`` marks those still wanted."""

    family: Family
    is_open: Booleans
    floor: Floats
    reached: Floats
    tried: Floats

    @classmethod
    def start(cls, family: Family, pools: Pools, is_open: Booleans) -> "Tally":
        seen = family.extremeness(observed(pools))
        return cls(family, is_open, seen - TOLERANCE * (1 + seen), np.zeros(is_open.shape), np.zeros(is_open.shape))

    def add(self, splits: Splits, chance: Floats | None = None) -> None:
        kept = np.logical_or.reduce(self.is_open[:, splits.rows])
        if not kept.any():
            return
        splits = splits if kept.all() else splits.only(kept)
        reaching = self.family.extremeness(splits) >= self.floor[:, splits.rows]
        is_open = self.is_open[:, splits.rows]
        self.reached[:, splits.rows] += is_open * (reaching if chance is None else reaching * chance[kept]).sum(axis=2)
        self.tried[:, splits.rows] += is_open * (reaching.shape[2] if chance is None else chance[kept].sum(axis=1))


def log_splits(pools: Pools) -> Floats:
    return -special.betaln(pools.size_a + 1, pools.size_b + 1) - np.log(pools.size + 1)


def resample(pools: Pools, tallies: list[Tally], seed: int, *, stop_early: bool) -> Booleans:
    """Fill the tallies, so that reached over tried is the p-value, and return the pools where it is exact.

    Large samples are left untried. The draws depend only on the seed and a pool's own sizes and ties.
    """
    size, side = (column[:, 0].astype(np.int64) for column in (pools.size, pools.side))
    has_two_values = pools.distinct[:, 0] <= 2
    is_listed = ~has_two_values & ((side == 1) | (log_splits(pools)[:, 0] <= np.log(MOST_SPLITS + 0.5)))
    is_exact = has_two_values | is_listed
    is_drawn = ~is_exact & (np.minimum(side, size - pools.ties.max(axis=1)) < LARGE_SAMPLE)

    def wanted(chosen: Booleans) -> Integers:
        return np.flatnonzero(chosen & np.any([tally.is_open.any(axis=0) for tally in tallies], axis=0))

    for counts, chance in _two_value_splits(pools, wanted(has_two_values)):
        for tally in tallies:
            tally.add(counts, chance)
    for members in _listed_splits(pools, wanted(is_listed), size, side):
        for tally in tallies:
            tally.add(members)
    for stage in range(len(ROUNDS)):
        for splits in _drawn_splits(pools, wanted(is_drawn), size, side, seed, stage):
            for tally in tallies:
                tally.add(splits)
        for tally in tallies if stop_early else ():
            tally.is_open &= tally.reached < ENOUGH
    for tally in tallies:
        # The split that was seen counts as one more draw.
        tally.reached += is_drawn
        tally.tried += is_drawn
    return is_exact


def _two_value_splits(pools: Pools, rows: Integers) -> Iterator[tuple[Counts, Floats]]:
    """With two distinct values a split is one hypergeometric count. Yield the splits and their relative chances."""
    least = np.maximum(pools.side - pools.ties[:, 1:2], 0)
    most = np.minimum(pools.side, pools.ties[:, :1])
    widths = 2 ** np.ceil(np.log2((most - least + 1)[rows, 0])).astype(np.int64)
    for width in np.unique(widths):
        alike = rows[widths == width]
        for batch in batches(alike, np.full(alike.size, width), _SPLITS_AT_ONCE):
            wished = least[batch] + np.arange(width)
            low = np.minimum(wished, most[batch])
            counts = np.stack([low, pools.side[batch] - low], axis=2)
            ways = special.gammaln(counts + 1) + special.gammaln(pools.ties[batch, None, :2] - counts + 1)
            log_chance = -ways.sum(axis=2)
            yield Counts(pools, batch, counts), np.exp(log_chance - log_chance.max(axis=1)[:, None]) * (wished == low)


def _listed_splits(pools: Pools, rows: Integers, size: Integers, side: Integers) -> Iterator[Members]:
    for pooled, smaller in sorted(set(zip(size[rows].tolist(), side[rows].tolist(), strict=True))):
        alike = rows[(size[rows] == pooled) & (side[rows] == smaller)]
        subsets = all_subsets(pooled, smaller)
        for batch in batches(alike, np.full(alike.size, subsets.shape[1]), _SPLITS_AT_ONCE):
            yield Members.at(pools, batch, [np.broadcast_to(row, (batch.size, row.size)) for row in subsets])


def _drawn_splits(
    pools: Pools, rows: Integers, size: Integers, side: Integers, seed: int, stage: int
) -> Iterator[Splits]:
    few = rows[side[rows] < LARGE_SAMPLE]
    few = few[np.argsort(-side[few], kind="stable")]
    for batch in batches(few, ROUNDS[stage] + size[few] // LARGE_SAMPLE, _SPLITS_AT_ONCE):
        yield Members.at(pools, batch, random_subsets(size[batch], side[batch], _uniforms(seed, stage)))
    # These have large sides, but nearly all their values are one tie.
    for row in rows[side[rows] >= LARGE_SAMPLE]:
        ties = pools.ties[row, : pools.distinct[row, 0]].astype(np.int64)
        counts = np.random.default_rng([seed, stage]).multivariate_hypergeometric(ties, side[row], size=ROUNDS[stage])
        yield Counts(pools, np.array([row]), counts[None].astype(np.float64))


@lru_cache(maxsize=2 * len(ROUNDS))
def _uniforms(seed: int, stage: int) -> Floats:
    return np.random.default_rng([seed, stage]).random((LARGE_SAMPLE, ROUNDS[stage]))
