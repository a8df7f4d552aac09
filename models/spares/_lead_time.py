"""The parts that a fleet will use within a lead time, from today's ages, and the stock that covers them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.rates.columns import amounts, group_index, ratio, tail_area, totals

_STEPS = 8


@dataclass(frozen=True)
class Demand:
    """One value for each group.

    ``planned`` parts reach their service interval, so each is needed for certain. ``random`` is the mean of all other
    demand, that for the parts fitted meanwhile included. ``overdue`` parts are past the interval already; they count
    as running on.
    """

    planned: Floats
    random: Floats
    overdue: Floats


@dataclass(frozen=True)
class Stock:
    """``service_level`` is the chance that ``stock`` covers a lead time, ``fill_rate`` the share that it meets."""

    stock: Floats
    service_level: Floats
    fill_rate: Floats
    demand_lower: Floats
    demand_upper: Floats


def lead_time_demand(
    age: ArrayLike,
    usage: ArrayLike,
    *,
    shape: ArrayLike,
    scale: ArrayLike,
    count: ArrayLike = 1.0,
    group: ArrayLike | None = None,
    service_interval: ArrayLike = np.inf,
    factor: ArrayLike = 1.0,
) -> Demand:
    """Add up the demand of parts of these ages, each of which will run its ``usage``. Laws are Weibull, by group.

    ``factor`` multiplies the hazard, as a season does.

    >>> lead_time_demand([5, 50], [10, 10], shape=1, scale=100).random.round(3)
    array([0.2])
    """
    shapes, scales, intervals, factors = np.broadcast_arrays(
        *(np.atleast_1d(np.asarray(values, dtype=np.float64)) for values in (shape, scale, service_interval, factor))
    )
    ages, usages = amounts("age", age), amounts("usage", usage)
    counts = np.broadcast_to(amounts("count", np.atleast_1d(count)), ages.shape)
    index, groups = group_index(group, shapes.size, ages.size)
    scales, intervals = scales / factors ** (1 / shapes), np.where(np.isnan(intervals), np.inf, intervals)

    def lived(until: Floats) -> Floats:
        """The mean time that a new part spends in service, up to an age."""
        with np.errstate(over="ignore"):
            hazard = (np.minimum(until, intervals) / scales) ** shapes
        area = scales * np.exp(special.gammaln(1 + 1 / shapes)) * special.gammainc(1 / shapes, hazard)
        return np.where(hazard < 1e-12, np.minimum(until, intervals), area)

    left = intervals[index] - ages
    is_planned = (left > 0) & (left <= usages)
    due, power, relative = np.where(is_planned, left, np.inf), shapes[index], 1 / scales[index]

    gone = np.empty((_STEPS, groups))
    with np.errstate(over="ignore", invalid="ignore"):
        start = (ages * relative) ** power
        for now in range(_STEPS):
            run = usages * ((now + 1) / _STEPS)
            failed = -np.expm1(start - ((ages + run) * relative) ** power)
            gone[now] = totals(index, counts * np.where(run >= due, 1, failed), groups)

    # Each place that has lost today's part holds one that was fitted since, evenly within some step.
    step = ratio(totals(index, counts * usages, groups), totals(index, counts, groups) * _STEPS, 0)
    surviving = np.array([ratio(lived(step * (now + 1)) - lived(step * now), step, 1) for now in range(_STEPS)])
    fitted = np.zeros((_STEPS, groups))
    for now in range(_STEPS):
        fitted[now] = (gone[now] - (fitted[:now] * surviving[now:0:-1]).sum(axis=0)) / surviving[0]
    planned, overdue = (totals(index, counts * which, groups) for which in (is_planned, left <= 0))
    return Demand(planned, np.maximum(fitted.sum(axis=0) - planned, 0), overdue)


def stock_for_service(
    random: ArrayLike,
    *,
    planned: ArrayLike = 0.0,
    relative_variance: ArrayLike = 0.0,
    service_level: float = 0.95,
    level: float = 0.9,
) -> Stock:
    """Return the least stock that covers all demand of one lead time with at least this chance.

    Demand is ``planned`` plus a Poisson count, whose mean ``random`` is itself gamma-distributed with this squared
    relative error. The bounds on the demand are two-sided at ``level``.

    >>> stock_for_service([2.0], service_level=0.95).stock
    array([5.])
    """
    if not 0 < service_level < 1:
        raise ValueError(f"service_level must lie between 0 and 1, not {service_level}")
    mean, certain, variance = np.broadcast_arrays(np.atleast_1d(np.asarray(random, float)), planned, relative_variance)
    order = 1 / np.maximum(variance, 1e-9)

    def beyond(count: Floats, more_order: int = 0) -> Floats:
        """The chance of more than so many."""
        return np.where(
            count < 0, 1, special.betainc(np.maximum(count, 0) + 1, order + more_order, mean / (mean + order))
        )

    def quantile(chance: float) -> Floats:
        # Cantelli's inequality bounds the search.
        low, high = np.full(mean.shape, -1.0), np.ceil(mean + np.sqrt((mean + mean**2 / order) / (1 - chance)))
        while (high - low > 1).any():
            middle = np.ceil((low + high) / 2)
            is_enough = beyond(middle) <= 1 - chance
            low, high = np.where(is_enough, low, middle), np.where(is_enough | np.isnan(high), middle, high)
        return high

    spare, tail = quantile(service_level), tail_area(level)
    short = mean * beyond(spare - 1, 1) - spare * beyond(spare)
    return Stock(
        stock=certain + spare,
        service_level=1 - beyond(spare),
        fill_rate=1 - ratio(short, mean + certain, 0),
        demand_lower=certain + quantile(tail),
        demand_upper=certain + quantile(1 - tail),
    )
