"""What advice saves, with bounds, for whole cohorts and for single parts."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr, ndtr

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.maintenance._one_cause import age_replacement_cost_rate
from failflow.models.maintenance._two_causes import BLOCK_GROUPS, two_causes_cost_rate
from failflow.models.uncertainty._carry import combined

_TABLE = np.linspace(0, 1, 65)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


@dataclass(frozen=True)
class Savings:
    """By group: fractions of the cost of running to failure, and of that under today's interval."""

    saving: Floats
    saving_lower: Floats
    saving_upper: Floats
    current_cost_rate: Floats
    saving_against_current: Floats
    saving_against_current_lower: Floats
    saving_against_current_upper: Floats

    def widened(self, other: "Savings", *, where: Booleans, instead: Booleans) -> "Savings":
        """Take the bounds of both ``where`` marked, and the other's figures ``instead``."""
        merged = {}
        for name, own in vars(self).items():
            join = np.minimum if name.endswith("_lower") else np.maximum
            theirs = getattr(other, name)
            both = join(own, theirs) if name.endswith(("_lower", "_upper")) else own
            merged[name] = np.select([instead, where], [theirs, both], own)
        return Savings(**merged)


def weigh(rates: Floats, edges: Iterable[Floats]) -> Savings:
    """``rates`` are (3, group): as advised, running to failure, and today. Each edge holds them for several laws."""
    ratios = rates[0] / rates[1:]
    lower, upper = combined(ratios, (edge[:, :1] / edge[:, 1:] for edge in edges))
    return Savings(1 - ratios[0], 1 - upper[0], 1 - lower[0], rates[2], 1 - ratios[1], 1 - upper[1], 1 - lower[1])


@dataclass(frozen=True)
class Causes:
    """Two independent Weibull causes as (cause, group). An infinite second scale leaves one."""

    shapes: Floats
    scales: Floats
    costs: Floats
    preventive_cost: Floats

    def cost_rates(self, intervals: Floats) -> Floats:
        """Under age replacement, as (interval, group)."""
        rates = age_replacement_cost_rate(
            intervals, self.shapes[0], self.scales[0], failure_cost=self.costs[0], preventive_cost=self.preventive_cost
        )
        if (both := np.flatnonzero(np.isfinite(self.scales[1] + self.shapes[0]))).size:
            rates[:, both] = two_causes_cost_rate(
                intervals[:, both],
                human_shape=self.shapes[0, both],
                human_scale=self.scales[0, both],
                technical_shape=self.shapes[1, both],
                technical_scale=self.scales[1, both],
                human_cost=self.costs[0, both],
                technical_cost=self.costs[1, both],
                preventive_cost=self.preventive_cost[both],
            )
        return rates

    def savings(self, advised: Floats, current: Floats, *, edges: tuple[Floats, Floats]) -> Savings:
        """``edges`` holds each cause's shapes and scales from `weibull_contours`."""
        intervals = np.array([advised, np.full(advised.size, np.inf), current])

        def moved(cause: int, shape: Floats, scale: Floats) -> Floats:
            shapes, scales, occurs = self.shapes.copy(), self.scales.copy(), np.isfinite(self.scales[cause])
            shapes[cause, occurs], scales[cause, occurs] = (shape + 0 * shapes[cause])[occurs], scale[occurs]
            shapes[0, occurs & np.isnan(shape)] = np.nan
            return replace(self, shapes=shapes, scales=scales).cost_rates(intervals)

        with np.errstate(invalid="ignore", divide="ignore"):
            around = [np.array([moved(cause, *law) for law in edge.swapaxes(0, 1)]) for cause, edge in enumerate(edges)]
            return weigh(self.cost_rates(intervals), around)

    def chance_of_failing(self, group: Integers, age: Floats, usage: Floats) -> Floats:
        shapes, scales = self.shapes[:, group], self.scales[:, group]
        return -np.expm1(((age / scales) ** shapes - ((age + usage) / scales) ** shapes).sum(axis=0))

    def saving_of_replacing(self, group: Integers, age: Floats, cost_rate: Floats) -> Floats:
        """What replacing a part of this age saves against leaving it until it fails.

        Leaving it costs what a failure costs beyond a renewal. It also gains the rest of the part's life, which is
        worth the ``cost_rate`` of the advised policy.
        """
        low, high = np.full((2, cost_rate.size), np.nan)
        np.fmin.at(low, group, age)
        np.fmax.at(high, group, age)
        # The saving is smooth in the age, so a short table for each group serves all its parts.
        ages, wanted = low * (high / low) ** _TABLE[:, None], np.flatnonzero(~np.isnan(low))
        table = np.full(ages.shape, np.nan)
        for block in np.split(wanted, range(BLOCK_GROUPS, wanted.size, BLOCK_GROUPS)):
            part = Causes(*(values.take(block, axis=-1) for values in vars(self).values()))
            table[:, block] = part._saving(ages.take(block, axis=1), cost_rate[block])
        place = np.log(age / low[group]) / np.maximum(np.log(high / low), 1e-12)[group] * (_TABLE.size - 1)
        below = np.minimum(place.astype(np.int64), _TABLE.size - 2)
        return table[below, group] + (place - below) * (table[below + 1, group] - table[below, group])

    def _saving(self, age: Floats, cost_rate: Floats) -> Floats:
        """The integral of extra cost × hazard - cost_rate over the part's remaining survival."""
        shapes, scales, extra = self.shapes[:, None], self.scales[:, None], (self.costs - self.preventive_cost)[:, None]
        start = (age / scales) ** shapes
        # Up to where some cause alone has left e^-25 of the parts.
        with np.errstate(over="ignore"):
            end = (scales * (start + 25) ** (1 / shapes)).min(axis=0)
        saving, span = np.zeros(age.shape), np.log(end / age)
        with np.errstate(divide="ignore"):
            log_start, rise = shapes * np.log(age / scales), shapes * span
        weights, upkeep, hazard_so_far = extra * shapes, cost_rate * age, start.sum(axis=0)
        for node, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
            hazards = np.exp(log_start + node * rise)
            marginal = (weights * hazards).sum(axis=0) - upkeep * np.exp(node * span)
            saving += weight * np.exp(hazard_so_far - hazards.sum(axis=0)) * marginal
        return saving * span


@dataclass(frozen=True)
class Lognormal:
    """As `Causes`, for one lognormal law by group."""

    shape: Floats
    scale: Floats
    failure_cost: Floats
    preventive_cost: Floats

    def cost_rates(self, intervals: Floats) -> Floats:
        score = np.log(intervals / self.scale) / self.shape
        surviving = ndtr(-score)
        length = self._mean() * ndtr(score - self.shape) + np.where(surviving > 0, intervals, 0) * surviving
        return (self.failure_cost * (1 - surviving) + self.preventive_cost * surviving) / length

    def savings(self, advised: Floats, current: Floats, *, edge: Floats) -> Savings:
        intervals = np.array([advised, np.full(advised.size, np.inf), current])
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            around = replace(self, shape=edge[0][:, None], scale=edge[1][:, None]).cost_rates(intervals)
            return weigh(self.cost_rates(intervals), [around])

    def chance_of_failing(self, group: Integers, age: Floats, usage: Floats) -> Floats:
        return -np.expm1(log_ndtr(-self._score(group, age + usage)) - log_ndtr(-self._score(group, age)))

    def saving_of_replacing(self, group: Integers, age: Floats, cost_rate: Floats) -> Floats:
        score = self._score(group, age)
        remaining = self._mean()[group] * np.exp(log_ndtr(self.shape[group] - score) - log_ndtr(-score)) - age
        return (self.failure_cost - self.preventive_cost)[group] - cost_rate[group] * remaining

    def _mean(self) -> Floats:
        with np.errstate(over="ignore"):
            return self.scale * np.exp(self.shape**2 / 2)

    def _score(self, group: Integers, age: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(age / self.scale[group]) / self.shape[group]
