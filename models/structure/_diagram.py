"""A reduced ordered decision diagram, and the sums over it."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats, Integers
from failflow.models.unsolvable import Unsolvable

FAILS, WORKS = 0, 1
_CELLS_AT_ONCE = 4_000_000
_MOST_BITS = 10**11


@dataclass(frozen=True, eq=False)
class Diagram:
    """Node i asks about the element ``order[level[i]]``, and goes on to ``branches[:, i]``: if failed, if working.

    Nodes 0 and 1 are the failed and the working system. The deepest levels come first.
    """

    elements: tuple[str, ...]
    order: Integers
    level: Integers
    branches: Integers
    top: int

    @property
    def size(self) -> int:
        return self.level.size

    def chances(self, failed: ArrayLike, working: ArrayLike | None = None) -> tuple[Floats, Floats]:
        """Return the system's failure probability and reliability, for elements on the first axis.

        Each is a sum of products, so neither loses digits when the other is near 1.
        """
        failure, reliability = self._in_chunks(lambda chances: self._below(chances)[self.top], failed, working)
        return np.asarray(failure), np.asarray(reliability)

    def significance(self, failed: ArrayLike, working: ArrayLike | None = None) -> tuple[Floats, Floats, Floats]:
        """Return those two, and each element's Birnbaum importance, from one more pass."""
        found = self._in_chunks(self._with_slopes, failed, working)
        return found[0], found[1], found[2:]

    def working_counts(self) -> list[int]:
        """The number of ways to lose exactly 0, 1, 2, ... elements and still work."""
        # One long integer holds all coefficients of a polynomial in the losses, so many bits for each.
        width = len(self.elements) + 1
        levels, branches = self.level.tolist(), self.branches.T.tolist()
        ways, bits = {self.top: 1}, 0
        for level in range(len(self.elements)):
            if (bits := bits + len(ways) * width * (level + 1)) > _MOST_BITS:
                raise Unsolvable("structure", "it has too many states to count by losses", "Use fewer elements.")
            following: dict[int, int] = defaultdict(int)
            for node, count in ways.items():
                if_failed, if_working = branches[node] if levels[node] == level else (node, node)
                following[if_failed] += count << width
                following[if_working] += count
            following.pop(FAILS, None)
            ways = following
        return [(ways.get(WORKS, 0) >> (lost * width)) % (1 << width) for lost in range(width)]

    @cached_property
    def _spans(self) -> list[tuple[int, slice, Integers, Integers]]:
        """For each level with nodes: its element, its nodes, and where they lead."""
        cuts = [*(np.flatnonzero(np.diff(self.level)) + 1).tolist(), self.size]
        return [
            (
                int(self.order[self.level[start]]),
                slice(start, end),
                self.branches[0, start:end],
                self.branches[1, start:end],
            )
            for start, end in pairwise(cuts)
        ]

    def _in_chunks(self, work: Callable[[Floats], Floats], failed: ArrayLike, working: ArrayLike | None) -> Floats:
        given = np.asarray(failed, dtype=np.float64)
        if given.shape[:1] != (len(self.elements),):
            raise ValueError(f"the first axis must hold the {len(self.elements)} elements")
        chances = np.array([given, 1 - given if working is None else working]).reshape(2, len(given), -1)
        step = max(_CELLS_AT_ONCE // self.size, 1)
        parts = [work(chances[:, :, start : start + step]) for start in range(0, chances.shape[2], step)]
        return np.concatenate(parts, axis=1).reshape(-1, *given.shape[1:])

    def _below(self, chances: Floats) -> Floats:
        """From each node on, the chances to end failed and working."""
        values = np.empty((self.size, 2, chances.shape[2]))
        values[:2] = np.eye(2)[:, :, None]
        failed, working = chances
        for element, nodes, if_failed, if_working in self._spans:
            values[nodes] = failed[element] * values[if_failed] + working[element] * values[if_working]
        return values

    def _with_slopes(self, chances: Floats) -> Floats:
        values, (failed, working) = self._below(chances), chances
        reached = np.zeros((self.size, chances.shape[2]))
        reached[self.top] = 1
        for element, nodes, if_failed, if_working in reversed(self._spans):
            np.add.at(reached, if_failed, reached[nodes] * failed[element])
            np.add.at(reached, if_working, reached[nodes] * working[element])
        slopes = np.zeros(failed.shape)
        if self._spans:
            worse, better = values[self.branches[:, 2:]]
            # Of the two equal differences, the one between smaller numbers keeps more digits.
            gaps = np.where(worse[:, 0] < better[:, 1], worse[:, 0] - better[:, 0], better[:, 1] - worse[:, 1])
            elements, starts = zip(*((element, nodes.start - 2) for element, nodes, *_ in self._spans), strict=True)
            slopes[list(elements)] = np.maximum(np.add.reduceat(reached[2:] * gaps, starts), 0)
        return np.concatenate([values[self.top], slopes])
