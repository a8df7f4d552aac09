"""Production months whose units fail more than the others at equal ages."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.alerts._baseline import Baseline, Table, blocks, fit_baseline
from failflow.models.alerts._spells import BINS, TYPICAL_AGES, BinnedSpells
from failflow.models.alerts._windows import FEWEST_FAILURES, measure_excess, scan, subset, window_mask, window_sums
from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.rates.columns import amounts, codes, group_index, ratio, totals

_LENGTHS = np.array([*range(1, 13), 15, 18, 24, 30, 36, 48, 60, 90, 120])
# The overlapping runs that start in one month count as about this many independent tests.
_LOOKS = 1.5
_MOST_RUNS = 4
# Production months that differ by more than this share are what we are looking for, and no ordinary spread.
_MOST_SPREAD = 0.2
_WORTH_A_TEST = 8.0  # deviance
CANDIDATE_LEVEL = 0.2


@dataclass(frozen=True)
class Batches:
    """One row for each run of neighbouring production months with a p-value of at most 0.2."""

    group: Integers
    first: Integers
    last: Integers
    observed: Floats
    expected: Floats
    p_value: Floats  # Corrected for all the runs that the group could have shown.


@dataclass(frozen=True)
class BatchSearch:
    batches: Batches
    # For each unit: the failures that its parts' ages explain, outside the batches that reach `level`.
    expected: Floats
    recent_expected: Floats


def find_bad_batches(
    age: ArrayLike,
    failed: ArrayLike,
    *,
    unit: ArrayLike,
    month: ArrayLike,
    level: float,
    entry_age: ArrayLike = 0,
    weight: ArrayLike = 1,
    is_age_known: ArrayLike = True,
    recent_share: ArrayLike = 1,
    group: ArrayLike | None = None,
    groups: int | None = None,
) -> BatchSearch:
    """Search each group for bad runs of production months.

    Args:
        age: The part's age at the end of each spell, which ends with one failure if `failed`.
        unit: The spell's unit: an index into `month` and `group`. A unit in two groups is two units here.
        month: For each unit, the number of its production month, or -1 where that is unknown.
        level: Runs with a p-value up to this are left out of the units' expected failures.
        weight: Multiplies the spell's exposure: the number of such spells, times a factor for season or late reports.
        recent_share: The part of the spell, at its end, that `recent_expected` covers.
    """
    exits = amounts("age", age)
    entry, weights, failures, recent, known = (
        np.broadcast_to(amounts(name, values), exits.shape)
        for name, values in (
            ("entry_age", entry_age),
            ("weight", weight),
            ("failed", failed),
            ("recent_share", recent_share),
            ("is_age_known", is_age_known),
        )
    )
    if (entry > exits).any():
        raise ValueError("an entry_age lies after its age")
    months = np.asarray(month, dtype=np.int64)
    unit_group, groups = group_index(group, groups, len(months))
    spell_unit = codes("unit", unit, len(exits))
    spell_group = unit_group[spell_unit]
    if (np.diff(spell_group) < 0).any():
        order = np.argsort(spell_group, kind="stable")
        exits, entry, weights, failures, recent = (one[order] for one in (exits, entry, weights, failures, recent))
        known, spell_unit, spell_group = known[order], spell_unit[order], spell_group[order]

    period, period_month = _periods(months, unit_group, groups)
    periods = period_month.shape[1]
    spells = BinnedSpells(entry, exits, known > 0, spell_group, groups)
    tables, hazard = [], np.zeros((groups, BINS))
    starts = np.searchsorted(spell_group, np.arange(groups + 1))
    for block in blocks(groups, periods * 8 * BINS):
        rows, size = slice(starts[block.start], starts[block.stop]), block.stop - block.start
        cell = (spell_group[rows] - block.start) * periods + period[spell_unit[rows]]
        counts, exposure = spells.tabulate(rows, cell, size * periods, failures[rows], weights[rows])
        shape = (size, periods, BINS)
        table = Table(counts.reshape(shape), exposure.reshape(shape), np.tile(TYPICAL_AGES, (size, 1)))
        table = table.only(np.ones((size, periods), dtype=bool))
        baseline = fit_baseline(table, np.zeros((size, periods, 0)))
        hazard[block] = baseline.hazard
        promising = np.flatnonzero(_gains(table, baseline, period_month[block] >= 0)[0].max(axis=1) > _WORTH_A_TEST)
        tables.append((block.start + promising, table[promising]))

    def by_unit(values: Floats) -> Floats:
        return totals(spell_unit, values, len(months))

    whole, lately = (by_unit(weights * values) for values in spells.expected(hazard, recent))
    units = _Units(unit_group, period, by_unit(failures), whole, groups, periods)
    found = [(np.zeros(0, dtype=np.int64),) * 3 + (np.zeros(0),) * 3]
    before = hazard.copy()
    for members, table in tables:
        found += _search(table, members, period_month[members] >= 0, units, hazard, level)
    if (hazard != before).any():
        whole, lately = (by_unit(weights * values) for values in spells.expected(hazard, recent))

    owner, first, last, observed, expected, p_value = (np.concatenate(parts) for parts in zip(*found, strict=True))
    order = np.lexsort((first, owner))
    columns = (owner, period_month[owner, first], period_month[owner, last], observed, expected, p_value)
    return BatchSearch(Batches(*(column[order] for column in columns)), whole, lately)


def _periods(month: Integers, group: Integers, groups: int) -> tuple[Integers, Integers]:
    """Number each group's months from 1, so that those without production do not part neighbours. 0 is unknown."""
    shifted = np.maximum(month + 1, 0)
    occurs = np.bincount(shifted, minlength=1) > 0
    occurs[0] = True
    column = (occurs.cumsum() - 1)[shifted]
    is_used = np.zeros((groups, column.max(initial=0) + 1), dtype=bool)
    is_used[group, column] = True
    is_used[:, 0] = False
    period = is_used.cumsum(axis=1)[group, column]
    period_month = np.full((groups, period.max(initial=0) + 1), -1)
    period_month[group, period] = np.maximum(month, -1)
    return period, period_month


def _gains(table: Table, baseline: Baseline, is_open: Booleans) -> tuple[Floats, Integers, Integers]:
    """(group, run) with the runs' ends. A run holds at most half of the months: the others say what is normal."""
    periods = is_open.shape[1]
    first, length = (values.ravel() for values in np.meshgrid(np.arange(periods), _LENGTHS))
    fits = (first + length <= periods) & (length <= (periods + 1) // 2)
    first, length = first[fits], length[fits]
    last = first + length - 1
    open_months = window_sums(is_open.astype(np.float64), first, last)
    is_allowed = (open_months == length) & (2 * length <= is_open.sum(axis=1)[:, None])
    return scan(table, baseline, first, last) * is_allowed, first, last


class _Units:
    """What a table by months hides: units differ, and one of them can carry a month."""

    def __init__(
        self, group: Integers, period: Integers, observed: Floats, expected: Floats, groups: int, periods: int
    ) -> None:
        cell = group * periods + period
        cells = groups * periods
        in_month = expected * ratio(totals(cell, observed, cells), totals(cell, expected, cells), 0)[cell]
        square, greatest = (observed - in_month) ** 2, np.zeros(groups)
        np.maximum.at(greatest, group, square)
        self.dispersion = ratio(totals(group, square, groups) - greatest, totals(group, observed, groups), 1)
        self.by_period = totals(cell, expected, cells).reshape(groups, periods)
        failing = observed > 0
        self.group, self.period = group[failing], period[failing]
        self.observed, self.expected = observed[failing], expected[failing]

    def without_worst(self, group: Integers, window: Booleans, observed: Floats, expected: Floats) -> Floats:
        """The share of each window's deviance that is left without its worst unit."""
        row = np.full(len(self.dispersion), -1)
        row[group] = np.arange(len(group))
        inside = np.flatnonzero(row[self.group] >= 0)
        inside = inside[window[row[self.group[inside]], self.period[inside]]]
        row = row[self.group[inside]]
        share = ratio(self.expected[inside], (self.by_period[group] * window).sum(axis=1)[row], 1)
        rest, rest_expected = np.maximum(observed[row] - self.observed[inside], 0), expected[row] * (1 - share)
        left = special.kl_div(observed, np.maximum(expected, 1e-12))
        whole = left.copy()
        np.minimum.at(left, row, special.kl_div(rest, np.maximum(rest_expected, 1e-12)) * (rest > rest_expected))
        return ratio(left, whole, 0) * (np.bincount(row, minlength=len(group)) >= FEWEST_FAILURES)


def _search(
    table: Table, group: Integers, is_open: Booleans, units: _Units, hazard: Floats, level: float
) -> list[tuple[Integers, Integers, Integers, Floats, Floats, Floats]]:
    """Take out the worst run of each group in turn, and bring `hazard` up to date."""
    found, months = [], is_open.sum(axis=1)
    for _ in range(_MOST_RUNS):
        if not group.size:
            break
        terms = np.zeros((*is_open.shape, 0))
        without = fit_baseline(table, terms)
        gain, firsts, lasts = _gains(table, without, is_open)
        rows = np.flatnonzero(gain.max(axis=1) > _WORTH_A_TEST)
        if not rows.size:
            break
        best = gain.argmax(axis=1)[rows]
        table, group, is_open, months = table[rows], group[rows], is_open[rows], months[rows]
        first, last = firsts[best], lasts[best]
        window = window_mask(first, last, is_open.shape[1])
        excess = measure_excess(table, terms[rows], window, subset(without, rows), _MOST_SPREAD)
        share = units.without_worst(group, window, excess.observed, excess.expected)
        p_value = _LOOKS * months * excess.p_value(excess.deviance * share, clustering=units.dispersion[group])
        keep = p_value <= CANDIDATE_LEVEL
        found.append(
            (group[keep], first[keep], last[keep], excess.observed[keep], excess.expected[keep], p_value[keep])
        )
        hazard[group[p_value <= level]] = excess.baseline.hazard[p_value <= level]
        # A month that one unit carries must not stand in the way of a bad batch.
        again = _LOOKS * months * excess.p_value(excess.deviance) <= CANDIDATE_LEVEL
        table, group = table[again].only(~window[again]), group[again]
        is_open, months = (is_open & ~window)[again], months[again]
    return found
