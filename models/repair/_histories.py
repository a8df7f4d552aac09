"""What was seen of each unit: a window of ages, and the failures in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats, Integers
from failflow.models.rates.columns import amounts, codes, group_index, row_count
from failflow.models.repair._segments import ranges, starts_of


@dataclass(frozen=True)
class Histories:
    """Made by `failure_histories`. Histories are sorted by group, and failures by history and age.

    ``row`` and ``failure_row`` say where each stood in the caller's arrays.
    """

    groups: int
    group: Integers
    entry_age: Floats
    exit_age: Floats
    items: Floats
    row: Integers
    failure_history: Integers
    failure_age: Floats
    failure_row: Integers

    @cached_property
    def failures(self) -> Integers:
        """The number in each history."""
        return np.bincount(self.failure_history, minlength=self.group.size)

    @cached_property
    def failure_group(self) -> Integers:
        return self.group[self.failure_history]

    @cached_property
    def group_sizes(self) -> Integers:
        return np.bincount(self.group, minlength=self.groups)

    @cached_property
    def group_failures(self) -> Integers:
        return np.bincount(self.failure_group, minlength=self.groups)

    @cached_property
    def first_failure(self) -> Integers:
        """Where each history's failures start."""
        return starts_of(self.failures)


def failure_histories(
    exit_age: ArrayLike,
    failure_history: ArrayLike,
    failure_age: ArrayLike,
    *,
    entry_age: ArrayLike | None = None,
    items: ArrayLike | None = None,
    group: ArrayLike | None = None,
    groups: int | None = None,
) -> Histories:
    """Check and sort histories for the functions of this package.

    ``exit_age``, ``entry_age`` (0), ``items`` (1) and ``group`` have a value for each history, also for those with no
    failure. ``items`` counts the like items that share it. ``failure_history`` and ``failure_age`` have a value for
    each failure: the number of its history, from 0, and an age with entry_age < age <= exit_age.

    >>> failure_histories([10, 10], [0], [2], entry_age=[0, 5]).failures
    array([1, 0])
    """
    leaves, age = amounts("exit_age", exit_age), amounts("failure_age", failure_age)
    enters = np.zeros(leaves.shape) if entry_age is None else amounts("entry_age", entry_age)
    held = np.ones(leaves.shape) if items is None else amounts("items", items, whole=True)
    size = row_count(exit_age=leaves, entry_age=enters, items=held)
    index, groups = group_index(group, groups, size)
    history = codes("failure_history", failure_history, row_count(failure_age=age))
    if (held == 0).any():
        raise ValueError("items must be 1 or more")
    if (wrong := np.flatnonzero(enters > leaves)).size:
        raise ValueError(f"history {wrong[0]} enters at {enters[wrong[0]]}, after its exit at {leaves[wrong[0]]}")
    if (history >= size).any():
        raise ValueError(f"failure_history names history {history.max()}, but there are only {size}, numbered from 0")
    if (wrong := np.flatnonzero((age <= enters[history]) | (age > leaves[history]))).size:
        owner = history[wrong[0]]
        raise ValueError(
            f"failure {wrong[0]} at age {age[wrong[0]]} lies outside its history, "
            f"which runs from just after {enters[owner]} to {leaves[owner]}"
        )
    order = np.arange(age.size)
    step = np.diff(history)
    if ((step < 0) | ((step == 0) & (np.diff(age) < 0))).any():
        order = np.lexsort((age, history))
    given = Histories(groups, index, enters, leaves, held, np.arange(size), history[order], age[order], order)
    if (index[1:] >= index[:-1]).all():
        return given
    rows = np.argsort(index, kind="stable")
    return take(given, rows, index[rows], groups)


def take(histories: Histories, rows: Integers, group: Integers, groups: int) -> Histories:
    """Return some histories, which may repeat, under a new rising group index."""
    counts = histories.failures[rows]
    failures = ranges(histories.first_failure[rows], counts)
    return Histories(
        groups,
        group,
        histories.entry_age[rows],
        histories.exit_age[rows],
        histories.items[rows],
        histories.row[rows],
        np.repeat(np.arange(rows.size), counts),
        histories.failure_age[failures],
        histories.failure_row[failures],
    )


def rows_of(histories: Histories, which: Integers) -> tuple[Integers, Integers]:
    """Return the histories of some groups, and for each the place of its group in ``which``."""
    sizes = histories.group_sizes[which]
    return ranges(starts_of(histories.group_sizes)[which], sizes), np.repeat(np.arange(which.size), sizes)


def take_groups(histories: Histories, which: Integers) -> Histories:
    return take(histories, *rows_of(histories, which), which.size)


def count_repairs(histories: Histories) -> Integers:
    """Count each group's failures after which the history goes on."""
    runs_on = histories.failure_age < histories.exit_age[histories.failure_history]
    return np.bincount(histories.failure_group[runs_on], minlength=histories.groups)


def extreme(function: np.ufunc, index: Integers, values: Floats, size: int) -> Floats:
    """Return `np.fmin` or `np.fmax` of the values by a rising index; NaN where there are none."""
    result = np.full(size, np.nan)
    starts = np.flatnonzero(np.diff(index, prepend=-1))
    result[index[starts]] = function.reduceat(values, starts)
    return result
