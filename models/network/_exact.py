"""The chance of every state of damage, carried forward one hit at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from failflow.models.network._damage import LINE, Damage
from failflow.models.network._graph import Graph
from failflow.models.network._outcome import Exact
from failflow.models.network._paths import plan_paths


def solve_exactly(graph: Graph, damage: Damage) -> Exact:
    """A state has a bit for each element that can still be drawn."""
    lines, nodes = damage.targets(graph)
    settled = _settled_states(graph, damage, lines + nodes)
    bits = 1 << np.arange(len(lines) + len(nodes), dtype=np.int32)
    line_bits = (1 << len(lines)) - 1
    states = settled[-1:]
    chances: NDArray[Any] = np.ones(1)
    hits = np.zeros(2)
    survival: list[float] = []
    while states.size:
        on_lines, on_nodes = states & line_bits, states & ~line_bits
        hits_line = on_lines > 0 if damage.kind_due(len(survival)) == LINE else on_nodes == 0
        survival.append(min(chances.sum(), 1.0))
        hits += chances[hits_line].sum(), chances[~hits_line].sum()
        drawable = np.where(hits_line, on_lines, on_nodes)
        state, victim = np.nonzero(drawable[:, None] & bits)
        after = np.bincount(settled[states[state] ^ bits[victim]], (chances / np.bitwise_count(drawable))[state])
        states = np.flatnonzero(after[1:] > 0).astype(np.int32) + 1
        chances = after[states]
    return Exact(graph, damage, hits, np.array([*survival, 0.0]))


def _settled_states(graph: Graph, damage: Damage, targets: list[int]) -> NDArray[np.int32]:
    """For each set of intact targets, those that can be drawn; none once no consumer is supplied."""
    states = np.arange(1 << len(targets), dtype=np.int32)
    intact = np.full((graph.size, (states.size + 7) // 8), 255, np.uint8)
    for bit, element in enumerate(targets):
        intact[element] = np.packbits(states & (1 << bit) > 0)
    served = plan_paths(graph).served_bits(intact)
    if damage.drawing == "connected":
        states = np.zeros_like(states)
        for bit, element in enumerate(targets):
            states |= np.unpackbits(served[element], count=states.size).astype(np.int32) << bit
    return states * np.unpackbits(np.bitwise_or.reduce(served[graph.consumer_rows]), count=states.size)
