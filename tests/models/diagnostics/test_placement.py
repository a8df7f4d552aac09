"""Indicators, against the paper's graph and a plain search."""

import math
from dataclasses import astuple
from itertools import combinations, product

import numpy as np
import pytest

from failflow.models.diagnostics import _placement, place_indicators
from failflow.models.unsolvable import Unsolvable

PAIRS = "1-3 2-4 2-5 3-4 3-8 4-6 5-7 6-3 6-7 7-10 8-9 9-11 10-9 10-12"
PAPER = {"arcs": [(*pair.split("-"), 1) for pair in PAIRS.split()], "sensors": ["1", "2"], "critical": ["11", "12"]}


def pareto(found):
    return sorted(sorted(map(int, one.indicators)) for one in found.pareto)


def test_the_papers_spread():
    found, never = place_indicators(**PAPER, most_indicators=1), math.inf
    assert found.times[:, np.argsort([int(name) for name in found.elements])].tolist() == [
        [0, never, 1, 2, never, 3, 4, 2, 3, 5, 4, 6],
        [never, 0, 3, 1, 1, 2, 2, 4, 4, 3, 5, 4],
    ]


@pytest.mark.parametrize(
    ("current", "scores"),
    [
        ("3", (1, 9, 5, 5, 3)),
        ("4", (2, 9, 5, 5, 2)),
        ("35", (3, 10, 6, 3, 2)),
        ("34", (3, 9, 5, 4, 1)),
        ("5", (-math.inf, 6, 2, 4, 1)),
    ],
)
def test_scores(current, scores):
    assert astuple(place_indicators(**PAPER, most_indicators=1, current=current).current)[1:] == scores


def test_the_unbeaten_sets_of_the_papers_graph():
    one, two = (place_indicators(**PAPER, most_indicators=most) for most in (1, 2))
    assert (one.feasible_sets, pareto(one), two.feasible_sets, two.best.lead_time) == (3, [[4], [6]], 27, 3)
    assert pareto(two) == [[3, 4], [3, 5], [4, 9], [4, 10], [6, 9], [6, 10], [7, 8], [7, 9], [9, 10]]
    assert place_indicators(**PAPER, most_indicators=2, candidates="1234").best.lead_time == 4


def plain_search(arcs, sensors, critical, most):
    names = {name for arc in arcs for name in arc[:2]}
    far = {(a, b): 0 if a == b else math.inf for a, b in product(names, names)}
    for a, b, delay in arcs:
        far[a, b] = min(far[a, b], delay)
    for via, a, b in product(names, repeat=3):
        far[a, b] = min(far[a, b], far[a, via] + far[via, b])
    scores = {}
    for chosen in (one for size in range(most) for one in combinations(names - {*sensors, *critical}, size + 1)):
        leads = [far[d, k] - min(far[d, i] for i in chosen) for d in sensors for k in critical if far[d, k] < math.inf]
        down = [time for v in names if (time := min(far[i, v] for i in chosen)) < math.inf]
        up = [time for v in names if (time := min(far[v, i] for i in chosen)) < math.inf]
        if leads and min(leads) > 0:
            scores[frozenset(chosen)] = (min(leads), len(down), len(up), -max(down), -max(up))
    return scores


def test_both_searches_against_a_plain_one(monkeypatch):
    solved = 0
    for seed in range(150):
        random = np.random.default_rng(seed)
        arcs = [(str(a), str(b), int(random.integers(1, 5))) for a in range(12) for b in random.integers(0, 12, 2)]
        problem = arcs, ["0", "1", "2", "3"], ["10", "11"], 1 + seed % 3
        scores = plain_search(*problem)
        for most_sets in (1000, 0):
            monkeypatch.setattr(_placement, "_MOST_SETS", most_sets)
            if not scores:
                with pytest.raises(Unsolvable):
                    place_indicators(*problem)
                continue
            found, solved = place_indicators(*problem), solved + 1
            best = scores[frozenset(found.best.indicators)]
            assert best[0] == found.best.lead_time == found.lead_time_bound == max(scores.values())[0]
            if most_sets:
                rivals = set(scores.values())
                beaten = {
                    own for own, other in product(rivals, rivals) if own != other and min(np.subtract(other, own)) >= 0
                }
                assert {frozenset(one.indicators) for one in found.pareto} == {
                    one for one in scores if scores[one] not in beaten
                }
                assert (best, found.feasible_sets) == (max(rivals), len(scores))
    assert solved >= 30


def misleading():
    """Two rows warn early of all 14 sensors, but a greedy cover takes the three blocks. `late` warns of all, later."""
    sensors = [f"{row}{column}" for row in "ab" for column in range(7)]
    arcs = [(name, target, 1) for name in sensors for target in (f"block {'xyyzzzz'[int(name[1])]}", f"row {name[0]}")]
    return [*arcs, *((name, "late", 4) for name in sensors), ("late", "end", 1)], sensors, ["end"], 2


def test_the_cover_beats_a_greedy_choice(monkeypatch):
    monkeypatch.setattr(_placement, "_MOST_SETS", 0)
    found = place_indicators(*misleading())
    assert (found.best.indicators, found.best.lead_time, found.pareto) == (("row a", "row b"), 4, None)


def test_a_search_that_is_cut_short_claims_no_optimum(monkeypatch):
    monkeypatch.setattr(_placement, "_MOST_SETS", 0)
    monkeypatch.setattr(_placement, "_COVER_LIMITS", {"time_limit": 0, "presolve": False})
    found = place_indicators(*misleading())
    assert (found.best.lead_time, found.lead_time_bound, len(found.best.indicators)) == (1, 4, 2)


def test_a_tie_in_decimals_is_no_warning():
    with pytest.raises(Unsolvable, match="none is reached from the sensor 's'"):
        place_indicators([("s", "i", 0.3), ("s", "x", 0.1), ("x", "k", 0.2)], "s", "k", 1, candidates="i")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"arcs": [*PAPER["arcs"], ("1", "2", 0)]}, "a delay is 0"),
        ({"arcs": [*PAPER["arcs"], ("1", "2", 1e10)]}, "billion"),
        ({"arcs": [(str(at), str(at + 1), 1) for at in range(1000)]}, "limit is 1,000"),
        ({"sensors": ["11"], "critical": ["1"]}, "nothing to warn of"),
        ({"critical": ["13"]}, "no arc names '13'"),
        ({"candidates": ["5", "8"]}, "no set of 1 .* 2 are enough"),
        ({"most_indicators": 0}, "whole number"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(Unsolvable, match=words):
        place_indicators(**PAPER | {"most_indicators": 1} | changes)
