"""Which labels are compared with which."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats, Integers
from failflow.models.rates.columns import codes, group_index

REST = -1


@dataclass(frozen=True)
class Plan:
    """The comparisons to make. A cell is one label of one group; cells and comparisons are sorted by group."""

    groups: int
    cell: Integers  # per row
    cell_group: Integers
    cell_label: Integers
    a: Integers  # per comparison, a cell
    b: Integers  # a cell, or REST

    @property
    def group(self) -> Integers:
        return self.cell_group[self.a]

    def sides(self, per_cell: Floats) -> tuple[Floats, Floats]:
        """Sum a quantity of the cells over the two sides of each comparison."""
        others = (np.bincount(self.cell_group, per_cell, self.groups)[self.cell_group] - per_cell)[self.a]
        return per_cell[self.a], np.where(self.b == REST, others, per_cell[self.b])

    def each_group(self) -> Iterator[tuple[slice, Integers, Integers, Integers, Integers]]:
        """Yield each group's comparisons, its rows sorted by cell, where its cells start among them, and the sides.

        Cells are numbered from 0 within the group.
        """
        cells = self.cell_group.size
        # NumPy sorts 16-bit integers in linear time.
        order = np.argsort(self.cell.astype(np.uint16) if cells < 2**16 else self.cell, kind="stable")
        starts = np.concatenate([[0], np.cumsum(np.bincount(self.cell, minlength=cells))])
        present, first, counts = np.unique(self.group, return_index=True, return_counts=True)
        lows, highs = np.searchsorted(self.cell_group, [present, present + 1])
        for begin, count, low, high in zip(first.tolist(), counts.tolist(), lows, highs, strict=True):
            made = slice(begin, begin + count)
            sides = self.a[made] - low, np.maximum(self.b[made] - low, REST)
            yield made, order[starts[low] : starts[high]], starts[low : high + 1] - starts[low], *sides


def plan_comparisons(
    label: ArrayLike, group: ArrayLike | None, groups: int | None, rows: int, pairs_up_to: int
) -> Plan:
    """Plan all pairs in a group with at most ``pairs_up_to`` labels present, else each label against the rest."""
    if pairs_up_to < 2:
        raise ValueError(f"pairs_up_to must be at least 2, but is {pairs_up_to}")
    index, groups = group_index(group, groups, rows)
    labels, position = distinct(codes("label", label, rows))
    keys, cell = distinct(index * labels.size + position)
    cell_group, cell_position = np.divmod(keys, max(labels.size, 1))
    counts = np.bincount(cell_group, minlength=groups)
    cells = np.arange(keys.size)
    paired = counts[cell_group] <= pairs_up_to
    partners = np.where(paired, np.cumsum(counts)[cell_group] - cells - 1, 1)
    a = np.repeat(cells, partners)
    step = np.arange(a.size) - (np.cumsum(partners) - partners)[a]
    return Plan(groups, cell, cell_group, labels[cell_position], a, np.where(paired[a], a + 1 + step, REST))


def distinct(values: Integers) -> tuple[Integers, Integers]:
    """Return the distinct values and each value's place among them, without a sort where the codes are dense."""
    if values.size and values.max() < 4 * values.size:
        present = np.bincount(values) > 0
        return np.flatnonzero(present), (np.cumsum(present) - 1)[values]
    return np.unique(values, return_inverse=True)
