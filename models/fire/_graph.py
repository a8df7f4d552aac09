"""The probability of a fire from each state of a graph, with bounds where its transitions were counted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.markov import Chain, absorption, state_probabilities
from failflow.models.unsolvable import Unsolvable

_MOST_STATES = 50
_MOST_STEPS = 10_000
_SUM_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class FireGraph:
    """For each state but fire. The bounds hold for all states at once, and are None unless counts were given.

    ``mean_steps`` to a fire is infinite unless a fire is certain in the end.
    """

    probability: Floats
    probability_lower: Floats | None
    probability_upper: Floats | None
    mean_steps: Floats


def fire_graph(transitions: ArrayLike, steps: int, *, are_counts: bool = False, level: float = 0.9) -> FireGraph:
    """``transitions`` has a row for each state, and a column for each state and, last, for fire.

    It holds the probabilities for one step, or how often each transition was seen.

    >>> fire_graph([[0.9, 0.1]], 2).probability.round(9)
    array([0.19])
    """
    given = _checked(transitions, steps, are_counts, level)
    size = len(given)
    matrix = given / given.sum(axis=1, keepdims=True)
    source, target = np.nonzero(matrix)
    chain = Chain(size + 1, source, target, matrix[source, target], is_discrete=True)
    is_fire = np.arange(size + 1) == size
    probability = np.array([state_probabilities(chain, [steps], start)[0, -1] for start in range(size)])
    mean_steps = np.array([absorption(chain, is_fire, start).mean_time for start in range(size)])
    if not are_counts:
        return FireGraph(probability, None, None, mean_steps)
    # Clopper-Pearson bounds on each transition, seen or not. They share the risk, so that all hold together.
    tail, others = (1 - level) / 2 / given.size, given.sum(axis=1, keepdims=True) - given
    least = np.where(given > 0, special.betaincinv(given, others + 1, tail), 0)
    most = np.where(others > 0, special.betainccinv(given + 1, others, tail), 1)
    lower, upper = (_extreme(least, most, int(steps), sign) for sign in (1, -1))
    return FireGraph(probability, np.minimum(lower, probability), np.clip(upper, probability, 1), mean_steps)


def _extreme(least: Floats, most: Floats, steps: int, sign: int) -> Floats:
    """The least (sign 1) or greatest probability of a fire, when each step may take any rows within the bounds."""
    room, spare = most - least, 1 - least.sum(axis=1, keepdims=True)
    chance = np.append(np.zeros(len(least)), 1)
    for _ in range(steps):
        order = np.argsort(sign * chance)
        filled = np.minimum(np.cumsum(room[:, order], axis=1), spare)
        chance[:-1] = least @ chance + np.diff(filled, prepend=0) @ chance[order]
    return chance[:-1]


def _checked(transitions: ArrayLike, steps: int, are_counts: bool, level: float) -> Floats:
    given = np.asarray(transitions, dtype=np.float64)
    if given.ndim != 2 or given.shape[1] != len(given) + 1 or not (np.isfinite(given) & (given >= 0)).all():
        remedy = "Give numbers from 0: a row for each state, and one more column, for fire."
        raise Unsolvable("transitions", "it is no table of transitions", remedy)
    if not 1 <= len(given) <= _MOST_STATES:
        cause = f"it has {len(given):,} states, and the limit is {_MOST_STATES}"
        raise Unsolvable("transitions", cause, "Merge states that behave alike.")
    if not 1 <= steps <= _MOST_STEPS or steps % 1:
        raise Unsolvable("steps", f"it makes {steps:g} steps", f"Make it a whole number, from 1 to {_MOST_STEPS:,}.")
    if not 0 < level < 1:
        raise Unsolvable("level", f"{level:g} is no level", "Give a number between 0 and 1.")
    sums = given.sum(axis=1)
    if are_counts and ((given % 1).any() or not sums.all()):
        remedy = "Give whole numbers, with at least one transition from each state."
        raise Unsolvable("transitions", "a count is a fraction, or a state was never seen", remedy)
    if not are_counts and (abs(sums - 1) > _SUM_TOLERANCE).any():
        cause = f"the probabilities of a row sum to {sums[abs(sums - 1).argmax()]:.10g}"
        raise Unsolvable("transitions", cause, "Let them sum to 1, that of staying included.")
    return given
