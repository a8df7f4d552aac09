"""Age replacement of a part that fails from human and from technical causes, each with its own law and cost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.maintenance._optimum import MINIMUM_SAVING, Optimum, check_inputs, renewal_optimum, troughs_between

MODELS = ("independent", "conditional")
_LAWS = ("human_shape", "human_scale", "technical_shape", "technical_scale")
_COSTS = ("human_cost", "technical_cost", "preventive_cost")
BLOCK_GROUPS = 200
# Panels end where either cause reaches one of these log cumulative hazards, so they suit any shape. Further ends, at
# these log ages from the bulk of the mean life, keep panels narrow where a small shape spreads the first kind out.
LOG_HAZARDS = np.concatenate([np.arange(-36.0, -3.0, 2.0), np.arange(-3.0, 6.3, 0.25)])
LOG_AGES = np.arange(-30.0, 7.0, 2.0)
# Those panels are narrow in order to part the minima. For the integrals alone, fewer give twelve digits,
# if the causes are independent and no shape is below the smallest.
SMALLEST_SHAPE_FOR_FEWER = 0.3
FEWER_LOG_HAZARDS = np.array([-36, -27, -20, -14, -10, -7, -4.5, -2.5, -1, 0, 1, 1.75, 2.5, 3.25, 4, 4.75, 5.5, 6.25])
FEWER_LOG_AGES = np.arange(-30.0, 7.0, 4.0)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)
# The conditional model can dip at ages that next to no part reaches, as its mix of causes swings. That is no service.
SMALLEST_CONDITIONAL_SURVIVAL = 1e-3


def two_causes(
    *,
    human_shape: ArrayLike,
    human_scale: ArrayLike,
    technical_shape: ArrayLike,
    technical_scale: ArrayLike,
    human_cost: ArrayLike,
    technical_cost: ArrayLike,
    preventive_cost: ArrayLike,
    model: Literal["independent", "conditional"] = "independent",
    minimum_saving: float = MINIMUM_SAVING,
) -> Optimum:
    """Find the renewal age T of least cost rate, (human_cost pA + technical_cost pB + preventive_cost pC) / ∫₀ᵀ pC.

    With r and q the Weibull survival against each cause, ``independent`` competing risks have pC = r q, and pA and pB
    are the chances that each cause strikes first. The ``conditional`` model (Belousova 2023, section 5.3) has
    pA = q (1 - r) / D, pB = r (1 - q) / D and pC = r q / D, with D = r + q - r q. Every local minimum is compared, so
    the hazard may be a bathtub. An infinite scale marks a cause that does not occur.

    With unequal failure costs the conditional formula has no useful limit: it ends up charging every failure to one
    cause. So running to failure is priced with the independent model's mix of causes, and an interval is given only
    where the independent model finds one too. Where only that model does, the status is ``models-disagree``.
    """
    laws = human_shape, human_scale, technical_shape, technical_scale
    return two_cause_optima([model], laws, (human_cost, technical_cost, preventive_cost), minimum_saving)[0]


def two_cause_optima(
    models: Sequence[str], laws: Sequence[ArrayLike], costs: Sequence[ArrayLike], minimum_saving: float
) -> list[Optimum]:
    """`two_causes` for several models, with its laws and costs in order. The conditional one needs the other anyway."""
    for model in models:
        if model not in MODELS:
            raise ValueError(f"model must be independent or conditional, not {model!r}")
    law, cost, status = check_inputs(dict(zip(_LAWS, laws, strict=True)), dict(zip(_COSTS, costs, strict=True)))
    # For each model: the log age and the cost rate of the optimum, and the cost rate of running to failure.
    found = {model: np.full((3, status.size), np.nan) for model in MODELS}
    disagree, log_unit = np.zeros(status.size, dtype=bool), _log_unit(law)
    # Absurd laws overflow or underflow here; they come out as non-finite and get the status out-of-range.
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        for block, cycle in _cycles(law, cost, status == "ok"):
            age, rate, mean_cost, mean_life = cycle.solve()
            found["independent"][:, block] = age, rate, mean_cost / mean_life
            if "conditional" in models:
                pays = 1 - rate * mean_life / mean_cost >= minimum_saving
                age, rate, _, mean_life = replace(cycle, conditional=True).solve()
                rate = np.where(pays, rate, np.nan)
                pays_too = 1 - rate * mean_life / mean_cost >= minimum_saving
                disagree[block] = pays & ~pays_too & (cost[0, block] != cost[1, block])
                found["conditional"][:, block] = age, rate, mean_cost / mean_life
        for figures in found.values():
            figures[0], figures[1:] = np.exp(figures[0] + log_unit), np.exp(np.log(figures[1:]) - log_unit)
    occurs = np.isfinite(law[1::2])
    wearing, dearer = occurs & (law[0::2] > 1), occurs & (cost[:2] > cost[2])
    return [
        renewal_optimum(
            model,
            interval=found[model][0],
            cost_rate=found[model][1],
            run_to_failure=found[model][2],
            wears_out=wearing[0] | wearing[1],
            cheaper=dearer[0] | dearer[1],
            minimum_saving=minimum_saving,
            status=np.where(disagree & (model == "conditional"), "models-disagree", status),
        )
        for model in models
    ]


def two_causes_cost_rate(
    interval: ArrayLike,
    *,
    human_shape: ArrayLike,
    human_scale: ArrayLike,
    technical_shape: ArrayLike,
    technical_scale: ArrayLike,
    human_cost: ArrayLike,
    technical_cost: ArrayLike,
    preventive_cost: ArrayLike,
    model: Literal["independent", "conditional"] = "independent",
) -> Floats:
    """The cost rate of `two_causes` at given intervals, as (interval, group). A flat list serves all groups.

    Under the independent model, an infinite interval is running to failure.
    """
    laws, costs = (
        (human_shape, human_scale, technical_shape, technical_scale),
        (human_cost, technical_cost, preventive_cost),
    )
    law, cost, status = check_inputs(dict(zip(_LAWS, laws, strict=True)), dict(zip(_COSTS, costs, strict=True)))
    intervals = np.atleast_1d(np.asarray(interval, dtype=np.float64))
    intervals = np.broadcast_to(intervals.reshape(len(intervals), -1), (len(intervals), status.size))
    rates, log_unit = np.full(intervals.shape, np.nan), _log_unit(law)
    is_easy = (law[0::2] >= SMALLEST_SHAPE_FOR_FEWER).all(axis=0) & (model != "conditional")
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        for wanted, panels in ((is_easy, (FEWER_LOG_HAZARDS, FEWER_LOG_AGES)), (~is_easy, (LOG_HAZARDS, LOG_AGES))):
            for block, cycle in _cycles(law, cost, wanted & (status == "ok"), conditional=model == "conditional"):
                log_age = np.log(intervals[:, block]) - log_unit[block]
                rates[:, block] = cycle.rates(log_age, *panels) / np.exp(log_unit[block])
    return rates


def _log_unit(law: Floats) -> Floats:
    """Ages are measured from where age times hazard first reaches 1, around which most of the mean life is gathered."""
    return np.asarray((np.log(law[1::2]) - np.log(law[0::2]) / law[0::2]).min(axis=0))


def _cycles(
    law: Floats, cost: Floats, wanted: Booleans, *, conditional: bool = False
) -> Iterator[tuple[Integers, "_Cycle"]]:
    """The wanted groups, a block at a time."""
    everyone = _Cycle(law[0::2], np.log(law[1::2]) - _log_unit(law), cost[:2], cost[2], conditional)
    solvable = np.flatnonzero(wanted)
    for start in range(0, solvable.size, BLOCK_GROUPS):
        block = solvable[start : start + BLOCK_GROUPS]
        yield block, everyone.take(block)


@dataclass(frozen=True)
class _Cycle:
    """One renewal cycle as a function of log age. The last axis is the group; a first one of two is the cause."""

    shape: Floats
    log_scale: Floats
    failure_cost: Floats
    preventive_cost: Floats
    conditional: bool

    def take(self, which: Integers) -> "_Cycle":
        shape, log_scale, cost = (
            values.take(which, axis=1) for values in (self.shape, self.log_scale, self.failure_cost)
        )
        return _Cycle(shape, log_scale, cost, self.preventive_cost[which], self.conditional)

    def hazards(self, log_age: Floats) -> list[Floats]:
        """The cumulative hazard of each cause."""
        return [np.exp(shape * (log_age - scale)) for shape, scale in zip(self.shape, self.log_scale, strict=True)]

    def log_survival(self, hazards: list[Floats]) -> Floats:
        human, technical = hazards
        return -np.log(np.exp(human) + np.exp(technical) - 1) if self.conditional else -human - technical

    def is_reached(self, log_age: Floats) -> Booleans:
        return self.log_survival(self.hazards(log_age)) >= np.log(SMALLEST_CONDITIONAL_SURVIVAL)

    def marginal_cost(self, hazards: list[Floats], cost: Floats) -> Floats:
        """The derivative of a cycle's mean cost by log age, per survivor. ``cost`` matters only if conditional."""
        human, technical = (
            shape * hazard * ((price - cost) * np.exp(hazard) if self.conditional else price - self.preventive_cost)
            for shape, hazard, price in zip(self.shape, hazards, self.failure_cost, strict=True)
        )
        return human + technical

    def integrals(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """What a panel adds to a cycle's mean length and, for independent causes, to its mean cost."""
        length, cost = np.zeros((2, *low.shape))
        half = (high - low) / 2
        for node, weight in zip(NODES, WEIGHTS, strict=True):
            log_age = low + half * (1 + node)
            hazards = self.hazards(log_age)
            log_survival = self.log_survival(hazards)
            length += weight * np.exp(log_age + log_survival)
            if not self.conditional:
                cost += weight * np.exp(log_survival) * self.marginal_cost(hazards, cost)
        return length * half, cost * half

    def at(self, log_age: Floats, length: Floats, added_cost: Floats) -> tuple[Floats, Floats]:
        """A cycle's mean cost, and the derivative of the log cost rate by log mean length, from the integrals."""
        hazards = self.hazards(log_age)
        if self.conditional:
            human, technical = np.expm1(hazards)
            failures = self.failure_cost[0] * human + self.failure_cost[1] * technical
            cost = (self.preventive_cost + failures) / (1 + human + technical)
        else:
            cost = self.preventive_cost + added_cost
        return cost, self.marginal_cost(hazards, cost) * np.exp(np.log(length) - log_age) / cost - 1

    def panel_ends(self, log_hazards: Floats, log_ages: Floats) -> Floats:
        by_cause = self.log_scale[:, None] + log_hazards[:, None] / self.shape[:, None]
        by_age = np.broadcast_to(log_ages[:, None], (log_ages.size, self.preventive_cost.size))
        return np.sort(np.minimum(np.concatenate([*by_cause, by_age]), by_cause[:, -1].min(axis=0)), axis=0)

    def table(self, log_hazards: Floats, log_ages: Floats) -> tuple[Floats, Floats, Floats]:
        """The panels' ends, and the two integrals up to each."""
        ends = self.panel_ends(log_hazards, log_ages)
        is_used = ends[1:] > ends[:-1]
        lengths, costs = np.zeros((2, *is_used.shape))
        part = self.take(np.nonzero(is_used)[1])
        lengths[is_used], costs[is_used] = part.integrals(ends[:-1][is_used], ends[1:][is_used])
        # Up to the first end, survival is 1 to within rounding.
        length = np.cumsum(np.concatenate([np.exp(ends[:1]), lengths]), axis=0)
        return ends, length, np.cumsum(np.concatenate([np.zeros_like(ends[:1]), costs]), axis=0)

    def rates(self, log_age: Floats, log_hazards: Floats, log_ages: Floats) -> Floats:
        """The cost rates at these log ages, as (age, group)."""
        ends, length, added_cost = self.table(log_hazards, log_ages)
        log_age = np.minimum(log_age, ends[-1])
        panel = np.maximum((ends[:, None] <= log_age).sum(axis=0) - 1, 0), np.arange(ends.shape[1])
        more_length, more_cost = self.integrals(ends[panel], log_age)
        total = np.where(log_age < ends[0], np.exp(log_age), length[panel] + more_length)
        return self.at(log_age, total, added_cost[panel] + more_cost)[0] / total

    def solve(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The log age and cost rate of the lowest local minimum (NaN for none); an endless cycle's cost and length."""
        ends, length, added_cost = self.table(LOG_HAZARDS, LOG_AGES)
        cost, slope = self.at(ends, length, added_cost)

        has_minimum = (slope[:-1] <= 0) & (slope[1:] > 0)
        if self.conditional:
            has_minimum &= self.is_reached(ends[:-1])
        panel, group = np.nonzero(has_minimum)
        low, length_before, cost_before = ends[panel, group], length[panel, group], added_cost[panel, group]

        def within(log_age: Floats, which: Integers) -> tuple[Floats, Floats]:
            part = self.take(group[which])
            more_length, more_cost = part.integrals(low[which], log_age)
            total = length_before[which] + more_length
            cycle_cost, cycle_slope = part.at(log_age, total, cost_before[which] + more_cost)
            return cycle_cost / total, cycle_slope

        minimum = troughs_between(
            lambda log_age, which: within(log_age, which)[1],
            ends=(low, ends[panel + 1, group]),
            slopes=(slope[panel, group], slope[panel + 1, group]),
        )
        rate = within(minimum, np.arange(group.size))[0]
        if self.conditional:
            rate[~self.take(group).is_reached(minimum)] = np.nan
        best_age, best_rate = np.full((2, ends.shape[1]), np.nan)
        np.fmin.at(best_rate, group, rate)
        lowest = rate == best_rate[group]
        best_age[group[lowest]] = minimum[lowest]

        # The panels must hold the whole mean life, and start before any minimum.
        beyond = np.exp(ends[-1] + self.log_survival(self.hazards(ends[-1])))
        covered = (beyond < 1e-12 * length[-1]) & (slope[0] < 0)
        return best_age, best_rate, cost[-1], np.where(covered, length[-1], np.nan)
