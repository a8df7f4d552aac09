"""A network's resilience, beside that of other layouts, other cycles and added lines, within one limit of work."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from failflow.models.network._damage import LINE, NODE, Damage
from failflow.models.network._exact import solve_exactly
from failflow.models.network._network import Network, graph_of
from failflow.models.network._outcome import Comparison, Outcome, Resilience, compare
from failflow.models.network._paths import Paths, plan_paths
from failflow.models.network._reinforcement import Reinforcement, candidates_of, choose_search, reinforce
from failflow.models.network._simulation import simulate_alike
from failflow.models.network._work import LEAST_RUNS, MOST_RUNS, Work, exact_work, simulation_work
from failflow.models.unsolvable import Unsolvable


@dataclass(frozen=True)
class Options:
    """``layouts`` and ``other_cycles`` are in the order given."""

    resilience: Resilience
    layouts: tuple[Comparison, ...]
    other_cycles: tuple[Resilience, ...]
    reinforcement: Reinforcement | None


@dataclass(frozen=True)
class _Case:
    paths: Paths
    damage: Damage
    is_exact: bool
    work: Work

    def solve(self, runs: int, seed: int) -> Outcome:
        if self.is_exact:
            return solve_exactly(self.paths.graph, self.damage)
        return next(simulate_alike([self.paths.graph], self.damage, runs, seed))


def resilience(
    network: Network,
    cycle: tuple[int, int] = (1, 1),
    drawing: str = "connected",
    *,
    runs: int = 10_000,
    seed: int = 0,
    simulate: bool = False,
) -> Resilience:
    """Return the mean shares of lines and of nodes that are hit by the time that no consumer is supplied.

    ``cycle`` breaks so many lines, then blocks so many nodes, and repeats. ``drawing`` takes each victim from "all"
    that are left, or from those still "connected" to the source. The result is exact if at most 20 elements can be hit,
    unless ``simulate`` is set.

    >>> resilience(Network("S", ["A", "B", "C"], ["SA", "SB", "SC"]), (0, 1)).index
    0.5625
    """
    return weigh_options(network, cycle, drawing, runs=runs, seed=seed, simulate=simulate).resilience


def weigh_options(
    network: Network,
    cycle: tuple[int, int] = (1, 1),
    drawing: str = "connected",
    *,
    layouts: Sequence[Network] = (),
    other_cycles: Sequence[tuple[int, int]] = (),
    add: int = 0,
    candidates: Sequence[Sequence[str]] | None = None,
    runs: int = 10_000,
    seed: int = 0,
    simulate: bool = False,
) -> Options:
    """Return ``resilience``, and beside it other layouts, other cycles, and the best ``add`` lines to build.

    Without ``candidates``, any two nodes that have no line may get one.
    """
    if not isinstance(runs, int) or not LEAST_RUNS <= runs <= MOST_RUNS:
        raise Unsolvable("runs", f"{runs} is not allowed", f"Give a whole number from {LEAST_RUNS:,} to {MOST_RUNS:,}.")
    if not isinstance(seed, int) or seed < 0:
        raise Unsolvable("seed", f"{seed} is not allowed", "Give a whole number from 0.")
    damage = Damage(cycle, drawing)
    lines = candidates_of(network, graph_of(network), candidates, add) if add or candidates else None
    cases = [_case(network, damage, simulate)]
    work = cases[0].work
    others = [("layouts", f"layout {place}", layout, damage) for place, layout in enumerate(layouts, 1)]
    others += [("other_cycles", f"the cycle {other}", network, Damage(other, drawing)) for other in other_cycles]
    for key, name, other_network, other_damage in others:
        _require_fit(key if len(cases) > 1 else "lines", LEAST_RUNS, work.most_runs)
        with _placed(key, name):
            cases.append(_case(other_network, other_damage, simulate))
        work += cases[-1].work
    if lines:
        search = choose_search(cases[0].paths, damage, lines, add, runs, simulate, work)
        key = "candidates" if work.most_runs >= LEAST_RUNS else "lines"
        _require_fit(key, runs, min(search.most_runs, (work + search.work).most_runs))
    else:
        _require_fit("layouts" if layouts else "lines", runs, work.most_runs)
    base, *rest = (case.solve(runs, seed) for case in cases)
    return Options(
        base.summary(),
        tuple(compare(other, base, len(layouts)) for other in rest[: len(layouts)]),
        tuple(other.summary() for other in rest[len(layouts) :]),
        reinforce(network, base, search, runs, seed) if lines else None,
    )


def _case(network: Network, damage: Damage, simulate: bool) -> _Case:
    graph = graph_of(network)
    if safe := damage.never_cut_off(graph):
        cause = f"{network.nodes[safe[0]]!r} is never cut off, as nothing on one of its paths can be hit"
        key = "protected_nodes" if damage.cycle[NODE] else "protected_lines"
        raise Unsolvable(key, cause, "Protect less, or list it among the hubs to study the other consumers.")
    for kind, name in ((LINE, "line"), (NODE, "node")):
        if damage.measure == f"{name}_share" and not damage.targets(graph)[kind]:
            cause = f"it falls mostly on {name}s, but every {name} is protected"
            raise Unsolvable("cycle", cause, f"Give the {name}s no hits in the cycle.")
    paths = plan_paths(graph)
    exact = None if simulate else exact_work(paths, damage)
    return _Case(paths, damage, exact is not None, exact or simulation_work(paths, damage))


@contextmanager
def _placed(key: str, name: str) -> Iterator[None]:
    try:
        yield
    except Unsolvable as error:
        raise Unsolvable(key, f"with {name}, {error.cause}", error.remedy) from None


def _require_fit(key: str, runs: int, most_runs: int) -> None:
    if runs <= most_runs:
        return
    other_way = {
        "lines": "study one part of the network at a time",
        "candidates": "list fewer candidates",
    }.get(key, f"compare fewer {key.replace('_', ' ')}")
    limit = "past the limit of about a minute's work"
    if most_runs >= LEAST_RUNS:
        remedy = f"Set runs = {most_runs:_} or fewer, or {other_way}."
        raise Unsolvable("runs", f"{runs:,} runs of this study are {limit}", remedy)
    raise Unsolvable(key, f"even {LEAST_RUNS:,} runs of this study are {limit}", f"{other_way.capitalize()}.")
