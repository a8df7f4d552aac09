"""Rates, mean repair times and availability."""

from collections.abc import Iterator

import numpy as np

from failflow.models.rates import (
    RateEstimates,
    RepairTimes,
    estimate_availability,
    estimate_rates,
    estimate_repair_times,
)
from simulations import Finding, coverage, level

TITLE = "Rates, repair times and availability"
TRIALS = 4000
QUICK_TRIALS = 600

_FEW = "A handful of units often cannot show that they differ"
_UNEQUAL = "A few units hold most of the exposure"
_TAIL = "So few repairs often miss the long ones"


def simulate(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    for units, mean, is_frail, is_unequal, limit in (
        (2, 30, False, False, ""),
        (5, 3, False, True, ""),
        (200, 0.01, False, False, ""),
        (200, 3, False, True, ""),
        (2, 30, True, False, _FEW),
        (5, 3, True, False, _FEW),
        (20, 3, True, False, ""),
        (20, 3, True, True, _UNEQUAL),
        (200, 0.05, True, True, ""),
        (200, 3, True, False, ""),
        (200, 3, True, True, ""),
    ):
        rates = _rates(random, trials, units, mean, is_frail, is_unequal)
        name = _name(units, mean, is_frail, is_unequal)
        yield coverage("Rate and MTBF", name, (rates.rate_lower <= mean) & (mean <= rates.rate_upper), limit=limit)
        if not is_frail:
            yield level("Units differ", name, rates.method == "unit-robust")

    for size, sigma, limit in ((2, 0.5, ""), (3, 1.5, _TAIL), (10, 1, ""), (10, 1.5, _TAIL), (100, 1.5, "")):
        repairs = _repairs(random, trials, size, sigma)
        name = f"{size} lognormal repair times, σ = {sigma}"
        yield coverage("Mean repair time", name, (repairs.lower <= 1) & (repairs.upper >= 1), limit=limit)

    for units, mean, is_frail, size in (
        (200, 0.02, False, 4),
        (20, 3, False, 60),
        (20, 3, True, 60),
        (200, 1, True, 10),
    ):
        rates = _rates(random, trials, units, mean, is_frail, False)
        found = estimate_availability(rates, _repairs(random, trials, size, 1), hours_per_usage=100)
        truth = 100 / (100 + mean)
        covered = ((found.lower <= truth) & (truth <= found.upper))[found.status == "ok"]
        yield coverage("Availability", f"{_name(units, mean, is_frail, False)}; {size} repair times, σ = 1", covered)


def _name(units: int, mean: float, is_frail: bool, is_unequal: bool) -> str:
    name = f"{units} {'frail' if is_frail else 'Poisson'} units, {units * mean:g} failures"
    return f"{name}, unequal exposures" if is_unequal else name


def _rates(
    random: np.random.Generator, trials: int, units: int, mean: float, is_frail: bool, is_unequal: bool
) -> RateEstimates:
    """Frail units have gamma-distributed rates of shape 0.5; unequal exposures are lognormal with σ = 1.5."""
    exposure = random.lognormal(0, 1.5 * is_unequal, (trials, units))
    exposure /= exposure.mean(axis=1, keepdims=True)
    failures = random.poisson(mean * exposure * (random.gamma(0.5, 2, exposure.shape) if is_frail else 1))
    return estimate_rates(failures.ravel(), exposure.ravel(), group=np.repeat(np.arange(trials), units))


def _repairs(random: np.random.Generator, trials: int, size: int, sigma: float) -> RepairTimes:
    """The true mean is 1."""
    hours = random.lognormal(-(sigma**2) / 2, sigma, trials * size)
    return estimate_repair_times(hours, group=np.repeat(np.arange(trials), size))
