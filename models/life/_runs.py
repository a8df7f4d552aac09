"""Sums by group that go run by run, which is several times faster than row by row where a group's rows lie together."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from failflow.models.arrays import Floats, Integers


class Runs:
    """The stretches of rows that share a group. The rows may come in any order."""

    def __init__(self, group: Integers, groups: int) -> None:
        self._first, self._groups = first_rows(group), groups
        self._owner, self._sizes = group[self._first], np.diff(self._first, append=group.size)

    @property
    def is_sorted(self) -> bool:
        return bool((self._owner[1:] > self._owner[:-1]).all())

    def total(self, values: NDArray[Any]) -> Floats:
        sums = np.add.reduceat(values, self._first)
        return np.bincount(self._owner, sums, self._groups).astype(np.float64, copy=False)

    def largest(self, values: Floats) -> Floats:
        """Of values that are not negative; 0 for a group without rows."""
        largest = np.zeros(self._groups)
        np.maximum.at(largest, self._owner, np.maximum.reduceat(values, self._first))
        return largest

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """Give each row the value of its group."""
        return np.repeat(values[self._owner], self._sizes)


def first_rows(group: Integers) -> Integers:
    """The rows at which a run begins."""
    is_first = np.ones(group.size, dtype=bool)
    is_first[1:] = group[1:] != group[:-1]
    return np.flatnonzero(is_first)
