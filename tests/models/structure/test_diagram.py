"""The diagram against a visit to every state."""

from fractions import Fraction
from itertools import product
from math import comb, prod

import numpy as np
import pytest
from scipy.special import gamma

from failflow.models.life import Law
from failflow.models.structure import (
    diagram_by_states,
    diagram_of,
    from_cut_sets,
    from_path_sets,
    mean_life,
    minimal_cut_sets,
    parse_structure,
)
from failflow.models.unsolvable import Unsolvable


def random_structure(random, depth=3):
    """Its text, and a plain function of the set of working names."""
    if depth == 0 or random.random() < 0.15:
        name = f"e{random.integers(8)}"
        return name, lambda working: name in working
    parts = dict(random_structure(random, depth - 1) for _ in range(random.integers(2, 5)))
    needed = random.integers(1, len(parts) + 1)
    text = f"atleast({needed}, {', '.join(parts)})"
    if needed in (1, len(parts)) and len(parts) > 1:
        text = f"({(' | ' if needed == 1 else ' & ').join(parts)})"
    return text, lambda working: sum(part(working) for part in parts.values()) >= needed


@pytest.mark.parametrize("seed", range(60))
def test_a_random_structure_agrees_with_enumeration(seed):
    random = np.random.default_rng(seed)
    text, works = random_structure(random)
    structure = parse_structure(text)
    names, diagram = structure.elements, diagram_of(structure)
    states = np.array(list(product([False, True], repeat=len(names))))
    is_up = np.array([works({name for name, up in zip(names, state, strict=True) if up}) for state in states])
    failed = 10 ** random.uniform(-3, 0, len(names))
    weights = np.where(states, 1 - failed, failed)
    chances = weights.prod(axis=1)

    assert (structure.works(states.T) == is_up).all()
    assert diagram.chances(failed) == pytest.approx((chances[~is_up].sum(), chances[is_up].sum()), rel=1e-12, abs=0)
    slopes = (np.where(states, 1, -1) * (chances * is_up)[:, None] / weights).sum(axis=0)
    assert diagram.significance(failed)[2] == pytest.approx(slopes, abs=1e-13)
    assert diagram.working_counts() == np.bincount((~states[is_up]).sum(axis=1), minlength=len(names) + 1).tolist()

    cuts = [frozenset(np.array(names)[~state].tolist()) for state in states[~is_up]]
    minimal = {cut for cut in cuts if not any(other < cut for other in cuts)}
    found = minimal_cut_sets(diagram, failed)
    assert {frozenset(cut) for cut, _ in found.likeliest} == minimal
    assert (found.count, found.smallest) == (len(minimal), min(map(len, minimal)))
    assert set(found.single_points) == {name for cut in minimal if len(cut) == 1 for name in cut}
    ranked = sorted((prod(failed[names.index(name)] for name in cut) for cut in minimal), reverse=True)
    assert [chance for _, chance in found.likeliest] == pytest.approx(ranked, rel=1e-12, abs=0)


def test_cut_sets_and_path_sets_are_not_mixed_up():
    sets = [["1"], ["2", "3"], ["1", "3"]]
    assert diagram_of(from_cut_sets(sets)).chances([0.05, 0.1, 0.2])[1] == pytest.approx(0.931)
    assert diagram_of(from_path_sets(sets)).chances([0.05, 0.1, 0.2])[1] == pytest.approx(1 - 0.05 * 0.28)


def test_a_failure_probability_far_below_rounding_keeps_its_digits():
    diagram, failed = diagram_of(parse_structure("atleast(90, 100 * a)")), Fraction(1, 10**4)
    exact = sum(comb(100, lost) * failed**lost * (1 - failed) ** (100 - lost) for lost in range(11, 101))
    failure, _, slopes = diagram.significance(np.full(100, 1e-4))
    assert failure == pytest.approx(float(exact), rel=1e-12, abs=0)
    assert slopes == pytest.approx(float(comb(99, 10) * failed**10 * (1 - failed) ** 89), rel=1e-11, abs=0)
    assert minimal_cut_sets(diagram, np.full(100, 1e-4)).count == comb(100, 11)


def test_a_long_series_is_deeper_than_python_recurses():
    diagram = diagram_of(parse_structure("all(2000 * a) | all(2000 * b)"))
    assert diagram.chances(np.full(4000, 1e-4))[0] == pytest.approx((1 - 0.9999**2000) ** 2)
    assert minimal_cut_sets(diagram, np.full(4000, 1e-4), most=2).count == 2000**2


def test_elements_shared_by_distant_branches_keep_the_diagram_small():
    """In the order as written, this one has over 2^40 nodes."""
    text = " & ".join(f"(s{index % 40} | own{index})" for index in range(120))
    diagram = diagram_of(parse_structure(text))
    assert diagram.size < 400
    assert diagram.chances(np.full(160, 0.1))[1] == pytest.approx((0.9 + 0.1 * 0.9**3) ** 40)


def test_a_diagram_past_the_limit_is_refused():
    with pytest.raises(Unsolvable, match="1,000,000 steps"):
        diagram_of(parse_structure("atleast(2500, 5000 * a)"))


def test_a_scan_gives_the_vector_of_cherkesov_s_capacities():
    def step(index, missing, works):
        missing -= (50, 30, 20, 20)[index] * works
        return missing if missing > 0 else True

    assert diagram_by_states("abcd", 60, step).working_counts() == [1, 4, 3, 0, 0]


@pytest.mark.parametrize("count", [1, 7, 5000])
@pytest.mark.parametrize("shape", [0.05, 0.3, 1, 3.5, 40, 200])
@pytest.mark.parametrize("scale", [1e-9, 3.3, 1e12])
def test_the_mean_life_of_weibull_elements_in_series(count, shape, scale):
    law = Law(shape, scale)
    found = mean_life(lambda age: np.exp(-count * law.cumulative_hazard(age)), [law, Law(1, 1)])
    assert found == pytest.approx(scale * count ** (-1 / shape) * gamma(1 + 1 / shape), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "law",
    [
        *(Law(shape, 50, "lognormal") for shape in (0.05, 1, 6)),
        *(Law(shape, 50, "log-logistic") for shape in (0.8, 1, 1.01, 1.1, 3)),
        *(Law(shape, 50, "gamma") for shape in (0.1, 200)),
        Law(2, 50, "defective-weibull", 0.99),
    ],
    ids=str,
)
def test_the_mean_life_of_one_element_is_its_law_s_however_long_the_tail(law):
    assert mean_life(lambda age: np.exp(-law.cumulative_hazard(age)), [law]) == pytest.approx(law.mean, rel=1e-9)
