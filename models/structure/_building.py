"""Build a decision diagram, from gates or from the states of a scan over the elements."""

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import TypeVar

import numpy as np

from failflow.models.structure._diagram import FAILS, WORKS, Diagram
from failflow.models.structure.gates import Structure
from failflow.models.structure.order import element_order, flat_inputs
from failflow.models.unsolvable import Unsolvable

MOST_STEPS = 1_000_000
State = TypeVar("State", bound=Hashable)


class _Nodes:
    """Each node asks about the element of one level. No two are equal, and none has equal branches."""

    def __init__(self, levels: int, most_steps: int) -> None:
        self.rows = [(levels, FAILS, FAILS), (levels, WORKS, WORKS)]
        self.numbers: dict[tuple[int, int, int], int] = {}
        self.chosen: dict[tuple[int, int, int], int] = {}
        self.most_steps = most_steps

    def node(self, level: int, if_failed: int, if_working: int) -> int:
        if if_failed == if_working:
            return if_failed
        number = self.numbers.setdefault(row := (level, if_failed, if_working), len(self.rows))
        if number == len(self.rows):
            self.rows.append(row)
        return number

    def choose(self, condition: int, then: int, otherwise: int) -> int:
        """If-then-else, on a stack of its own: a diagram is deeper than Python may recurse."""
        rows, chosen, results = self.rows, self.chosen, list[int]()
        tasks = [(-1, (condition, then, otherwise))]
        while tasks:
            level, key = tasks.pop()
            if level >= 0:
                if_working = results.pop()
                results[-1] = chosen[key] = self.node(level, results[-1], if_working)
                if len(chosen) > self.most_steps:
                    raise too_large()
                continue
            condition, then, otherwise = key
            if condition == WORKS or then == otherwise:
                results.append(then)
            elif condition == FAILS:
                results.append(otherwise)
            elif then == WORKS and otherwise == FAILS:
                results.append(condition)
            elif key in chosen:
                results.append(chosen[key])
            else:
                first, second, third = rows[condition], rows[then], rows[otherwise]
                level = min(first[0], second[0], third[0])
                first = first if first[0] == level else (level, condition, condition)
                second = second if second[0] == level else (level, then, then)
                third = third if third[0] == level else (level, otherwise, otherwise)
                tasks += (level, key), (-1, (first[2], second[2], third[2])), (-1, (first[1], second[1], third[1]))
        return results[0]

    def at_least(self, needed: int, inputs: list[int]) -> int:
        """From the last level up, so that an input which shares nothing is passed over once."""
        by_need = {0: WORKS}
        for taken, one in enumerate(sorted(inputs, key=lambda node: -self.rows[node][0]), 1):
            counts = range(max(needed - (len(inputs) - taken), 1), min(needed, taken) + 1)
            by_need = {0: WORKS} | {
                count: self.choose(one, by_need.get(count - 1, FAILS), by_need.get(count, FAILS)) for count in counts
            }
        return by_need.get(needed, FAILS)

    def diagram(self, top: int, elements: Sequence[str], order: Sequence[int]) -> Diagram:
        is_used = [True, True] + [False] * (len(self.rows) - 2)
        is_used[top] = True
        for number in range(top, 1, -1):
            if is_used[number]:
                is_used[self.rows[number][1]] = is_used[self.rows[number][2]] = True
        kept = np.flatnonzero(is_used)
        rows = np.array([self.rows[number] for number in kept.tolist()])
        deepest_first = np.argsort(-rows[:, 0], kind="stable")
        renumbered = np.zeros(len(self.rows), np.int64)
        renumbered[kept[deepest_first]] = np.arange(kept.size)
        level, *branches = rows[deepest_first].T
        return Diagram(tuple(elements), np.array(order), level, renumbered[np.array(branches)], int(renumbered[top]))


def too_large() -> Unsolvable:
    return Unsolvable(
        "structure",
        f"its decision diagram takes over {MOST_STEPS:,} steps to build, the limit",
        "Merge elements in series into one, share fewer between branches, or study the parts one by one.",
    )


@lru_cache(maxsize=4)
def diagram_of(structure: Structure) -> Diagram:
    """Compile a structure. A standby gate counts as an ordinary one here.

    >>> from failflow.models.structure import parse_structure
    >>> diagram_of(parse_structure("a & (b | c)")).chances([0.5, 0.5, 0.5])
    (array(0.625), array(0.375))
    """
    order = element_order(structure)
    try:
        return _compiled(structure, order, MOST_STEPS)
    except Unsolvable:
        # No rule orders every structure well, and the author's own order often does.
        if (written := element_order(structure, as_written=True)) == order:
            raise
    return _compiled(structure, written, MOST_STEPS // 4)


def _compiled(structure: Structure, order: list[int], most_steps: int) -> Diagram:
    nodes, top = _Nodes(len(order), most_steps), len(structure.gates) - 1
    built = {~element: nodes.node(level, FAILS, WORKS) for level, element in enumerate(order)}
    inputs, wanted = {}, {top}
    for index in range(top, -1, -1):
        if index in wanted:
            inputs[index] = flat_inputs(structure, index)
            wanted.update(inputs[index])
    for index in reversed(inputs):
        needed = len(inputs[index]) if structure.gates[index].is_series else structure.gates[index].needed
        built[index] = nodes.at_least(needed, [built[one] for one in inputs[index]])
    return nodes.diagram(built[top], structure.elements, order)


def diagram_by_states(
    elements: Sequence[str], start: State, step: Callable[[int, State, bool], State | bool]
) -> Diagram:
    """Scan the elements in order. ``step(index, state, works)`` gives the next state, or whether the system works.

    A state that is still undecided after the last element counts as failed.
    """
    levels: list[list[tuple[int, int]]] = []
    states, steps = [start], 0
    for index in range(len(elements)):
        if (steps := steps + 2 * len(states)) > MOST_STEPS:
            raise too_large()
        following: dict[State, int] = {}
        places = [
            int(after) if isinstance(after, bool) else following.setdefault(after, len(following) + 2)
            for state in states
            for after in (step(index, state, False), step(index, state, True))
        ]
        levels.append(list(zip(places[::2], places[1::2], strict=True)))
        states = list(following)
    nodes, below = _Nodes(len(elements), MOST_STEPS), [FAILS, WORKS, *[FAILS] * len(states)]
    for level in range(len(elements) - 1, -1, -1):
        below = [FAILS, WORKS, *(nodes.node(level, below[failed], below[works]) for failed, works in levels[level])]
    return nodes.diagram(below[2], elements, range(len(elements)))
