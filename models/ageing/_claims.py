"""The claims and the cost that are still to come, with bounds for one group and for totals of groups."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from failflow.models.ageing._law import SHAPE_SPREAD, AgeingLaw, ratio
from failflow.models.ageing._mix import Mix
from failflow.models.ageing._mixtures import chance_of_none, cost_quantile, count_quantile
from failflow.models.ageing._projection import level_variance, project
from failflow.models.arrays import Booleans, Floats, Integers

# Shapes, in standard errors from the best: those that are projected, and those between which are interpolated.
_PROJECTED = np.linspace(-3.6, 3.6, 7)
_SCORES = np.linspace(-3.6, 3.6, 37)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_SCENARIOS = 256
_MOST_CLAIMS = 1e15
# Before any cost is known, costs are taken to spread as widely as their mean. That counts as this many costs.
_PRIOR_COSTS = 2


@dataclass(frozen=True)
class Outlook:
    """What each group will bring. The figures are 0 for a group that has had no failure."""

    to_fail: Floats
    unreported: Floats
    extrapolated_share: Floats
    """The share of `to_fail` that today's parts bring at ages beyond the law's `seen_age`."""
    by_shape: Floats
    """(group, score): all claims under each plausible shape. With no failure so far, as if there had been one."""
    level_variance: Floats
    """The squared relative error of the claims at a given shape."""
    one_more: Floats
    """The share by which one more past failure would raise the claims."""
    dispersion: Floats
    reporting_error: Floats
    """The standard error of `unreported` that the reporting delays leave."""
    assumed_share: Floats
    """How much of the shape's error comes from what was assumed of all shapes alike, as a correlation."""
    has_failed: Booleans


@dataclass(frozen=True)
class Costs:
    """The cost of one claim of each group: its mean, NaN if unknown, and two squared relative spreads."""

    mean: Floats
    spread: Floats
    error: Floats


@dataclass(frozen=True)
class Bounds:
    claims_lower: Floats
    claims_upper: Floats
    cost_lower: Floats
    cost_upper: Floats


def claims_outlook(
    law: AgeingLaw,
    mix: Mix,
    *,
    unreported_exposure: Floats | None = None,
    reporting_error: Floats | float = 0.0,
    misfit: tuple[Floats, Floats] | None = None,
    over_units: Floats | float = 1.0,
) -> Outlook:
    """``unreported_exposure``, by group and bin, has been run, but its claims have not come in.

    ``reporting_error`` is the relative error of that exposure. ``misfit`` and ``over_units`` are what `misfit` and
    `misfit_over_units` return.
    """
    from scipy.interpolate import PchipInterpolator  # Slow to import, and only warranties need it.

    has_failed = law.failures > 0
    one_failure = ratio(np.ones(len(has_failed)), law.total_exposure)
    law = replace(
        law,
        known_rate=np.where(has_failed, law.known_rate, one_failure),
        unknown_rate=np.where(has_failed, law.unknown_rate, one_failure),
    )
    over_ages, over_periods = np.ones((2, len(has_failed))) if misfit is None else misfit
    widening = np.maximum(np.maximum(over_ages, over_periods), over_units)
    hidden = np.zeros_like(law.hazards) if unreported_exposure is None else unreported_exposure * law.hazards
    unreported = hidden.sum(axis=1)

    best = project(law, mix)
    to_fail = best.failures.sum(axis=1)
    shapes = [law.shape_at(score * np.sqrt(widening)) for score in _PROJECTED]
    projected = np.column_stack([project(law, mix, shape=shape).failures.sum(axis=1) for shape in shapes])
    logarithms = np.log(np.clip(projected + unreported[:, None], 1e-100, _MOST_CLAIMS))
    by_shape = np.exp(PchipInterpolator(_PROJECTED, logarithms, axis=1)(_SCORES))

    claims = to_fail + unreported
    elasticity = ratio((project(law, mix, factor=1.01).failures.sum(axis=1) - to_fail) / 0.01 + unreported, claims)
    unknown_share = ratio(best.of_unknown_age.sum(axis=1) + hidden[:, -1], claims)
    level = level_variance(law, unknown_share[:, None])[:, 0] * widening
    # The more a unit has still to fail, the more its own rate weighs against the count's noise.
    by_units = 1 + (over_units - 1) * ratio(claims, law.failures)
    return Outlook(
        to_fail=to_fail * has_failed,
        unreported=unreported * has_failed,
        extrapolated_share=ratio(best.beyond_seen.sum(axis=1), to_fail),
        by_shape=by_shape * (claims > 0)[:, None],
        level_variance=level * elasticity**2,
        one_more=np.where(has_failed, level * elasticity, 1),
        dispersion=np.maximum(over_periods, by_units),
        reporting_error=unreported * has_failed * reporting_error,
        assumed_share=np.minimum(np.log(shapes[4] / shapes[2]) / (_PROJECTED[4] - _PROJECTED[2]) / SHAPE_SPREAD, 1),
        has_failed=has_failed,
    )


def claim_costs(count: Floats, mean: Floats, variance: Floats) -> Costs:
    """From the number, mean and sample variance of each group's recorded costs. A negative mean is no cost."""
    is_known = (count > 0) & (mean >= 0)
    freedom = np.maximum(count - 1, 0)
    spread = (freedom * ratio(np.nan_to_num(variance), np.nan_to_num(mean) ** 2) + _PRIOR_COSTS) / (
        freedom + _PRIOR_COSTS
    )
    return Costs(np.where(is_known, mean, np.nan), spread, spread / np.maximum(count, 1))


def claim_bounds(outlook: Outlook, costs: Costs, *, total: Integers, member: Integers, level: float = 0.9) -> Bounds:
    """Bounds for each ``total``, numbered from 0, of the groups that the pairs name as its members.

    Groups without a known cost add nothing to the bounds of cost.
    """
    sizes = np.bincount(total)
    bounds = np.zeros((4, len(sizes)))
    is_alone = sizes[total] == 1
    alone, place = np.unique(member[is_alone], return_inverse=True)
    each = csr_array((np.ones(len(alone)), (np.arange(len(alone)), alone)), shape=(len(alone), len(costs.mean)))
    by_shape = outlook.by_shape
    bounds[:, total[is_alone]] = _bounds(outlook, costs, each, (by_shape, by_shape), _WEIGHTS, level)[:, place]

    several, place = np.unique(total[~is_alone], return_inverse=True)
    if several.size:
        together = csr_array((np.ones(len(place)), (place, member[~is_alone])), shape=(len(several), len(costs.mean)))
        drawn = _scenarios(outlook)
        # Claims are convex in the shape, so each group's error leans upwards: once in its estimate, and once more in
        # the scenarios around it. Over many groups the scatter evens out, and the lean does not.
        lean = np.minimum(ratio(by_shape[:, len(_SCORES) // 2], drawn.mean(axis=1)), 1)[:, None]
        weights = np.full(_SCENARIOS, 1 / _SCENARIOS)
        bounds[:, several] = _bounds(outlook, costs, together, (drawn * lean**2, drawn), weights, level)
    return Bounds(*bounds)


def _scenarios(outlook: Outlook) -> Floats:
    """(group, scenario): claims under shapes that are drawn evenly, with what was assumed of all in common."""
    scores = ndtri((np.arange(_SCENARIOS) + 0.5) / _SCENARIOS)
    own = np.random.default_rng(0).permuted(np.tile(scores, (len(outlook.by_shape), 1)), axis=1)
    shared = outlook.assumed_share[:, None]
    drawn = shared * scores + np.sqrt(1 - shared**2) * own
    nearest = np.rint(np.interp(drawn, _SCORES, np.arange(len(_SCORES)))).astype(np.int64)
    return np.take_along_axis(outlook.by_shape, nearest, axis=1)


def _bounds(
    outlook: Outlook, costs: Costs, add_up: csr_array, scenarios: tuple[Floats, Floats], weights: Floats, level: float
) -> Floats:
    """The rows of `Bounds`, from the scenarios for the lower bounds and those for the upper ones."""
    claims_lower, cost_lower = _quantiles(outlook, costs, add_up, scenarios[0], weights, (1 - level) / 2)
    claims_upper, cost_upper = _quantiles(outlook, costs, add_up, scenarios[1], weights, (1 + level) / 2)
    return np.array([claims_lower, claims_upper, cost_lower, cost_upper])


def _quantiles(
    outlook: Outlook, costs: Costs, add_up: csr_array, by_shape: Floats, weights: Floats, share: float
) -> tuple[Floats, Floats]:
    price, spread, error = (np.nan_to_num(x)[:, None] for x in (costs.mean, costs.spread, costs.error))
    mean = by_shape * outlook.has_failed[:, None]
    variance = mean * outlook.dispersion[:, None] + mean**2 * outlook.level_variance[:, None]
    extra = np.zeros_like(mean)
    if share > 0.5:
        # As in exact Poisson bounds, the upper one supposes one past failure more, in the member where it weighs most.
        extra = by_shape * outlook.one_more[:, None]
        # A sample of skewed costs usually lacks the dearest, and then understates both mean and spread.
        price = price * (1 + 2 * error / (1 + error))
    extra_variance = extra + extra**2

    def summed(weight: Floats, spread: Floats | float = 0.0, error: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The mean and variance of each total, if a claim weighs this much, with these squared relative spreads."""
        heaviest = _heaviest(add_up, np.median(extra, axis=1) * weight[:, 0])
        own, more = (
            weight**2 * (count * spread + noise + (count**2 + noise) * error)
            for count, noise in ((mean, variance), (extra, extra_variance))
        )
        # All groups share the error of the reporting delays, so it adds up before it is squared.
        delays = add_up @ (outlook.reporting_error[:, None] * weight)
        return add_up @ (mean * weight) + (extra * weight)[heaviest], add_up @ own + more[heaviest] + delays**2

    none = chance_of_none(*summed(np.sign(price)))
    return (
        count_quantile(*summed(np.ones_like(price)), weights, share),
        cost_quantile(*summed(price, spread, error), none, weights, share),
    )


def _heaviest(add_up: csr_array, weight: Floats) -> Integers:
    """The member of each total with the greatest weight."""
    total = np.repeat(np.arange(add_up.shape[0]), np.diff(add_up.indptr))
    return add_up.indices[np.lexsort((weight[add_up.indices], total))[add_up.indptr[1:] - 1]]
