"""Inherent availability from a failure rate and a mean repair time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats, Strings
from failflow.models.rates.columns import ratio
from failflow.models.rates.failure_rate import RateBounds
from failflow.models.rates.repair_time import RepairTimes


@dataclass(frozen=True)
class Availability:
    """One availability per group. ``status`` is ``ok``, ``unknown-pace``, or that of the rate or repair time."""

    availability: Floats
    lower: Floats
    upper: Floats
    status: Strings
    level: float


def estimate_availability(rates: RateBounds, repairs: RepairTimes, *, hours_per_usage: ArrayLike) -> Availability:
    """Return MTBF / (MTBF + MTTR), with both in hours.

    ``hours_per_usage`` turns the MTBF into hours: 24 for days, or one value per group for a meter, NaN where it is
    not known. The two estimates are independent, so on the scale of log(MTBF / MTTR) the distances to their bounds
    add in squares.
    """
    if rates.level != repairs.level or rates.mtbf.shape != repairs.mean.shape:
        raise ValueError("rates and repairs must be for the same groups and at the same level")
    pace = np.broadcast_to(np.asarray(hours_per_usage, dtype=np.float64), rates.mtbf.shape)
    if ((pace <= 0) | np.isinf(pace)).any():
        raise ValueError("hours_per_usage must be positive and finite, or NaN where it is not known")
    with np.errstate(divide="ignore"):
        odds = np.log(rates.mtbf * pace) - np.log(repairs.mean)
        down = np.hypot(np.log(ratio(rates.mtbf_lower, rates.mtbf)), np.log(ratio(repairs.upper, repairs.mean)))
        up = np.hypot(np.log(ratio(rates.mtbf_upper, rates.mtbf)), np.log(ratio(repairs.lower, repairs.mean)))
    status = np.select([rates.status != "ok", np.isnan(pace)], [rates.status, "unknown-pace"], repairs.status)
    bounded = np.where(status == "ok", odds, np.nan)
    return Availability(
        special.expit(odds), special.expit(bounded - down), special.expit(bounded + up), status, rates.level
    )
