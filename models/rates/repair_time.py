"""Mean repair time, with bounds that allow for a long right tail."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats, Integers, Strings
from failflow.models.rates.columns import amounts, group_index, ratio, row_count, tail_area, totals


@dataclass(frozen=True)
class RepairTimes:
    """One mean per group. ``status`` is ``ok``, ``no-repairs``, or, with a mean but no bounds, ``one-repair`` or
    ``no-spread``."""

    repairs: Integers
    mean: Floats
    lower: Floats
    upper: Floats
    status: Strings
    level: float


def estimate_repair_times(
    hours: ArrayLike, *, group: ArrayLike | None = None, groups: int | None = None, level: float = 0.9
) -> RepairTimes:
    """Return the arithmetic mean of each group's repair times, with two-sided bounds.

    With e = s / (mean sqrt(n)), the bounds are mean exp(-t e) and mean exp((t + k) e). The term
    k = g (2 z^2 + 1) / (6 sqrt(n)) is the Cornish-Fisher correction of a t statistic for skewness g. A sample that
    has missed the long repairs also looks too symmetric, so g is at least that of a lognormal law with the
    sample's coefficient of variation c, which is 3 c + c^3.
    """
    tail = tail_area(level)
    times = amounts("hours", hours)
    index, groups = group_index(group, groups, row_count(hours=times))
    repairs = np.bincount(index, minlength=groups)
    mean = ratio(totals(index, times, groups), repairs)
    deviation = ratio(times, mean[index], 1) - 1
    variation = np.sqrt(ratio(totals(index, deviation**2, groups), repairs - 1))
    status = np.select([repairs == 0, repairs == 1, variation < 1e-9], ["no-repairs", "one-repair", "no-spread"], "ok")
    size = np.where(status == "ok", repairs, np.nan)
    measured = ratio(totals(index, deviation**2 * deviation, groups), size * variation**3)
    skewness = np.maximum(measured, 3 * variation + variation**3)
    student = -special.stdtrit(size - 1, tail)
    correction = skewness * (2 * special.ndtri(tail) ** 2 + 1) / (6 * np.sqrt(size))
    error = variation / np.sqrt(size)
    with np.errstate(over="ignore"):
        upper = mean * np.exp((student + correction) * error)
    return RepairTimes(repairs, mean, mean * np.exp(-student * error), upper, status, level)
