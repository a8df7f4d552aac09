"""Renewal at fixed times, whatever has failed in between: block replacement, and minimal or Kijima repair."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from failflow.models.arrays import Floats
from failflow.models.life import Law
from failflow.models.maintenance._one_cause import minimal_repair
from failflow.models.maintenance._optimum import MINIMUM_SAVING, LawOptimum, never_renew
from failflow.models.renewal import Renewal, renewal_curve, solve_renewal
from failflow.models.unsolvable import Unsolvable, require_positive

Kijima = Literal["kijima-1", "kijima-2"]
_POINTS = np.arange(1, 129) / 128
_SIMULATED_POINTS = np.arange(1, 49) / 48
_GROWTH = 8.0  # Of the failures, from one horizon to the next.
_SETTLED_LIVES = 8  # After so many mean lives, the waves of a renewal process have no deeper trough to offer.


def periodic_renewal(
    law: Law,
    *,
    q: float,
    failure_cost: float,
    preventive_cost: float,
    model: Kijima = "kijima-1",
    paths: int = 100_000,
    seed: int = 0,
) -> LawOptimum:
    """Find the period T of least cost rate (preventive_cost + failure_cost M(T)) / T, for a Weibull law.

    M counts the failures between renewals: q = 0 is block replacement, and q = 1 minimal repair. Model II is simulated
    with ``paths`` and ``seed``.

    >>> round(periodic_renewal(Law(2, 100), q=1, failure_cost=1, preventive_cost=4).service_interval)
    200
    """
    require_positive(failure_cost=failure_cost, preventive_cost=preventive_cost)
    require_positive(q=q, or_zero=True)
    if not law.is_weibull:
        raise Unsolvable("law", f"it is {law.distribution}", "Give a Weibull law.")
    steady = failure_cost / law.mean if q == 0 or law.shape == 1 else np.nan
    if law.shape <= 1:
        return never_renew(steady, "no-wear-out")
    if q == 0 and preventive_cost >= failure_cost:
        return never_renew(steady, "preventive-not-cheaper")
    minimal = minimal_repair(law.shape, law.scale, failure_cost=failure_cost, preventive_cost=preventive_cost)
    if q == 1 and minimal.status[0] == "ok":
        return LawOptimum("preventive", minimal.service_interval[0], minimal.cost_rate[0], np.nan, np.nan, "")

    ratio, is_simulated = preventive_cost / failure_cost, model == "kijima-2" and q not in (0, 1)
    solve = partial(renewal_curve, law, q=q, model=model, paths=paths, seed=seed)
    # Past mean life, or that period, failures may come very fast.
    start = np.fmin(minimal.service_interval[0], law.mean) * min(2, _GROWTH ** (1 / law.shape)) / max(q, 1)
    try:
        trough, last = _search(solve, float(start), ratio, q, is_simulated)
    except Unsolvable as error:
        if error.argument != "ages":
            raise
        raise Unsolvable(
            "preventive_cost",
            "the best period lies beyond the number of failures that can be computed",
            "Renewal is too dear, or wear-out too slight, to plan it. Check the two costs.",
        ) from None
    if is_simulated and q < 1:
        middle = last.ages.size // 2
        steady = failure_cost * np.ptp(last.expected_failures[middle:]) / np.ptp(last.ages[middle:])
    if trough is None:
        return never_renew(steady, "negligible-saving")
    interval, rate = _vertex(trough) if is_simulated else _polish(law, q, ratio, trough)
    saving = 1 - failure_cost * rate / steady
    if saving < (3 / np.sqrt(paths) if is_simulated else MINIMUM_SAVING):
        return never_renew(steady, "negligible-saving")
    return LawOptimum("preventive", interval, failure_cost * rate, steady, saving, "")


def _search(
    solve: Callable[[Floats], Renewal], horizon: float, ratio: float, q: float, is_simulated: bool
) -> tuple[Floats | None, Renewal]:
    """Return the ages and rates around the lowest trough, and the last curve, which shows that none lies beyond."""
    points = _SIMULATED_POINTS if is_simulated else _POINTS
    levels_off = q == 0 or (is_simulated and q < 1)
    trough, best = None, np.inf
    while True:
        curve = solve(horizon * points)
        failures = curve.expected_failures
        rates = (ratio + failures) / curve.ages
        lowest = int(rates.argmin())
        if lowest < 4 and trough is None:
            horizon /= 4
            continue
        if 4 <= lowest < points.size - 1 and rates[lowest] < best:
            trough, best = np.array([curve.ages, rates])[:, lowest - 1 : lowest + 2], rates[lowest]
        if levels_off:
            if failures[-1] >= _SETTLED_LIVES / (1 - q):
                return trough, curve
        # The intensity rises, in waves of about one failure. Once it stays above the best mean, that mean only grows.
        elif curve.intensity[(points > 0.5) & (failures >= failures[-1] - 2)].min() > best and rates[-1] > best:
            return trough, curve
        steepness = horizon * curve.intensity[-1] / failures[-1] if failures[-1] > 0 else 1
        horizon *= min(2, _GROWTH ** (1 / max(steepness, 1)))


def _vertex(trough: Floats) -> tuple[float, float]:
    parabola = np.polynomial.Polynomial.fit(trough[0], trough[1], 2)
    [age] = parabola.deriv().roots()
    return float(age), float(parabola(age))


def _polish(law: Law, q: float, ratio: float, trough: Floats) -> tuple[float, float]:
    """Solve T w(T) - M(T) = ratio between the neighbours of the lowest point."""
    from scipy.interpolate import CubicSpline

    low, _, high = trough[0]
    ages = np.linspace(1.25 * low - 0.25 * high, 1.25 * high - 0.25 * low, 13)
    curve = solve_renewal(law, ages, q=q, tolerance=1e-6 if trough[1, 1] * high < 20 else 1e-4)
    roots = CubicSpline(ages, ages * curve.intensity - curve.expected_failures).solve(ratio, extrapolate=False)
    if not roots.size:
        raise Unsolvable("law", "the cost is too flat for its least point to be found", "Renewal will save little.")
    rates = (ratio + CubicSpline(ages, curve.expected_failures)(roots)) / roots
    return float(roots[rates.argmin()]), float(rates.min())
