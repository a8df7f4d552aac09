"""The order in which a diagram asks about the elements, which decides its size."""

from collections import defaultdict

import numpy as np

from failflow.models.structure.gates import Structure


def element_order(structure: Structure, *, as_written: bool = False) -> list[int]:
    """Depth first. Of a gate's inputs, the next is the one that leaves the fewest shared elements pending."""
    supports: list[frozenset[int]] = []

    def support(node: int) -> frozenset[int]:
        return frozenset([~node]) if node < 0 else supports[node]

    for gate in structure.gates:
        supports.append(frozenset().union(*map(support, gate.inputs)))
    order: dict[int, None] = {}
    visited: set[int] = set()
    stack = [len(structure.gates) - 1]
    while stack:
        if (node := stack.pop()) < 0:
            order.setdefault(~node)
        elif node not in visited:
            visited.add(node)
            inputs = flat_inputs(structure, node)
            ranks = range(len(inputs)) if as_written else _sequence([support(one) for one in inputs], order)
            stack.extend(inputs[rank] for rank in reversed(ranks))
    return list(order)


def flat_inputs(structure: Structure, node: int) -> list[int]:
    """The inputs of a gate, with a series within a series opened, and likewise a parallel."""
    gate = structure.gates[node]
    if not gate.is_series and (gate.needed != 1 or gate.is_standby):
        return list(gate.inputs)
    found, met, stack = [], set(), list(reversed(gate.inputs))
    while stack:
        if (one := stack.pop()) in met:
            continue
        met.add(one)
        inner = structure.gates[one] if one >= 0 else None
        if inner and (inner.is_series if gate.is_series else inner.needed == 1 and not inner.is_standby):
            stack.extend(reversed(inner.inputs))
        else:
            found.append(one)
    return found


def _sequence(supports: list[frozenset[int]], known: dict[int, None]) -> list[int]:
    holders = defaultdict(set)
    for index, support in enumerate(supports):
        for element in support:
            holders[element].add(index)
    shared = {element: own for element, own in holders.items() if len(own) > 1}
    if not shared:
        return list(range(len(supports)))
    # Opening an element costs 1 and closing one gains 1. The small part prefers inputs that go on with open ones.
    scores, going_on = np.zeros(len(supports)), 1e-3
    is_open = {element: element in known for element in shared}
    for element, own in shared.items():
        scores[list(own)] += -going_on if is_open[element] else 1
    sequence = []
    for _ in supports:
        sequence.append(index := int(scores.argmin()))
        scores[index] = np.inf
        for element in supports[index] & shared.keys():
            (own := shared[element]).remove(index)
            if not is_open[element]:
                is_open[element] = True
                scores[list(own)] -= 1 + going_on
            if len(own) == 1:
                scores[list(own)] -= 1
    return sequence
