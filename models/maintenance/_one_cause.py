"""Preventive renewal of a part with one Weibull law, which is either replaced or repaired when it fails."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaln

from failflow.models.arrays import Floats
from failflow.models.maintenance._optimum import (
    MINIMUM_SAVING,
    Optimum,
    bisect,
    check_inputs,
    renewal_optimum,
    representable,
)

# Cumulative hazards, as logarithms. At the greater one e^-54 of the parts survive, so no later service saves anything.
LOG_HAZARD_RANGE = (-700.0, 4.0)


def age_replacement(
    shape: ArrayLike,
    scale: ArrayLike,
    *,
    failure_cost: ArrayLike,
    preventive_cost: ArrayLike,
    minimum_saving: float = MINIMUM_SAVING,
) -> Optimum:
    """Replace a part when it fails or reaches age T, and find the T of least long-run cost.

    With R(t) = exp(-(t / scale)^shape), the cost rate is (failure_cost (1 - R(T)) + preventive_cost R(T)) / ∫₀ᵀ R.
    The policy is to run to failure if the shape is at most 1, the preventive cost is not below the failure cost, or
    the best T saves less than ``minimum_saving``. NaN stands for a law or a cost that is not known.

    >>> age_replacement(2.5, 1000, failure_cost=5, preventive_cost=1).service_interval.round(3)
    array([493.047])
    """
    (shapes, scales), (failure, preventive), status = check_inputs(
        {"shape": shape, "scale": scale}, {"failure_cost": failure_cost, "preventive_cost": preventive_cost}
    )
    wears_out, cheaper = shapes > 1, preventive < failure
    rising = np.where(wears_out, shapes, 2.0)
    relative_mean = np.exp(gammaln(1 + 1 / rising))

    def cycle(log_hazard: Floats) -> tuple[Floats, Floats]:
        """The mean cost of a cycle, and its mean length in units of the scale."""
        hazard = np.exp(log_hazard)
        return preventive - (failure - preventive) * np.expm1(-hazard), relative_mean * gammainc(1 / rising, hazard)

    def slope(log_hazard: Floats) -> Floats:
        """Has the sign of the cost rate's derivative, and crosses zero at most once."""
        cost, length = cycle(log_hazard)
        return (failure - preventive) * rising * np.exp(log_hazard * (1 - 1 / rising)) * length - cost

    low, high = (np.full(shapes.size, end) for end in LOG_HAZARD_RANGE)
    found = wears_out & (slope(high) > 0)
    status = np.where(found & (slope(low) > 0), "out-of-range", status)
    log_hazard = np.where(found, bisect(slope, low, high), np.nan)
    cost, length = cycle(log_hazard)
    with np.errstate(over="ignore"):
        interval, cost_rate = scales * np.exp(log_hazard / rising), cost / length / scales
        run_to_failure = np.exp(np.log(failure) - np.log(scales) - gammaln(1 + 1 / shapes))
    return renewal_optimum(
        "age-replacement",
        interval=interval,
        cost_rate=cost_rate,
        run_to_failure=run_to_failure,
        wears_out=wears_out,
        cheaper=cheaper,
        minimum_saving=minimum_saving,
        status=status,
    )


def age_replacement_cost_rate(
    interval: ArrayLike, shape: ArrayLike, scale: ArrayLike, *, failure_cost: ArrayLike, preventive_cost: ArrayLike
) -> Floats:
    """The cost rate of `age_replacement` at any interval; infinity is running to failure. All arguments broadcast."""
    shapes, scales = (np.asarray(values, dtype=np.float64) for values in (shape, scale))
    with np.errstate(over="ignore", divide="ignore"):
        hazard = (np.asarray(interval, dtype=np.float64) / scales) ** shapes
        # Where the hazard underflows nothing fails, and a cycle lasts the interval.
        length = np.where(hazard > 0, np.exp(gammaln(1 + 1 / shapes)) * gammainc(1 / shapes, hazard) * scales, interval)
        return (np.exp(-hazard) * preventive_cost - np.expm1(-hazard) * failure_cost) / length


def minimal_repair(
    shape: ArrayLike, scale: ArrayLike, *, failure_cost: ArrayLike, preventive_cost: ArrayLike
) -> Optimum:
    """Renew a part every T, with repairs in between that leave it as old as it was, and find the best T.

    The cost rate (preventive_cost + failure_cost (T / scale)^shape) / T is least at
    T = scale (preventive_cost / (failure_cost (shape - 1)))^(1 / shape). With a shape above 1 renewal pays at any cost;
    otherwise it never does. A part that is never renewed has a steady cost rate only at shape 1, so
    ``run_to_failure_cost_rate`` is NaN at other shapes and ``saving`` is always NaN.

    >>> minimal_repair(2, 100, failure_cost=1, preventive_cost=4).service_interval.round(3)
    array([200.])
    """
    (shapes, scales), (failure, preventive), status = check_inputs(
        {"shape": shape, "scale": scale}, {"failure_cost": failure_cost, "preventive_cost": preventive_cost}
    )
    wears_out = shapes > 1
    excess = np.where(wears_out, shapes - 1, np.nan)
    with np.errstate(over="ignore", divide="ignore"):
        interval = scales * np.exp((np.log(preventive) - np.log(failure) - np.log(excess)) / shapes)
        cost_rate = preventive / interval * shapes / excess
        steady = failure / scales
    status = np.where(wears_out & ~representable(cost_rate), "out-of-range", status)
    ok = status == "ok"
    pays = ok & wears_out
    run_to_failure = np.where(ok & (shapes == 1), steady, np.nan)
    return Optimum(
        model="minimal-repair",
        policy=np.select([pays, ok], ["preventive", "run-to-failure"], ""),
        service_interval=np.where(pays, interval, np.nan),
        cost_rate=np.where(pays, cost_rate, run_to_failure),
        run_to_failure_cost_rate=run_to_failure,
        saving=np.full(shapes.size, np.nan),
        reason=np.where(ok & ~pays, "no-wear-out", ""),
        status=status,
    )
