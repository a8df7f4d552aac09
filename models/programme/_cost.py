"""The cheapest mix of dearer units, more development and more units (Gecha and others, 2019)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from failflow.models.arrays import Floats, Integers
from failflow.models.demonstration._outcomes import TIE, require_share, require_whole
from failflow.models.programme._units import MOST_UNITS, tolerable_failure
from failflow.models.unsolvable import Unsolvable, require_positive

_MOST_NEEDED = 100_000
_MOST_BLOCKS = 400_000


@dataclass(frozen=True)
class Growth:
    """Spending x, from ``least`` on, buys the reliability 1 - (1 - reliability) exp(-growth (x - least))."""

    least: float
    reliability: float
    growth: float

    def failure(self, spent: Floats | Integers | float) -> Floats:
        return (1 - self.reliability) * np.exp(-self.growth * (np.asarray(spent) - self.least))

    def spending(self, failure: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            extra = np.log((1 - self.reliability) / failure) / self.growth
        return self.least + np.where(failure < 1 - self.reliability, extra, 0)


@dataclass(frozen=True)
class Programme:
    """The optimum. The two costs are for each unit, whether it is built for use or used up in development.

    ``runner_up`` holds the units, development units and total cost of the next cheapest pair. ``nearby_costs`` are
    the least totals for ``nearby_units``, at the optimum's development; infinite where the guarantee is out of reach.
    """

    units: int
    development_units: int
    component_cost: float
    production_cost: float
    total_cost: float
    reliability: float
    component_reliability: float
    production_reliability: float
    development_reliability: float
    achieved_guarantee: float
    cost_per_needed: float
    relative_cost: float
    randomness_share: float
    reliability_share: float
    runner_up: tuple[int, int, float]
    nearby_units: Integers
    nearby_costs: Floats


@dataclass(frozen=True)
class _Problem:
    needed: int
    guarantee: float
    components: Growth
    production: Growth
    development: Growth

    def costs(self, units: Integers, developed: Integers) -> Floats:
        """The two costs of the cheapest unit that keeps the guarantee. Their sum falls with both counts."""
        distinct, places = np.unique(units, return_inverse=True)
        tolerable = tolerable_failure(self.needed, self.guarantee, distinct)[places]
        undeveloped = self.development.failure(developed)
        one, other = self.components, self.production
        own, others = 1 - one.reliability, 1 - other.reliability
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            left = (tolerable - undeveloped) / (1 - undeveloped)
            # Equal marginal gains make each reliability growth / (growth + price), and the price solves a quadratic.
            rates, odds = one.growth + other.growth, one.growth * other.growth * left / (1 - left)
            price = 2 * odds / (rates + np.sqrt(rates**2 + 4 * odds))
            first, second = price / (one.growth + price), price / (other.growth + price)
            # A factor that is better than that at its least cost stays there, and the other makes up the rest.
            first, second = (
                np.where(second >= others, np.maximum(left - others, 0) / other.reliability, first),
                np.where(first >= own, np.maximum(left - own, 0) / one.reliability, second),
            )
        costs = np.where(left > 0, [one.spending(first), other.spending(second)], np.inf)
        # The margin is for ties, and for factors that are certain at their least cost.
        is_enough = own + others * one.reliability <= left + TIE * tolerable * (1 - tolerable)
        return np.where(is_enough, [[one.least], [other.least]], costs)


def programme_cost(
    needed: int, guarantee: float, *, components: Growth, production: Growth, development: Growth
) -> Programme:
    """Minimise (component cost + production cost) × (units + development units), keeping the guarantee.

    A unit's reliability is the product of the three factors. ``development`` is paid in whole units. The optimum is
    global: the total is a saw-tooth, so the search is a branch and bound over the two counts.

    >>> curves = Growth(40, 0.8, 0.5), Growth(20, 0.85, 0.8), Growth(2, 0.7, 0.3)
    >>> found = programme_cost(10, 0.9, components=curves[0], production=curves[1], development=curves[2])
    >>> found.units, found.development_units, round(found.total_cost, 2)
    (14, 4, 1234.92)
    """
    require_whole(1, _MOST_NEEDED, needed=needed)
    require_share(guarantee=guarantee)
    for name, curve in (("components", components), ("production", production), ("development", development)):
        require_positive(**{f"{name}.growth": curve.growth}, or_zero=False)
        if not 1e-6 <= curve.reliability <= 1:
            cause = f"{curve.reliability:g} is not allowed"
            raise Unsolvable(f"{name}.reliability", cause, "Give a fraction from 0.000001 to 1.")
    for name, curve in (("components", components), ("production", production)):
        require_positive(**{f"{name}.least": curve.least}, or_zero=False)
        if curve.growth * curve.least > 1e6:
            cause = "a millionth more than the least cost would buy most of the reliability"
            raise Unsolvable(f"{name}.growth", cause, "Give the growth for one unit of the same currency.")
    require_whole(0, 10**6, **{"development.least": development.least})

    problem = _Problem(needed, guarantee, components, production, development)
    (total, units, developed), (next_total, next_units, next_developed) = _two_cheapest(problem)
    costs = problem.costs(np.array([units]), np.array([developed]))[:, 0].tolist()
    factors = [
        1 - float(curve.failure(spent))
        for curve, spent in zip((components, production, development), (*costs, developed), strict=True)
    ]
    reliability, least = math.prod(factors), components.least + production.least
    randomness = sum(costs) * (units - needed / reliability) / total
    reach = max(units - needed, 6)
    nearby = np.unique(np.linspace(max(needed, units - reach), units + reach, 61).round().astype(np.int64))
    return Programme(
        units=units,
        development_units=developed,
        component_cost=costs[0],
        production_cost=costs[1],
        total_cost=total,
        reliability=reliability,
        component_reliability=factors[0],
        production_reliability=factors[1],
        development_reliability=factors[2],
        achieved_guarantee=float(special.betainc(needed, units - needed + 1, reliability)),
        cost_per_needed=total / needed,
        relative_cost=total / needed / least,
        randomness_share=randomness,
        reliability_share=1 - randomness - least * (needed + development.least) / total,
        runner_up=(next_units, next_developed, next_total),
        nearby_units=nearby,
        nearby_costs=problem.costs(nearby, np.full_like(nearby, developed)).sum(axis=0) * (nearby + developed),
    )


def _two_cheapest(problem: _Problem) -> list[tuple[float, int, int]]:
    """Quarter square blocks of the two counts. No pair in one beats its cheapest unit times its fewest units."""
    side = 2 ** MOST_UNITS.bit_length()
    corners = np.array([[problem.needed], [int(problem.development.least)]])
    best: list[tuple[float, int, int]] = []
    while side > 1:
        side //= 2
        corners = (corners[:, :, None] + side * np.array([[[0, 0, 1, 1]], [[0, 1, 0, 1]]])).reshape(2, -1)
        if corners.shape[1] > _MOST_BLOCKS:
            cause = "too many programmes cost nearly the same to prove one cheapest"
            raise Unsolvable("needed", cause, "Lower it, or check the curves' growth against the unit of cost.")
        units, developed = corners + side - 1
        each = problem.costs(units, developed).sum(axis=0)
        totals = each * (units + developed)
        found = {(float(totals[at]), int(units[at]), int(developed[at])) for at in np.argsort(totals)[:2]}
        best = sorted(found.union(best))[:2]
        corners = corners[:, np.isfinite(each) & (each * corners.sum(axis=0) <= best[1][0])]
    # Only then can no pair beyond the first block be cheaper.
    if not best[1][0] <= (problem.components.least + problem.production.least) * MOST_UNITS:
        cause = f"the cheapest programme may have over {MOST_UNITS:,} units"
        raise Unsolvable("needed", cause, "Lower it, or check the curves' reliability and growth.")
    return best
