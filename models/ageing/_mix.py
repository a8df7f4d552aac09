"""Gather the installed parts into cells of like age and like usage, which then age as one."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array

from failflow.models.ageing._law import ratio
from failflow.models.arrays import Floats, Integers

_AGE_CELLS = 32
_ENTRY_CELLS = 6  # Half steps: a unit may enter service within the first three steps.
UNKNOWN = _AGE_CELLS + _ENTRY_CELLS
_CELLS = UNKNOWN + 1


@dataclass(frozen=True)
class Mix:
    """A lane is a group's parts in units that run about equally far in a step. Its last cell has the unknown ages."""

    group: Integers
    step: Floats
    """The usage of one step in each lane."""
    age: Floats
    """(lane, cell): the mean age at the start; below 0 for parts that are yet to enter service."""
    exposure: Floats
    """(lane, cell, step): the usage that the cell's items will really have."""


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
        age = usage[self._unit] - installed_at
        is_unknown = np.isnan(age)
        np.fmax(age, 0, out=age)
        cell = np.minimum(np.sqrt(age.astype(np.float32) * self._stretch), _AGE_CELLS - 1).astype(np.int32)
        if wait.any():
            entry_cell = np.where(wait > 0, _AGE_CELLS + np.minimum(2 * wait, _ENTRY_CELLS - 1), 0)
            np.maximum(cell, entry_cell.astype(np.int32)[self._unit], out=cell)
        cell[is_unknown] = UNKNOWN
        cell += self._first_cell

        shape = (len(self._group) * _CELLS, len(usage))
        weight = exposure.sum(axis=1)
        by_unit = np.column_stack([weight, weight * step, weight * wait, exposure])
        places = coo_array((self._count, (cell, self._unit)), shape=shape)
        sums = (places @ by_unit).reshape(len(self._group), _CELLS, by_unit.shape[1])
        places.data = self._count * age
        ages = (places @ weight).reshape(len(self._group), _CELLS)
        lane_step = ratio(sums[:, :, 1].sum(axis=1), sums[:, :, 0].sum(axis=1))
        mean_age = ratio(ages - sums[:, :, 2] * lane_step[:, None], sums[:, :, 0])
        mean_age[:, UNKNOWN] = 0
        return Mix(self._group, lane_step, mean_age, sums[:, :, 3:])
