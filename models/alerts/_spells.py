"""Spells of service, sorted into bins of the part's age."""

import numpy as np

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.rates.columns import ratio, totals

# In shares of a group's greatest age: fine at first, where early failures fall fast. Beyond 1 lie the unknown ages.
_EDGES = np.concatenate([[0], 2.0 ** np.arange(-10, -3.5, 1), [3 / 32], np.arange(3, 25) / 24])
_WIDTHS = np.append(np.diff(_EDGES), 0)
BINS = len(_EDGES)
TYPICAL_AGES = np.append(_EDGES[:-1] + _WIDTHS[:-1] / 2, np.nan)


class BinnedSpells:
    def __init__(self, entry_age: Floats, age: Floats, is_age_known: Booleans, group: Integers, groups: int) -> None:
        greatest, longest = np.zeros((2, groups))
        np.maximum.at(greatest, group, age * is_age_known)
        np.maximum.at(longest, group, age - entry_age)
        self.group = group
        scale = ratio(1, np.where(greatest > 0, greatest, longest), 1)[group]
        self.entry = np.where(is_age_known, entry_age * scale, 1)
        self.exit = np.where(is_age_known, np.minimum(age * scale, 1), 1 + (age - entry_age) * scale)
        self.entry_bin, self.exit_bin = _bins(self.entry), np.where(is_age_known, _bins(self.exit), BINS - 1)

    def tabulate(
        self, rows: slice, cell: Integers, cells: int, failed: Floats, weight: Floats
    ) -> tuple[Floats, Floats]:
        """Failures and exposure of some spells, as (cell, bin)."""
        whole, part = np.zeros((2, cells * BINS))
        for sign, age, bins in ((1, self.exit, self.exit_bin), (-1, self.entry, self.entry_bin)):
            index = cell * BINS + bins[rows]
            whole += sign * totals(index, weight, cells * BINS)
            part += sign * totals(index, weight * (age[rows] - _EDGES[bins[rows]]), cells * BINS)
        ended = whole.reshape(cells, BINS)
        # Spells that end in a later bin pass through all of this one, unless they also start later.
        exposure = (ended[:, ::-1].cumsum(axis=1)[:, ::-1] - ended) * _WIDTHS + part.reshape(cells, BINS)
        exposure[exposure <= 1e-10 * totals(cell, weight, cells)[:, None]] = 0  # rounding
        return totals(cell * BINS + self.exit_bin[rows], failed, cells * BINS).reshape(cells, BINS), exposure

    def expected(self, hazard: Floats, recent_share: Floats) -> tuple[Floats, Floats]:
        """The cumulative hazard over each spell, and over its last `recent_share`."""
        at_edges = (hazard * _WIDTHS).cumsum(axis=1) - hazard * _WIDTHS
        intercept, slope = (at_edges - hazard * _EDGES).ravel(), hazard.ravel()

        def until(age: Floats, bins: Integers) -> Floats:
            index = self.group * BINS + bins
            return intercept[index] + slope[index] * age

        at_exit = until(self.exit, self.exit_bin)
        since = self.exit - recent_share * (self.exit - self.entry)
        whole, recent = at_exit - until(self.entry, self.entry_bin), at_exit - until(since, _bins(since))
        return np.maximum(whole, 0), np.maximum(recent, 0)


def _bins(age: Floats) -> Integers:
    return np.maximum(np.searchsorted(_EDGES, age) - 1, 0)
