"""Age replacement of a part that fails from human and from technical causes, each with its own law and cost."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats, Integers
from failflow.models.maintenance._optimum import MINIMUM_SAVING, Optimum, bisect, check_inputs, renewal_optimum

BLOCK_GROUPS = 200
# Panels end where either cause reaches one of these log cumulative hazards, so they suit any shape. Further ends, at
# these log ages from the bulk of the mean life, keep panels narrow where a small shape spreads the first kind out.
LOG_HAZARDS = np.concatenate([np.arange(-36.0, -3.0, 2.0), np.arange(-3.0, 6.3, 0.25)])
LOG_AGES = np.arange(-30.0, 7.0, 2.0)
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
    if model not in ("independent", "conditional"):
        raise ValueError(f"model must be independent or conditional, not {model!r}")
    law, cost, status = check_inputs(
        {
            "human_shape": human_shape,
            "human_scale": human_scale,
            "technical_shape": technical_shape,
            "technical_scale": technical_scale,
        },
        {"human_cost": human_cost, "technical_cost": technical_cost, "preventive_cost": preventive_cost},
    )
    shape, log_scale = law[0::2], np.log(law[1::2])
    # Ages are measured from where age times hazard first reaches 1, around which most of the mean life is gathered.
    log_unit = (log_scale - np.log(shape) / shape).min(axis=0)
    log_age, cost_rate, run_to_failure = np.full((3, status.size), np.nan)
    disagree = np.zeros(status.size, dtype=bool)
    solvable = np.flatnonzero(status == "ok")
    # Absurd laws overflow or underflow here; they come out as non-finite and get the status out-of-range.
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        for start in range(0, solvable.size, BLOCK_GROUPS):
            block = solvable[start : start + BLOCK_GROUPS]
            inputs = shape[:, block], log_scale[:, block] - log_unit[block], cost[:2, block], cost[2, block]
            age, rate, mean_cost, mean_life = _Cycle(*inputs, conditional=False).solve()
            if model == "conditional":
                pays = 1 - rate * mean_life / mean_cost >= minimum_saving
                age, rate, _, mean_life = _Cycle(*inputs, conditional=True).solve()
                rate = np.where(pays, rate, np.nan)
                pays_too = 1 - rate * mean_life / mean_cost >= minimum_saving
                disagree[block] = pays & ~pays_too & (cost[0, block] != cost[1, block])
            log_age[block], cost_rate[block], run_to_failure[block] = age, rate, mean_cost / mean_life
        interval = np.exp(log_age + log_unit)
        cost_rate, run_to_failure = np.exp(np.log([cost_rate, run_to_failure]) - log_unit)
    occurs = np.isfinite(log_scale)
    wearing, dearer = occurs & (shape > 1), occurs & (cost[:2] > cost[2])
    return renewal_optimum(
        model,
        interval=interval,
        cost_rate=cost_rate,
        run_to_failure=run_to_failure,
        wears_out=wearing[0] | wearing[1],
        cheaper=dearer[0] | dearer[1],
        minimum_saving=minimum_saving,
        status=np.where(disagree, "models-disagree", status),
    )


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
    laws = {"human_shape": human_shape, "human_scale": human_scale}
    laws |= {"technical_shape": technical_shape, "technical_scale": technical_scale}
    costs = {"human_cost": human_cost, "technical_cost": technical_cost, "preventive_cost": preventive_cost}
    law, cost, status = check_inputs(laws, costs)
    intervals = np.atleast_1d(np.asarray(interval, dtype=np.float64))
    intervals = np.broadcast_to(intervals.reshape(len(intervals), -1), (len(intervals), status.size))
    shape, log_scale = law[0::2], np.log(law[1::2])
    log_unit = (log_scale - np.log(shape) / shape).min(axis=0)
    rates, solvable = np.full(intervals.shape, np.nan), np.flatnonzero(status == "ok")
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        for start in range(0, solvable.size, BLOCK_GROUPS):
            block = solvable[start : start + BLOCK_GROUPS]
            inputs = shape[:, block], log_scale[:, block] - log_unit[block], cost[:2, block], cost[2, block]
            cycle = _Cycle(*inputs, conditional=model == "conditional")
            rates[:, block] = cycle.rates(np.log(intervals[:, block]) - log_unit[block]) / np.exp(log_unit[block])
    return rates


@dataclass(frozen=True)
class _Cycle:
    """One renewal cycle as a function of log age. The last axis is the group; a first one of two is the cause."""

    shape: Floats
    log_scale: Floats
    failure_cost: Floats
    preventive_cost: Floats
    conditional: bool

    def take(self, which: Integers) -> "_Cycle":
        per_cause = self.shape[:, which], self.log_scale[:, which], self.failure_cost[:, which]
        return _Cycle(*per_cause, self.preventive_cost[which], self.conditional)

    def hazards(self, log_age: Floats) -> list[Floats]:
        """The cumulative hazard of each cause."""
        return [np.exp(shape * (log_age - scale)) for shape, scale in zip(self.shape, self.log_scale, strict=True)]

    def log_survival(self, hazards: list[Floats]) -> Floats:
        human, technical = hazards
        return -np.log1p(np.expm1(human) + np.expm1(technical)) if self.conditional else -human - technical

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
        """A cycle's mean cost, and a value with the sign of the cost rate's derivative, from the integrals so far."""
        hazards = self.hazards(log_age)
        if self.conditional:
            human, technical = np.expm1(hazards)
            failures = self.failure_cost[0] * human + self.failure_cost[1] * technical
            cost = (self.preventive_cost + failures) / (1 + human + technical)
        else:
            cost = self.preventive_cost + added_cost
        return cost, self.marginal_cost(hazards, cost) * np.exp(np.log(length) - log_age) - cost

    def panel_ends(self) -> Floats:
        by_cause = self.log_scale[:, None] + LOG_HAZARDS[:, None] / self.shape[:, None]
        by_age = np.broadcast_to(LOG_AGES[:, None], (LOG_AGES.size, self.preventive_cost.size))
        return np.sort(np.minimum(np.concatenate([*by_cause, by_age]), by_cause[:, -1].min(axis=0)), axis=0)

    def table(self) -> tuple[Floats, Floats, Floats]:
        """The panels' ends, and the two integrals up to each."""
        ends = self.panel_ends()
        lengths, costs = self.integrals(ends[:-1], ends[1:])
        # Up to the first end, survival is 1 to within rounding.
        length = np.cumsum(np.concatenate([np.exp(ends[:1]), lengths]), axis=0)
        return ends, length, np.cumsum(np.concatenate([np.zeros_like(ends[:1]), costs]), axis=0)

    def rates(self, log_age: Floats) -> Floats:
        """The cost rates at these log ages, as (age, group)."""
        ends, length, added_cost = self.table()
        log_age = np.minimum(log_age, ends[-1])
        panel = np.maximum((ends[:, None] <= log_age).sum(axis=0) - 1, 0), np.arange(ends.shape[1])
        more_length, more_cost = self.integrals(ends[panel], log_age)
        total = np.where(log_age < ends[0], np.exp(log_age), length[panel] + more_length)
        return self.at(log_age, total, added_cost[panel] + more_cost)[0] / total

    def solve(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The log age and cost rate of the lowest local minimum (NaN for none); an endless cycle's cost and length."""
        ends, length, added_cost = self.table()
        cost, slope = self.at(ends, length, added_cost)

        panel, group = np.nonzero((slope[:-1] <= 0) & (slope[1:] > 0))
        part, low = self.take(group), ends[panel, group]

        def within(log_age: Floats) -> tuple[Floats, Floats]:
            more_length, more_cost = part.integrals(low, log_age)
            total = length[panel, group] + more_length
            cycle_cost, cycle_slope = part.at(log_age, total, added_cost[panel, group] + more_cost)
            return cycle_cost / total, cycle_slope

        minimum = bisect(lambda log_age: within(log_age)[1], low, ends[panel + 1, group])
        rate = within(minimum)[0]
        if self.conditional:
            rate[part.log_survival(part.hazards(minimum)) < np.log(SMALLEST_CONDITIONAL_SURVIVAL)] = np.nan
        best_age, best_rate = np.full((2, ends.shape[1]), np.nan)
        np.fmin.at(best_rate, group, rate)
        lowest = rate == best_rate[group]
        best_age[group[lowest]] = minimum[lowest]

        # The panels must hold the whole mean life, and start before any minimum.
        beyond = np.exp(ends[-1] + self.log_survival(self.hazards(ends[-1])))
        covered = (beyond < 1e-12 * length[-1]) & (slope[0] < 0)
        return best_age, best_rate, cost[-1], np.where(covered, length[-1], np.nan)
