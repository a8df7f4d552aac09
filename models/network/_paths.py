"""Which elements are joined to the source, in many states of damage at once.

The nodes are eliminated as in a sparse linear system, with "and" for the product and "or" for the sum. That gives one
fixed list of steps for all states. Unlike a search, its cost is known beforehand, and long chains are cheap.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from failflow.models.network._graph import SOURCE, Ends, Graph
from failflow.models.unsolvable import Unsolvable

MOST_STEPS = 1_000_000
_TABLE_BYTES = 2**25
_STAGE_STEPS = 64  # So that a stage's rows stay in the processor's cache.
_ROW_BYTES = 4096


@dataclass(frozen=True)
class Paths:
    """A table has a row for each line, then for each further pair of nodes. A step joins two rows into a third.

    The steps of one stage write to different rows, and need none of each other's results.
    """

    graph: Graph
    ends: NDArray[np.intp]
    rows: int
    source_rows: NDArray[np.intp]
    steps: int
    stages: list[NDArray[np.intp]]

    def served_bits(self, intact: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """With a row for each element and a bit for each state: whether it is intact and joined to the source."""
        return self._served(intact, np.bitwise_and, np.bitwise_or)

    def served_until(self, times: NDArray[np.int16]) -> NDArray[np.int16]:
        """With a column for each run, from the time at which each element is hit: when it is hit or cut off."""
        return self._served(times, np.minimum, np.maximum)

    def _served(self, elements: NDArray[Any], both: np.ufunc, either: np.ufunc) -> NDArray[Any]:
        served = np.empty_like(elements)
        count, (one, other) = self.graph.nodes, self.ends
        width = min(_ROW_BYTES, _TABLE_BYTES // self.rows) // elements.itemsize
        for start in range(0, elements.shape[1], width):
            columns = slice(start, start + width)
            nodes, lines = elements[:count, columns], elements[count:, columns]
            table = np.zeros((self.rows, nodes.shape[1]), elements.dtype)
            both(lines, both(nodes[one], nodes[other]), out=table[: len(lines)])
            for stage in self.stages:
                target, left, right = table.take(stage, axis=0)
                table[stage[0]] = either(target, both(left, right, out=left), out=left)
            reach = np.concatenate([nodes[:1], table[self.source_rows]])
            served[:count, columns] = reach
            both(lines, both(reach[one], reach[other]), out=served[count:, columns])
        return served


def plan_paths(graph: Graph) -> Paths:
    rows: dict[Ends, int] = {}
    written = [0] * len(graph.lines)  # The last stage that writes to each row.
    steps: list[int] = []

    def row(one: int, other: int) -> int:
        if (ends := (one, other) if one < other else (other, one)) not in rows:
            rows[ends] = len(written)
            written.append(0)
        return rows[ends]

    def step(target: int, left: int, right: int) -> None:
        written[target] = stage = 1 + max(written[target], written[left], written[right])
        steps.extend((stage, target, left, right))

    for line, ends in enumerate(graph.lines):
        if rows.setdefault(ends, line) != line:
            step(rows[ends], line, line)
    eliminated = list(_eliminations(graph))
    for node, neighbours in eliminated:
        for (one, left), (other, right) in combinations([(other, row(node, other)) for other in neighbours], 2):
            step(row(one, other), left, right)
    for node, neighbours in reversed(eliminated):
        for other in sorted(neighbours - {SOURCE}, key=lambda other: written[row(SOURCE, other)]):
            step(row(SOURCE, node), row(node, other), row(SOURCE, other))
    source_rows = np.array([row(SOURCE, node) for node in range(1, graph.nodes)])
    table = np.array(steps, np.intp).reshape(-1, 4)
    table = table[np.argsort(table[:, 0], kind="stable")]
    cuts = [*np.flatnonzero(np.diff(table[:, 0], prepend=0)).tolist(), len(table)]
    stages = [
        table[start : min(start + _STAGE_STEPS, end), 1:].T.copy()
        for first, end in pairwise(cuts)
        for start in range(first, end, _STAGE_STEPS)
    ]
    return Paths(graph, np.array(graph.lines).T, len(written), source_rows, len(table), stages)


def _eliminations(graph: Graph) -> Iterator[tuple[int, set[int]]]:
    """Each node but the source, with the neighbours that it has by then. The fewest go first."""
    neighbours: list[set[int]] = [set() for _ in range(graph.nodes)]
    for one, other in graph.lines:
        neighbours[one].add(other)
        neighbours[other].add(one)
    # Among equals the least disturbed goes first, which halves a chain in each round and keeps the stages few.
    current = {node: (max(len(neighbours[node]), 2), 0, node) for node in range(1, graph.nodes)}
    waiting, steps = sorted(current.values()), 0
    while current:
        _, depth, node = entry = heapq.heappop(waiting)
        if current.get(node) != entry:
            continue
        del current[node]
        own = neighbours[node]
        if (steps := steps + len(own) * (len(own) + 1) // 2) > MOST_STEPS:
            cause = (
                f"the network is so densely meshed that tracing its paths takes over {MOST_STEPS:,} steps, the limit"
            )
            raise Unsolvable("lines", cause, "Study one part of it at a time.")
        for other in own:
            neighbours[other] |= own
            neighbours[other] -= {node, other}
            if other != SOURCE:
                current[other] = max(len(neighbours[other]), 2), max(current[other][1], depth + 1), other
                heapq.heappush(waiting, current[other])
        yield node, own
