"""Time the simulation of network damage against a plain networkx loop: python benchmarks/network.py

Both simulate the same damage, and are compared by their time for a run. Ours is the fastest of three whole calls of
10,000 runs, planning included. The exit status is 1 if it is under 20 times as fast, or if the mean hits differ by more
than chance allows.
"""

import math
import random
import statistics
import sys
from collections.abc import Iterator
from functools import partial
from itertools import count
from time import perf_counter
from timeit import repeat

import networkx as nx
from measuring import hardware

from failflow.models.network import Network, resilience

TARGET = 20
RUNS = 10_000
LOOP_SECONDS, LEAST_LOOP_RUNS = 1.0, 40
MOST_ERRORS = 4.5
DAMAGES = (((0, 1), "all"), ((1, 0), "connected"), ((1, 1), "all"), ((1, 1), "connected"))


def networks() -> Iterator[tuple[str, Network]]:
    """Every third node is a consumer, counted from the far end."""
    shapes = [(f"grid {side} x {side}", nx.grid_2d_graph(side, side)) for side in (5, 10, 20)]
    shapes += [(f"ring of {nodes:,}", nx.cycle_graph(nodes)) for nodes in (25, 200, 2_000)]
    shapes += [(f"chain of {nodes:,}", nx.path_graph(nodes)) for nodes in (25, 200, 2_000)]
    for name, graph in shapes:
        source, *others = map(str, graph)
        consumers = others[::-3]
        lines = [(str(one), str(other)) for one, other in graph.edges]
        yield name, Network(source, consumers, lines, hubs=sorted({*others} - {*consumers}))


def loop_run(whole: nx.Graph, network: Network, cycle: tuple[int, int], drawing: str, chance: random.Random) -> int:
    """Hit, search from the source, and repeat. Returns the number of hits."""
    graph, lines, nodes = whole.copy(), list(network.lines), list(network.nodes)
    chance.shuffle(lines)
    chance.shuffle(nodes)
    for hits in count():
        reached = nx.node_connected_component(graph, network.source) if network.source in graph else set()
        if reached.isdisjoint(network.consumers):
            break
        while drawing == "connected" and lines and cycle[0] and not reached.issuperset(lines[-1]):
            lines.pop()
        while drawing == "connected" and cycle[1] and nodes[-1] not in reached:
            nodes.pop()
        if hits % sum(cycle) < cycle[0]:
            graph.remove_edges_from([lines.pop()])
        else:
            graph.remove_node(nodes.pop())
    return hits


def by_loop(network: Network, cycle: tuple[int, int], drawing: str) -> tuple[float, list[int]]:
    """The seconds for a run, and each run's hits."""
    graph, chance, hits = nx.Graph(list(network.lines)), random.Random(0), []
    started = perf_counter()
    while len(hits) < LEAST_LOOP_RUNS or perf_counter() - started < LOOP_SECONDS:
        hits.append(loop_run(graph, network, cycle, drawing, chance))
    return (perf_counter() - started) / len(hits), hits


def main() -> int:
    print(f"Hardware: {hardware()}")
    print(f"{'':36}{'µs a run':>10}{'networkx':>10}{'times':>7}{'mean hits':>11}{'networkx':>10}{'errors':>8}")
    failed = False
    for shape, network in networks():
        for cycle, drawing in DAMAGES:
            simulate = partial(resilience, network, cycle, drawing, runs=RUNS, simulate=True)
            found, ours = simulate(), min(repeat(simulate, number=1, repeat=3)) / RUNS
            theirs, hits = by_loop(network, cycle, drawing)
            spread = max(found.hits_error * math.sqrt(RUNS), statistics.stdev(hits))
            errors = (found.hits - statistics.mean(hits)) / (spread * math.sqrt(1 / RUNS + 1 / len(hits)))
            name = f"{shape}, T{cycle}, {drawing}"
            print(
                f"{name:36}{1e6 * ours:10.1f}{1e6 * theirs:10.0f}{theirs / ours:7.0f}"
                f"{found.hits:11.2f}{statistics.mean(hits):10.2f}{errors:8.1f}",
                flush=True,
            )
            if theirs < TARGET * ours or abs(errors) > MOST_ERRORS:
                fault = "disagrees with networkx" if abs(errors) > MOST_ERRORS else f"is under {TARGET} times as fast"
                print(f"FAILED: {name} {fault}", file=sys.stderr)
                failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
