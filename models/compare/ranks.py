"""The Cucconi and Lepage tests, which compare location and scale together."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats, Integers
from failflow.models.compare import splits
from failflow.models.compare.plan import REST, Plan, plan_comparisons
from failflow.models.compare.rank_tails import tail_p_values
from failflow.models.compare.result import Comparisons, tabulate
from failflow.models.rates.columns import ratio, row_count, tail_area


@dataclass(frozen=True)
class _Pool:
    """The values that are ranked together, with one entry per distinct value."""

    values: Floats
    ties: Integers
    below: Integers  # how many are at most this value
    rank: Floats
    scores: Floats  # a column each: Cucconi's two, made uncorrelated, then Lepage's two
    correlation: float  # of Lepage's two
    moments: Floats  # third moments, per test


def compare_samples(
    values: ArrayLike,
    *,
    label: ArrayLike,
    group: ArrayLike | None = None,
    groups: int | None = None,
    pairs_up_to: int = 4,
    level: float = 0.9,
    seed: int = 0,
) -> Comparisons:
    """Compare uncensored values, such as repair hours, by the ``cucconi`` and ``lepage`` tests on mid-ranks.

    With z(s) the standardised sum of a score s over side a, Cucconi's statistic is
    (U^2 + V^2 - 2 c U V) / (2 (1 - c^2)), where U = z(r^2), V = z((n + 1 - r)^2) and c is their correlation.
    Lepage's is z(r)^2 + z(min(r, n + 1 - r))^2. The method is ``exact``, ``permutation``, ``large-sample``, or
    ``conservative`` in a far tail that neither of the last two can give.

    Summaries are medians. The effect is the odds that a value of side a exceeds one of side b, ties counting half;
    it is near 1 when the sides differ in spread alone. Status ``no-spread``: all values are equal.
    """
    tail = tail_area(level)
    sample = np.asarray(values, dtype=np.float64)
    if not np.isfinite(sample).all():
        raise ValueError("values must be finite; leave out those that are missing")
    plan = plan_comparisons(label, group, groups, row_count(values=sample), pairs_up_to)
    size_a, size_b = plan.sides(np.bincount(plan.cell, minlength=plan.cell_group.size).astype(np.float64))

    made = plan.a.size
    statistic, correlation, moments = np.zeros((made, 2)), np.zeros((made, 2)), np.zeros((made, 2, 4))
    p_value, exact = np.full((made, 2), np.nan), np.zeros((made, 1), dtype=bool)
    medians, rank_sum, varied = np.empty((made, 2)), np.empty(made), np.zeros(made, dtype=bool)
    for row, pool, ties_a in _each_comparison(plan, sample):
        size, count = int(pool.below[-1]), int(size_a[row])
        below_a = ties_a.cumsum()
        medians[row] = _median(pool.values, below_a), _median(pool.values, pool.below - below_a)
        rank_sum[row] = ties_a @ pool.rank
        varied[row] = pool.ties.size > 1
        if not varied[row]:
            continue
        scale = np.sqrt((size - 1) / (count * (size - count)))
        squares = (ties_a @ pool.scores * scale) ** 2
        statistic[row] = squares[0] + squares[1], squares[2] + squares[3]
        correlation[row, 1], moments[row] = pool.correlation, pool.moments
        side = min(count, size - count)
        if pool.ties.size == 2:
            p_value[row], exact[row] = (
                splits.two_value_p_values(pool.scores * scale, pool.ties, side, statistic[row]),
                True,
            )
        elif splits.can_list(size, side):
            p_value[row], exact[row] = (
                splits.listed_p_values(pool.scores * scale, pool.ties, side, statistic[row]),
                True,
            )
        elif min(side, size - pool.ties.max()) < splits.LARGE_SAMPLE:
            p_value[row] = splits.drawn_p_values(pool.scores * scale, pool.ties, side, statistic[row], seed)

    total = size_a + size_b
    skew = ratio(np.abs(size_a - size_b), total - 2, 0) * np.sqrt((total - 1) / (size_a * size_b))
    normal, guarded = (
        tails.reshape(made, 2)
        for tails in tail_p_values(
            (statistic * [2, 1]).ravel(), correlation.ravel(), moments.reshape(-1, 4), np.repeat(skew, 2)
        )
    )
    # No p-value is below the chance of one split.
    least = np.exp(special.betaln(size_a + 1, size_b + 1) + np.log(total + 1))[:, None]
    formula = np.maximum(np.maximum(normal, guarded), least)
    large = np.isnan(p_value)
    beyond_draws = ~exact & (p_value <= 1 / (sum(splits.ROUNDS) + 1)) & (formula < p_value)
    return tabulate(
        plan,
        tests=("cucconi", "lepage"),
        statistic=statistic,
        p_value=np.where(large | beyond_draws, formula, p_value),
        method=np.select(
            [exact, beyond_draws | (large & (formula > normal)), large],
            ["exact", "conservative", "large-sample"],
            "permutation",
        ),
        sizes=(size_a, size_b),
        summaries=(medians[:, 0], medians[:, 1]),
        effects=_odds_of_larger(rank_sum, size_a, size_b, tail),
        status=np.where(varied, "ok", "no-spread"),
        level=level,
    )


def _each_comparison(plan: Plan, sample: Floats) -> Iterator[tuple[int, _Pool, Integers]]:
    """Yield each comparison's number, its pool, and how often side a holds each of the pool's values."""
    for made, rows, starts, a, b in plan.each_group():
        values, place, ties = np.unique(sample[rows], return_inverse=True, return_counts=True)
        whole = _pool(values, ties) if b[0] == REST else None
        for row, first, second in zip(range(made.start, made.stop), a, b, strict=True):
            ties_a = np.bincount(place[starts[first] : starts[first + 1]], minlength=values.size)
            if whole is not None:
                yield row, whole, ties_a
            else:
                both = ties_a + np.bincount(place[starts[second] : starts[second + 1]], minlength=values.size)
                present = both.nonzero()[0]
                yield row, _pool(values[present], both[present]), ties_a[present]


def _pool(values: Floats, ties: Integers) -> _Pool:
    below = ties.cumsum()
    rank = below - (ties - 1) / 2
    weight = ties / below[-1]

    def standard(score: Floats) -> Floats:
        centred = score - weight @ score
        deviation = np.sqrt(weight @ centred**2)
        # With two distinct values, a second score is constant or a copy of the first.
        return centred / deviation if deviation > 1e-10 else np.zeros_like(score)

    location = standard(rank)
    # r^2 and (n + 1 - r)^2 span the same plane as r and r^2, and this basis of it does not divide by 1 - c^2.
    square = location**2
    curve = standard(square - location * (weight @ (square * location))) if ties.size > 2 else np.zeros_like(rank)
    spread = standard(-np.abs(location))
    correlation = float(weight @ (location * spread))
    seconds = np.array([curve, standard(spread - correlation * location)])
    moments = np.empty((2, 4))
    moments[:, 0], moments[:, 1] = weight @ (square * location), seconds @ (weight * square)
    moments[:, 2], moments[:, 3] = seconds**2 @ (weight * location), (seconds**2 * seconds) @ weight
    scores = np.array([location * 0.5**0.5, curve * 0.5**0.5, location, spread]).T
    return _Pool(values, ties, below, rank, scores, correlation, moments)


def _median(values: Floats, below: Integers) -> float:
    size = int(below[-1])
    low, high = below.searchsorted(((size + 1) // 2, size // 2 + 1))
    return float(values[low] + values[high]) / 2


def _odds_of_larger(rank_sum: Floats, size_a: Floats, size_b: Floats, tail: float) -> tuple[Floats, Floats, Floats]:
    """Return the odds that a value of side a is the larger, with score bounds, which exist at 0 and infinity too.

    The variance of the estimated chance x is x (1 - x) (1 + (m - 1) ((1 - x) / (2 - x) + x / (1 + x))) / (n_a n_b),
    with m the mean of the two sizes.
    """
    pairs = size_a * size_b
    chance = (rank_sum - size_a * (size_a + 1) / 2) / pairs
    inside, outside = np.array([chance, chance]), np.array([np.zeros_like(chance), np.ones_like(chance)])
    for _ in range(50):
        middle = (inside + outside) / 2
        shared = ((size_a + size_b) / 2 - 1) * ((1 - middle) / (2 - middle) + middle / (1 + middle))
        accepted = (middle - chance) ** 2 <= special.ndtri(tail) ** 2 * middle * (1 - middle) * (1 + shared) / pairs
        inside, outside = np.where(accepted, middle, inside), np.where(accepted, outside, middle)
    lower, upper = ratio(inside, 1 - inside, np.inf)
    return ratio(chance, 1 - chance, np.inf), lower, upper
