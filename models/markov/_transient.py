"""A chain's probabilities over time, from the matrix of one short step and its repeated squares.

Only non-negative numbers are added and multiplied. Each square's rows are scaled back to a sum of 1: the rounding of a
diagonal near 1 would otherwise double with each squaring, and swamp the slow rates.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats
from failflow.models.markov._chain import Chain, distribution_of, matrix_of, moves_of, require_size
from failflow.models.unsolvable import Unsolvable

MOST_TRANSIENT_STATES = 1_000
# With 1/32 of a jump to a step, the terms past the seventh hold under 1e-15 of each jump's probability.
_STEPS_A_JUMP = 32
_TERMS = 7
_MOST_SQUARINGS = 400
_LIFT = 2.0**500


def state_probabilities(chain: Chain, times: ArrayLike, start: ArrayLike = 0) -> Floats:
    """The probability of each state at each time, as (times, states). A discrete chain takes whole numbers of steps.

    All times share one series of squares, so many cost little more than the longest alone.
    """
    at = _checked(chain, "times", times)
    found = np.tile(distribution_of(chain, start), (len(at), 1))
    matrix, pace = _jumps(chain)
    if not pace or not at.any():
        return found
    if not chain.is_discrete:
        # A power of two, so that the binary digits of each time say exactly which squares make it up.
        step = 2.0 ** math.floor(math.log2(_step(chain, pace, "times", at[at > 0].min(), at.max())))
        at, rest = np.divmod(at, step)
        found = _after(found, matrix, pace * rest[:, None])
        matrix = _after(np.eye(chain.size), matrix, pace * step)
    digits = np.floor(at / 2.0 ** np.arange(math.frexp(at.max())[1])[:, None]) % 2 == 1
    for has_digit, is_used, square in zip(digits, digits.any(axis=1), _squares(matrix), strict=False):
        if is_used:
            found[has_digit] = found[has_digit] @ square
    return _normalised(found)


def mean_probabilities(chain: Chain, time: float, start: ArrayLike = 0) -> Floats:
    """The expected share of [0, time] in each state. For a discrete chain, that of the steps 0 to time - 1."""
    [time] = _checked(chain, "time", [time])
    span = distribution_of(chain, start)
    matrix, pace = _jumps(chain)
    if not pace or not time:
        return span
    if chain.is_discrete:
        steps = int(time)
    else:
        steps = 2 ** math.ceil(math.log2(time / _step(chain, pace, "time", time, time)))
        span = _during(span, matrix, pace * time / steps)
        matrix = _after(np.eye(chain.size), matrix, pace * time / steps)
    spent = np.zeros(chain.size)
    for digit, square in zip(reversed(f"{steps:b}"), _squares(matrix), strict=False):
        if digit == "1":
            spent = span + spent @ square
        span = span + span @ square
    return _normalised(spent)


def _checked(chain: Chain, argument: str, times: ArrayLike) -> Floats:
    require_size(chain, MOST_TRANSIENT_STATES, "probabilities over time")
    at = np.atleast_1d(np.asarray(times, dtype=np.float64))
    if at.ndim > 1 or not ((at == 0) | ((at >= 1e-100) & (at <= 1e100))).all():
        raise Unsolvable(argument, "a time is negative, extreme or no number", "Give 0, or from 1e-100 to 1e100.")
    if chain.is_discrete and (at % 1).any():
        raise Unsolvable(argument, "a discrete chain moves in whole steps", "Give a whole number.")
    return at


def _jumps(chain: Chain) -> tuple[Floats, float]:
    """The matrix of one jump, and the jumps in a unit of time. Slower states fill up with jumps to themselves."""
    arcs = (chain.source, chain.target, chain.weight) if chain.is_discrete else moves_of(chain)
    matrix = matrix_of(chain.size, *arcs)
    leaving = matrix.sum(axis=1)
    pace = 1.0 if chain.is_discrete else float(leaving.max())
    # The one subtraction. Its error is small beside the row's sum, and it changes no rate between states.
    staying = pace - leaving
    if chain.is_discrete:
        staying[staying < 1e-14] = 0  # 0.1 + 0.2 + 0.7 is meant as 1.
    matrix[np.diag_indices(chain.size)] += staying
    return (_normalised(matrix) if pace else matrix), pace


def _step(chain: Chain, pace: float, argument: str, shortest: float, longest: float) -> float:
    # However short the time, a far state is reached only by a jump through each state on the way.
    step = 1 / (_STEPS_A_JUMP * (pace + chain.size / shortest))
    if longest > step * 2.0**_MOST_SQUARINGS:
        cause = "the longest time is over 1e115 times the shortest time or stay"
        raise Unsolvable(argument, cause, "Give a shorter time, or ask for the steady state.")
    return step


def _after(rows: Floats, jump: Floats, mean_jumps: Floats | float) -> Floats:
    """The rows after a Poisson number of jumps."""
    total = term = rows
    for count in range(1, _TERMS + 1):
        term = term @ jump * (mean_jumps / count)
        total = total + term
    return _normalised(total)


def _during(row: Floats, jump: Floats, mean_jumps: float) -> Floats:
    """The row's mean over such a step. The time between jump n and the next goes with the chance of over n jumps."""
    chances = np.cumprod([1.0, *(mean_jumps / np.arange(2, _TERMS + 2))])
    total = np.zeros(len(row))
    for share in np.cumsum(chances[::-1])[::-1]:
        total, row = total + share * row, row @ jump
    return _normalised(total)


def _squares(matrix: Floats) -> Iterator[Floats]:
    while True:
        yield matrix
        # Lifted, and cut off near 1e-301, so that no product is subnormal: processors are very slow with those.
        lifted = matrix * _LIFT
        lifted[lifted < 1 / _LIFT] = 0
        matrix = _normalised(lifted @ lifted)


def _normalised(rows: Floats) -> Floats:
    return rows / rows.sum(axis=-1, keepdims=True)
