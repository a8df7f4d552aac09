"""p-values of Pearson's statistic for a table whose counts are too small for the chi-square law."""

import numpy as np
from scipy import special

from failflow.models.arrays import Floats, Integers
from failflow.models.compare.resampling import ENOUGH, ROUNDS, TOLERANCE

# No formula is safe in the far tail of a sparse table, so a small one is drawn further while hardly a draw reaches it.
_LAST_ROUND = 90_000
_MOST_CELLS_FOR_LAST_ROUND = 60


def small_table_p_value(rows: Integers, columns: Integers, statistic: float, seed: int) -> float:
    """Return the chance of so large a statistic, given the margins: exact for 2 by 2, else from seeded draws."""
    size = rows.sum()
    floor = statistic - TOLERANCE * (size + statistic)
    expected = np.outer(rows, columns) / size
    if expected.size == 4:
        corner = np.arange(max(0, rows[0] - columns[1]), min(rows[0], columns[0]) + 1)
        cells = np.array([corner, rows[0] - corner, columns[0] - corner, columns[1] - rows[0] + corner])
        log_chance = -special.gammaln(cells + 1).sum(axis=0)
        chance = np.exp(log_chance - log_chance.max())
        reaching = (corner - expected[0, 0]) ** 2 * (1 / expected).sum() >= floor
        return float(chance[reaching].sum() / chance.sum())
    random = np.random.default_rng(seed)
    reached = drawn = 0
    for draws in (*ROUNDS, _LAST_ROUND):
        if reached >= ENOUGH or (draws == _LAST_ROUND and (reached > 4 or expected.size > _MOST_CELLS_FOR_LAST_ROUND)):
            break
        reached += int(np.count_nonzero(_drawn_statistics(rows, columns, expected, random, draws) >= floor))
        drawn += draws
    return (reached + 1) / (drawn + 1)


def _drawn_statistics(
    rows: Integers, columns: Integers, expected: Floats, random: np.random.Generator, draws: int
) -> Floats:
    """Fill the tables cell by cell, each with a hypergeometric count of what the margins still allow."""
    left = np.repeat(columns[:, None], draws, axis=1)
    statistic = np.zeros(draws)
    for size, means in zip(rows[:-1], expected[:-1], strict=True):
        wanted, later = np.full(draws, size), left.sum(axis=0)
        for column, mean in enumerate(means):
            later -= left[column]
            count = random.hypergeometric(left[column], later, wanted) if column < columns.size - 1 else wanted
            statistic += (count - mean) ** 2 / mean
            left[column] -= count
            wanted = wanted - count
    return statistic + ((left - expected[-1, :, None]) ** 2 / expected[-1, :, None]).sum(axis=0)
