"""Mean cumulative sums and their robust variance, in one sweep over each group's failure ages."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.rates.columns import ratio, totals
from failflow.models.repair._histories import Histories
from failflow.models.repair._segments import ranks, running_sum, starts_of

_LINE = 32


@dataclass(frozen=True)
class Slots:
    """Each group has an empty first slot, at age 0, and then one for each of its distinct failure ages."""

    ages: Floats  # the distinct failure ages of all groups, after a 0
    keys: Integers
    group: Integers
    age: Floats
    rank: Integers

    def locate(self, group: Integers, age: Floats) -> Integers:
        """Return each group's last slot at or before an age."""
        place = np.searchsorted(self.ages, age, side="right") - 1
        return np.searchsorted(self.keys, group * self.ages.size + place, side="right") - 1

    def total(self, slot: Integers, values: Floats) -> Floats:
        return totals(slot, values, self.age.size)

    def running(self, values: Floats) -> Floats:
        """Sum along each group: within short lines first, which leaves few totals to carry on."""
        place, line_rank = self._lines
        lines = np.zeros((line_rank.size, _LINE))
        lines.ravel()[place] = values
        np.cumsum(lines, axis=1, out=lines)
        lines[1:] += (running_sum(lines[:, -1], line_rank)[:-1] * (line_rank[1:] > 0))[:, None]
        return lines.ravel()[place]

    @cached_property
    def _lines(self) -> tuple[Integers, Integers]:
        lines = -(-np.bincount(self.group) // _LINE)
        return starts_of(lines)[self.group] * _LINE + self.rank, ranks(lines)


@dataclass(frozen=True)
class Timeline:
    """Units and failures placed on slots. A unit is at risk in the slots after ``enters``, up to ``leaves``."""

    slots: Slots
    enters: Integers
    leaves: Integers
    items: Floats
    failure_unit: Integers
    failure_slot: Integers

    def at_risk(self, values: Floats) -> Floats:
        """Sum whole numbers over the units at risk. They are exact, so one sum may run through all groups."""
        change = self.slots.total(self.enters, values) - self.slots.total(self.leaves, values)
        return np.cumsum(change) - change

    @cached_property
    def items_at_risk(self) -> Floats:
        return self.at_risk(self.items)

    @cached_property
    def squares_at_risk(self) -> Floats:
        return self.at_risk(self.items**2)

    @cached_property
    def units_at_risk(self) -> Floats:
        return self.at_risk(np.ones(self.items.size))

    def of_units(self, kept: Booleans) -> "Timeline":
        rows, failures = np.flatnonzero(kept), np.flatnonzero(kept[self.failure_unit])
        return replace(
            self,
            enters=self.enters[rows],
            leaves=self.leaves[rows],
            items=self.items[rows],
            failure_unit=(np.cumsum(kept) - 1)[self.failure_unit[failures]],
            failure_slot=self.failure_slot[failures],
        )


def lay_out(histories: Histories) -> Timeline:
    groups = histories.groups
    ages, place = np.unique(np.concatenate([[0.0], histories.failure_age]), return_inverse=True)
    keys = np.concatenate([np.arange(groups) * ages.size, histories.failure_group * ages.size + place[1:]])
    keys, slot = np.unique(keys, return_inverse=True)
    group, place = np.divmod(keys, ages.size)
    slots = Slots(ages, keys, group, ages[place], ranks(np.bincount(group, minlength=groups)))
    enters, late = slot[histories.group], np.flatnonzero(histories.entry_age)
    enters[late] = slots.locate(histories.group[late], histories.entry_age[late])
    leaves = slots.locate(histories.group, histories.exit_age)
    return Timeline(slots, enters, leaves, histories.items, histories.failure_history, slot[groups:])


@dataclass(frozen=True)
class Sums:
    """Values up to and including each slot."""

    mean: Floats
    variance: Floats  # Lawless-Nadeau
    poisson_variance: Floats
    shortfall: Floats  # by how much `variance` is expected to fall below `poisson_variance` for Poisson counts

    def at(self, slot: Integers) -> "Sums":
        return Sums(*(values[slot] for values in vars(self).values()))


def accumulate(line: Timeline, amount: Floats) -> Sums:
    """Sum each failure's amount per item at risk.

    A unit of m items has the influence B - m C while at risk, and keeps its last value afterwards. C is the group's
    running sum of amount / at_risk^2. B starts at m C on entry, and grows only at the unit's own failures. So the
    variance, the sum of the squared influences, needs just the running sums of B^2, m B and m^2.
    """
    slots, unit, slot, items = line.slots, line.failure_unit, line.failure_slot, line.items
    jump = amount / line.items_at_risk[slot]
    steps, squares = slots.total(slot, jump), slots.total(slot, jump * jump)
    common = slots.running(ratio(steps, line.items_at_risk, 0))
    first = items * common[line.enters]
    last = first + totals(unit, jump, items.size)
    own = first[unit] + running_sum(jump, ranks(np.bincount(unit, minlength=items.size)))
    final = last - items * common[line.leaves]

    def running(on_entry: Floats, on_failure: Floats, on_exit: Floats) -> Floats:
        moved = slots.total(line.enters, on_entry) + slots.total(line.leaves, on_exit)
        return slots.running(slots.total(slot, on_failure) + np.where(slots.rank > 0, np.roll(moved, 1), 0))

    own_squares = running(first * first, jump * (2 * own - jump), final * final - last * last)
    products = running(items * first, items[unit] * jump, -items * last)
    variance = own_squares - 2 * common * products + common * common * line.squares_at_risk
    leverage = ratio(line.squares_at_risk, line.items_at_risk**2, 0)
    return Sums(
        slots.running(steps), np.maximum(variance, 0), slots.running(squares), slots.running(squares * leverage)
    )


def bounds(sums: Sums, next_jump: Floats, tail: float) -> tuple[Floats, Floats]:
    """Return gamma bounds, which for many units and few failures are those of a Poisson count.

    ``next_jump`` is what one more failure would add. Where all failures so far came with one unit at risk, nothing
    shows how units differ, and the Poisson variance stands in.
    """
    leverage = ratio(sums.shortfall, sums.poisson_variance, 0)
    is_alone = leverage > 1 - 1e-9
    units = ratio(1, leverage, np.inf)
    freedom = np.clip(np.floor(units - 1 + 1e-6), 1, 1000).astype(np.int64)
    distinct = np.flatnonzero(np.bincount(freedom))
    student = np.zeros(1001)
    student[distinct] = special.stdtrit(distinct, tail)
    normal = special.ndtri(tail)
    # Units that happen to agree must not give an interval of no width.
    variance = sums.variance + np.maximum(sums.variance / np.maximum(units - 1, 1), 2 * sums.shortfall)
    variance = np.where(is_alone, sums.poisson_variance, variance * (student[freedom] / normal) ** 2)
    more = np.maximum(ratio(variance, sums.mean, 0), next_jump)
    lower = _gamma_quantile(sums.mean, variance, normal)
    return np.where(sums.mean == 0, 0, lower), _gamma_quantile(sums.mean + more, variance + more * more, -normal)


def _gamma_quantile(mean: Floats, variance: Floats, normal: float) -> Floats:
    """Wilson and Hilferty's form: the exact quantile would take longer than all the rest."""
    spread = ratio(np.sqrt(variance), 3 * mean)
    root = np.maximum(1 - spread * spread + normal * spread, 0)
    return mean * root * root * root
