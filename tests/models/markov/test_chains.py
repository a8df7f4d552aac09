"""Against closed forms, exact fractions and arithmetic with hundreds of digits."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from failflow.models.markov import (
    MOST_STATES,
    MOST_TRANSIENT_STATES,
    Chain,
    absorption,
    mean_probabilities,
    state_probabilities,
    steady_state,
)
from failflow.models.unsolvable import Unsolvable


def chain_of(arcs, *, size=None, is_discrete=False):
    source, target, weight = zip(*arcs, strict=True)
    return Chain(size or max(source + target) + 1, source, target, weight, is_discrete)


def fleet(count, failure, repair):
    """Independent elements; the state is the number failed."""
    failures = [(down, down + 1, (count - down) * failure) for down in range(count)]
    return chain_of(failures + [(down + 1, down, (down + 1) * repair) for down in range(count)])


def binomial(count, chance):
    return [float(math.comb(count, down) * chance**down * (1 - chance) ** (count - down)) for down in range(count + 1)]


def only(size, *states):
    return np.isin(np.arange(size), states)


def random_chain(seed, *, is_discrete=False):
    """Sparse, so that many are reducible; with repeated arcs, loops and rates over 12 decades."""
    random = np.random.default_rng(seed)
    size = int(random.integers(2, 7))
    source, target = random.integers(size, size=(2, random.integers(size, 3 * size)))
    weight = 10 ** random.uniform(-10, 2, len(source))
    if is_discrete:
        weight /= np.bincount(source, weight)[source] * random.uniform(1, 2, size)[source]
    return Chain(size, source, target, weight, is_discrete), random.dirichlet(np.ones(size)) if seed % 2 else 0


def generator(chain):
    matrix = mpmath.zeros(chain.size)
    for source, target, weight in zip(chain.source.tolist(), chain.target.tolist(), chain.weight.tolist(), strict=True):
        matrix[source, target] += weight
        matrix[source, source] -= weight
    return matrix


def row_of(chain, start):
    return mpmath.matrix([(np.eye(chain.size)[start] if np.ndim(start) == 0 else start).tolist()])


def floats(row):
    return np.array([float(value) for value in row])


def discounted_time(chain, start):
    """Time in each state, discounted at 1e-150: finite for any chain, and above 1e60 where it is unlimited."""
    return row_of(chain, start) * (mpmath.mpf("1e-150") * mpmath.eye(chain.size) - generator(chain)) ** -1


@pytest.mark.parametrize("seed", range(60))
@mpmath.workdps(400)
def test_the_long_run_of_a_random_chain(seed):
    chain, start = random_chain(seed, is_discrete=seed % 3 == 0)
    assert_allclose(steady_state(chain, start), floats(discounted_time(chain, start)) / 1e150, rtol=1e-12, atol=1e-90)

    absorbing = only(chain.size, chain.size - 1, *[1] * (seed % 5 == 0))
    kept = ~absorbing[chain.source]
    time = floats(discounted_time(Chain(chain.size, chain.source[kept], chain.target[kept], chain.weight[kept]), start))
    found, before = absorption(chain, absorbing, start), np.where(absorbing, 0, np.where(time > 1e60, np.inf, time))
    assert_allclose(found.time_in_state, before, rtol=1e-12, atol=1e-90)
    assert_allclose(found.mean_time, before.sum(), rtol=1e-12)
    assert_allclose(found.probability, absorbing * time / 1e150, rtol=1e-12, atol=1e-90)
    assert_allclose(found.never_absorbed, time[~absorbing].sum() / 1e150, rtol=1e-12, atol=1e-90)
    entries = np.where(kept & absorbing[chain.target], time[chain.source] * chain.weight, 0)
    assert_allclose(found.arc_probability, entries, rtol=1e-12, atol=1e-90)


@pytest.mark.parametrize("seed", range(12))
@mpmath.workdps(150)
def test_a_random_chain_over_time(seed):
    chain, start = random_chain(seed)
    times, rates, first = [3e11, 0, 1e-3, 70.1], generator(chain), row_of(chain, start)
    exact = [first * mpmath.expm(rates * time) for time in times]
    assert_allclose(state_probabilities(chain, times, start), list(map(floats, exact)), rtol=1e-11, atol=1e-100)
    # The integral of exp(Qt) is (exp(Qt) - I) / Q, with Q moved a hair off its zero eigenvalue.
    moved, time = rates - mpmath.mpf("1e-50") * mpmath.eye(chain.size), times[(0, 2, 3)[seed % 3]]
    mean = (first * mpmath.expm(moved * time) - first) * moved**-1 / time
    assert_allclose(mean_probabilities(chain, time, start), floats(mean), rtol=1e-11, atol=1e-80)


@pytest.mark.parametrize("seed", range(12))
@mpmath.workdps(60)
def test_a_random_discrete_chain_step_by_step(seed):
    chain, start = random_chain(seed, is_discrete=True)
    step, rows = generator(chain) + mpmath.eye(chain.size), [row_of(chain, start)]
    for _ in range(21):
        rows.append(rows[-1] * step)
    exact = np.array([floats(row) for row in [*rows, rows[0] * step ** (10**11 + 1)]])
    assert_allclose(state_probabilities(chain, [*range(22), 10**11 + 1], start), exact, rtol=1e-11, atol=1e-280)
    assert_allclose(mean_probabilities(chain, 21, start), exact[:21].mean(axis=0), rtol=1e-12)


@pytest.mark.parametrize(("count", "failure"), [(2, 1e-9), (30, 1e-9), (120, 1e-3), (120, 1)])
@pytest.mark.parametrize("longest", [1e-3, 20, 1e12])
@mpmath.workdps(50)
def test_independent_elements_stay_binomial_however_stiff(count, failure, longest):
    times, total = np.linspace(0, longest, 41), 1 + mpmath.mpf(failure)
    found = state_probabilities(fleet(count, failure, 1), times)
    for at in (0, 1, 7, 40):
        exact = binomial(count, -failure / total * mpmath.expm1(-total * times[at]))
        assert_allclose(found[at], exact, rtol=1e-11, atol=1e-280)


@pytest.mark.parametrize("time", [1e3, 1e12, 1e18, 1e20])
@mpmath.workdps(80)
def test_a_repaired_pair_fails_slowly_over_a_long_mission(time):
    pair = fleet(2, 1e-9, 1).stopped_at(only(3, 2))
    assert_allclose(state_probabilities(pair, time)[0], floats(mpmath.expm(generator(pair) * time)[0, :]), rtol=1e-11)
    assert_allclose(absorption(pair, only(3, 2)).mean_time, (3e-9 + 1) / 2e-18, rtol=1e-14)


@pytest.mark.parametrize("failure", [1e-9, 0.5, 1e9])
@mpmath.workdps(50)
def test_the_steady_state_holds_in_any_order_though_most_shares_underflow(failure):
    chain, names = fleet(250, failure, 1), np.random.default_rng(0).permutation(251)
    exact = binomial(250, failure / (1 + mpmath.mpf(failure)))
    shuffled = Chain(251, names[chain.source], names[chain.target], chain.weight)
    for found in (steady_state(chain), steady_state(shuffled)[names]):
        assert_allclose(found, exact, rtol=1e-11, atol=1e-280)


def test_a_dense_chain_of_several_blocks_balances_each_state():
    random = np.random.default_rng(1)
    rates = 10 ** random.uniform(-6, 0, (300, 300)) * 10 ** random.uniform(-20, 0, 300) * (1 - np.eye(300))
    shares = steady_state(Chain(300, *np.nonzero(rates), rates[rates > 0]))
    assert shares.min() < 1e-18
    assert_allclose(shares @ rates, shares * rates.sum(axis=1), rtol=1e-12)


def test_90_of_100_with_repair_lasts_as_the_exact_sum_says():
    failure, climb, total = Fraction(1, 10**9), Fraction(0), Fraction(0)
    for down in range(11):
        climb = (1 + down * climb) / ((100 - down) * failure)
        total += climb
    found = absorption(fleet(100, 1e-9, 1), np.arange(101) > 10)
    assert_allclose([found.mean_time, found.probability[11]], [float(total), 1], rtol=1e-13)


def test_a_periodic_chain_has_shares_but_never_settles():
    ring = chain_of([(0, 1, 0.1), (0, 1, 0.2), (0, 1, 0.7), (1, 2, 1), (2, 0, 1)], is_discrete=True)
    assert_allclose(steady_state(ring), [1 / 3] * 3)
    assert state_probabilities(ring, [10**15, 10**15 + 1]).tolist() == [[0, 1, 0], [0, 0, 1]]
    assert_allclose(mean_probabilities(ring, 4), [0.5, 0.25, 0.25])


def test_a_rare_trap_makes_the_mean_time_infinite_and_keeps_its_probability():
    found = absorption(chain_of([(0, 1, 1), (0, 2, 1e-18), (2, 3, 4), (3, 4, 1), (4, 3, 1)]), only(5, 1))
    assert_allclose(found.time_in_state, [1, 0, 0.25e-18, np.inf, np.inf])
    assert_allclose([found.mean_time, found.never_absorbed], [np.inf, 1e-18])


def test_a_chain_without_arcs_stays_where_it_starts():
    still = Chain(2, [], [], [])
    for found in (steady_state(still, 1), state_probabilities(still, 5, 1)[0], mean_probabilities(still, 5, 1)):
        assert found.tolist() == [0, 1]
    assert (absorption(still, only(2, 0)).mean_time, absorption(still, only(2, 1)).mean_time) == (0, np.inf)


def two_wells(depth):
    slopes = [(1e-9, 1)] * depth + [(1, 1e-9)] * depth
    return chain_of([arc for at, (up, back) in enumerate(slopes) for arc in ((at, at + 1, up), (at + 1, at, back))])


def test_two_wells_share_the_time_equally():
    assert_allclose(steady_state(two_wells(25))[[0, -1]], (1 - 1e-9) / 2, rtol=1e-13)


PAIR = fleet(2, 1, 1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Chain(0, [], [], []), "size"),
        (lambda: Chain(2, [0], [2], [1]), "target"),
        (lambda: Chain(2, [0.5], [1], [1]), "source"),
        (lambda: Chain(2, [0], [1], [1, 2]), "shape"),
        (lambda: Chain(2, [0], [1], [np.nan]), "weight"),
        (lambda: Chain(2, [0], [1], [-1]), "weight"),
        (lambda: Chain(2, [1, 1], [0, 1], [0.6, 0.5], True), "state 1 sum to 1.1"),
        (lambda: steady_state(PAIR, 3), "start"),
        (lambda: steady_state(PAIR, [0.5, 0.4, 0]), "start"),
        (lambda: absorption(PAIR, [0, 1, 2]), "mask"),
        (lambda: state_probabilities(PAIR, [-1]), "times"),
        (lambda: state_probabilities(PAIR, [1e-90, 1e90]), "shortest"),
        (lambda: mean_probabilities(Chain(1, [], [], [], True), 1.5), "whole"),
        (lambda: steady_state(Chain(MOST_STATES + 1, [], [], [])), "limit"),
        (lambda: absorption(Chain(MOST_STATES + 1, [], [], []), []), "limit"),
        (lambda: state_probabilities(Chain(MOST_TRANSIENT_STATES + 1, [], [], []), 1), "limit"),
        (lambda: absorption(fleet(100, 1e-9, 1), only(101, 100)), "finite, but too long"),
        (lambda: steady_state(two_wells(40)), "rarer"),
        (lambda: steady_state(chain_of([(0, 1, 1e-200), (1, 0, 1)])), "differ"),
    ],
)
def test_what_cannot_be_solved_is_refused(call, words):
    with pytest.raises(Unsolvable, match=words):
        call()
