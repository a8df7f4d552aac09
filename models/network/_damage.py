"""Which element is hit next, and by which share a network is then judged."""

import math
from dataclasses import dataclass

from failflow.models.network._graph import Graph
from failflow.models.network._network import Network, graph_of
from failflow.models.unsolvable import Unsolvable, require_positive

LINE, NODE = 0, 1
MOST_IN_A_ROW = 1_000
_DOMINANT = 3  # The paper says "much larger", and uses 3 to 1.


@dataclass(frozen=True)
class Damage:
    cycle: tuple[int, int]
    drawing: str

    def __post_init__(self) -> None:
        if self.drawing not in ("all", "connected"):
            raise Unsolvable("drawing", f"{self.drawing!r} is no drawing rule", 'Give "all" or "connected".')
        if len(self.cycle) != 2 or not all(hits in range(MOST_IN_A_ROW + 1) for hits in self.cycle):
            remedy = f"Give the hits on lines and on nodes as two whole numbers from 0 to {MOST_IN_A_ROW:,}."
            raise Unsolvable("cycle", f"{self.cycle} is no cycle", remedy)
        if not any(self.cycle):
            raise Unsolvable("cycle", "it hits neither lines nor nodes", "Set one of them to 1 or more.")

    @property
    def is_stepwise(self) -> bool:
        """Whether a hit's place in the cycle depends on what the earlier hits cut off."""
        return self.drawing == "connected" and all(self.cycle)

    @property
    def measure(self) -> str:
        lines, nodes = self.cycle
        return "line_share" if lines >= _DOMINANT * nodes else "node_share" if nodes >= _DOMINANT * lines else "modulus"

    def kind_due(self, hits: int) -> int:
        """A kind that has run out stays so. Skipping its turns is then the same as giving them to the other."""
        return LINE if hits % sum(self.cycle) < self.cycle[LINE] else NODE

    def targets(self, graph: Graph) -> tuple[list[int], list[int]]:
        """The lines and the nodes that can be hit."""
        lines, nodes = (
            [element for element in elements if element not in graph.protected] if hits else []
            for hits, elements in zip(self.cycle, (range(graph.nodes, graph.size), range(graph.nodes)), strict=True)
        )
        return lines, nodes

    def never_cut_off(self, graph: Graph) -> list[int]:
        """The consumers whose supply outlasts every hit."""
        lines, nodes = self.targets(graph)
        return graph.supplied({*lines, *nodes})

    def is_comparable(self, one: Graph, other: Graph) -> bool:
        return (
            one.consumers == other.consumers
            and (one.nodes == other.nodes or self.measure == "line_share")
            and (len(one.lines) == len(other.lines) or self.measure == "node_share")
        )


def hit_ratio(network: Network, line_rate: float, node_rate: float) -> float:
    """Return the failures of lines for each failure of a node, where each unprotected one fails at its rate."""
    require_positive(or_zero=True, line_rate=line_rate, node_rate=node_rate)
    lines, nodes = Damage((1, 1), "all").targets(graph_of(network))
    on_lines, on_nodes = line_rate * len(lines), node_rate * len(nodes)
    if not on_lines and not on_nodes:
        raise Unsolvable("line_rate", "at these rates nothing fails", "Give a rate above 0, or protect less.")
    return on_lines / on_nodes if on_nodes else math.inf


def suggest_cycle(ratio: float) -> tuple[int, int]:
    """Return the cycle nearest to so many hits on lines for each on a node: k to 1 or 3 to 2, either way round.

    A longer cycle would fit the ratio better, but bunch the hits of one kind.
    """
    if not ratio >= 0:
        raise Unsolvable("ratio", f"{ratio:g} is not allowed", "Give a number from 0.")
    if ratio < 1:
        return suggest_cycle(1 / ratio if ratio else math.inf)[::-1]
    if ratio > MOST_IN_A_ROW:
        return 1, 0
    near = (math.floor(ratio), 1), (math.ceil(ratio), 1), (3, 2)
    return min(near, key=lambda cycle: abs(math.log(cycle[LINE] / cycle[NODE] / ratio)))
