"""Redundant layouts, against published values, 50-digit arithmetic and every state of small units."""

import math
from itertools import product

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from failflow.models.life import Law
from failflow.models.redundancy import Design, Layout, Part, better_ages, cumulative_hazards, mean_lives, rank_layouts
from failflow.models.unsolvable import Unsolvable

PLAIN, UNIT_RATE = Layout("plain"), Design((Part(Law.constant(1)),))


def reliabilities(design, *layouts, mission=None):
    return [one.reliability for one in rank_layouts(design, layouts, mission)]


def groups(masks):
    return Layout("element-groups", masks=masks)


def test_blocks_of_elements_that_survive_with_nine_tenths():
    votes = [Layout("one-voter", masks=masks) for masks in (1, 2, 3)]
    found = reliabilities(Design((Part(reliability=0.9),)), *votes, Layout("reconfiguring"), *map(groups, (1, 2, 3)))
    assert found == pytest.approx([0.972, 0.99144, 0.997272, 0.999, 0.9477, 0.947027862, 0.931593826083], abs=1e-10)


def test_twenty_weibull_elements_with_a_voter_of_twelve():
    law = Law(1.5, 1e-5 ** (-1 / 1.5))
    layouts = (
        PLAIN,
        Layout("one-voter"),
        Layout("replicated-voters"),
        groups(1),
        Layout("four-channels", voter=Part(law)),
    )
    found = rank_layouts(Design((Part(law, count=20),), Part(law, count=12)), layouts, 100)
    expected = [0.818730753078, 0.810057131991, 0.880941657654, 0.988341391750, 0.846763002597]
    assert [one.reliability for one in found] == pytest.approx(expected, abs=1e-10)
    assert [(one.rank, one.parts) for one in found] == [(4, 20), (5, 72), (2, 96), (1, 80), (3, 84)]


def test_tiny_failure_probabilities_keep_their_digits_and_their_order():
    found = rank_layouts(UNIT_RATE, [groups(1), Layout("one-voter")], 1e-9)
    assert [one.failure_probability for one in found] == pytest.approx([5.999999986e-18, 2.999999995e-18], 1e-8, 0)
    assert [one.rank for one in found] == [2, 1]
    [typed] = rank_layouts(Design((Part(reliability=0.999999999999),)), [Layout("parallel-channels")])
    assert typed.failure_probability == pytest.approx(1e-24, 1e-12, 0)


@pytest.mark.parametrize("masks", [1, 4, 10])
@pytest.mark.parametrize("hazard", [1e-12, 1e-3, 0.1, 0.7, 5, 2000])
def test_a_block_is_accurate_at_both_ends(masks, hazard):
    with mpmath.workdps(200):
        copies, p = (masks + 1) ** 2, mpmath.exp(-mpmath.mpf(hazard))
        exact = -mpmath.log(sum(math.comb(copies, i) * p ** (copies - i) * (1 - p) ** i for i in range(masks + 1)))
    assert cumulative_hazards(UNIT_RATE, [groups(masks)], [hazard])[0, 0] == pytest.approx(float(exact), 1e-12, 0)


@pytest.mark.parametrize(
    ("chances", "count", "copies", "expected"),
    [
        ([0.9], 3, 2, [0.970299, 0.926559]),
        ([0.9], 3, 3, [0.997003, 0.980097]),
        ([0.9, 0.8, 0.95], 1, 2, [0.948024, 0.900144]),
    ],
)
def test_each_element_against_the_whole_chain(chances, count, copies, expected):
    design = Design(tuple(Part(reliability=chance, count=count) for chance in chances))
    layouts = (Layout(name, copies=copies) for name in ("parallel-elements", "parallel-channels"))
    assert reliabilities(design, *layouts) == pytest.approx(expected, abs=1e-6)


def wiring(a, b, voter, switch):
    """For each layout with two outputs: the chance of each physical part, and whether a state of them works."""

    def whole(states, needed):
        return sum(all(states[at : at + 2]) for at in range(0, len(states), 2)) >= needed

    def votes(states, size, needed):
        return all(sum(states[at : at + size]) >= needed for at in range(0, len(states), size))

    return {
        Layout("one-voter"): ([a, b] * 3 + [voter] * 2, lambda s: whole(s[:6], 2) and all(s[6:])),
        Layout("replicated-voters"): ([a, b] * 3 + [voter] * 6, lambda s: whole(s[:6], 2) and votes(s[6:], 3, 2)),
        Layout("four-channels"): ([a, b] * 4 + [voter] * 8, lambda s: whole(s[:8], 3) and votes(s[8:], 4, 3)),
        groups(1): ([a] * 4 + [b] * 4, lambda s: votes(s, 4, 3)),
        Layout("parallel-elements"): ([a, a, b, b, switch, switch], lambda s: votes(s[:4], 2, 1) and all(s[4:])),
        Layout("parallel-channels", copies=3): ([a, b] * 3 + [switch] * 2, lambda s: whole(s[:6], 1) and all(s[6:])),
        Layout("reconfiguring"): (
            [a, b] * 3 + [voter, switch] * 6,
            lambda s: whole(s[:6], 1) and whole(s[6:12], 2) and whole(s[12:], 2),
        ),
    }


@pytest.fixture(scope="module")
def working_states():
    return {
        layout: np.array([state for state in product((False, True), repeat=len(parts)) if works(state)])
        for layout, (parts, works) in wiring(0, 0, 0, 0).items()
    }


@settings(max_examples=25, deadline=None)
@given(chances=st.tuples(*[st.floats(0.01, 1)] * 4))
def test_layouts_match_the_sum_over_all_states_of_their_parts(working_states, chances):
    a, b, voter, switch = (Part(reliability=chance) for chance in chances)
    for layout, (parts, _) in wiring(*chances).items():
        [found] = rank_layouts(Design((a, b), voter, switch, outputs=2), [layout])
        exact = np.where(working_states[layout], parts, 1 - np.array(parts)).prod(axis=1).sum()
        assert (found.reliability, found.parts) == (pytest.approx(exact, 1e-10, 0), len(parts))


def test_five_voters_vote_three_of_five_too():
    design = Design((Part(reliability=0.9),), Part(reliability=0.9))
    assert reliabilities(design, Layout("replicated-voters", masks=2)) == pytest.approx([0.99144**2], abs=1e-12)


@pytest.mark.parametrize(("elements", "is_no_larger"), [(23, True), (24, True), (25, False)])
def test_quadrupling_takes_no_more_parts_while_the_channel_is_no_larger_than_its_voters(elements, is_no_larger):
    design = Design((Part(reliability=0.9, count=elements),), Part(reliability=0.9, count=12), outputs=2)
    quadrupled, voted = rank_layouts(design, [groups(1), Layout("one-voter")])
    assert (quadrupled.parts <= voted.parts) == is_no_larger


def deep(channel=1e-5, voter=1e-6, mission=1e4, layers=None, **caps):
    parts = (Part(Law.constant(channel), cost=10),), Part(Law.constant(voter), cost=0.1, delay=0.1)
    design = Design(*parts, supply_cost=2)
    return rank_layouts(design, [Layout("layered", layers=layers)], mission, **{"max_layers": 500} | caps)[0]


def test_the_best_depth():
    best = deep()
    assert (best.layout.layers, best.depth_limited_by) == (10, None)
    assert (best.reliability, deep(layers=12).reliability) == pytest.approx((0.99411556726, 0.99401111235), abs=1e-10)
    assert (best.cost, best.delay, best.parts) == pytest.approx((3 * (10 + 10 * 0.1 + 2), 1, 33))
    assert [deep(1e-3, 1e-5, mission).layout.layers for mission in (100, 500, 1e3, 1e4)] == [100, 100, 99, 92]
    assert deep(1e-3, 1e-5, 100).reliability == pytest.approx(0.99940117752, abs=1e-10)


@pytest.mark.parametrize(
    ("caps", "layers", "limit"),
    [
        ({"max_delay": 0.3}, 3, "max_delay"),
        ({"budget": 38.1}, 7, "budget"),
        ({"budget": 38.09, "max_delay": 0.9}, 6, "budget"),
        ({"max_layers": 9}, 9, "max_layers"),
        ({"max_layers": 10}, 10, None),
        ({"max_layers": None}, 1, "max_layers"),
        ({"budget": 39}, 10, None),
    ],
)
def test_a_cap_is_inclusive_and_is_named_when_it_binds(caps, layers, limit):
    found = deep(**caps)
    assert (found.layout.layers, found.depth_limited_by, found.rank) == (layers, limit, 1)


def test_a_layout_past_a_cap_has_no_rank_and_equals_share_one():
    assert (deep(budget=36).rank, deep(budget=36).exceeds) == (None, ("budget",))
    layouts = [Layout("parallel-elements"), PLAIN, Layout("parallel-channels")]
    assert [one.rank for one in rank_layouts(UNIT_RATE, layouts, 0.3)] == [1, 3, 1]


def test_mean_lives():
    layouts = [Layout("one-voter"), Layout("one-voter", masks=2), groups(1)]
    assert mean_lives(UNIT_RATE, layouts) == pytest.approx([5 / 6, 47 / 60, 7 / 12], abs=1e-10)
    many = Design((Part(Law(2, 100), count=10**8),))
    assert mean_lives(many, [PLAIN]) == pytest.approx([100 * math.gamma(1.5) / 10**4], rel=1e-9)
    # One such life has no mean, but the second of three failures has: the integral of 3 p² - 2 p³, p = 1 / (1 + t).
    long_tailed = Design((Part(Law(1, 1, "log-logistic")),))
    assert mean_lives(long_tailed, [PLAIN, Layout("one-voter")]) == pytest.approx([math.inf, 2], rel=1e-9)


def test_extreme_laws_give_a_true_mean_life_or_none():
    assert mean_lives(Design((Part(Law(0.9, 1e-25, "log-logistic")),)), [PLAIN]) == [math.inf]
    assert mean_lives(Design((Part(Law(1, 1e-25)),)), [PLAIN]) == pytest.approx([1e-25], 1e-9, 0)
    assert np.isnan(mean_lives(Design((Part(Law(200, 1e25, "lognormal"), count=10**9),)), [PLAIN]))


@pytest.mark.parametrize("shape", [1, 0.5, 3])
def test_break_even_ages(shape):
    pairs = [(groups(2), groups(1)), (groups(3), groups(2)), *((groups(masks), PLAIN) for masks in (1, 2, 3))]
    found = better_ages(Design((Part(Law(shape, 50)),)), [*pairs, (Layout("one-voter"), PLAIN)])
    hazards = [0.103274008, 0.066439072, 0.264497094, 0.171611739, 0.130300398, math.log(2)]
    assert [(end / 50) ** shape for [(_, end)] in found] == pytest.approx(hazards, abs=5e-10)
    assert {start for [(start, _)] in found} == {0}


@pytest.mark.parametrize(
    ("law", "median"),
    [
        (Law(0.4, 7, "lognormal"), 7),
        (Law(3, 7, "log-logistic"), 7),
        (Law(1, 7, "gamma"), 7 * math.log(2)),
        (Law(2, 7, "defective-weibull", 0.501), 7 * math.log(501) ** 0.5),
        (Law(2, 7, "defective-weibull", 0.4), math.inf),
    ],
)
def test_a_perfect_vote_pays_until_the_median_life_of_any_law(law, median):
    [[span]] = better_ages(Design((Part(law),)), [(Layout("one-voter"), PLAIN)])
    assert span == pytest.approx((0, median), rel=1e-10)


def test_a_layout_may_pay_always_never_or_only_in_midlife():
    pairs = [(Layout("parallel-channels"), PLAIN), (Layout("one-voter"), PLAIN), (PLAIN, PLAIN)]
    assert better_ages(Design(UNIT_RATE.elements, Part(Law.constant(2))), pairs) == [[(0, math.inf)], [], []]

    def gap(age):
        p = mpmath.exp(-(age**3))
        return (3 * p - 2 * p**2) * mpmath.exp(-age / 100) - 1

    [[span]] = better_ages(Design((Part(Law(3, 1)),), Part(Law.constant(0.01))), pairs[1:2])
    assert span == pytest.approx([float(mpmath.findroot(gap, start)) for start in (0.1, 0.9)], rel=1e-10)


def test_a_typed_chance_tells_nothing_of_other_ages():
    design, voted = Design(UNIT_RATE.elements, Part(reliability=0.99)), Layout("one-voter")
    assert mean_lives(design, [PLAIN, voted]) == pytest.approx([1, math.nan], nan_ok=True)
    assert better_ages(design, [(voted, PLAIN)]) == [None]
    assert np.isnan(cumulative_hazards(design, [voted], [1, 2])).all()


@pytest.mark.parametrize(
    ("argument", "call"),
    [
        ("life", lambda: Part()),
        ("life", lambda: Part(Law(1, 1), reliability=0.9)),
        ("reliability", lambda: Part(reliability=math.nan)),
        ("failure_probability", lambda: Part(failure_probability=1)),
        ("elements", lambda: Design(())),
        ("layout", lambda: Layout("triple")),
        ("masks", lambda: Layout("plain", masks=1)),
        ("masks", lambda: groups(11)),
        ("mission", lambda: rank_layouts(UNIT_RATE, [PLAIN])),
        ("budget", lambda: rank_layouts(UNIT_RATE, [PLAIN], 1, budget=5)),
        ("max_delay", lambda: rank_layouts(UNIT_RATE, [Layout("one-voter")], 1, max_delay=5)),
        ("max_layers", lambda: deep(max_layers=10_001)),
        ("layers", lambda: mean_lives(UNIT_RATE, [Layout("layered")])),
    ],
)
def test_refusals_name_their_argument(argument, call):
    with pytest.raises(Unsolvable) as refused:
        call()
    assert refused.value.argument == argument
