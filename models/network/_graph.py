"""A network in numbers, as the solvers take it."""

from collections.abc import Container
from dataclasses import dataclass, replace

Ends = tuple[int, int]
SOURCE = 0


@dataclass(frozen=True)
class Graph:
    """The elements are numbered in a row: the source, the consumers, the hubs, then the lines."""

    nodes: int
    consumers: int
    lines: tuple[Ends, ...]
    protected: frozenset[int]

    @property
    def size(self) -> int:
        return self.nodes + len(self.lines)

    @property
    def consumer_rows(self) -> slice:
        return slice(1, 1 + self.consumers)

    def plus(self, lines: tuple[Ends, ...]) -> "Graph":
        return replace(self, lines=self.lines + lines)

    def reached(self, lost: Container[int] = ()) -> set[int]:
        """The nodes that have a path to the source without the ``lost`` elements."""
        neighbours: list[list[int]] = [[] for _ in range(self.nodes)]
        for element, (one, other) in enumerate(self.lines, self.nodes):
            if element not in lost:
                neighbours[one].append(other)
                neighbours[other].append(one)
        found: set[int] = set()
        waiting = [SOURCE]
        while waiting:
            if (node := waiting.pop()) not in found and node not in lost:
                found.add(node)
                waiting += neighbours[node]
        return found

    def supplied(self, lost: Container[int] = ()) -> list[int]:
        return sorted(node for node in self.reached(lost) if SOURCE < node <= self.consumers)
