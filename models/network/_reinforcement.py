"""The lines whose addition raises resilience most."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from failflow.models.network._damage import Damage
from failflow.models.network._exact import solve_exactly
from failflow.models.network._graph import Ends, Graph
from failflow.models.network._network import Network, ends_of
from failflow.models.network._outcome import Comparison, Outcome, compare, is_tie, paired_error
from failflow.models.network._paths import Paths
from failflow.models.network._simulation import simulate_alike
from failflow.models.network._work import MOST_RUNS, MOST_WORK, Work, exact_work, simulation_work
from failflow.models.unsolvable import Unsolvable

MOST_ADDED = 10
MOST_CANDIDATES = 5_000
MOST_SETS = 5_000
_MOST_HELD_RUNS = 50_000_000  # Each run of each set is kept, to pair it with the winner's.
_MOST_EXACT_WORK = MOST_WORK / 3
_KEPT = 20

Lines = tuple[tuple[str, str], ...]
Chosen = tuple[int, ...]


@dataclass(frozen=True)
class Addition:
    """``shortfall`` is how far its index lies below the first addition's. ``is_best`` holds for that and its ties."""

    lines: Lines
    comparison: Comparison
    shortfall: float
    shortfall_error: float
    is_best: bool


@dataclass(frozen=True)
class Reinforcement:
    """The leading additions, best first. ``search`` is every-set or greedy.

    ``sets`` counts those ranked, in the last round if greedy, and ``ties`` those of them that tie with the first. With
    any set in ``unbreakable`` some consumer outlasts every hit. Those have no index, and so no rank.
    """

    additions: tuple[Addition, ...]
    unbreakable: tuple[Lines, ...]
    search: str
    candidates: int
    sets: int
    ties: int


@dataclass(frozen=True)
class Search:
    candidates: list[Ends]
    add: int
    is_greedy: bool
    is_exact: bool
    work: Work
    most_runs: int


def candidates_of(network: Network, graph: Graph, given: Sequence[Sequence[str]] | None, add: int) -> list[Ends]:
    if add not in range(1, MOST_ADDED + 1):
        raise Unsolvable("add", f"{add} is not allowed", f"Add from 1 to {MOST_ADDED} lines.")
    existing = set(graph.lines)
    count = math.comb(graph.nodes, 2) - len(existing) if given is None else len(given)
    what = f"{count:,} {'missing' if given is None else 'candidate'} line{'' if count == 1 else 's'}"
    if count > MOST_CANDIDATES:
        cause = f"there are {what}, and the limit is {MOST_CANDIDATES:,}"
        raise Unsolvable("candidates", cause, "List as candidates only those that could be built.")
    if count < add:
        raise Unsolvable("add", f"{add} cannot be chosen from {what}", "Add fewer, or list more candidates.")
    if given is None:
        return [ends for ends in combinations(range(graph.nodes), 2) if ends not in existing]
    found: dict[Ends, None] = {}
    for line in given:
        if (ends := ends_of(network, "candidates", line)) in found:
            raise Unsolvable("candidates", f"the line from {line[0]!r} to {line[1]!r} is there twice", "List it once.")
        found[ends] = None
    return list(found)


def choose_search(
    paths: Paths, damage: Damage, candidates: list[Ends], add: int, runs: int, simulate: bool, spent: Work
) -> Search:
    """The most thorough search that fits beside the work ``spent``, or else the one that allows the most runs."""
    exact = None if simulate else exact_work(paths, damage, add)
    count, every_set = len(candidates), math.comb(len(candidates), add)
    sizes = [(False, every_set, every_set)] if every_set <= MOST_SETS else []
    sizes += [(True, count, sum(range(count - add + 1, count + 1)))] if add > 1 else []
    searches = []
    for is_greedy, held, tried in sizes:
        simulated = simulation_work(paths, damage, add) * tried + simulation_work(paths, damage)
        if exact and (exact * tried).at(runs) <= max(_MOST_EXACT_WORK, simulated.at(runs)):
            searches.append(Search(candidates, add, is_greedy, True, exact * tried, MOST_RUNS))
        searches.append(Search(candidates, add, is_greedy, False, simulated, _MOST_HELD_RUNS // held // 100 * 100))
    return max(searches, key=lambda search: min(runs, search.most_runs, (spent + search.work).most_runs))


def reinforce(network: Network, base: Outcome, search: Search, runs: int, seed: int) -> Reinforcement:
    graph, damage, count = base.graph, base.damage, len(search.candidates)
    unbreakable: list[Chosen] = []

    def ranked(sets: list[Chosen]) -> list[tuple[Chosen, Outcome]]:
        graphs = {chosen: graph.plus(tuple(search.candidates[line] for line in chosen)) for chosen in sets}
        for chosen in sets if graph.protected else ():
            if damage.never_cut_off(graphs[chosen]):
                unbreakable.append(chosen)
                del graphs[chosen]
        outcomes: list[Outcome] = (
            [solve_exactly(one, damage) for one in graphs.values()]
            if search.is_exact
            else [*simulate_alike([*graphs.values()], damage, runs, seed)]
        )
        # Rounded, so that exact equals keep the order of the candidates.
        return sorted(zip(graphs, outcomes, strict=True), key=lambda pair: -round(pair[1].index, 12))

    def extended(chosen: Chosen) -> list[Chosen]:
        barred = {*chosen, *(other[-1] for other in unbreakable)}
        return [(*chosen, line) for line in range(count) if line not in barred]

    def named(chosen: Chosen) -> Lines:
        return tuple(
            (network.nodes[one], network.nodes[other]) for one, other in (search.candidates[i] for i in chosen)
        )

    if search.is_greedy:
        sets = extended(())
        for _ in range(search.add - 1):
            sets = [longer for chosen, _ in ranked(sets)[:1] for longer in extended(chosen)]
    else:
        sets = list(combinations(range(count), search.add))
    ranking = ranked(sets)
    # A gain is told best from the same shuffles, even where the given network has an exact figure.
    [twin] = [base] if search.is_exact or base.method == "simulation" else simulate_alike([graph], damage, runs, seed)
    additions: list[Addition] = []
    ties = -1
    for chosen, outcome in ranking:
        best = ranking[0][1]
        shortfall, error = max(round(best.index - outcome.index, 13), 0.0), paired_error(best, outcome)
        ties += (is_best := is_tie(shortfall, error, len(ranking) - 1))
        if len(additions) < _KEPT:
            additions.append(Addition(named(chosen), compare(outcome, twin, len(ranking)), shortfall, error, is_best))
    kind = "greedy" if search.is_greedy else "every-set"
    return Reinforcement(tuple(additions), tuple(map(named, unbreakable)), kind, count, len(ranking), max(ties, 0))
