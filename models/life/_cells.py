"""Ages cut into cells of about equal failures, with the exposure from which any law's expected failures follow."""

from dataclasses import dataclass

import numpy as np

from failflow.models.arrays import Floats, Integers
from failflow.models.life._lives import RiskSets

MOST_CELLS = 12
# The standard error of a suspension's presence in its last step: hazard and suspensions are not even within a step.
_DOUBT_OF_PRESENCE = 0.15


@dataclass(frozen=True)
class Cells:
    """Pieces of age, each within one cell and with a nearly constant number at risk.

    The first four arrays are rows, by group. A law expects Σ ``weight`` · H(``log_age``) failures in a cell.
    """

    log_age: Floats
    weight: Floats
    cell: Integers
    sizes: Integers
    members: Integers
    observed: Floats  # a row of MOST_CELLS for each group; 0 for a cell not in use
    variance: Floats  # of observed - expected; above the count only for rounded ages


def cell_counts(failures: Integers) -> Integers:
    return np.clip(np.minimum(failures // 5, np.floor(1.2 * failures**0.4)), 1, MOST_CELLS).astype(np.int64)


def rounding_step(sets: RiskSets) -> Floats:
    """The distance from the largest tie to the next failure age, where that tie is heavy; otherwise 0.

    A tie is heavy if moving it to the neighbouring cell would show against that cell's noise.
    """
    steps = np.flatnonzero(sets.failures)
    group, age, tied = sets.group[steps], sets.age[steps], sets.failures[steps]
    first = np.flatnonzero(np.diff(group, prepend=-1))
    failures, largest = np.add.reduceat(tied, first), np.maximum.reduceat(tied, first)
    gap = np.diff(age, prepend=0.0)
    gap[first] = np.inf
    is_largest = tied == np.repeat(largest, np.diff(first, append=steps.size))
    step = np.minimum.reduceat(np.where(is_largest, np.minimum(gap, np.roll(gap, -1)), np.inf), first)
    is_heavy = (largest >= 3) & (largest >= np.sqrt(failures / cell_counts(failures)))
    return np.where(is_heavy & np.isfinite(step), step, 0.0)


def cut(sets: RiskSets, step: Floats, shift: float, presence: float) -> Cells:
    """Read a failure at age t as one in (t - step, t] + shift · step, for which a suspension at t has this presence."""
    sizes, first = sets.sizes, sets.first
    number = np.repeat(np.arange(first.size), sizes)
    failures = np.add.reduceat(sets.failures, first)
    before = np.cumsum(sets.failures) - sets.failures
    before -= before[first][number]
    # A tie goes where its middle falls, and the ages after the last failure go with that failure.
    place = np.minimum(before + sets.failures / 2, failures[number] - 0.5)
    cell = (place * (cell_counts(failures) / failures)[number]).astype(np.int64)
    following = np.where(sets.failures > 0, np.arange(cell.size), cell.size - 1)
    following = np.minimum.accumulate(following[::-1])[::-1]
    last_cell = np.maximum.reduceat(cell * (sets.failures > 0), first)
    cell = np.where(before < failures[number], cell[following], last_cell[number])

    start, end, at_risk = sets.start, sets.age, sets.at_risk.astype(np.float64)
    slot, slots = number * MOST_CELLS + cell, first.size * MOST_CELLS
    observed = np.bincount(slot, sets.failures, slots).astype(np.float64)
    variance = observed.copy()
    if step.any():
        width = step[number]
        start, end = start + shift * width, end + shift * width
        start[first] *= sets.start[first] > 0
        present = at_risk - (1 - presence) * sets.suspensions
        # Those who fail within a step are at risk for only a part of it. This makes observed / expected right.
        share = np.maximum(sets.failures / np.maximum(present, sets.failures + 0.5), 1e-12)
        part = share / -np.log1p(-share)
        at_risk -= (at_risk - present * part) * width / np.maximum(end - start, width)
        # Where most of those at risk fail in one step, the hazard is known less well than the count suggests.
        leverage = part / (1 - share)
        doubt = _DOUBT_OF_PRESENCE * sets.failures * leverage * sets.suspensions / sets.at_risk
        variance[:] = np.bincount(slot, sets.failures * part * leverage, slots) + np.bincount(slot, doubt, slots) ** 2

    # Within a piece the number at risk changes by a tenth at most, and by less where the failures would show that.
    fineness = np.maximum(10.0, np.sqrt(failures) / 10)[number]
    band = np.floor(np.log(np.maximum(at_risk, 1e-9)) * fineness)
    is_new = (np.diff(cell) != 0) | (np.diff(band) != 0) | (start[1:] != end[:-1]) | (np.diff(number) != 0)
    pieces = np.flatnonzero(np.append(True, is_new))
    low, high = start[pieces], end[np.append(pieces[1:], end.size) - 1]
    length = np.where(high > low, high - low, np.inf)
    weight = np.add.reduceat(at_risk * (end - start), pieces) / length

    # A piece that starts where the one before ends, in the same cell, shares that row.
    slot = slot[pieces]
    is_joined = np.append(False, (low[1:] == high[:-1]) & (slot[1:] == slot[:-1]))
    ages = np.column_stack([low, high]).ravel()
    weights = np.column_stack([-weight * ~is_joined, weight - np.roll(weight * is_joined, -1)]).ravel()
    kept = (ages > 0) & (weights != 0)
    places = np.repeat(slot, 2)[kept]
    return Cells(
        log_age=np.log(ages[kept]),
        weight=weights[kept],
        cell=places % MOST_CELLS,
        sizes=np.bincount(places // MOST_CELLS, minlength=first.size),
        members=sets.members,
        observed=observed.reshape(-1, MOST_CELLS),
        variance=variance.reshape(-1, MOST_CELLS),
    )
