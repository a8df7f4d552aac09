"""Failures and exposure by period and by bin of the part's age."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from failflow.models.arrays import Booleans, Floats, Integers

BINS = 48
_BLOCK = 1 << 14  # Spells at a time, so that the many passes over them stay in the processor's cache.
_LEAST_COST = 1 << 9  # A group's own tables weigh as much as this many spells.
_WIDTHS = 2.0 * np.arange(BINS) + 1


def age_edges(oldest: Floats) -> Floats:
    """``[group, BINS + 1]``. Edges grow as squares: the first bin spans 0.04% of ``oldest``, the last 4%."""
    return np.asarray(oldest)[:, None] * (np.arange(BINS + 1) / BINS) ** 2


def age_bins(age: Floats, oldest: Floats, is_age_known: Booleans) -> Integers:
    """The bin of each event. One on an edge ends the bin below it, where its exposure lies."""
    bins = np.clip(np.ceil(np.sqrt(age / oldest) * BINS - 1e-9).astype(np.int64) - 1, 0, BINS - 1)
    return np.where(is_age_known, bins, BINS)


def tabulate_ages(
    usage_at_ends: Iterable[Floats],
    *,
    group: Integers,
    unit: Integers,
    installed_at: Floats,
    entry_age: Floats,
    age: Floats,
    count: Floats,
    is_age_known: Booleans,
    failed_in: Integers,
    oldest: Floats,
) -> tuple[Floats, Floats]:
    """Return failures and exposure as ``[group, period, bin]``, with a last, further bin for unknown ages.

    A spell runs from ``entry_age`` to ``age`` in a part that was installed when its ``unit`` had the usage
    ``installed_at``. Spells are sorted by group. ``usage_at_ends`` yields all units' usage at the end of each period
    but the last, which takes what is left. ``failed_in`` is the period of the failure that ends a spell, or -1.
    """
    usage = _Meters(usage_at_ends, units=int(unit.max(initial=-1)) + 1)
    failures, exposure = np.zeros((2, len(oldest), usage.periods, BINS + 1))
    for rows in _blocks(group):
        # A lane is a group's parts of known age, or its others.
        key = 2 * (group[rows] - group[rows.start]) + ~is_age_known[rows]
        is_used = np.bincount(key) > 0
        owner, is_unknown = np.divmod(2 * group[rows.start] + np.flatnonzero(is_used), 2)
        lane, stretch = (is_used.cumsum() - 1)[key], BINS**2 / oldest[group[rows]]
        lived = _lived(usage, lane, unit[rows], installed_at[rows], entry_age[rows], age[rows], count[rows], stretch)
        exposure[owner[is_unknown == 0], :, :BINS] = lived[is_unknown == 0]
        exposure[owner[is_unknown == 1], :, BINS] = lived[is_unknown == 1].sum(axis=2)
    exposure *= (oldest / BINS**2)[:, None, None]

    failed = failed_in >= 0
    bins = age_bins(age[failed], oldest[group[failed]], is_age_known[failed])
    cell = (group[failed] * usage.periods + failed_in[failed]) * (BINS + 1) + bins
    np.add.at(failures.reshape(-1), cell, count[failed])
    return failures, exposure


class _Meters:
    """Every unit's usage at the end of each period, in one flat array. The last period has no end."""

    def __init__(self, usage_at_ends: Iterable[Floats], units: int) -> None:
        table = np.column_stack([*(usage[:units] for usage in usage_at_ends), np.full(units, np.inf)])
        self.periods = table.shape[1]
        self.readings = np.maximum.accumulate(table, axis=1, out=table).ravel()

    def period_of(self, unit: Integers, usage: Floats) -> Integers:
        """The first period at whose end the unit has more than this usage, by bisection."""
        place, left = unit * self.periods, self.periods
        while left > 1:
            half = left // 2
            place += half * (self.readings[half - 1 :].take(place) <= usage)
            left -= half
        return place - unit * self.periods


def _blocks(group: Integers) -> Iterator[slice]:
    """Yield the rows of runs of whole groups."""
    sizes = np.bincount(group)
    starts, cost = np.concatenate([[0], sizes.cumsum()]), np.maximum(sizes, _LEAST_COST)
    firsts = np.unique((cost.cumsum() - cost) // _BLOCK, return_index=True)[1]
    for low, high in pairwise([*firsts, len(sizes)]):
        if starts[high] > starts[low]:
            yield slice(starts[low], starts[high])


def _lived(
    usage: _Meters,
    lane: Integers,
    unit: Integers,
    installed_at: Floats,
    entry_age: Floats,
    age: Floats,
    count: Floats,
    stretch: Floats,
) -> Floats:
    """Exposure as ``[lane, period, bin]``, on the ``stretch``ed scale where the edges are squares of whole numbers.

    A period's exposure is what lies between age 0 and where its spells stand at its end, less the same at its start.
    A spell is visited only in the periods in which it runs.
    """
    first = usage.period_of(unit, installed_at + entry_age)
    # A spell that ends on a reading has ended in that period.
    last = np.maximum(usage.period_of(unit, np.nextafter(installed_at + age, -np.inf)), first)
    # For each bin, the parts that stand in it and how far inside: as spells begin, run on at a period's end, and end.
    standing = np.zeros((3, 2, lane.max() + 1, usage.periods, BINS))

    def add(tables: Floats, row: Integers, reached: Floats, count: Floats) -> None:
        root = np.sqrt(reached)
        np.minimum(np.floor(root, out=root), BINS - 1, out=root)
        cell = root.astype(np.int64)
        cell += row
        reached -= np.square(root, out=root)
        reached *= count
        np.add.at(tables[0], cell, count)
        np.add.at(tables[1], cell, reached)

    beginning, running, ending = standing.reshape(3, 2, -1)
    row = (lane * usage.periods + first) * BINS
    add(beginning, row, np.minimum(entry_age, age) * stretch, count)
    add(ending, row + (last - first) * BINS, age * stretch, count)
    # With the longest first, those that still run after so many periods are a slice.
    order = np.argsort((first - last).astype(np.int16), kind="stable")
    place, row = (unit * usage.periods + first)[order], row[order]
    installed_at, stretch, count = installed_at[order], stretch[order], count[order]
    for step, spells in enumerate(len(order) - np.bincount(last - first).cumsum()[:-1]):
        reached = usage.readings[step:].take(place[:spells])
        reached -= installed_at[:spells]
        reached *= stretch[:spells]
        add(running[:, step * BINS :], row[:spells], reached, count[:spells])

    begun, run, ended = standing
    parts, inside = ended - begun + np.diff(run, axis=2, prepend=0)
    beyond = parts.sum(axis=2, keepdims=True) - parts.cumsum(axis=2)
    lived = beyond * _WIDTHS + inside
    lived[lived < 1e-13 * _WIDTHS * (run[0] + ended[0]).sum(axis=2, keepdims=True)] = 0  # Rounding, and no exposure.
    return lived
