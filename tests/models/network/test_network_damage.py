"""The figures of one network, against enumerated values, closed forms, every order of hits, and networkx."""

import math
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from failflow.models.network import Network, hit_ratio, resilience, suggest_cycle
from failflow.models.network._simulation import _shuffles
from failflow.models.unsolvable import Unsolvable

MESH = "SX SY XY XA YB AB BC"
BRIDGE = "AB AC BC BD CD"
RULES = ("all", "connected")


def lettered(lines, consumers="ABC", source="S", **keys):
    hubs = sorted(set(lines) - {" ", source, *consumers})
    return Network(source, consumers, lines.split(), hubs=hubs, **keys)


def from_graph(graph, every=3, **keys):
    source, *others = map(str, graph)
    consumers = others[::-every]
    lines = [(str(one), str(other)) for one, other in graph.edges]
    return Network(source, consumers, lines, hubs=sorted({*others} - {*consumers}), **keys)


@pytest.mark.parametrize(
    ("lines", "consumers", "expected"),
    [
        ("SH HC", "C", (1 / 3, 1 / 3)),
        ("SA SB SC", "ABC", (9 / 16, 9 / 16)),
        ("SA AB BC", "ABC", (5 / 12, 19 / 48)),
        (MESH, "ABC", (7 / 18, 137 / 360)),
        (MESH + " SC", "ABC", (43 / 90, 17 / 36)),
        (MESH + " SA", "ABC", (161 / 360, 13 / 30)),
        (MESH + " SB", "ABC", (161 / 360, 79 / 180)),
        (MESH + " AC", "ABC", (7 / 18, 7 / 18)),
        (MESH + " SX AB", "ABC", (7 / 18, 137 / 360)),
    ],
)
def test_node_damage_gives_the_enumerated_values(lines, consumers, expected):
    found = [resilience(lettered(lines, consumers), (0, 1), drawing) for drawing in RULES]
    assert [one.index for one in found] == pytest.approx(expected, rel=1e-13)
    assert {(one.method, one.index_error, one.measure) for one in found} == {("exact", 0, "node_share")}


def test_the_curve_is_the_share_of_the_sets_that_leave_the_mesh_alive():
    alive = [count / math.comb(6, hits) for hits, count in enumerate((1, 5, 6, 2, 0))]
    assert resilience(lettered(MESH), (0, 1), "all").survival == pytest.approx(alive, rel=1e-13)


@pytest.mark.parametrize(
    ("network", "cycle", "shares", "modulus"),
    [
        (lettered(BRIDGE, "D", "A"), (1, 0), (3 / 5, 0), 0.6),
        (lettered(BRIDGE, "D", "A"), (0, 1), (0, 3 / 8), 0.375),
        (lettered(BRIDGE, "D", "A"), (1, 1), (13 / 50, 23 / 80), 0.387629),
        (lettered(BRIDGE, "D", "A"), (2, 1), (11 / 25, 1 / 5), 0.483322),
        (lettered(BRIDGE, "D", "A", protected_nodes="A"), (1, 1), (7 / 25, 3 / 10), 0.410366),
        (lettered("AB AC AD", "BCD", "A"), (1, 1), (23 / 36, 3 / 8), 0.740813),
    ],
)
def test_mixed_damage_gives_the_enumerated_values(network, cycle, shares, modulus):
    found = resilience(network, cycle, "all")
    assert (found.line_share, found.node_share) == pytest.approx(shares, rel=1e-13)
    assert (found.modulus, found.index) == pytest.approx((modulus, modulus), abs=5e-7)


def test_a_dominant_kind_of_hit_sets_the_measure():
    bridge = lettered(BRIDGE, "D", "A")
    on_lines, on_nodes = resilience(bridge, (3, 1)), resilience(bridge, (1, 3))
    assert (on_lines.index, on_nodes.index) == (on_lines.line_share, on_nodes.node_share)


@pytest.mark.parametrize(("nodes", "valence", "method"), [(9, 2, "exact"), (16, 6, "exact"), (300, 6, "simulation")])
def test_under_all_only_the_sources_valence_counts_if_its_neighbours_are_consumers(nodes, valence, method):
    graph = nx.path_graph(nodes)
    graph.add_edges_from((0, node) for node in range(2, valence + 1))
    found = resilience(from_graph(graph, every=1), (0, 1), "all")
    expected = (nodes + 1) / nodes * (1 / 2 - 1 / ((valence + 1) * (valence + 2)))
    assert (found.method, found.index) == (method, pytest.approx(expected, abs=3 * found.index_error + 1e-13))


def test_a_long_chain_takes_a_harmonic_number_of_hits_on_connected_lines():
    found = resilience(from_graph(nx.path_graph(2000), every=1), (1, 0), "connected", runs=2000)
    assert found.hits == pytest.approx(sum(1 / k for k in range(1, 2000)), abs=3 * found.hits_error)


def drawable(network, cycle, drawing, broken, blocked):
    """The lines and nodes that the next hit may fall on, by the definition; None once no consumer is supplied."""
    graph = nx.Graph(line for at, line in enumerate(network.lines) if at not in broken)
    graph.add_node(network.source)
    graph.remove_nodes_from(blocked)
    reached = set() if network.source in blocked else nx.node_connected_component(graph, network.source)
    if reached.isdisjoint(network.consumers):
        return None
    pool = reached if drawing == "connected" else set(network.nodes)
    safe = [set(line) for line in network.protected_lines]
    lines = {at for at, line in enumerate(network.lines) if set(line) <= pool and set(line) not in safe} - broken
    return lines if cycle[0] else set(), pool - blocked - set(network.protected_nodes) if cycle[1] else set()


def next_turn(cycle, turn, pools):
    """Whether a node is hit, and the turn after. A turn with nothing to hit is skipped."""
    for later in range(turn, turn + sum(cycle)):
        if pools[is_node := later % sum(cycle) >= cycle[0]]:
            return is_node, (later + 1) % sum(cycle)
    raise OverflowError("the run never ends")


def walk_every_order(network, cycle, drawing):
    """The chance of ending with each pair of counts."""

    @cache
    def walk(broken, blocked, turn):
        if (pools := drawable(network, cycle, drawing, broken, blocked)) is None:
            return {(len(broken), len(blocked)): Fraction(1)}
        is_node, turn = next_turn(cycle, turn, pools)
        ends = Counter()
        for victim in pools[is_node]:
            after = (broken, blocked | {victim}) if is_node else (broken | {victim}, blocked)
            ends.update({counts: chance / len(pools[is_node]) for counts, chance in walk(*after, turn).items()})
        return ends

    return walk(frozenset(), frozenset(), 0)


@st.composite
def small_networks(draw):
    source, *others = nodes = "SABCDE"[: draw(st.integers(2, 6))]
    consumers = draw(st.integers(1, len(others)))
    lines = draw(st.lists(st.sampled_from([*combinations(nodes, 2)]), min_size=len(others), max_size=7))
    graph = nx.Graph(lines)
    assume(source in graph and nx.node_connected_component(graph, source) & {*others[:consumers]})
    return Network(
        source,
        others[:consumers],
        lines,
        hubs=others[consumers:],
        protected_nodes=draw(st.lists(st.sampled_from(nodes), max_size=3)),
        protected_lines=[line[::-1] for line in draw(st.lists(st.sampled_from(lines), max_size=2))],
    )


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    small_networks(), st.sampled_from([(1, 1), (0, 1), (1, 0), (2, 1), (1, 2), (2, 2), (0, 3)]), st.sampled_from(RULES)
)
def test_both_methods_agree_with_a_walk_of_every_order(network, cycle, drawing):
    try:
        ends = walk_every_order(network, cycle, drawing)
    except OverflowError:
        with pytest.raises(Unsolvable, match="never cut off"):
            resilience(network, cycle, drawing)
        return
    counts, chances = np.array([*ends]), np.array([*ends.values()], float)
    shares = counts / (len(network.lines), len(network.nodes))
    survival = [chances[counts.sum(axis=1) > hits].sum() for hits in range(counts.sum(axis=1).max() + 1)]
    exact = resilience(network, cycle, drawing)
    assert [exact.line_share, exact.node_share] == pytest.approx(chances @ shares, rel=1e-12)
    assert exact.survival == pytest.approx(survival, rel=1e-12)
    simulated = resilience(network, cycle, drawing, runs=4000, simulate=True)
    errors = np.sqrt(chances @ (shares - chances @ shares) ** 2 / 4000)
    assert np.all(abs([simulated.line_share, simulated.node_share] - chances @ shares) <= 4.5 * errors + 1e-12)


@pytest.mark.parametrize(
    ("graph", "cycle", "drawing"),
    [
        (nx.grid_2d_graph(5, 6), (1, 1), "connected"),
        (nx.cycle_graph(90), (2, 1), "connected"),
        (nx.random_regular_graph(3, 24, seed=1), (1, 2), "all"),
        (nx.wheel_graph(14), (1, 0), "connected"),
        (nx.ladder_graph(20), (0, 1), "connected"),
    ],
)
def test_a_larger_network_gives_what_networkx_does_on_the_same_shuffles(graph, cycle, drawing):
    network, runs = from_graph(graph), 1000
    nodes, numbered = network.nodes, range(len(network.lines))
    whole = nx.Graph(list(network.lines))
    line_orders = _shuffles([len(nodes) + line for line in numbered], 0, 0, runs, 7) - len(nodes)
    node_orders = _shuffles([*range(len(nodes))], 1, 0, runs, 7)
    totals = []
    for line_order, node_order in zip(line_orders.tolist(), node_orders.tolist(), strict=True):
        left, hits = nx.Graph(whole.edges), [0, 0]
        lines, blockable = (network.lines[at] for at in line_order), (nodes[at] for at in node_order)
        while nodes[0] in left and (reached := nx.node_connected_component(left, nodes[0])) & {*network.consumers}:
            pool = reached if drawing == "connected" else whole
            if is_node := sum(hits) % sum(cycle) >= cycle[0]:
                left.remove_node(next(node for node in blockable if node in pool))
            else:
                left.remove_edges_from([next(line for line in lines if line[0] in pool and line[1] in pool)])
            hits[is_node] += 1
        totals.append(hits)
    found, shares = (
        resilience(network, cycle, drawing, runs=runs, seed=7),
        np.divide(totals, (len(numbered), len(nodes))),
    )
    assert [found.line_share, found.node_share] == pytest.approx(shares.mean(axis=0), rel=1e-12)
    assert [found.line_share_error, found.node_share_error] == pytest.approx(shares.std(axis=0, ddof=1) / runs**0.5)
    assert found.survival == pytest.approx([np.mean(np.sum(totals, axis=1) > k) for k in range(found.survival.size)])


@pytest.mark.parametrize(("cycle", "drawing"), [((1, 1), "connected"), ((2, 1), "all"), ((0, 1), "connected")])
def test_the_standard_error_covers(cycle, drawing):
    truth = resilience(mesh := lettered(MESH), cycle, drawing)
    found = [resilience(mesh, cycle, drawing, runs=1000, seed=seed, simulate=True) for seed in range(200)]
    scores = np.array(
        [
            ((one.index - truth.index) / one.index_error, (one.survival[2] - truth.survival[2]) / one.survival_error[2])
            for one in found
        ]
    )
    # Three standard errors of a share and of a deviation in 200 trials.
    assert np.all(np.mean(abs(scores) < 1.96, axis=0) > 0.95 - 3 * math.sqrt(0.95 * 0.05 / 200))
    assert scores.std(axis=0) == pytest.approx([1, 1], abs=3 / math.sqrt(2 * 200))


def test_runs_beyond_one_batch_are_fresh_and_a_seed_repeats():
    mesh = lettered(MESH)
    one, two, again = (resilience(mesh, runs=runs, simulate=True).index for runs in (2**14, 2**15, 2**15))
    assert one != two == again


def test_valences_classes_and_nodes_without_a_path():
    mesh = lettered(MESH + " CS SX PQ")
    assert mesh.valences == {"S": 4, "A": 2, "B": 3, "C": 2, "X": 4, "Y": 3, "P": 1, "Q": 1}
    assert [*mesh.line_classes.values()] == [1, 2, 2, 2, 3]
    assert mesh.cut_off == ("P", "Q")


@pytest.mark.parametrize(
    ("ratio", "cycle"),
    [(1, (1, 1)), (1.2, (1, 1)), (1.4, (3, 2)), (2.48, (3, 1)), (0.26, (1, 4)), (0, (0, 1)), (math.inf, (1, 0))],
)
def test_the_suggested_cycle_is_the_nearest_by_ratio(ratio, cycle):
    assert suggest_cycle(ratio) == cycle


def test_the_ratio_of_hits_counts_the_elements_that_can_fail():
    assert hit_ratio(lettered(MESH, protected_nodes="S", protected_lines=["XS"]), 5, 2) == 5 * 6 / (2 * 5)


@pytest.mark.parametrize(
    ("call", "argument", "words"),
    [
        (lambda: lettered("SX AB BC"), "lines", "from the source 'S'"),
        (lambda: Network("S", "A", ["SA", "Sa"]), "lines", "'a' is no node. Did you mean 'A'"),
        (lambda: Network("S", "AS", ["SA"]), "consumers", "'S' is already the source"),
        (lambda: Network("S", "A", ["SA"], hubs="A"), "hubs", "'A' is already a consumer"),
        (lambda: Network("S", "", []), "consumers", "none"),
        (lambda: lettered("SA AA"), "lines", "'A' to itself"),
        (lambda: lettered("SAB"), "lines", "2 ends"),
        (lambda: lettered(MESH, protected_nodes="Z"), "protected_nodes", "'Z' is no node"),
        (lambda: lettered(MESH, protected_lines=["SC"]), "protected_lines", "no line joins 'S' and 'C'"),
        (lambda: resilience(lettered(MESH), (0, 0)), "cycle", "neither"),
        (lambda: resilience(lettered(MESH), (1.3, 1)), "cycle", "whole"),
        (lambda: resilience(lettered(MESH), drawing="any"), "drawing", "'any'"),
        (lambda: resilience(lettered(MESH), runs=10), "runs", "1,000"),
        (lambda: resilience(lettered(MESH, protected_nodes="SXA"), (0, 1)), "protected_nodes", "'A' is never cut off"),
        (lambda: resilience(lettered("SA", "A", protected_lines=["SA"]), (3, 1)), "cycle", "every line is protected"),
        (lambda: hit_ratio(lettered(MESH), 0, 0), "line_rate", "nothing fails"),
        (lambda: from_graph(nx.path_graph(2001)), "hubs", "2,001 nodes"),
        (lambda: from_graph(nx.complete_graph(101)), "lines", "5,050 lines"),
        (lambda: resilience(from_graph(nx.random_regular_graph(6, 900, seed=0))), "lines", "densely meshed"),
        (lambda: resilience(from_graph(nx.cycle_graph(2000)), (1, 0), runs=2_000_000), "runs", "Set runs = "),
    ],
)
def test_what_has_no_answer_is_named(call, argument, words):
    with pytest.raises(Unsolvable, match=words) as refused:
        call()
    assert refused.value.argument == argument
