"""Runs of random damage. Each run shuffles the lines and the nodes once, and hits them in that order."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from failflow.models.network._damage import LINE, NODE, Damage
from failflow.models.network._graph import Graph
from failflow.models.network._outcome import Simulated
from failflow.models.network._paths import Paths, plan_paths

Small = NDArray[np.int16]
_BLOCK = 1024  # Runs that share a random stream. It is fixed, so that a run's shuffle depends on no size.
_BATCH_CELLS = 2**22
_PILOT_RUNS = 256
_HELD_NETWORKS, _HELD_STEPS = 32, 2_000_000
_NEVER = np.iinfo(np.int16).max


def batch_runs(size: int) -> int:
    return _BLOCK * min(max(_BATCH_CELLS // _BLOCK // size, 1), 16)


def simulate_alike(graphs: Sequence[Graph], damage: Damage, runs: int, seed: int) -> Iterator[Simulated]:
    """The graphs differ only in the ends of their lines, so they share the work of shuffling."""
    for group in _groups(graphs):
        targets, size = damage.targets(group[0].graph), group[0].graph.size
        hits = np.zeros((len(group), 2, runs), np.int16)
        for start in range(0, runs, batch_runs(size)):
            end = min(start + batch_runs(size), runs)
            orders = [_shuffles(targets[kind], kind, start, end, seed) for kind in (LINE, NODE)]
            if damage.is_stepwise:
                hits[:, :, start:end] = [_hit_by_hit(paths, damage, orders) for paths in group]
            else:
                times, kinds = _schedule(size, damage, orders)
                hits[:, :, start:end] = [_at_once(paths, damage, times, kinds) for paths in group]
        yield from (Simulated(paths.graph, damage, own) for paths, own in zip(group, hits, strict=True))


def longest_run(paths: Paths, damage: Damage) -> float:
    """About the most hits that a stepwise run takes. Neither kind is hit more often in it than it would be alone."""
    targets, longest = damage.targets(paths.graph), []
    for kind, alone in ((LINE, Damage((1, 0), "connected")), (NODE, Damage((0, 1), "connected"))):
        if not alone.never_cut_off(paths.graph):
            orders = [_shuffles(own, kind, 0, _PILOT_RUNS, 0) for own in alone.targets(paths.graph)]
            most = int(_at_once(paths, alone, *_schedule(paths.graph.size, alone, orders)).max())
            longest.append((most / damage.cycle[kind] + 1) * sum(damage.cycle))
    return min([sum(map(len, targets)), *longest])


def _groups(graphs: Sequence[Graph]) -> Iterator[list[Paths]]:
    group: list[Paths] = []
    for graph in graphs:
        group.append(plan_paths(graph))
        if len(group) == _HELD_NETWORKS or sum(paths.steps for paths in group) > _HELD_STEPS:
            yield group
            group = []
    if group:
        yield group


def _shuffles(elements: list[int], kind: int, start: int, end: int, seed: int) -> Small:
    """A row for each run. An element keeps its random key when more are added, so the others keep their order."""
    orders = np.empty((end - start, len(elements)), np.int16)
    for first in range(start, end, _BLOCK) if elements else ():
        keys = np.random.PCG64([seed, kind, first // _BLOCK]).random_raw((len(elements), _BLOCK))
        # The element rides in its key's low bits, since sorting is several times as fast as argsort.
        keys <<= 16
        keys |= np.array(elements, np.uint64)[:, None]
        keys = keys.T[: end - first].copy()
        keys.sort(axis=1)
        orders[first - start : first - start + _BLOCK] = keys.astype(np.uint16)
    return orders


def _schedule(size: int, damage: Damage, orders: list[Small]) -> tuple[Small, Small]:
    """When each element is hit in each run, counting from 1, and the kind that is hit at each time."""
    left, sequence = [order.shape[1] for order in orders], []
    for hit in range(sum(left)):
        due = damage.kind_due(hit)
        sequence.append(kind := due if left[due] else 1 - due)
        left[kind] -= 1
    kinds, runs = np.array(sequence, np.int16), len(orders[LINE])
    times = np.full((runs, size), _NEVER, np.int16)
    for kind, order in enumerate(orders):
        times.ravel()[order + size * np.arange(runs)[:, None]] = 1 + np.flatnonzero(kinds == kind).astype(np.int16)
    return times.T.copy(), kinds


def _at_once(paths: Paths, damage: Damage, times: Small, kinds: Small) -> Small:
    until = paths.served_until(times)
    last = until[paths.graph.consumer_rows].max(axis=0)
    if damage.drawing == "all":
        on_nodes = np.cumsum(kinds == NODE, dtype=np.int16)[last - 1]
        return np.array([last - on_nodes, on_nodes])
    # To pass over what is cut off is to draw evenly from the rest.
    hits = np.zeros((2, last.size), np.int16)
    hits[kinds[0]] = (np.minimum(until, last, out=until) == times).sum(axis=0, dtype=np.int16)
    return hits


def _hit_by_hit(paths: Paths, damage: Damage, orders: list[Small]) -> Small:
    runs = len(orders[LINE])
    hits, passed = np.zeros((2, runs), np.int16), np.zeros((2, runs), np.intp)
    intact = np.full((paths.graph.size, (runs + 7) // 8), 255, np.uint8)
    for hit in range(paths.graph.size):
        served = paths.served_bits(intact)
        waiting = np.flatnonzero(np.unpackbits(np.bitwise_or.reduce(served[paths.graph.consumer_rows]), count=runs))
        if not waiting.size:
            break
        due = damage.kind_due(hit)
        for kind in (due, 1 - due):
            victims = _next_served(orders[kind], passed[kind], served, waiting)
            struck, victims, waiting = waiting[victims >= 0], victims[victims >= 0], waiting[victims < 0]
            hits[kind, struck] += 1
            np.subtract.at(intact.ravel(), victims * intact.shape[1] + (struck >> 3), _bit(struck))
    return hits


def _next_served(
    order: Small, passed: NDArray[np.intp], served: NDArray[np.uint8], runs: NDArray[np.intp]
) -> NDArray[np.intp]:
    """Each run's next element that is still served, or -1. ``passed`` moves beyond it."""
    count, width = order.shape[1], 1
    victims, looking = np.full(runs.size, -1, np.intp), np.flatnonzero(passed[runs] < count)
    while looking.size:
        run = runs[looking]
        places = np.minimum(passed[run] + np.arange(width)[:, None], count - 1)
        elements = order.take(places + count * run).astype(np.intp)
        is_served = served.take(elements * served.shape[1] + (run >> 3)) & _bit(run) > 0
        passed[run] = reached = np.where(is_served, places, places[-1]).min(axis=0) + 1
        is_found = is_served.any(axis=0)
        victims[looking[is_found]] = order.take((reached - 1 + count * run)[is_found])
        looking = looking[~is_found & (reached < count)]
        width = min(4 * width, 64)
    return victims


def _bit(runs: NDArray[np.intp]) -> NDArray[np.uint8]:
    return (128 >> (runs & 7)).astype(np.uint8)
