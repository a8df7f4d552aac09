"""Gather the installed parts into cells of like age and like usage, which then age as one."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array

from failflow.models.arrays import Booleans, Floats, Integers

_AGE_CELLS = 32
_ENTRY_CELLS = 10  # Half steps: a unit may enter service within the first five steps.
_UNKNOWN = _AGE_CELLS + _ENTRY_CELLS
_CELLS = _UNKNOWN + 1
_STEPS_TO_LIMIT = 16
_BLOCK = 1 << 15


@dataclass(frozen=True)
class Mix:
    """A lane is a group's parts in units that run about equally far in a step. A cell is those of like age."""

    group: Integers
    """Of each lane."""
    step: Floats
    """The usage of one step in each lane."""
    lane: Integers
    """Of each cell."""
    age: Floats
    """The cell's mean age at the start; below 0 for parts that are yet to enter service."""
    is_unknown: Booleans
    exposure: Floats
    """(step, cell): the usage that the cell's items will really have."""


class Parts:
    """Rows of ``count`` like items, each of a ``group`` and in a ``unit``. Units of one ``unit_class`` share a lane."""

    def __init__(self, group: Integers, unit: Integers, count: Floats, *, unit_class: Integers, oldest: Floats) -> None:
        classes = int(unit_class.max(initial=0)) + 1
        key = group * classes + unit_class[unit]
        is_used = np.bincount(key) > 0
        self._group = np.flatnonzero(is_used) // classes
        self._first_cell = ((np.cumsum(is_used) - 1)[key] * _CELLS).astype(np.int32)
        self._unit, self._count = unit.astype(np.int32), count
        self._stretch = (_AGE_CELLS**2 / oldest[group]).astype(np.float32)

    def mix(
        self, installed_at: Floats, *, usage: Floats, step: Floats, exposure: Floats, wait: Floats | None = None
    ) -> Mix:
        """``installed_at`` is the unit's usage when the row's part was new, and NaN if that is unknown.

        The rest is by unit: its ``usage`` now, its usage in a full ``step``, its ``exposure`` as (unit, step), and the
        steps that it will ``wait`` before it enters service.
        """
        wait = np.zeros(len(usage)) if wait is None else wait
        entry_cell = np.where(wait > 0, _AGE_CELLS + np.minimum(2 * wait, _ENTRY_CELLS - 1), 0).astype(np.int8)
        summed_age, cell = np.empty(len(self._unit)), np.empty(len(self._unit), dtype=np.int32)
        for first in range(0, len(cell), _BLOCK):
            rows = slice(first, first + _BLOCK)
            age = usage.take(self._unit[rows]) - installed_at[rows]
            is_unknown = np.isnan(age)
            np.fmax(age, 0, out=age)
            place = np.minimum(np.sqrt(age.astype(np.float32) * self._stretch[rows]), _AGE_CELLS - 1).astype(np.int8)
            np.maximum(place, entry_cell.take(self._unit[rows]), out=place)
            place[is_unknown] = _UNKNOWN
            np.add(place, self._first_cell[rows], out=cell[rows])
            np.multiply(age, self._count[rows], out=summed_age[rows])

        shape = (len(self._group) * _CELLS, len(usage))
        weight = exposure.sum(axis=1)
        by_unit = np.column_stack([weight, weight * step, weight * wait, exposure])
        places = coo_array((self._count, (cell, self._unit)), shape=shape)
        sums = places @ by_unit
        cells = np.flatnonzero(sums[:, 1] > 0)
        weights, steps, waits = sums[cells, :3].T
        places.data = summed_age
        lanes, lane = np.unique(cells // _CELLS, return_inverse=True)
        lane_step = np.bincount(lane, steps) / np.bincount(lane, weights)
        is_unknown = cells % _CELLS == _UNKNOWN
        mean_age = np.where(is_unknown, 0, ((places @ weight)[cells] - waits * lane_step[lane]) / weights)
        return Mix(self._group[lanes], lane_step, lane, mean_age, is_unknown, np.ascontiguousarray(sums[cells, 3:].T))


def mix_until_limits(
    group: Integers, unit: Integers, count: Floats, installed_at: Floats, *, usage: Floats, left: Floats, oldest: Floats
) -> Mix:
    """The mix of parts whose units have the usage ``left`` before them, however long that takes.

    Units share a lane if they have about as much left, and get 8 to 16 steps however far off some other's limit is.
    Those with less left than is usual in their group bring few failures, and make do with fewer steps.
    """
    rows = left[unit] > 0
    group, unit = group[rows], unit[rows]
    rung = np.log2(np.where(left > 0, left, 1) / _STEPS_TO_LIMIT)
    usual = np.bincount(group, rung[unit]) / np.maximum(np.bincount(group), 1)
    np.maximum.at(rung, unit, usual[group] - 1)
    rungs, unit_class = np.unique(np.ceil(rung), return_inverse=True)
    step = 2.0 ** rungs[unit_class]
    exposure = np.clip(left[:, None] - step[:, None] * np.arange(_STEPS_TO_LIMIT), 0, step[:, None])
    parts = Parts(group, unit, count[rows], unit_class=unit_class, oldest=oldest)
    return parts.mix(installed_at[rows], usage=usage, step=step, exposure=exposure)
