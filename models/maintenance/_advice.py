"""From life fits and costs to advice, which asks for evidence of wear-out before it recommends an interval."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Booleans, Floats
from failflow.models.life import LifeFit
from failflow.models.maintenance._one_cause import age_replacement, minimal_repair
from failflow.models.maintenance._optimum import MINIMUM_SAVING, Optimum
from failflow.models.maintenance._two_causes import two_cause_optima


@dataclass(frozen=True)
class Advice(Optimum):
    """An `Optimum` that allows for the uncertainty of the fit, with the further reason ``wear-out-not-shown``.

    ``interval_at_shape_lower`` and ``interval_at_shape_upper`` are the optima with the shape at each of its bounds and
    the scale refitted; infinity means that no interval pays there. They show how much the shape matters. They are not
    confidence bounds, come in either order and need not enclose ``service_interval``. ``extrapolated`` marks an
    interval beyond the greatest age observed.
    """

    interval_at_shape_lower: Floats
    interval_at_shape_upper: Floats
    extrapolated: Booleans


def advise_age_replacement(
    fit: LifeFit, *, failure_cost: ArrayLike, preventive_cost: ArrayLike, minimum_saving: float = MINIMUM_SAVING
) -> Advice:
    """Apply `age_replacement` to a fit, but run to failure unless the shape's lower bound is above 1."""
    solve = partial(
        age_replacement, failure_cost=failure_cost, preventive_cost=preventive_cost, minimum_saving=minimum_saving
    )
    return _advise_one_cause(fit, solve, saving_without_service=0.0)


def advise_minimal_repair(fit: LifeFit, *, failure_cost: ArrayLike, preventive_cost: ArrayLike) -> Advice:
    """Apply `minimal_repair` to a fit, but never renew unless the shape's lower bound is above 1.

    Under minimal repair the Weibull law of the first failure also gives the rate of all later ones.
    """
    solve = partial(minimal_repair, failure_cost=failure_cost, preventive_cost=preventive_cost)
    return _advise_one_cause(fit, solve, saving_without_service=np.nan)


def advise_two_causes(
    human: LifeFit,
    technical: LifeFit,
    *,
    human_cost: ArrayLike,
    technical_cost: ArrayLike,
    preventive_cost: ArrayLike,
    model: Literal["independent", "conditional"] = "independent",
    minimum_saving: float = MINIMUM_SAVING,
) -> Advice:
    """Apply `two_causes` to two fits of the same lives, each with the other cause's failures as suspensions.

    A cause keeps its Weibull law only where the bounds on its shape exclude 1. Otherwise it takes the constant rate
    failures / exposure, so that wear-out which is not shown cannot shorten the interval. A cause without failures is
    left out, and its cost may be NaN. For the two further intervals, only shapes that show wear-out are moved.
    """
    return advise_by_model([model], human, technical, (human_cost, technical_cost, preventive_cost), minimum_saving)[0]


def advise_by_model(
    models: Sequence[str],
    human: LifeFit,
    technical: LifeFit,
    costs: Sequence[ArrayLike],
    minimum_saving: float = MINIMUM_SAVING,
) -> list[Advice]:
    """`advise_two_causes` for several models at once, with its three costs in order."""
    if not np.array_equal(human.lives, technical.lives):
        raise ValueError("human and technical must be fits of the same lives, but their groups or lives differ")
    costs = np.where(human.failures > 0, costs[0], 1.0), np.where(technical.failures > 0, costs[1], 1.0), costs[2]
    laws = np.concatenate([_cause_laws(human), _cause_laws(technical)], axis=1)
    best = two_cause_optima(models, list(laws[0]), costs, minimum_saving)
    shown = (human.shape_lower > 1) | (technical.shape_lower > 1)
    # The further intervals are given only beside an advised one.
    pays = shown & np.any([optimum.policy == "preventive" for optimum in best], axis=0)
    lower, upper = (
        two_cause_optima(models, list(law), costs, minimum_saving) for law in np.where(pays, laws[1:], np.nan)
    )
    return [
        _advice(*optima, shown, human.last_age, saving_without_service=0.0)
        for optima in zip(best, lower, upper, strict=True)
    ]


def _laws(fit: LifeFit) -> Floats:
    """Shape and scale at the estimate and, where wear-out is shown, at the shape's lower and upper bound."""
    if fit.distribution not in ("weibull", "exponential"):
        raise ValueError(f"maintenance advice needs a Weibull or exponential fit, not {fit.distribution}")
    best = np.array([fit.shape, fit.scale])
    at_bounds = np.array([[fit.shape_lower, fit.scale_at_shape_lower], [fit.shape_upper, fit.scale_at_shape_upper]])
    return np.array([best, *np.where(fit.shape_lower > 1, at_bounds, best)])


def _cause_laws(fit: LifeFit) -> Floats:
    absent = fit.status == "no-failures"
    undecided = (fit.shape_lower <= 1) & (fit.shape_upper >= 1)
    mean_life = np.where(absent, np.inf, fit.exposure / np.maximum(fit.failures, 1))
    return np.where(absent | undecided, np.array([np.ones(mean_life.size), mean_life]), _laws(fit))


def _advise_one_cause(
    fit: LifeFit, solve: Callable[[Floats, Floats], Optimum], saving_without_service: float
) -> Advice:
    best, lower, upper = (solve(shape, scale) for shape, scale in _laws(fit))
    return _advice(best, lower, upper, fit.shape_lower > 1, fit.last_age, saving_without_service)


def _advice(
    best: Optimum, lower: Optimum, upper: Optimum, shown: Booleans, last_age: Floats, saving_without_service: float
) -> Advice:
    unproven = (best.status == "ok") & ~shown
    pays = (best.policy == "preventive") & shown
    at_lower, at_upper = (
        np.where(pays, np.where(other.policy == "run-to-failure", np.inf, other.service_interval), np.nan)
        for other in (lower, upper)
    )
    return Advice(
        model=best.model,
        policy=np.where(unproven, "run-to-failure", best.policy),
        service_interval=np.where(pays, best.service_interval, np.nan),
        cost_rate=np.where(unproven, best.run_to_failure_cost_rate, best.cost_rate),
        run_to_failure_cost_rate=best.run_to_failure_cost_rate,
        saving=np.where(unproven, saving_without_service, best.saving),
        reason=np.where(unproven, "wear-out-not-shown", best.reason),
        status=best.status,
        interval_at_shape_lower=at_lower,
        interval_at_shape_upper=at_upper,
        extrapolated=pays & (best.service_interval > last_age),
    )


def advised_law(fit: LifeFit) -> Floats:
    """The shape and scale that `advise_two_causes` takes for one cause."""
    return _cause_laws(fit)[0]
