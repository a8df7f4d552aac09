"""Merge the rare categories of many tables. Columns come flat, sorted by table and then by category."""

import numpy as np

from failflow.models.arrays import Floats, Integers
from failflow.models.rates.columns import totals


def merge_neighbours(table: Integers, total: Floats, least: Floats) -> Integers:
    """Number the merged columns: while more than two are left, the smallest, if below its table's ``least``, joins the
    smaller of its neighbours. Of equals, the earlier is taken."""
    starts = np.ones(table.size, dtype=bool)
    while True:
        first, merged = np.flatnonzero(starts), np.cumsum(starts) - 1
        owner, size = table[first], totals(merged, total, first.size)
        order = np.lexsort((size, owner))
        smallest = order[np.diff(owner[order], prepend=-1) > 0]
        smallest = smallest[(size < least[owner])[smallest] & (np.bincount(owner)[owner[smallest]] > 2)]
        if not smallest.size:
            return merged
        before = np.where(np.diff(owner, prepend=-1) == 0, np.roll(size, 1), np.inf)
        after = np.where(np.diff(owner, append=-1) == 0, np.roll(size, -1), np.inf)
        starts[first[smallest + (after < before)[smallest]]] = False


def merge_rarest(table: Integers, total: Floats, least: Floats) -> Integers:
    """Number the merged columns: those below their table's ``least`` become one, which takes in the next rarest if it
    is still too small. The commonest always stays by itself."""
    order = np.lexsort((total, table))
    size, owner = total[order], table[order]
    first = np.searchsorted(owner, owner)
    rarer = np.cumsum(size) - size
    rarer -= rarer[first]
    is_rare = ((size < least[owner]) | ((rarer > 0) & (rarer < least[owner]))) & (np.diff(owner, append=-1) == 0)
    leader = np.arange(table.size)
    leader[order[is_rare]] = order[first[is_rare]]
    return np.unique(leader, return_inverse=True)[1]
