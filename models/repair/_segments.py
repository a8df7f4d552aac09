"""Flat arrays that hold one run of rows after another."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from failflow.models.arrays import Floats, Integers

Columns = dict[str, NDArray[Any]]


def starts_of(sizes: Integers) -> Integers:
    return np.cumsum(sizes) - sizes


def ranges(starts: Integers, sizes: Integers) -> Integers:
    """Return start, start + 1, ... for each run in turn."""
    return np.arange(sizes.sum()) + np.repeat(starts - starts_of(sizes), sizes)


def ranks(sizes: Integers) -> Integers:
    """Number the rows of each run from 0."""
    return ranges(np.zeros_like(sizes), sizes)


def running_sum(values: Floats, rank: Integers, factor: Floats | None = None) -> Floats:
    """Return s[j] = values[j] + factor s[j - 1] within each run, in log2(longest run) passes.

    One cumulative sum over all runs would be quicker, but a run of large numbers would cost the next its digits.
    """
    sums = values.astype(np.float64)
    reach, longest = 1, rank.max(initial=0)
    while reach <= longest:
        within = rank[reach:] >= reach
        if factor is None:
            sums[reach:] += sums[:-reach] * within
        else:
            # A factor is squared only in rows that still need it, so that a short run cannot overflow.
            factor = np.concatenate([np.zeros(reach), factor[reach:] * within]) ** min(reach, 2)
            sums[reach:] += sums[:-reach] * factor[reach:]
        reach *= 2
    return sums


def blocks(sizes: Integers, rows: int) -> Iterator[Integers]:
    """Yield the numbers of consecutive runs that hold about so many rows together. There is always a first block."""
    edges = np.flatnonzero(np.diff(starts_of(sizes) // rows)) + 1
    for begin, end in pairwise([0, *edges.tolist(), sizes.size]):
        yield np.arange(begin, end)


def joined(parts: Sequence[Columns]) -> dict[str, Any]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
