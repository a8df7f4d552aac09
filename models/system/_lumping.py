"""Find the elements and blocks that can change places, so that a state need only count them."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from failflow.models.arrays import Booleans, Integers
from failflow.models.structure import Structure

Counts = NDArray[np.int16]


@dataclass(frozen=True, eq=False)
class Lumps:
    """A state counts the failed elements of each lump. Each of ``twins`` holds blocks, as rows of their lumps."""

    lump: Integers
    rank: Integers
    twins: list[Integers]

    def failed(self, states: Counts) -> Booleans:
        return self.rank < states[:, self.lump]

    def canonical(self, states: Counts) -> Counts:
        """Sort twin blocks by their states, the innermost first."""
        for blocks in self.twins:
            own = states[:, blocks]
            states[:, blocks] = np.take_along_axis(own, np.lexsort(own.transpose(2, 0, 1))[:, :, None], axis=1)
        return states


def lumps_of(structure: Structure, labels: Sequence[Hashable]) -> Lumps:
    """Elements are alike if their labels and their gates are."""
    parents: dict[int, list[int]] = defaultdict(list)
    kinds: list[Hashable] = list(labels)
    for index, gate in enumerate(structure.gates):
        # Unlike spares are taken in their order.
        is_ordered = gate.is_standby and len({labels[~node] for node in gate.inputs}) > 1
        for place, node in enumerate(gate.inputs):
            parents[node].append(index)
            if is_ordered:
                kinds[~node] = (labels[~node], place)
    numbers: dict[Hashable, int] = {}
    lump = [numbers.setdefault((kind, *parents[~index]), len(numbers)) for index, kind in enumerate(kinds)]
    sizes, rank = [0] * len(numbers), []
    for own in lump:
        rank.append(sizes[own])
        sizes[own] += 1

    # Two blocks have one form if they are built alike from lumps of their own and the same shared nodes.
    forms: dict[Hashable, int] = {}
    blocks: list[tuple[int, list[int]]] = []
    twins = []
    for gate in structure.gates:
        parts: list[tuple[int, list[int]]] = []
        for node in gate.inputs:
            if len(parents[node]) > 1:
                parts.append((forms.setdefault(("shared", node), len(forms)), []))
            elif node >= 0:
                parts.append(blocks[node])
            elif rank[~node] == 0:
                form = ("lump", kinds[~node], sizes[lump[~node]])
                parts.append((forms.setdefault(form, len(forms)), [lump[~node]]))
        parts.sort()
        alike = defaultdict(list)
        for number, columns in parts:
            alike[number].append(columns)
        twins += [np.array(rows) for rows in alike.values() if len(rows) > 1 and rows[0]]
        whole = forms.setdefault((gate.needed, gate.is_standby, *(number for number, _ in parts)), len(forms))
        blocks.append((whole, [column for _, columns in parts for column in columns]))
    return Lumps(np.array(lump), np.array(rank), twins)
