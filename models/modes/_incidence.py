"""The Aalen-Johansen estimate of the share of lives that each mode has ended."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from failflow.models.arrays import Floats, Integers, Strings
from failflow.models.life import kaplan_meier
from failflow.models.life._lives import tail_probability
from failflow.models.modes._modes import check_modes


@dataclass(frozen=True)
class Incidence:
    """The cumulative incidence of each mode, just after each age at which that mode failed.

    ``group`` to ``upper`` are rows, sorted by group, mode and age. ``caveat`` and ``status`` have one value per group,
    and are those of its Kaplan-Meier curve.
    """

    group: Integers
    mode: Integers
    age: Floats
    at_risk: Integers
    failures: Integers
    incidence: Floats
    standard_error: Floats
    lower: Floats
    upper: Floats
    caveat: Strings
    status: Strings
    bounds_method: str
    level: float


def cumulative_incidence(
    age: ArrayLike,
    failed: ArrayLike,
    *,
    mode: ArrayLike,
    entry_age: ArrayLike | None = None,
    count: ArrayLike | None = None,
    group: ArrayLike | None = None,
    groups: int | None = None,
    level: float = 0.9,
) -> Incidence:
    """Sum, over a mode's failure ages, the survival just before times the mode's failures / at_risk.

    ``mode`` numbers the failures' modes from 0, and is not read for a suspension. A group's incidences add up to 1
    minus its Kaplan-Meier survival. The bounds are pointwise: Clopper and Pearson's, for a sample of the size that has
    the delta method's variance. Without suspensions and late entry that is the sample itself.

    >>> cumulative_incidence([1, 2, 3, 4], [True, False, True, True], mode=[0, 0, 1, 0]).incidence
    array([0.25 , 0.625, 0.375])
    """
    tail = tail_probability(level)
    rows, modes = check_modes(age, failed, mode, entry_age, count, group, groups)
    curve = kaplan_meier(
        rows.age, rows.failed, entry_age=rows.entry_age, count=rows.count, group=rows.group, groups=rows.groups
    )
    place = _places(curve.group)
    survival_before = _before(curve.survival, place, 1.0)
    greenwood = curve.failures / curve.at_risk / np.maximum(curve.at_risk - curve.failures, 1)
    greenwood_before = _before(_running_sum(greenwood, place), place, 0.0)

    # In order of group and age, the failures fill the curve's steps one after the other.
    failing = np.flatnonzero(rows.failed)
    failing = failing[np.lexsort((rows.age[failing], rows.group[failing]))]
    step = np.searchsorted(np.cumsum(curve.failures), np.cumsum(rows.count[failing]))
    order = np.lexsort((modes[failing], rows.group[failing]))
    step, failing = step[order], failing[order]
    first = np.flatnonzero(_places(step, modes[failing]) == 0)
    failures, step, step_mode = np.add.reduceat(rows.count[failing], first), step[first], modes[failing][first]

    place, at_risk = _places(curve.group[step], step_mode), curve.at_risk[step]
    rise = survival_before[step] * failures / at_risk
    incidence = np.minimum(_running_sum(rise, place), 1)
    variance = _variance(rise, failures, at_risk, greenwood_before[step], place)
    # At an incidence of 1 there is no variance, and the mode's failures are the whole sample.
    size = _running_sum(failures.astype(np.float64), place)
    np.divide(incidence * (1 - incidence), variance, out=size, where=(incidence < 1 - 1e-9) & (variance > 0))
    ended, spared = size * incidence, size * (1 - incidence)
    return Incidence(
        group=curve.group[step],
        mode=step_mode,
        age=curve.age[step],
        at_risk=at_risk,
        failures=failures,
        incidence=incidence,
        standard_error=np.sqrt(variance),
        lower=np.where(ended > 0, betaincinv(ended, spared + 1, tail), 0.0),
        # Once the curve has reached 0, late entries fail without adding to it, and say nothing of the share.
        upper=np.where((ended > 0) & (spared > 0), betaincinv(ended + 1, spared, 1 - tail), 1.0),
        caveat=curve.caveat,
        status=curve.status,
        bounds_method="effective-size-beta",
        level=level,
    )


def _variance(rise: Floats, failures: Integers, at_risk: Integers, greenwood: Floats, place: Integers) -> Floats:
    """The delta method's variance. It changes only at the mode's own steps, so running sums over those give it."""
    carried = _before(_running_sum(rise * greenwood, place), place, 0.0)
    shared = _before(_running_sum(rise / at_risk, place), place, 0.0)
    own = rise * (1 / failures - 1 / at_risk)
    return np.maximum(_running_sum(rise * (own + rise * greenwood + 2 * (carried - shared)), place), 0)


def _places(*keys: Integers) -> Integers:
    """The place of each row, from 0, in its run of equal keys."""
    index = np.arange(keys[0].size)
    is_first = np.any([np.diff(key, prepend=-1) != 0 for key in keys], axis=0)
    return index - np.maximum.accumulate(index * is_first)


def _before(values: Floats, place: Integers, first: float) -> Floats:
    return np.where(place > 0, np.roll(values, 1), first)


def _running_sum(values: Floats, place: Integers) -> Floats:
    """Sums within each run, by doubling: one running sum over all would pass rounding from each run to the next."""
    total = values.copy()
    for reach in 2 ** np.arange(int(place.max(initial=0)).bit_length()):
        total[reach:] += total[:-reach] * (place[reach:] >= reach)
    return total
