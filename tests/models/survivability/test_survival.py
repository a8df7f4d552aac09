"""Redundancy vectors and hits, against published values, closed forms and enumeration."""

import math
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import combinations

import networkx
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from failflow.models.structure import from_path_sets, parse_structure
from failflow.models.survivability import (
    RedundancyVector,
    survive_hits,
    vector_of_capacities,
    vector_of_network,
    vector_of_structure,
)
from failflow.models.unsolvable import Unsolvable

BRIDGE = RedundancyVector((1, 5, 8, 2, 0, 0))
POWER = ["12", "13", "15", "24", "25", "26", "36", "47", "57", "67"]
few = settings(max_examples=100, deadline=None)


def paths(sets, elements=None):
    return vector_of_structure(from_path_sets([list(names) for names in sets]), elements)


def test_the_bridge():
    assert paths(["13", "24", "145", "235"]) == BRIDGE
    assert (BRIDGE.mean_losses, BRIDGE.survivability_index) == pytest.approx((3, 0.6))
    assert BRIDGE.chances(0.1, 0.9) == pytest.approx((0.02152, 0.97848), abs=1e-12)
    single, double = survive_hits(BRIDGE, 7), survive_hits(BRIDGE, 7, per_hit=2)
    assert single.survival == pytest.approx([1, 1, 0.84, 0.52, 0.3024, 0.1744, 0.1012, 0.0592], abs=5e-5)
    assert single.mean_hits == pytest.approx(49 / 12, abs=1e-12)
    morgan = [single.destroyed[7, lost] * 5**7 / math.comb(5, lost) for lost in range(1, 6)]
    assert morgan == pytest.approx([1, 126, 1806, 8400, 16800], rel=1e-12)
    assert double.survival[1:] == pytest.approx([0.8, 0.2, 0.056, 0.0164, 0.0049, 0.0015, 0.0004], abs=5e-5)
    assert double.destroyed[3] == pytest.approx([0, 0, 0.01, 0.24, 0.57, 0.18], abs=1e-12)
    assert survive_hits(BRIDGE, 7, repeats=False).survival == pytest.approx([1, 1, 0.8, 0.2, 0, 0, 0, 0])


def test_resilience_counts_for_each_element_and_not_for_each_group():
    assert survive_hits(BRIDGE, 6, resilience=1).survival[[4, 6]] == pytest.approx([0.9808, 0.83232], abs=1e-6)
    assert survive_hits(BRIDGE, 4, per_hit=2, resilience=1).survival[2:] == pytest.approx(
        [0.98, 0.824, 0.4388], abs=1e-6
    )


def test_the_power_system_with_all_its_terms():
    vector = vector_of_network(POWER, "1", "7")
    assert vector.counts == (1, 10, 45, 116, 175, 137, 57, 12, 1, 0, 0)
    found = survive_hits(vector, 15)
    figures = vector.mean_losses, vector.survivability_index, found.mean_hits, vector.chances(0.1, 0.9)[1]
    assert figures == pytest.approx((5.737302, 0.5737302, 8.341270, 0.995439), abs=1e-6)
    assert found.survival[1:6] == pytest.approx([1, 1, 0.976, 0.9016, 0.772], abs=5e-5)
    late = [0.626080, 0.490910, 0.377404, 0.287022, 0.217157, 0.123986, 0.054365]
    assert found.survival[[6, 7, 8, 9, 10, 12, 15]] == pytest.approx(late, abs=1e-6)
    assert found.destroyed[11:, 10] == pytest.approx([0.0020, 0.0062, 0.0143, 0.0273, 0.0460], abs=5e-5)


@pytest.mark.parametrize(
    ("level", "counts", "losses", "survival"),
    [(0.75, (1, 3, 0, 0, 0), 1.75, 3 / 64), (0.5, (1, 4, 3, 0, 0), 2.5, 11 / 32)],
)
def test_capacities(level, counts, losses, survival):
    vector = vector_of_capacities([50, 30, 20, 20], level=level)
    assert vector.counts == counts
    assert (vector.mean_losses, survive_hits(vector, 3).survival[3]) == pytest.approx((losses, survival), abs=1e-12)


def test_capacities_are_compared_inclusively_and_without_rounding():
    assert vector_of_capacities([0.1, 0.7, 0.05], demand=0.8).counts == (1, 1, 0, 0)  # In doubles, 0.1 + 0.7 < 0.8.
    assert vector_of_capacities([7, 93], level=0.07).counts == (1, 2, 0)  # And 0.07 * 100 > 7.
    assert vector_of_capacities([7, 93], demand=7.000000000001).counts == (1, 1, 0)


def enumerated(size, works):
    """The vector, and how many elements never matter."""
    alive = {frozenset(kept) for count in range(size + 1) for kept in combinations(range(size), count) if works(kept)}
    counts = Counter(size - len(kept) for kept in alive)
    unused = {element for element in range(size) if all(kept - {element} in alive for kept in alive)}
    return tuple(counts[lost] for lost in range(size + 1)), unused


@few
@given(st.lists(st.sets(st.integers(0, 7), min_size=1, max_size=4), min_size=1, max_size=6))
def test_paths_match_enumeration(sets):
    found = paths([map(str, names) for names in sets], list("01234567"))
    assert (found.counts, set(map(int, found.unused))) == enumerated(
        8, lambda kept: any(one <= {*kept} for one in sets)
    )


@few
@given(st.lists(st.integers(0, 30), min_size=1, max_size=8), st.integers(1, 20))
def test_capacities_match_enumeration(tenths, twentieths):
    assume(any(tenths))
    found = vector_of_capacities([one / 10 for one in tenths], level=twentieths / 20)
    counts, unused = enumerated(
        len(tenths), lambda kept: 20 * sum(tenths[at] for at in kept) >= twentieths * sum(tenths)
    )
    assert (found.counts, set(found.unused)) == (counts, {f"capacity {at + 1}" for at in unused})


@few
@given(st.lists(st.permutations("stabcd").map(lambda nodes: tuple(nodes[:2])), min_size=1, max_size=9))
def test_networks_match_enumeration(lines):
    def works(kept):
        groups = networkx.utils.UnionFind()
        for at in kept:
            groups.union(*lines[at])
        return groups["s"] == groups["t"]

    if works(range(len(lines))):
        found, (counts, unused) = vector_of_network(lines, "s", "t"), enumerated(len(lines), works)
        assert (found.counts, len(found.unused)) == (counts, len(unused))
    else:
        with pytest.raises(Unsolvable, match=r"'s'|'t'"):
            vector_of_network(lines, "s", "t")


def test_a_grid_has_its_shortest_paths_and_its_corner_cuts():
    lines = [tuple(map(str, line)) for line in networkx.grid_2d_graph(6, 6).edges]
    counts = vector_of_network(lines, "(0, 0)", "(5, 5)").counts
    assert (counts[2], counts[50], counts[51]) == (math.comb(60, 2) - 2, math.comb(10, 5), 0)


def test_many_routes_side_by_side_stay_narrow():
    lines = [(end, str(route)) for end in "st" for route in range(100)]
    # Of the ways to keep k lines, C(100, k) 2^k leave no route whole.
    expected = tuple(math.comb(200, kept) - math.comb(100, kept) * 2**kept for kept in range(200, -1, -1))
    assert vector_of_network(lines, "s", "t").counts == expected


@few
@given(
    st.lists(st.sets(st.integers(0, 3), min_size=1), min_size=1, max_size=3),
    st.integers(1, 4),
    st.integers(0, 2),
    st.booleans(),
)
def test_hits_match_every_course_of_strikes_on_named_elements(sets, per_hit, resilience, repeats):
    def standing(strikes):
        return {element for element in range(4) if strikes[element] <= resilience}

    def works(strikes):
        return any(one <= standing(strikes) for one in sets)

    @cache
    def following(strikes):
        targets = range(4) if repeats else standing(strikes)
        return [
            tuple(min(count + (element in struck), resilience + 1) for element, count in enumerate(strikes))
            for struck in combinations(targets, min(per_hit, len(targets)))
        ]

    @cache
    def survival(strikes, hits):
        after = following(strikes)
        return sum(survival(one, hits - 1) for one in after) / len(after) if hits else Fraction(works(strikes))

    @cache
    def mean(strikes):
        if not works(strikes):
            return Fraction(0)
        changed = [one for one in following(strikes) if one != strikes]
        return (len(following(strikes)) + sum(map(mean, changed))) / len(changed)

    vector = paths([map(str, names) for names in sets], list("0123"))
    found = survive_hits(vector, 12, per_hit=per_hit, resilience=resilience, repeats=repeats)
    exact = [survival((0,) * 4, hits) for hits in range(13)]
    assert found.survival == pytest.approx([float(one) for one in exact], 1e-12, 0)
    assert found.failure_probability == pytest.approx([float(1 - one) for one in exact], 1e-12, 0)
    assert found.mean_hits == pytest.approx(float(mean((0,) * 4)), 1e-12)
    assert found.fewest_hits == exact.count(1)


def test_a_large_structure_loses_no_digits():
    vector = vector_of_structure(parse_structure("any(200 * unit)"))
    found = survive_hits(vector, 400)
    # In doubles this alternating sum has no correct digit.
    all_hit = Fraction(sum((-1) ** (200 - v) * math.comb(200, v) * v**400 for v in range(201)), 200**400)
    assert found.failure_probability[400] == pytest.approx(float(all_hit), 1e-11, 0)
    assert found.mean_hits == pytest.approx(200 * math.fsum(1 / count for count in range(1, 201)), 1e-12)
    assert BRIDGE.chances(1e-9, 1 - 1e-9)[0] == pytest.approx(2e-18 + 2e-27, 1e-12, 0)


def test_a_structure_that_needs_nothing_takes_hits_without_end():
    vector = RedundancyVector((1, 2, 1))
    found = survive_hits(vector, 5)
    assert (vector.mean_losses, found.mean_hits, found.fewest_hits, found.survival[5]) == (*[math.inf] * 3, 1)


def parallel(size):
    return RedundancyVector([math.comb(size, lost) for lost in range(size)] + [0])


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("counts: ", lambda: RedundancyVector((1, 3, 0))),
        ("counts: ", lambda: RedundancyVector((1, 0, 1))),
        ("per_hit: .* 1 to 5", lambda: survive_hits(BRIDGE, 1, per_hit=6)),
        ("hits: .*10,000", lambda: survive_hits(BRIDGE, 10_001)),
        ("resilience: .*2,000,000", lambda: survive_hits(parallel(100), 1, resilience=3)),
        ("hits: .*at most", lambda: survive_hits(parallel(100), 10_000, resilience=2)),
        ("elements: 'c' is in the structure", lambda: paths(["ab", "c"], ["a", "b"])),
        ("elements: 'a' is listed twice", lambda: paths(["a"], ["a", "a"])),
        ("structure: it has 1,001", lambda: vector_of_structure(parse_structure("any(1001 * a)"))),
        ("structure: standby", lambda: vector_of_structure(parse_structure("standby(1, a, b)"))),
        ("lines: no path .*'s'.*'t'", lambda: vector_of_network(["sa", "bt"], "s", "t")),
        ("lines: line 2", lambda: vector_of_network(["st", "tt"], "s", "t")),
        ("source: no line ends at 'x'", lambda: vector_of_network(["st"], "x", "t")),
        ("consumer: 's' is the source", lambda: vector_of_network(["st"], "s", "s")),
        ("demand: .*total capacity, 3,", lambda: vector_of_capacities([1, 2], demand=3.1)),
        ("capacities: they are all 0", lambda: vector_of_capacities([0], level=1)),
        ("capacities: they need one", lambda: vector_of_capacities([1], level=1, demand=1)),
    ],
)
def test_refusals_name_their_cause(words, call):
    with pytest.raises(Unsolvable, match=f"^{words}"):
        call()
