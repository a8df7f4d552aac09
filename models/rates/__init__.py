"""Failure rate, MTBF, mean repair time and availability, with bounds and verdicts against targets."""

from failflow.models.rates.availability import Availability, estimate_availability
from failflow.models.rates.failure_rate import RateBounds, RateEstimates, estimate_rates, rate_bounds
from failflow.models.rates.repair_time import RepairTimes, estimate_repair_times
from failflow.models.rates.targets import verdict

__all__ = [
    "Availability",
    "RateBounds",
    "RateEstimates",
    "RepairTimes",
    "estimate_availability",
    "estimate_rates",
    "estimate_repair_times",
    "rate_bounds",
    "verdict",
]
