"""Survival under random hits, by a chain over how many elements have taken 0, 1, 2, ... hits.

All its terms are positive, unlike those of the closed form, so nothing cancels.
"""

import math
from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from failflow.models.arrays import Floats, Integers
from failflow.models.survivability._vector import RedundancyVector
from failflow.models.unsolvable import Unsolvable

_MOST_HITS = 10_000
_MOST_RESILIENCE = 20
_MOST_MOVES = 2_000_000
_MOST_WORK = 1_000_000_000


@dataclass(frozen=True)
class Survival:
    """The arrays run over 0, 1, ..., ``hits`` hits. ``destroyed[n, u]`` is the chance that n hits destroy u elements.

    ``mean_hits`` counts the fatal hit too. ``fewest_hits`` is the least that can be fatal. Both may be infinite.
    """

    survival: Floats
    failure_probability: Floats
    destroyed: Floats
    mean_hits: float
    fewest_hits: float


def survive_hits(
    vector: RedundancyVector, hits: int, *, per_hit: int = 1, resilience: int = 0, repeats: bool = True
) -> Survival:
    """The chance that a structure with this redundancy vector still works after each number of hits.

    A hit strikes ``per_hit`` different elements, and an element falls at its ``resilience`` + 1-th strike. With
    ``repeats`` fallen elements stay targets; without, a hit picks among those that stand, or takes all that are left.

    >>> survive_hits(RedundancyVector((1, 5, 8, 2, 0, 0)), 3).survival.round(4)
    array([1.  , 1.  , 0.84, 0.52])
    """
    size, working, failing = vector.size, vector.working_share, vector.failing_share
    _check(size, hits, per_hit, resilience)
    states = _splits(size, resilience + 2)
    states = states[np.argsort(_places(states))]
    forward, stay = _steps(states, per_hit, repeats)
    fallen = states[:, -1]

    destroyed, now = np.zeros((hits + 1, size + 1)), np.zeros(len(states))
    now[0] = 1
    start = now.copy()
    for row in destroyed:
        row[:] = np.bincount(fallen, now, size + 1)
        now = forward @ now + stay * now
    survival, failure = destroyed @ working, destroyed @ failing
    # The smaller of the two has all its digits, and the other follows from it.
    survival, failure = np.where(failure < 0.5, 1 - failure, survival), np.where(failure < 0.5, failure, 1 - survival)

    if math.isinf(cut := vector.smallest_cut):
        return Survival(survival, failure, destroyed, math.inf, math.inf)
    # A hit never leads back, so the expected visits to the states solve a triangular system.
    leave = np.asarray(forward.sum(axis=0)).ravel()
    leave[-1] = 1  # All have fallen, and the structure with them.
    visits = spsolve_triangular(sparse.csr_matrix(sparse.diags(leave) - forward), start)
    fewest = max(resilience + 1, math.ceil(cut * (resilience + 1) / per_hit)) if cut else 0
    return Survival(survival, failure, destroyed, float(visits @ working[fallen]), fewest)


def _check(size: int, hits: int, per_hit: int, resilience: int) -> None:
    for name, value, least, most in (
        ("hits", hits, 0, _MOST_HITS),
        ("per_hit", per_hit, 1, size),
        ("resilience", resilience, 0, _MOST_RESILIENCE),
    ):
        if not least <= value <= most:
            why = ", the number of elements" * (name == "per_hit")
            raise Unsolvable(name, f"{value:,} is not allowed", f"Give {least} to {most:,}{why}.")
    moves = math.comb(size + resilience + 1, size) * math.comb(per_hit + resilience + 1, per_hit)
    if moves > _MOST_MOVES:
        cause = f"with {size:,} elements the chain of damage has {moves:,} moves, and the limit is {_MOST_MOVES:,}"
        raise Unsolvable("resilience", cause, "Lower resilience or per_hit, or join elements into fewer.")
    if moves * hits > _MOST_WORK:
        cause = f"{hits:,} hits on a chain of {moves:,} moves pass the limit of {_MOST_WORK:,} steps"
        raise Unsolvable("hits", cause, f"Give at most {_MOST_WORK // moves:,}, or lower resilience or per_hit.")


def _splits(total: int, classes: int) -> Integers:
    """Each way to share ``total`` among the classes, one a row."""
    bars = np.fromiter(chain.from_iterable(combinations(range(total + classes - 1), classes - 1)), np.int64)
    return np.diff(bars.reshape(-1, classes - 1), axis=1, prepend=-1, append=total + classes - 1) - 1


def _places(states: Integers) -> Integers:
    """Number the states from 0 without gaps, so that any further damage raises the number."""
    at_least = np.cumsum(states[:, :0:-1], axis=1)
    counts = range(int(states[0].sum()) + 1)
    places = np.zeros(len(states), np.int64)
    for order, column in enumerate(at_least.T):
        places += np.array([math.comb(count + order, order + 1) for count in counts])[column]
    return places


def _steps(states: Integers, per_hit: int, repeats: bool) -> tuple[sparse.csr_matrix, Floats]:
    """The chances that one hit leads from a column's state to a row's, and that it changes nothing."""
    size = int(states[0].sum())
    ways = np.zeros((size + 1, per_hit + 1))
    ways[:, 0] = 1
    for count in range(1, size + 1):
        ways[count, 1:] = ways[count - 1, 1:] + ways[count - 1, :-1]
    standing, stay = size - states[:, -1], np.zeros(len(states))
    origins, targets, chances = [], [], []
    # A move says how many of each class are struck. Without repeats, its last class is the strikes with no target left.
    for move in _splits(per_hit, states.shape[1]):
        fits = (states >= move).all(axis=1) if repeats else (states[:, :-1] >= move[:-1]).all(axis=1)
        [origin] = np.nonzero(fits if repeats else fits & (np.maximum(per_hit - standing, 0) == move[-1]))
        if not len(origin):
            continue
        chance = ways[states[origin, :-1], move[:-1]].prod(axis=1)
        if repeats:
            chance *= ways[states[origin, -1], move[-1]] / ways[size, per_hit]
        else:
            chance /= ways[standing[origin], per_hit - move[-1]]
        if move[-1] == per_hit:
            stay[origin] = chance
            continue
        origins.append(origin)
        targets.append(_places(states[origin] - np.append(move[:-1], 0) + np.append(0, move[:-1])))
        chances.append(chance)
    places = np.concatenate(targets), np.concatenate(origins)
    return sparse.csr_matrix((np.concatenate(chances), places), shape=(len(states), len(states))), stay
