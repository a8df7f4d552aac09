"""Estimate the share of failures that have a common cause."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from failflow.models.unsolvable import Unsolvable, require_positive


@dataclass(frozen=True)
class BetaEstimate:
    """``events`` are those in which several items of one unit failed; they hold ``failures_in_events``."""

    beta: float
    beta_lower: float
    beta_upper: float
    failures: int
    events: int
    failures_in_events: int
    level: float


def estimate_beta(
    unit: ArrayLike, day: ArrayLike, position: ArrayLike | None = None, *, window: float = 0, level: float = 0.9
) -> BetaEstimate:
    """Return the share of the failures that fell into events: several in one unit, within ``window`` of the first.

    A ``position`` that fails again is no second item; one below 0 is unknown. The bounds treat events, not failures,
    as independent. Nothing is taken off for failures that meet by chance.

    >>> estimate_beta([1, 1, 1, 2], [10, 10, 50, 10]).beta
    0.5
    """
    require_positive(or_zero=True, window=window)
    units, days = np.asarray(unit), np.asarray(day, dtype=np.float64)
    if not days.size or not 0 < level < 1:
        raise Unsolvable("day", "it needs a failure, and a level between 0 and 1", "Give both.")
    places = np.full(days.size, -1) if position is None else np.asarray(position)
    order = np.lexsort((days, units))
    units, days, places = units[order], days[order], places[order]
    is_near = (units[1:] == units[:-1]) & (np.diff(days) <= window)
    # Only failures that follow another closely need a look.
    sizes: dict[int, int] = {}
    first, seen = 0, set()
    for index in (np.flatnonzero(is_near) + 1).tolist():
        if index == 1 or not is_near[index - 2]:
            first, seen = index - 1, {places[index - 1]}
        if days[index] - days[first] > window:
            first, seen = index, set()
        elif places[index] < 0 or places[index] not in seen:
            sizes[first] = sizes.get(first, 1) + 1
        seen.add(places[index])
    events, together = len(sizes), sum(sizes.values())
    alone, size, tail = days.size - together, together / events if events else 2, (1 - level) / 2
    # Clopper-Pearson bounds on the share of events. Their sizes vary too, which leaves fewer that count.
    weight = together**2 / events / sum(own**2 for own in sizes.values()) if events else 1
    counted, size = events * weight, size / weight
    shares = (
        betaincinv(counted, alone + 1, tail) if events else 0.0,
        betaincinv(counted + 1, alone, 1 - tail) if alone else 1.0,
    )
    lower, upper = (float(share * size / (share * size + 1 - share)) for share in shares)
    return BetaEstimate(together / days.size, lower, upper, days.size, events, together, level)
