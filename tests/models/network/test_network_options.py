"""Lines to add, and other layouts."""

import math
from itertools import combinations

import numpy as np
import pytest

from failflow.models.network import Network, resilience, weigh_options
from failflow.models.unsolvable import Unsolvable

MESH = "SX SY XY XA YB AB BC"


def lettered(lines, consumers="ABC", source="S", **keys):
    hubs = sorted(set(lines) - {" ", source, *consumers})
    return Network(source, consumers, lines.split(), hubs=hubs, **keys)


def chain(nodes):
    names = [str(node) for node in range(nodes)]
    return Network(names[0], names[1:], [names[at : at + 2] for at in range(nodes - 1)])


def spelled(addition):
    return " ".join(map("".join, addition.lines))


@pytest.mark.parametrize(
    ("drawing", "base", "expected"),
    [
        ("all", 7 / 18, {"SC": 43 / 90, "SA": 161 / 360, "SB": 161 / 360, "AC": 7 / 18}),
        ("connected", 137 / 360, {"SC": 17 / 36, "SA": 13 / 30, "SB": 79 / 180, "AC": 7 / 18}),
    ],
)
def test_the_best_line_for_the_mesh(drawing, base, expected):
    found = weigh_options(lettered(MESH), (0, 1), drawing, add=1).reinforcement
    by_line = {spelled(one): one.comparison for one in found.additions}
    assert (next(iter(by_line)), found.search, found.sets, found.ties) == ("SC", "every-set", 8, 0)
    for line, index in expected.items():
        assert (by_line[line].resilience.index, by_line[line].ratio) == pytest.approx((index, index / base), rel=1e-13)
        assert by_line[line].verdict == ("tie" if index == base else "better")


@pytest.mark.parametrize("simulate", [False, True])
def test_every_pair_is_scored_as_the_network_with_it_would_be(simulate):
    keys, candidates = {"runs": 1000, "simulate": simulate}, ["SA", "SC", "AC", "CX", "SX"]
    found = weigh_options(lettered(MESH, protected_lines=["SY"]), add=2, candidates=candidates, **keys).reinforcement
    alone = {
        " ".join(pair): resilience(lettered(" ".join([MESH, *pair]), protected_lines=["SY"]), **keys).index
        for pair in combinations(candidates, 2)
    }
    assert {spelled(one): one.comparison.resilience.index for one in found.additions} == pytest.approx(alone, rel=1e-13)
    assert spelled(found.additions[0]) == max(alone, key=alone.get)
    assert {one.comparison.verdict for one in found.additions} == {"not-comparable"}


def test_too_many_sets_are_searched_greedily():
    found = weigh_options(chain(9), (0, 1), "all", add=4).reinforcement
    assert (found.search, found.candidates, found.sets, found.ties) == ("greedy", 28, 25, 3)
    assert found.additions[0].comparison.resilience.index == pytest.approx(10 / 9 * (1 / 2 - 1 / (6 * 7)))


def test_on_the_same_shuffles_a_useless_line_gains_exactly_nothing():
    found = weigh_options(chain(40), (0, 1), "all", add=1, candidates=[("5", "9"), ("0", "9")]).reinforcement
    useful, useless = (one.comparison for one in found.additions)
    assert (useless.difference, useless.difference_error, useless.verdict) == (0, 0, "tie")
    assert useful.difference == pytest.approx(41 / 40 * (1 / 6 - 1 / 12), abs=3 * useful.difference_error)
    assert useful.difference_error < useful.resilience.index_error


def test_equal_lines_are_called_ties_and_the_paired_error_covers():
    """Under `all`, a line from the source is worth the same to any consumer of a chain."""
    candidates = [("0", str(node)) for node in range(2, 8)] + [("2", "4")]
    found = [
        weigh_options(chain(8), (0, 1), "all", add=1, candidates=candidates, runs=1000, seed=seed, simulate=True)
        for seed in range(150)
    ]
    additions = [{spelled(one): one for one in options.reinforcement.additions} for options in found]
    assert np.mean([own["05"].is_best for own in additions]) >= 0.95
    assert not any(own["24"].is_best for own in additions)
    gains = [own["05"].comparison for own in additions]
    scores = [(gain.difference - 9 / 8 * (1 / 6 - 1 / 12)) / gain.difference_error for gain in gains]
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=3 / math.sqrt(2 * 150))


@pytest.mark.parametrize("add", [1, 4])
def test_a_line_between_protected_ends_is_set_apart(add):
    network = lettered(MESH + " CP PQ QR", protected_nodes="SC")
    found = weigh_options(network, (0, 1), add=add).reinforcement
    assert found.unbreakable == ((("S", "C"),),)
    assert all("SC" not in spelled(one) for one in found.additions)
    assert weigh_options(network, (0, 1), add=1, candidates=["CS"]).reinforcement.additions == ()


@pytest.mark.parametrize(
    ("cycle", "indices", "verdict"), [((1, 0), (0.7, 0.66), "worse"), ((0, 1), (0.4, 0.44), "better")]
)
def test_the_ranking_of_comparable_layouts_can_depend_on_the_cycle(cycle, indices, verdict):
    one, ring = (lettered(lines, "DE", "A") for lines in ("AB AC AD BD DE", "AB BC CE DE AD"))
    found = weigh_options(one, cycle, "all", layouts=[ring])
    assert (found.resilience.index, found.layouts[0].resilience.index) == pytest.approx(indices, rel=1e-13)
    assert found.layouts[0].verdict == verdict


@pytest.mark.parametrize(
    ("cycle", "comparable"), [((1, 1), []), ((2, 1), []), ((1, 3), ["lines"]), ((0, 1), ["lines"]), ((3, 1), ["nodes"])]
)
def test_layouts_may_differ_only_in_what_the_cycle_hardly_hits(cycle, comparable):
    layouts = {
        "lines": lettered(MESH + " SC"),
        "nodes": lettered(MESH.replace("XY", "XZ")),
        "consumers": lettered(MESH, "AB"),
    }
    found = dict(zip(layouts, weigh_options(lettered(MESH), cycle, layouts=[*layouts.values()]).layouts, strict=True))
    assert [name for name, other in found.items() if other.verdict != "not-comparable"] == comparable
    assert math.isnan(found["consumers"].difference)


def test_a_layout_that_differs_only_by_chance_is_a_tie():
    mirrored = Network("S", "CBA", MESH.split()[::-1], hubs="YX")
    [other] = weigh_options(lettered(MESH), layouts=[mirrored], simulate=True).layouts
    assert (other.verdict, other.difference != 0) == ("tie", True)


@pytest.mark.parametrize(
    ("network", "keys", "argument", "words"),
    [
        (lettered(MESH), {"add": 9}, "add", "from 8 missing lines"),
        (lettered(MESH), {"add": 11}, "add", "1 to 10"),
        (lettered(MESH), {"add": 1, "candidates": ["SC", "CS"]}, "candidates", "twice"),
        (lettered(MESH), {"add": 1, "candidates": ["SZ"]}, "candidates", "'Z' is no node"),
        (lettered(MESH), {"layouts": [lettered("SA", "A", protected_nodes="SA")]}, "layouts", "with layout 1, 'A'"),
        (chain(2000), {"add": 1}, "candidates", "1,997,001 missing lines"),
        (chain(100), {"add": 10}, "candidates", "even 1,000 runs"),
        (chain(30), {"add": 1, "runs": 2_000_000}, "runs", "Set runs = "),
    ],
)
def test_a_search_without_an_answer_is_refused(network, keys, argument, words):
    with pytest.raises(Unsolvable, match=words) as refused:
        weigh_options(network, (0, 1), **keys)
    assert refused.value.argument == argument
