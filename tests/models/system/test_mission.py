"""Systems with no repair, against the papers' values, closed forms and enumeration."""

from itertools import product
from math import prod

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import fisk, gamma, lognorm, weibull_min

from failflow.models.life import Law
from failflow.models.structure import from_cut_sets, from_path_sets, parse_structure
from failflow.models.system import CommonCause, cheapest_redundancy, estimate_beta, system_reliability
from failflow.models.unsolvable import Unsolvable

RATE = 1.667e-6
BRIDGE = from_path_sets([["1", "3"], ["2", "4"], ["1", "5", "4"], ["2", "5", "3"]])
CONVENTIONS = ("exclusive", "independent", "marginal-preserving")


def exactly(value, relative=1e-9):
    return pytest.approx(value, rel=relative, abs=0)


@pytest.mark.parametrize(
    ("text", "mttf", "reliability"),
    [
        ("all(6 * d)", 1 / 6, 0.367805873),
        ("all(2 * d) & any(2 * d) & any(2 * d)", 11 / 30, 0.683097419),
        ("all(2 * d) & atleast(3, 4 * d)", 3 / 10, 0.634685508),
        ("all(2 * d) & atleast(5, 6 * d)", 13 / 56, 0.550349155),
        ("any(2 * d) & any(2 * d) & atleast(5, 6 * d)", 20 / 63, 0.732332839),
    ],
)
def test_belousova_s_door_layouts(text, mttf, reliability):
    found = system_reliability(parse_structure(text), {"d": Law.constant(RATE)}, 100_000)
    assert (found.mttf * RATE, found.reliability) == (exactly(mttf), pytest.approx(reliability, abs=5e-10))


def test_a_bridge_of_unlike_laws_against_scipy():
    laws = [Law(0.7, 90), Law(4, 120), Law(0.5, 80, "lognormal"), Law(3, 100, "log-logistic"), Law(2, 30, "gamma")]
    peers = [weibull_min(0.7, 0, 90), weibull_min(4, 0, 120), lognorm(0.5, 0, 80), fisk(3, 0, 100), gamma(2, 0, 30)]

    def reliability(age):
        a, b, c, d, e = (peer.sf(age) for peer in peers)
        return e * (a + b - a * b) * (c + d - c * d) + (1 - e) * (a * c + b * d - a * b * c * d)

    found = system_reliability(BRIDGE, dict(zip("12345", laws, strict=True)), 70)
    assert found.reliability == exactly(reliability(70), 1e-12)
    assert found.mttf == exactly(quad(reliability, 0, 5000, points=[1, 100, 300], epsabs=0, epsrel=1e-11)[0])


def test_a_failure_probability_of_1e_18_survives():
    found = system_reliability(parse_structure("atleast(2, 3 * a)"), {"a": Law.constant(1e-9)}, 1)
    assert found.failure_probability == exactly(2.999999995e-18)
    assert found.importance.gain_if_duplicated == exactly(2e-18, 1e-8)


def importance(cuts, *reliabilities):
    structure = from_cut_sets([list(cut) for cut in cuts.split()])
    found = system_reliability(structure, {str(name): 1 - own for name, own in enumerate(reliabilities, 1)}, 1)
    order = np.argsort(found.importance.name)
    return found.reliability, {key: np.array(values)[order] for key, values in vars(found.importance).items()}


def test_dolganov_s_beam_and_its_corrected_duplication():
    reliability, found = importance("12 13 23", 0.9, 0.9, 0.9)
    figures = [found[key][0] for key in ("structural", "birnbaum", "contribution", "contribution_share")]
    assert [reliability, *figures] == exactly([0.972, 0.5, 0.18, 0.162, 1 / 3])
    assert importance("12 13 23", 0.99, 0.99, 0.99)[1]["gain_if_duplicated"][1] == exactly(1.9602e-4)
    assert importance("12 13 23", 0.9, 0.8, 0.7)[1]["gain_if_duplicated"] == exactly([0.0342, 0.0544, 0.0546])


def test_the_importances_of_a_bridge_and_of_a_single_point():
    reliability, found = importance("12 45 135 234", 0.9, 0.8, 0.7, 0.95, 0.85)
    assert [reliability, *found["birnbaum"]] == exactly([0.966935, 0.23015, 0.10645, 0.01905, 0.1893, 0.0691])
    assert found["structural"] == exactly([0.375, 0.375, 0.125, 0.375, 0.375])
    _, found = importance("1 23", 0.95, 0.9, 0.8)
    assert found["risk_achievement"] == exactly(np.array([1, 0.24, 0.145]) / 0.069)
    assert found["risk_reduction"] == exactly(0.069 / np.array([0.02, 0.05, 0.05]))


def with_causes(structure, chance, convention, *groups):
    causes = [CommonCause(members, list(members), beta, convention) for members, beta in groups]
    return system_reliability(structure, dict.fromkeys(structure.elements, chance), 1, common_causes=causes)


@pytest.mark.parametrize(
    ("structure", "chance", "groups", "expected"),
    [
        (parse_structure("atleast(2, a, b, c)"), 0.01, [("abc", 0.1)], (0.001241542, 0.001241300458, 17 / 13690)),
        (BRIDGE, 0.1, [("12", 0.1), ("34", 0.2)], (0.045227728, 0.0449872469056, 0.0454322820037)),
        (parse_structure("a | b"), 0.75, [("ab", 0.25)], (129 / 256, 1821 / 4096, 15 / 26)),
    ],
)
def test_the_three_conventions(structure, chance, groups, expected):
    found = [with_causes(structure, chance, own, *groups).failure_probability for own in CONVENTIONS]
    assert found == exactly(expected)


def test_antonov_s_series_and_the_edge_of_admissibility():
    assert with_causes(parse_structure("a & b"), 0.75, "exclusive", ("ab", 0.25)).reliability == exactly(1 / 256)
    three = parse_structure("a | b | c")
    assert with_causes(three, 0.66169938, "exclusive", ("abc", 0.1)).failure_probability < 1
    for structure, chance, members in ((three, 0.66169939, "abc"), (parse_structure("a & b"), 0.9, "ab")):
        with pytest.raises(Unsolvable, match=r"not admissible.*marginal-preserving"):
            with_causes(structure, chance, "exclusive", (members, 0.1))


@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize("seed", range(8))
def test_common_causes_and_their_importances_against_enumeration(convention, seed):
    random = np.random.default_rng(seed)
    cuts = [
        *(random.choice(list("abcdef"), random.integers(1, 4), replace=False).tolist() for _ in range(4)),
        [*"abcdef"],
    ]
    chance, beta = random.uniform(0.05, 0.4, 2)

    def group(lost, own, common):
        apart = prod(one if is_lost else 1 - one for one, is_lost in zip(own, lost, strict=True))
        if convention == "exclusive":
            return apart + common * (all(lost) - (not any(lost)))
        return (1 - common) * apart + common * all(lost)

    def failure(events):
        total = 0
        for lost in product([False, True], repeat=6):
            if any(all(lost["abcdef".index(name)] for name in cut) for cut in cuts):
                total += prod(
                    group(part, [events[name] for name in names], events[f"common cause {names}"])
                    for part, names in ((lost[:3], "abc"), (lost[3:], "def"))
                )
        return total

    common = beta * chance
    own = (chance - common) / (1 - common * (convention == "marginal-preserving"))
    events = dict.fromkeys("abcdef", own) | {"common cause abc": common, "common cause def": common}
    found = with_causes(from_cut_sets(cuts), chance, convention, ("abc", beta), ("def", beta))
    assert (found.failure_probability, found.reliability) == exactly((failure(events), 1 - failure(events)))
    slopes = [failure(events | {name: 1}) - failure(events | {name: 0}) for name in found.importance.name]
    assert found.importance.birnbaum == pytest.approx(slopes, abs=1e-13)
    assert not any("no common" in name for names, _ in found.cut_sets.likeliest for name in names)


def test_only_the_convention_that_holds_at_all_ages_has_a_mean_life():
    def mttf(convention):
        cause = CommonCause("both", ["a"], 0.2, convention)
        return system_reliability(parse_structure("any(2 * a)"), {"a": Law(1, 1)}, 0.1, common_causes=[cause]).mttf

    assert np.isnan([mttf("exclusive"), mttf("independent")]).all()
    assert mttf("marginal-preserving") == exactly(
        quad(lambda q: (1 - 0.2 * q - 0.64 * q**2 / (1 - 0.2 * q)) / (1 - q), 0, 1)[0]
    )


@pytest.mark.parametrize(
    ("groups", "words"),
    [(["ab", "bc"], "shares 'b' with another"), (["ad"], "different laws"), (["a"], "fewer than two"), (["az"], "'z'")],
)
def test_a_group_outside_the_model_is_refused(groups, words):
    causes = [CommonCause(members, list(members), 0.1) for members in groups]
    with pytest.raises(Unsolvable, match=words):
        system_reliability(
            parse_structure("a | b | c | d"), {"a": 0.1, "b": 0.1, "c": 0.1, "d": 0.2}, 1, common_causes=causes
        )


@pytest.mark.parametrize("mission", [1e-7, 0.3, 9])
def test_cold_standby_at_constant_rates(mission):
    lives = {name: Law.constant(rate) for name, rate in zip("abc", (1, 2, 5), strict=True)}
    found = system_reliability(parse_structure("standby(2, 4 * a)"), lives, mission)
    assert (found.failure_probability, found.mttf) == exactly((gamma.cdf(2 * mission, 3), 1.5))
    found = system_reliability(parse_structure("standby(2, a, b, c)"), lives, mission)
    with mpmath.workdps(40):
        # The first failure comes at rate 3; then b and c run, or a and c.
        after = [(share, rate, mpmath.mpf(mission)) for share, rate in ((mpmath.mpf(1) / 3, 7), (mpmath.mpf(2) / 3, 6))]
        works = sum(
            share * (rate * mpmath.exp(-3 * t) - 3 * mpmath.exp(-rate * t)) / (rate - 3) for share, rate, t in after
        )
        assert (found.failure_probability, found.reliability) == exactly((float(1 - works), float(works)))
    assert found.mttf == exactly(1 / 3 + 1 / 21 + 1 / 9)


@pytest.mark.parametrize("mission", [1e-3, 2, 25])
def test_cold_standby_of_gamma_lives_adds_their_shapes(mission):
    lives = {name: Law(shape, 1.5, "gamma") for name, shape in zip("abc", (0.6, 2, 3), strict=True)}
    found, total = system_reliability(parse_structure("standby(1, a, b, c)"), lives, mission), gamma(5.6, 0, 1.5)
    assert (found.failure_probability, found.reliability) == exactly((total.cdf(mission), total.sf(mission)))


@pytest.mark.parametrize(
    "other",
    [Law(3, 100), Law(0.6, 5000), Law(0.4, 10, "lognormal"), Law(2.5, 40, "log-logistic"), Law(8, 300)],
    ids=str,
)
def test_the_mean_lives_of_a_standby_pair_add_up(other):
    first = Law(3, 100)
    found = system_reliability(parse_structure("standby(1, a, b)"), {"a": first, "b": other}, 120)
    assert found.mttf == exactly(first.mean + other.mean, 1e-8)
    both = quad(
        lambda age: weibull_min.pdf(age, 3, 0, 100) * -np.expm1(-other.cumulative_hazard(120 - age)), 0, 120, epsabs=0
    )
    assert found.failure_probability == exactly(both[0], 1e-8)


def test_standby_that_cannot_be_solved_says_so():
    with pytest.raises(Unsolvable, match="lives that age"):
        system_reliability(parse_structure("standby(2, 3 * a)"), {"a": Law(2, 1)}, 1)


@pytest.mark.parametrize("text", ["a & b & c & d & e", "(a | b) & (c | d & a) & e", "a & any(2 * e) | b & (c | d)"])
@pytest.mark.parametrize("seed", range(6))
def test_the_cheapest_redundancy_against_every_choice(text, seed):
    random, structure = np.random.default_rng(seed), parse_structure(text)
    chances, costs = (
        dict(zip("abcde", own, strict=True)) for own in (random.uniform(0.05, 0.4, 5), random.integers(1, 30, 5))
    )
    states = np.array(list(product([False, True], repeat=len(structure.elements))))
    up, options = states[structure.works(states.T)], []
    for counts in product((1, 2, 3), repeat=5):
        copies = dict(zip("abcde", counts, strict=True))
        failed = np.array([chances[name] ** copies[name] for name in structure.components])
        cost = sum(costs[name] * (copies[name] - 1) for name in structure.components)
        options.append((cost, np.where(up, 1 - failed, failed).prod(axis=1).sum()))
    target = np.quantile([reliability for _, reliability in options], random.uniform(0.3, 0.99))
    found = cheapest_redundancy(structure, chances, 1, costs=costs, target_reliability=target)
    assert (found.cost, found.is_exact) == (min(cost for cost, own in options if own >= target), True)
    assert found.reliability >= target


def test_too_many_choices_get_a_heuristic_that_says_so_and_an_impossible_target_is_refused():
    names = [f"e{number}" for number in range(20)]
    solve = {"structure": parse_structure(f"atleast(19, {', '.join(names)})"), "elements": dict.fromkeys(names, 0.1)}
    found = cheapest_redundancy(**solve, mission=1, costs=dict.fromkeys(names, 1), target_reliability=0.98)
    assert (found.copies, found.is_exact) == (dict.fromkeys(names, 2), False)
    with pytest.raises(Unsolvable, match="still"):
        cheapest_redundancy(**solve, mission=1, costs={"e0": 1}, target_reliability=0.98)


def test_beta_counts_other_positions_within_the_window_of_an_event_s_first_failure():
    rows = [(1, 0, 0), (1, 1, 1), (1, 2, 2), (1, 3, 3), (2, 3, 0), (2, 4, 0), (3, 9, -1), (3, 9, -1), (3, 20, 1)]
    found = estimate_beta(*zip(*rows, strict=True), window=2)
    assert (found.events, found.failures_in_events, found.beta) == (2, 5, 5 / 9)


@pytest.mark.parametrize(("beta", "failures", "sizes"), [(0.1, 100, [2]), (0.3, 60, [3]), (0.1, 600, [2, 2, 6])])
def test_the_bounds_of_beta_cover(beta, failures, sizes):
    random, covered = np.random.default_rng(0), 0
    for _ in range(400):
        together = random.choice(sizes, random.poisson(beta * failures / np.mean(sizes)))
        events = np.append(together, np.ones(random.poisson((1 - beta) * failures), int))
        unit = np.repeat(np.arange(events.size), events)
        found = estimate_beta(unit, np.zeros(unit.size))
        covered += found.beta_lower <= beta <= found.beta_upper
    assert 0.87 <= covered / 400 <= 0.985
