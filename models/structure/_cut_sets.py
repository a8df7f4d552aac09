"""Minimal cut sets, kept as a zero-suppressed diagram so that billions can be counted."""

import heapq
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.structure._building import MOST_STEPS, too_large
from failflow.models.structure._diagram import Diagram

_NO_SET, _EMPTY_SET = 0, 1


@dataclass(frozen=True)
class CutSets:
    """``likeliest`` holds the first of all ``count``, each with the chance that all its elements have failed."""

    count: int
    smallest: int | None
    single_points: tuple[str, ...]
    likeliest: tuple[tuple[tuple[str, ...], float], ...]


def minimal_cut_sets(diagram: Diagram, failed: ArrayLike, *, most: int = 100) -> CutSets:
    """Find the least sets of elements whose failure stops the system. ``failed`` ranks them."""
    families = _Families(len(diagram.elements))
    of_node = [_EMPTY_SET, _NO_SET]
    for level, if_failed, if_working in zip(diagram.level[2:].tolist(), *diagram.branches[:, 2:].tolist(), strict=True):
        # A set needs this element only if it is no cut set without it.
        with_it = families.difference(of_node[if_failed], of_node[if_working])
        of_node.append(families.node(level, of_node[if_working], with_it))
    rows, top, order = families.rows, of_node[diagram.top], diagram.order.tolist()
    chances = np.asarray(failed, dtype=np.float64)[order]
    costs = (-np.log(np.maximum(chances, 1e-300))).tolist()
    counts, sizes, least = [0, 1], [len(order) + 1, 0], [np.inf, 0.0]
    for level, without, with_it in rows[2:]:
        counts.append(counts[without] + counts[with_it])
        sizes.append(min(sizes[without], sizes[with_it] + 1))
        least.append(min(least[without], least[with_it] + costs[level]))

    singles, node = [], top
    while node > _EMPTY_SET:
        level, node, with_it = rows[node]
        singles += [order[level]] * (with_it == _EMPTY_SET)

    likeliest: list[tuple[tuple[str, ...], float]] = []
    waiting: list[tuple[float, int, tuple[int, ...], float]] = [(least[top], top, (), 0.0)] * (top != _NO_SET)
    while waiting and len(likeliest) < most:
        _, node, taken, cost = heapq.heappop(waiting)
        while node > _EMPTY_SET:
            level, without, with_it = rows[node]
            more = cost + costs[level]
            best, other = sorted(
                [(more + least[with_it], with_it, (*taken, level), more), (cost + least[without], without, taken, cost)]
            )
            if other[1] != _NO_SET:
                heapq.heappush(waiting, other)
            _, node, taken, cost = best
        names = tuple(diagram.elements[element] for element in sorted(order[level] for level in taken))
        likeliest.append((names, float(chances[list(taken)].prod())))
    single_points = tuple(diagram.elements[element] for element in sorted(singles))
    return CutSets(counts[top], sizes[top] if counts[top] else None, single_points, tuple(likeliest))


class _Families:
    """A node is the family of the sets without its level's element, and of those with it."""

    def __init__(self, levels: int) -> None:
        self.rows = [(levels, _NO_SET, _NO_SET), (levels, _EMPTY_SET, _NO_SET)]
        self.numbers: dict[tuple[int, int, int], int] = {}
        self.known: dict[tuple[int, int], int] = {}

    def node(self, level: int, without: int, with_it: int) -> int:
        if with_it == _NO_SET:
            return without
        number = self.numbers.setdefault(row := (level, without, with_it), len(self.rows))
        if number == len(self.rows):
            self.rows.append(row)
        return number

    def difference(self, kept: int, dropped: int) -> int:
        results: list[int] = []
        tasks = [(-1, (kept, dropped))]
        while tasks:
            level, key = tasks.pop()
            kept, dropped = key
            if level >= 0:
                with_it = results.pop()
                results[-1] = self.known[key] = self.node(level, results[-1], with_it)
                if len(self.known) > 2 * MOST_STEPS:
                    raise too_large()
            elif kept in (dropped, _NO_SET):
                results.append(_NO_SET)
            elif dropped == _NO_SET or key in self.known:
                results.append(self.known.get(key, kept))
            else:
                first, second = self.rows[kept], self.rows[dropped]
                level = min(first[0], second[0])
                first = first if first[0] == level else (level, kept, _NO_SET)
                second = second if second[0] == level else (level, dropped, _NO_SET)
                tasks += (level, key), (-1, (first[2], second[2])), (-1, (first[1], second[1]))
        return results[0]
