"""The share of time in which a demand waits, under each policy (Dolgopolov et al. 2020)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats, Integers
from failflow.models.rates.columns import totals
from failflow.models.spares._part import SparePart
from failflow.models.unsolvable import Unsolvable

MOST_STOCK = 20_000
# The emergency formula is of first order in the delivery time. Where it errs by more, the exact process is used.
FORMULA_TOLERANCE = 0.1


def shortage_share(part: SparePart, stock: ArrayLike) -> Floats:
    """Return 1 - availability for each initial stock. Demand is Poisson, and stops while a demand waits.

    >>> shortage_share(SparePart(policy="continuous", rate=0.001, time=2000), 3) * 21
    array([2.])
    """
    levels, load = np.atleast_1d(np.asarray(stock, dtype=np.int64)), part.load
    if part.is_simulated:
        raise Unsolvable("part", "no formula covers it", "Use simulate_shortage.")
    if levels.min() < part.least_stock or levels.max() > MOST_STOCK:
        raise Unsolvable("stock", "it is out of range", f"Give {part.least_stock} to {MOST_STOCK:,}.")
    if load == 0:
        return np.zeros(levels.size)
    if part.policy == "periodic":
        return _excess(levels + 1, np.asarray(load)) / load
    if part.policy == "emergency":
        formula, exact = emergency_shares(part, levels)
        return np.where(formula <= np.minimum((1 + FORMULA_TOLERANCE) * exact, 0.999), formula, exact)
    if part.policy == "continuous":
        servers = np.arange(levels.max() + 2)
        log_terms = servers * np.log(load) - special.gammaln(servers + 1)
        return np.exp(log_terms - np.logaddexp.accumulate(log_terms))[levels + 1]
    return special.expit(-_log_odds(load, levels, reorder_points(part, levels)))


def reorder_points(part: SparePart, stock: Integers) -> Integers:
    """The part's own, or for each stock the best for which the formula holds."""
    if part.reorder_point is not None or part.load == 0:
        return np.full(stock.size, part.reorder_point or 0)
    ideal = np.floor(stock - 1 / np.log1p(1 / part.load))
    low, high = (np.clip(ideal + step, 0, (stock - 1) // 2).astype(np.int64) for step in (0, 1))
    return np.where(_log_odds(part.load, stock, high) > _log_odds(part.load, stock, low), high, low)


def emergency_shares(part: SparePart, stock: Integers) -> tuple[Floats, Floats]:
    """The published formula, and the exact process, in which demand pauses and a refill cuts the wait short.

    Shortage k begins after k (stock + 1) demands and k - 1 waits.
    """
    assert part.emergency_time is not None
    load, wait = part.load, part.emergency_time * part.demand_rate
    shortages = np.maximum((load + 12 * np.sqrt(load) + 40) // (stock + 1), 1).astype(np.int64)
    level = np.repeat(np.arange(stock.size), shortages)
    number = np.arange(level.size) - (np.cumsum(shortages) - shortages)[level] + 1
    demands = number * (stock[level] + 1)
    waited = _excess(demands, load - (number - 1) * wait) - _excess(demands, load - number * wait)
    reached = totals(level, special.gammainc(demands, load), stock.size)
    return wait / load * reached, totals(level, waited, stock.size) / load


def _excess(count: Integers, mean: Floats) -> Floats:
    """E max(N - count, 0) for a Poisson N, which is also the time after the count-th demand, in mean gaps."""
    mean = np.maximum(mean, 0)
    return np.maximum(mean * special.gammainc(count, mean) - count * special.gammainc(count + 1, mean), 0)


def _log_odds(load: float, stock: Integers, reorder_point: Integers) -> Floats:
    return np.log((stock - reorder_point) / load) + (reorder_point + 1) * np.log1p(1 / load)
