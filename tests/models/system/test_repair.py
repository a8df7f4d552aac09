"""Systems with repair, against chains that lump nothing, closed forms, and each other."""

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.stats import weibull_min

from failflow.models.life import Law
from failflow.models.structure import parse_structure
from failflow.models.system import CommonCause, system_with_repair
from failflow.models.system._cycles import simulate_cycles
from failflow.models.system._histories import simulate_histories
from failflow.models.system._workshop import workshop_of
from failflow.models.unsolvable import Unsolvable

CASES = [
    "a & b & atleast(2, 3 * c)",
    "atleast(2, 3 * (a & b))",
    "any(2 * (a & any(2 * b))) & c",
    "a & (b | c) | b & c",
    "(a | b) & (a | b | c) & (c | d)",
    "standby(1, 3 * a) & (b | c)",
    "standby(2, a, b, c, d)",
    "any(2 * standby(1, a, b))",
    "any(2 * (air & a & b)) | c",
    "(a & b | c & d) & any(2 * (air | e))",
]


def case(text, seed, ratio):
    """Rates come from two values, so that some elements are alike by chance."""
    random, structure = np.random.default_rng(seed), parse_structure(text, shared=["air"] * ("air" in text))
    names = sorted(set(structure.components))
    lives = {name: Law.constant(random.choice([1.0, 1.7])) for name in names}
    repairs = {name: ratio * random.choice([1.0, 1.0, 0.4]) for name in names}
    has_group = seed % 2 and "standby" not in text
    if has_group:
        lives["b"] = lives["a"]
    options = {"crews": (None, 1, 2)[seed % 3], "common_causes": [CommonCause("g", ["a", "b"], 0.2)] * has_group}
    return structure, lives, repairs, options


def plain_chain(structure, lives, repairs, crews, common_causes):
    """One state for each set of failed elements."""
    kinds, states, arcs = structure.components, [frozenset()], []
    everyone = range(len(kinds))
    group = {one for one in everyone if common_causes and kinds[one] in ("a", "b")}
    up = []
    for failed in states:
        up.append(bool(structure.works([one not in failed for one in everyone])))
        running = set(everyone) - failed if up[-1] else set()
        for gate in structure.gates:
            if gate.is_standby:
                running -= set([~node for node in gate.inputs if ~node not in failed][gate.needed :])
        moves = [(failed | {one}, (0.8 if one in group else 1) / lives[kinds[one]].scale) for one in running]
        moves += [(failed - {one}, repairs[kinds[one]] * min(1, (crews or 99) / len(failed))) for one in failed]
        moves += [(failed | group, 0.2 / lives["a"].scale)] if group & running else []
        for after, rate in moves:
            states += [after] * (after not in states)
            arcs.append((states.index(failed), states.index(after), rate))
    generator = np.zeros((len(states), len(states)))
    for source, target, rate in arcs:
        generator[source, [target, source]] += rate, -rate
    return generator, np.array(up)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("text", CASES)
def test_the_lumped_chain_is_the_plain_one(text, seed):
    structure, lives, repairs, options = case(text, seed, 6)
    generator, up = plain_chain(structure, lives, repairs, **options)
    within = generator[np.ix_(up, up)]
    shares = np.linalg.solve(np.vstack([generator.T[1:], np.ones(len(up))]), np.eye(len(up))[-1])
    found = system_with_repair(structure, lives, repairs, ages=[0.7], **options)
    expected = np.linalg.solve(-within, np.ones(up.sum()))[0], shares[~up].sum(), expm(0.7 * within)[0].sum()
    assert (found.mttf, found.unavailability, found.reliability[0]) == pytest.approx(expected, rel=1e-9)
    assert found.size <= len(up)


def test_belousova_s_coach_with_repair():
    structure, lives = (
        parse_structure("a & b & atleast(3, c, d, e, f)"),
        dict.fromkeys("abcdef", Law.constant(1.667e-6)),
    )
    found = system_with_repair(structure, lives, dict.fromkeys("abcdef", 0.041), ages=[2500])
    assert (found.mttf, found.size) == (pytest.approx(299_866.885864, abs=1e-6), 5)
    assert found.reliability == pytest.approx([0.9917], abs=5e-5)
    unlike = {name: 0.041 * (1 + 1e-9 * number) for number, name in enumerate("abcdef")}
    assert system_with_repair(structure, lives, unlike).size == 21


def test_like_blocks_are_lumped_too():
    lives = {"a": Law.constant(1), "b": Law.constant(2)}
    # Up: nothing, or one door in one of three ways. Down: a second door with one failure; {a, b} counts once.
    assert system_with_repair(parse_structure("atleast(49, 50 * (a & b))"), lives, {"a": 9, "b": 9}).size == 4 + 5


@pytest.mark.parametrize(("needed", "count", "crews"), [(90, 100, None), (90, 100, 2), (1, 3, 1)])
def test_repair_a_billion_times_as_fast_as_failure(needed, count, crews):
    structure = parse_structure(f"atleast({needed}, {count} * a)")
    found = system_with_repair(structure, {"a": Law.constant(1)}, {"a": 1e9}, crews=crews, ages=[1])
    with mpmath.workdps(50):
        weights = [mpmath.mpf(1)]
        for lost in range(count - needed + 1):
            weights.append(weights[-1] * (count - lost) / (10**9 * min(lost + 1, crews or count)))
        mttf = sum(sum(weights[: lost + 1]) / (weights[lost] * (count - lost)) for lost in range(count - needed + 1))
        expected = float(mttf), float(weights[-1] / sum(weights))
    assert (found.mttf, found.unavailability) == pytest.approx(expected, rel=1e-10, abs=0)
    assert found.failure_probability == pytest.approx([1 / expected[0]], rel=1e-7, abs=0)


def scores(simulate, ratio, seeds):
    """Each simulated figure's distance from the chain's, in its own standard errors."""
    found = []
    for number, text in enumerate(CASES):
        for seed in seeds:
            structure, lives, repairs, options = case(text, seed + number, ratio)
            exact = system_with_repair(structure, lives, repairs, **options)
            own = simulate(workshop_of(structure, lives, repairs, **options), np.random.default_rng(seed), exact.mttf)
            assert own.is_sure
            found += [(own.mttf - exact.mttf) / own.mttf_error]
            found += [(own.unavailability - exact.unavailability) / own.unavailability_error]
    return np.array(found)


@pytest.mark.parametrize("ratio", [30, 1e6])
def test_steered_cycles_find_rare_failures_and_their_errors_cover(ratio):
    found = scores(lambda workshop, random, _: simulate_cycles(workshop, 4000, random), ratio, range(6))
    assert 0.82 < np.mean(abs(found) < 1.645) < 0.98
    assert abs(found).max() < 4


def test_whole_histories_agree_with_the_chain():
    found = scores(lambda workshop, random, mttf: simulate_histories(workshop, 1000, random, mttf), 2, [0])
    assert 0.6 < found.std() < 1.4
    assert abs(found).max() < 3.5


def test_a_chain_past_the_limit_is_simulated():
    """Pairs in series fail almost independently when repair is this fast."""
    rates = np.linspace(1, 3, 40)
    structure = parse_structure(" & ".join(f"any(2 * e{number})" for number in range(40)))
    lives = {f"e{number}": Law.constant(rate) for number, rate in enumerate(rates)}
    found = system_with_repair(structure, lives, dict.fromkeys(lives, 1e7), runs=2000)
    assert (found.method, found.is_approximate) == ("simulation", False)
    assert found.mttf_error < 0.03 * found.mttf
    assert found.mttf == pytest.approx(1e7 / (2 * rates**2).sum(), abs=3 * found.mttf_error)
    assert found.unavailability == pytest.approx((rates**2).sum() / 1e14, abs=3 * found.unavailability_error)


def test_ageing_elements_in_series_fail_first_as_without_repair_and_then_at_their_mean_rates():
    law = Law(3, 100)
    found = system_with_repair(parse_structure("all(4 * a)"), {"a": law}, {"a": 0.5}, ages=[50], runs=4000)
    assert (found.method, found.is_approximate) == ("simulation", False)
    assert found.mttf == pytest.approx(law.mean / 4 ** (1 / 3), abs=3 * found.mttf_error)
    assert found.unavailability == pytest.approx(1 - 1 / (1 + 8 / law.mean), abs=3 * found.unavailability_error)
    assert found.reliability == pytest.approx([np.exp(-0.5)], abs=0.025)


def test_an_ageing_standby_pair_against_the_renewal_argument():
    """The first spare is taken back once repaired, so each failure of it risks the second's remaining life."""
    first = Law(2.5, 10)
    found = system_with_repair(parse_structure("standby(1, a, b)"), {"a": first, "b": Law(1, 8)}, {"a": 1, "b": 1})
    loses = (1 / 8) / (1 / 8 + 1)
    cycle = quad(weibull_min(2.5, 0, 10).sf, 0, np.inf)[0] + 1 / (1 / 8 + 1)
    assert found.mttf == pytest.approx(cycle / loses, abs=3 * found.mttf_error)


def test_failures_too_rare_for_ageing_lives_fall_back_on_constant_rates_and_say_so():
    law = Law(3, 100)
    found = system_with_repair(parse_structure("any(2 * a)"), {"a": law}, {"a": 1e4}, ages=[1])
    assert (found.is_approximate, np.isnan(found.reliability[0])) == (True, True)
    assert found.mttf == pytest.approx(1.5 * law.mean + 1e4 * law.mean**2 / 2)


def test_an_element_with_no_repair_ends_the_availability_and_one_that_never_fails_keeps_it():
    one = Law.constant(1)
    found = system_with_repair(parse_structure("a & b"), {"a": one, "b": one}, {"a": 10})
    assert (found.mttf, found.availability) == (pytest.approx(0.5), 0)
    found = system_with_repair(parse_structure("a | b"), {"a": Law(2, 1), "b": 0.0}, {"a": 10})
    assert (found.mttf, found.availability) == (np.inf, 1)


def test_a_probability_is_no_input_for_repair():
    with pytest.raises(Unsolvable, match=r"elements\.b: it has no mean life"):
        system_with_repair(parse_structure("a | b"), {"a": Law(1, 1), "b": 0.1}, {"a": 10})
