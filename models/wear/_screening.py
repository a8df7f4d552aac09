"""Find the readings that no steady wear explains: slips of the pen, unrecorded replacements and sudden damage."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.rates.columns import ratio

_MANY_STEPS = 10
_DEVIATIONS = 5


@dataclass(frozen=True)
class Screened:
    """One value for each reading.

    ``is_stray``: far off the line between two neighbours that agree. ``is_new_part``: it lies below the reading before
    by more than noise explains. ``is_jump``: it lies far above.
    """

    is_stray: Booleans
    is_new_part: Booleans
    is_jump: Booleans


def screen_readings(
    age: Floats, wear: Floats, *, path: Integers, is_from_new: Booleans, group: Integers, limit: ArrayLike
) -> Screened:
    """Readings must be sorted by path and age. ``is_from_new`` and ``group`` go by path, ``limit`` by group.

    Where the limit is NaN, twice the group's median reading stands in as the size of the wear.
    """
    limits, member = np.atleast_1d(np.asarray(limit, dtype=np.float64)), group[path]
    size = np.where(np.isnan(limits), 2 * _medians(np.abs(wear), member, limits.size), limits)[member]

    def steps(rows: Integers) -> tuple[Booleans, Floats, Floats]:
        is_later = np.diff(path[rows], prepend=-1) == 0
        run, rise = (np.where(is_later, np.diff(values[rows], prepend=0), values[rows]) for values in (age, wear))
        return is_later, run, rise

    is_later, run, rise = steps(np.arange(age.size))
    usual = is_later & (run > 0)
    rate = np.nan_to_num(_medians(ratio(rise, run)[usual], member[usual], limits.size))[member]
    off = rise - rate * run
    is_known = np.bincount(member[usual], minlength=limits.size)[member] >= _MANY_STEPS
    scatter = 1.4826 * _medians(np.abs(off[usual]), member[usual], limits.size)[member]
    far = np.where(is_known, np.maximum(_DEVIATIONS * scatter, 0.1 * size), 0.25 * size)

    off_next = np.where(np.roll(is_later, -1), np.roll(off, -1), 0)
    is_stray = is_later & (np.minimum(np.abs(off), np.abs(off_next)) > far) & (np.abs(off + off_next) < far)
    # The neighbour between two strays looks like one too.
    is_stray &= ~(np.roll(is_stray, 1) & np.roll(is_stray, -1))
    rows = np.flatnonzero(~is_stray)
    is_later, run, rise = steps(rows)
    is_new_part, is_jump = np.zeros((2, age.size), dtype=bool)
    is_new_part[rows] = is_later & (rise < -far[rows])
    leap = np.maximum(2 * far[rows], 0.5 * size[rows]) + 4 * np.abs(rate[rows]) * run
    is_jump[rows] = (is_later | is_from_new[path[rows]]) & is_known[rows] & (rise > leap)
    return Screened(is_stray, is_new_part, is_jump)


def _medians(values: Floats, group: Integers, groups: int) -> Floats:
    ordered = np.append(values[np.lexsort((values, group))], np.nan)
    sizes = np.bincount(group, minlength=groups)
    starts = np.cumsum(sizes) - sizes
    return np.where(sizes > 0, (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2, np.nan)
