"""Splits of pooled samples into two sides, and the sums over the smaller side from which all statistics follow.

Results have a row for each of the pools in ``rows``, and a column for each split.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, combinations
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.compare.pools import Pools


class OrderSums(NamedTuple):
    """What is no sum of scores. The side's i-th value has mid-rank r; of a tie of t values it holds c."""

    weighted_ranks: Floats  # sum of (2 i - 1) r
    cubes: Floats  # sum of c^3 - c
    tied_squares: Floats  # sum of t c^2
    gap: Floats  # the largest between the side's distribution function and the pool's


@dataclass(frozen=True)
class Counts:
    """Splits given by how often the side holds each value, which suits few splits or few values."""

    pools: Pools
    rows: Integers
    counts: Floats  # pool, split, value; values that no pool has may be left off

    def only(self, kept: Booleans) -> Self:
        return type(self)(self.pools, self.rows[kept], self.counts[kept])

    def sums(self, scores: Floats) -> Floats:
        """Sum scores laid out by pool, value and score. The result's first axis is the score."""
        return np.moveaxis(self.counts @ scores[self.rows, : self.counts.shape[2]], 2, 0)

    def order_sums(self) -> OrderSums:
        pools, counts = self.pools, self.counts
        rank, ties, pooled = (
            table[self.rows, None, : counts.shape[2]] for table in (pools.rank, pools.ties, pools.up_to / pools.size)
        )
        up_to = counts.cumsum(axis=2)
        return OrderSums(
            (rank * counts * (2 * up_to - counts)).sum(axis=2),
            (counts * (counts**2 - 1)).sum(axis=2),
            (ties * counts**2).sum(axis=2),
            np.abs(up_to / up_to[:, :, -1:] - pooled).max(axis=2),
        )


@dataclass(frozen=True)
class Members:
    """Splits given by the side's members, at a cost that does not grow with the other side.

    ``places`` holds the place of each of the pools' values in their flattened tables, in order and with repeats.
    ``members[i]`` points there for each split's i-th lowest member. The pools come in falling order of their side's
    size, so those that have an i-th member come first.
    """

    pools: Pools
    rows: Integers
    places: Integers
    members: list[Integers]

    @classmethod
    def at(cls, pools: Pools, rows: Integers, positions: list[NDArray[Any]]) -> Self:
        """Find the members from their positions in the sorted pools."""
        distinct = rows[:, None] * pools.ties.shape[1] + np.arange(pools.ties.shape[1])
        places = np.repeat(distinct.ravel(), pools.ties[rows].ravel().astype(np.int64))
        sizes = pools.size[rows].astype(np.int64)
        starts = sizes.cumsum(axis=0) - sizes
        return cls(pools, rows, places, [position + starts[: len(position)] for position in positions])

    def only(self, kept: Booleans) -> Self:
        members = [member[kept[: len(member)]] for member in self.members]
        return type(self)(self.pools, self.rows[kept], self.places, members)

    def sums(self, scores: Floats) -> Floats:
        count = scores.shape[2]
        # NumPy is far quicker at taking rows of four numbers than of three.
        table = np.zeros((len(self.places), 4 if count == 3 else count))
        table[:, :count] = scores.reshape(-1, count)[self.places]
        sums = table.take(self.members[0], axis=0)
        for member in self.members[1:]:
            sums[: len(member)] += table.take(member, axis=0)
        return np.ascontiguousarray(np.moveaxis(sums, 2, 0)[:count])

    def order_sums(self) -> OrderSums:
        pools = self.pools
        places = [self.places.take(member) for member in self.members]
        weighted, cubes, tied, gap = np.zeros((4, *places[0].shape))
        # Gaps are measured in ranks, where each member is a step of the side's distribution function.
        step = (pools.size / pools.side)[self.rows]
        run = np.zeros_like(gap)
        for number, place in enumerate(places):
            have = slice(len(place))
            rank, ties = pools.rank.take(place), pools.ties.take(place)
            weighted[have] += (2 * number + 1) * rank
            np.maximum(
                gap[have], np.abs(rank - (0.5 + (number + 0.5) * step[have])) - ties / 2 + step[have] / 2, out=gap[have]
            )
            if number:
                run = (run[have] + 1) * (place == places[number - 1][have])
                cubes[have] += run * (run + 1)
            tied[have] += ties * (2 * run + 1)
        return OrderSums(weighted, 3 * cubes, tied, gap / pools.size[self.rows])


Splits = Counts | Members


def observed(pools: Pools) -> Counts:
    return Counts(pools, np.arange(pools.rows.size), pools.smaller[:, None, :])


def all_subsets(size: int, side: int) -> NDArray[Any]:
    """Return one rising column of positions per subset."""
    return np.arange(size)[None, :] if side == 1 else _all_subsets(size, side)


@lru_cache(maxsize=512)
def _all_subsets(size: int, side: int) -> NDArray[np.int16]:
    flat = np.fromiter(chain.from_iterable(combinations(range(size), side)), dtype=np.int16)
    return flat.reshape(-1, side).T.copy()


def random_subsets(size: Integers, side: Integers, uniforms: Floats) -> list[NDArray[Any]]:
    """Return the rising positions of random subsets, laid out as in `Members`. ``side`` must fall.

    Each member is slipped in at a random place among all that are there so far, like a card into a deck, and moves the
    members above it up by one. So no subset needs sorting.
    """
    largest = size.max()
    kind = np.uint8 if largest < 2**8 - 1 else np.int16 if largest < 2**15 - 1 else np.int64
    members = np.full((side[0], side.size, uniforms.shape[1]), largest, dtype=kind)
    scratch = np.empty_like(members)
    have = [np.count_nonzero(side > number) for number in range(side[0])]
    for number, pools in enumerate(have):
        moved, kept = scratch[: number + 1, :pools], members[: number + 1, :pools]
        moved[0] = uniforms[number] * (size - side + number + 1.0)[:pools, None]
        np.maximum(np.add(kept[:-1], 1, out=moved[1:]), moved[0], out=moved[1:])
        np.minimum(kept, moved, out=kept)
    return [members[number, :pools] for number, pools in enumerate(have)]
