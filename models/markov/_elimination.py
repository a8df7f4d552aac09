"""The balance of flows in a chain whose states all reach one another, by taking out one state after another.

A pivot is the sum of the rates to the states that remain, never a difference, so small shares keep their digits.
"""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from failflow.models.arrays import Floats, Integers
from failflow.models.markov._chain import graph_of, matrix_of
from failflow.models.unsolvable import Unsolvable

_BLOCK = 96
_UNDERFLOW = 1e-300  # More than a rate can lose to underflow, where the greatest is 1.


def balance(size: int, source: Integers, target: Integers, weight: Floats) -> Floats:
    """The stationary distribution."""
    if size == 1:
        return np.ones(1)
    # Farthest from the last state first: each then has an arc to one that remains, so no pivot can underflow.
    order = breadth_first_order(graph_of(size, target, source), size - 1, return_predecessors=False)[::-1]
    place = np.argsort(order)
    rates = matrix_of(size, place[source], place[target], weight / weight.max())
    return _shares(rates, _eliminate(rates))[place]


def _eliminate(rates: Floats) -> Floats:
    """Return the pivots, and leave in each column the rates into its state at the time when that was taken out."""
    size = len(rates)
    pivots = np.empty(size - 1)
    for first in range(0, size - 1, _BLOCK):
        end = min(first + _BLOCK, size - 1)
        for state in range(first, end):
            gone, later = slice(first, state), slice(state + 1, size)
            onward = rates[state, later] + rates[state, gone] @ rates[gone, later]
            rates[later, state] += rates[later, gone] @ rates[gone, state]
            pivots[state] = onward.sum()
            if pivots[state] < 1e-140:
                raise Unsolvable("chain", "its rates differ by a factor of over 1e140", "Leave out the slowest arcs.")
            rates[state, later] = onward / pivots[state]
        rates[end:, end:] += rates[end:, first:end] @ rates[first:end, end:]
    return pivots


def _shares(rates: Floats, pivots: Floats) -> Floats:
    # The second row gets back all that underflow may have taken, which shows whether that matters.
    shares, returned = np.zeros((2, len(rates))), np.array([0, _UNDERFLOW * len(rates)])
    shares[:, -1] = 1
    for state in reversed(range(len(pivots))):
        shares[:, state] = (shares[:, state + 1 :] @ rates[state + 1 :, state] + returned) / pivots[state]
        if (greatest := shares[1, state]) > 1:
            shares[:, state:] /= greatest
    if (shares[1] > shares[0] * (1 + 1e-10) + 1e-150).any():
        cause = "the answer turns on passages between its states that are rarer than 1e-150"
        raise Unsolvable("chain", cause, "Solve the groups of states that they join one by one.")
    return shares[0] / shares[0].sum()
