"""Lower bounds on the loss, from a price on weight.

An option's regret is its loss plus its priced weight, less the least of that in its group. A choice within the capacity
loses at least the bound plus its regrets.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from failflow.models.arrays import Floats, Integers

_MOST_ROUNDS = 200
_SLIP = 1e-14  # The most that rounding can move a sum.


@dataclass(frozen=True)
class Problem:
    """All options in one row, group after group. A choice is the row of each group's option."""

    loss: Floats
    weight: Floats
    group: Integers
    starts: Integers
    capacity: float

    @cached_property
    def copies(self) -> Floats:
        """For each option, how many groups up to its own are exactly like that."""
        seen: Counter[bytes] = Counter()
        table, numbers = np.column_stack([self.loss, self.weight]), []
        for start, end in zip(self.starts, [*self.starts[1:], self.loss.size], strict=True):
            seen[key := table[start:end].tobytes()] += 1
            numbers.append(seen[key])
        return np.array(numbers, dtype=np.float64)[self.group]

    def regret(self, values: Floats) -> Floats:
        return values - np.minimum.reduceat(values, self.starts)[self.group]

    def least(self, values: Floats, then: Floats | None = None) -> Integers:
        is_least = self.regret(values) == 0
        if then is not None:
            is_least = self.regret(np.where(is_least, then, np.inf)) == 0
        rows = np.flatnonzero(is_least)
        return rows[np.searchsorted(rows, self.starts)]

    def shares(self, rows: Integers) -> Floats:
        taken = np.zeros(self.loss.size)
        taken[rows] = 1
        return taken


@dataclass(frozen=True)
class Bound:
    loss: float
    price: float
    regret: Floats


@dataclass(frozen=True)
class Mix:
    """The best mixture of two choices: ``shares`` of each option. ``within`` is the one that keeps to the limit."""

    price: float
    shares: Floats
    within: Floats


def best_mix(problem: Problem, loss: Floats) -> Mix:
    """The least ``loss`` within the capacity, if a group could take parts of several options."""
    return _mix(
        lambda priced: problem.shares(problem.least(priced)),
        loss,
        problem.weight,
        problem.capacity,
        over=problem.shares(problem.least(loss, problem.weight)),
        within=problem.shares(problem.least(problem.weight, loss)),
    )


def priced_bound(problem: Problem, price: float, tolls: Floats | float = 0.0, allowance: float = 0.0) -> Bound:
    """It holds for the choices whose ``tolls`` add up to at most ``allowance``."""
    priced = problem.loss + price * problem.weight + tolls
    terms = np.append(np.minimum.reduceat(priced, problem.starts), [-price * problem.capacity, -allowance])
    return Bound(float(terms.sum() - _SLIP * np.abs(terms).sum()), price, problem.regret(priced))


def counted_bounds(problem: Problem, mix: Mix, count: Floats) -> list[Bound]:
    """Bounds of which one holds for each choice, since its total ``count`` is whole where the mixture's is not.

    Where losses follow weights closely, the price alone leaves a wide gap, and this closes it.
    """
    total, bounds = float(mix.shares @ count), []
    if abs(total - round(total)) < 1e-9:
        return [priced_bound(problem, mix.price)]
    for signed, limit in ((count, math.floor(total)), (-count, -math.ceil(total))):
        fewest = best_mix(problem, signed)
        if priced_bound(replace(problem, loss=signed), fewest.price).loss > limit + 1e-6:
            continue
        toll = _mix(
            lambda priced: best_mix(problem, priced).shares,
            problem.loss,
            signed,
            limit,
            over=mix.shares,
            within=fewest.shares,
        ).price
        price = best_mix(problem, problem.loss + toll * signed).price
        bounds.append(priced_bound(problem, price, toll * signed, toll * limit))
    return bounds


def _mix(
    best: Callable[[Floats], Floats], loss: Floats, use: Floats, limit: float, *, over: Floats, within: Floats
) -> Mix:
    """Take the price at which two choices tie, and replace one by the ``best`` at that price, until none is better.

    Any price gives a true bound, so stopping early costs only time.
    """
    if over @ use <= limit:
        return Mix(0.0, over, over)
    price = 0.0
    for _ in range(_MOST_ROUNDS):
        if (saved := float((over - within) @ use)) <= 0:
            return Mix(price, within, within)
        price = max(float((within - over) @ loss) / saved, 0.0)
        found = best(priced := loss + price * use)
        if (within - found) @ priced <= _SLIP * (np.abs(within - found) @ np.abs(priced)):
            break
        if np.array_equal(found, over):
            break
        over, within = (found, within) if found @ use > limit else (over, found)
    share = float(limit - within @ use) / max(float((over - within) @ use), 1e-300)
    return Mix(price, within + min(max(share, 0), 1) * (over - within), within)
