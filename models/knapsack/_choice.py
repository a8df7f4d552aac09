"""The multiple-choice knapsack, exactly: no choice loses less, beyond a rounding of 1e-12 of the totals.

A price on weight bounds the loss and rules out most options, and a search of the rest usually ends at once. Where
losses follow weights closely it does not. Then exchanges find a good choice and counting raises the bound, until the
two meet or the search between them is short.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats, Integers
from failflow.models.knapsack._bounds import Bound, Mix, Problem, best_mix, counted_bounds, priced_bound
from failflow.models.knapsack._exchange import exchanged, filled
from failflow.models.knapsack._search import TooManySteps, best_within
from failflow.models.unsolvable import Unsolvable

_QUICK_STEPS = 100_000
_MOST_STEPS = 30_000_000
_FEW_GROUPS = 12
_ROUNDING = 1e-12
_EXCHANGES = (24, 28, 30, 30, 32, 32, 32, 34, 34, 34, 36, 36)  # In each round.


def in_whole_units(amounts: ArrayLike) -> tuple[Floats, float]:
    """Return amounts of money as whole numbers where six decimals hold them, and the factor. Then sums are exact."""
    values = np.asarray(amounts, dtype=np.float64)
    for decimals in range(7):
        scaled = values * 10**decimals
        if np.allclose(scaled, scaled.round(), rtol=1e-14, atol=0):
            return scaled.round(), 10.0**decimals
    return values, 1.0


def choose_options(losses: Sequence[ArrayLike], weights: Sequence[ArrayLike], *, capacity: float) -> Integers:
    """Return the number of the option to take in each group. Of equally good choices, the lightest is taken.

    >>> choose_options([[7, 0], [5, 0], [5, 0]], [[0, 6], [0, 5], [0, 5]], capacity=10)
    array([0, 1, 1])
    """
    sizes = np.array([np.size(options) for options in losses])
    if not sizes.size or not sizes.all() or list(sizes) != [np.size(options) for options in weights]:
        raise ValueError("each group needs at least one option, and a loss and a weight for each")
    loss, weight = (np.concatenate([np.asarray(part, dtype=np.float64) for part in both]) for both in (losses, weights))
    if not np.isfinite([loss, weight]).all():
        raise ValueError("losses and weights must be finite")
    starts, group = np.cumsum(sizes) - sizes, np.repeat(np.arange(sizes.size), sizes)
    capacity += _ROUNDING * abs(capacity)
    if (lightest := np.minimum.reduceat(weight, starts).sum()) > capacity:
        raise Unsolvable("capacity", f"the lightest choice weighs {lightest:g}", "Allow at least that.")

    if (weight == weight.round()).all() and np.abs(weight).sum() < 2**53:
        # Room that no choice can fill would only weaken the bounds.
        unit = max(int(np.gcd.reduce((weight - weight[starts][group]).astype(np.int64))), 1)
        capacity = lightest + (min(capacity, np.abs(weight).sum()) - lightest) // unit * unit
    problem = Problem(loss, weight, group, starts, capacity)
    if weight[rows := problem.least(loss, weight)].sum() <= capacity:
        return rows - starts
    try:
        return _best(problem, best_mix(problem, loss)) - starts
    except TooManySteps:
        raise Unsolvable(
            "losses",
            f"proving the best choice needs over {_MOST_STEPS:,} steps, which is the limit",
            "Round the prices to fewer digits, or split the problem.",
        ) from None


def _best(problem: Problem, mix: Mix) -> Integers:
    plain, rows = priced_bound(problem, mix.price), np.flatnonzero(mix.within)
    noise = _ROUNDING * float(mix.shares @ (np.abs(problem.loss) + mix.price * np.abs(problem.weight)))
    with suppress(TooManySteps):
        return _search(problem, rows, plain, [plain], noise, _QUICK_STEPS)

    def is_proven() -> bool:
        # Without a price, a choice as good could be lighter.
        loss = problem.loss[rows].sum()
        return all(
            case.loss > loss + noise or (case.loss >= loss - noise and case.price > 1e-3 * plain.price)
            for case in cases
        )

    rank = np.empty(problem.loss.size)
    rank[np.lexsort((problem.weight, problem.group))] = np.arange(rank.size) - problem.starts[problem.group]
    counts = {1: np.minimum(rank, 1), 3: rank}  # The upgrades and their steps, by the round that they precede.
    rows, cases = filled(problem, rows, plain, noise), [plain]
    for turn, size in enumerate(_EXCHANGES):
        if turn in counts:
            cases = max(cases, counted_bounds(problem, mix, counts[turn]), key=_floor)
        if not is_proven():
            rows = exchanged(problem, rows, plain, size=size, seed=turn)
        if is_proven():
            return rows
    return _search(problem, rows, plain, cases, noise, _MOST_STEPS)


def _floor(cases: list[Bound]) -> float:
    return min(case.loss for case in cases)


def _search(problem: Problem, rows: Integers, plain: Bound, cases: list[Bound], noise: float, most: int) -> Integers:
    """One of the ``cases`` holds for each choice. Most optima lie close above them, so the search starts there."""
    floor, earlier = _floor(cases), 0
    widest = max(problem.loss[rows].sum() - floor, 0)
    gap = max(widest / 3**9, noise) if problem.starts.size > _FEW_GROUPS else widest
    while True:
        target = floor + min(gap, widest) + noise
        possible = [case for case in cases if case.loss <= target and case is not plain]
        found, steps = best_within(problem, [plain, *possible] if len(possible) == 1 else [plain], target, most)
        if found is not None:
            if (loss := problem.loss[found].sum()) <= target:
                return found
            if loss - floor < widest:
                rows, widest = found, loss - floor
        if target >= floor + widest + noise:
            return rows
        # The steps can grow steeply with the gap.
        gap *= 1.5 if steps > max(2 * earlier, _QUICK_STEPS / 3) else 3 if steps > 1.5 * earlier else 9
        earlier = steps
