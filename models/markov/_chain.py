"""A chain as its arcs, and the checks of what the solvers are given."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.unsolvable import Unsolvable

_SUM_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False, init=False)
class Chain:
    """States 0 to ``size`` - 1, and arcs from ``source`` to ``target``. Repeated arcs add up.

    A ``weight`` is a rate, and an arc from a state to itself then changes nothing. If ``is_discrete``, it is the
    probability for one step, and what a state's arcs leave short of 1 is the probability of staying.
    """

    size: int
    source: Integers
    target: Integers
    weight: Floats
    is_discrete: bool

    def __init__(
        self, size: int, source: ArrayLike, target: ArrayLike, weight: ArrayLike, is_discrete: bool = False
    ) -> None:
        if not size >= 1 or size % 1:
            raise Unsolvable("size", f"a chain cannot have {size} states", "Give a whole number from 1.")
        arcs = {
            "source": _states("source", source, size),
            "target": _states("target", target, size),
            "weight": np.array(weight, dtype=np.float64),
        }
        if {values.shape for values in arcs.values()} != {(arcs["weight"].size,)}:
            raise Unsolvable("weight", "source, target and weight differ in shape", "Give each one value an arc.")
        if not ((arcs["weight"] >= 0) & (arcs["weight"] <= 1e100)).all():
            raise Unsolvable("weight", "an arc's weight is negative, vast or no number", "Keep it from 0 to 1e100.")
        for values in arcs.values():
            values.flags.writeable = False
        for name, value in {"size": int(size), **arcs, "is_discrete": bool(is_discrete)}.items():
            object.__setattr__(self, name, value)
        if is_discrete and (sums := np.bincount(self.source, self.weight, 1)).max() > 1 + _SUM_TOLERANCE:
            cause = f"the probabilities out of state {sums.argmax()} sum to {sums.max():.10g}"
            raise Unsolvable("weight", cause, "Let them sum to 1 at most.")

    def stopped_at(self, absorbing: ArrayLike) -> "Chain":
        """The chain that never leaves the states of this mask. Their arcs keep their places, with weight 0."""
        weight = np.where(mask_of(self, absorbing)[self.source], 0, self.weight)
        return Chain(self.size, self.source, self.target, weight, self.is_discrete)

    def reachable(self, start: ArrayLike = 0) -> Booleans:
        """The mask of the states that the chain can ever be in."""
        first, (source, target, _) = np.flatnonzero(distribution_of(self, start)), moves_of(self)
        # One more state leads to all the first ones, so that one search will do.
        graph = graph_of(self.size + 1, np.append(source, np.full(len(first), self.size)), np.append(target, first))
        found = np.zeros(self.size + 1, dtype=np.bool_)
        found[breadth_first_order(graph, self.size, return_predecessors=False)] = True
        return found[:-1]


def moves_of(chain: Chain) -> tuple[Integers, Integers, Floats]:
    """The arcs that can change the state."""
    is_move = (chain.weight > 0) & (chain.source != chain.target)
    return chain.source[is_move], chain.target[is_move], chain.weight[is_move]


def graph_of(size: int, source: Integers, target: Integers) -> csr_array:
    # The search for strong components needs each arc once.
    rows, columns = np.divmod(np.unique(source * size + target), size)
    starts = np.searchsorted(rows, np.arange(size + 1))
    return csr_array((np.ones(len(rows)), columns.astype(np.int32), starts.astype(np.int32)), shape=(size, size))


def matrix_of(size: int, source: Integers, target: Integers, weight: Floats) -> Floats:
    return np.bincount(source * size + target, weight, size * size).astype(np.float64, copy=False).reshape(size, size)


def distribution_of(chain: Chain, start: ArrayLike) -> Floats:
    if np.ndim(start) == 0:
        return (np.arange(chain.size) == _states("start", start, chain.size)).astype(np.float64)
    shares = np.asarray(start, dtype=np.float64)
    if shares.shape != (chain.size,) or not (shares >= 0).all() or not abs(shares.sum() - 1) <= _SUM_TOLERANCE:
        remedy = f"Give a state's index, or {chain.size:,} probabilities that sum to 1."
        raise Unsolvable("start", "it is no distribution over the states", remedy)
    return shares / shares.sum()


def mask_of(chain: Chain, absorbing: ArrayLike) -> Booleans:
    mask = np.asarray(absorbing)
    if mask.dtype != np.bool_ or mask.shape != (chain.size,):
        raise Unsolvable("absorbing", "it is no mask of the states", f"Give {chain.size:,} booleans.")
    return mask


def require_size(chain: Chain, most: int, what: str) -> None:
    if chain.size > most:
        cause = f"it has {chain.size:,} states, and the limit for {what} is {most:,}"
        raise Unsolvable("chain", cause, "Merge states that behave alike.")


def _states(argument: str, given: ArrayLike, size: int) -> Integers:
    values = np.asarray(given)
    if values.size and (values.dtype.kind not in "iu" or values.min() < 0 or values.max() >= size):
        raise Unsolvable(argument, "it names no state of the chain", f"Give whole numbers from 0 to {size - 1:,}.")
    return values.astype(np.int64)
