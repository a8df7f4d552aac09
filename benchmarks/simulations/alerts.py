"""The level of each alert's test on healthy cohorts. benchmarks/alerts.py counts the alerts of a whole fleet."""

from collections.abc import Iterator

import numpy as np

from failflow.models.alerts import check_targets
from failflow.models.forecast import forecast_failures
from simulations import Finding, level
from simulations._replay import MONTH, Cohorts, RiseReplay, scale_for, simulate_cohorts

TITLE = "Early warning"
TRIALS = 600
QUICK_TRIALS = 16
_LEVEL = 0.01


def simulate(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    def cohorts(
        failures: float, shape: float, *, months: int = 40, deliveries: int = 30, units: int = 300, **options
    ) -> Cohorts:
        first_day = options.pop("first_day", random.uniform(0, deliveries * MONTH, (trials, units)))
        scale = scale_for(failures / units, shape, months * MONTH - first_day)
        return simulate_cohorts(random, first_day, months, shape=shape, scale=scale, **options)

    def late_delivery(month: int) -> np.ndarray:
        days = random.uniform(0, 30 * MONTH, (trials, 300))
        return np.where(np.arange(300) < 150, days, month * MONTH + 1)

    def lognormal(sigma: float, *size: int) -> np.ndarray:
        return random.lognormal(-(sigma**2) / 2, sigma, (trials, *size))

    for sample, make in {
        "Constant rate, 10 failures in all": lambda: cohorts(10, 1),
        "Constant rate, 600 failures": lambda: cohorts(600, 1),
        "One delivery reaches new ages, shape 3": lambda: cohorts(200, 3, deliveries=0),
        "One delivery, wear-out of shape 8 sets in above a constant rate": lambda: cohorts(
            60, 8, deliveries=0, background=4e-4
        ),
        "Renewal waves of one delivery, shape 6": lambda: cohorts(650, 6, deliveries=0),
        "Early failures, shape 0.5, and the fleet doubles in the last month": lambda: cohorts(
            300, 0.5, first_day=late_delivery(39)
        ),
        "A first winter, at 5.7 times the summer's rate": lambda: cohorts(
            400, 1, months=12, season=0.7, first_day=random.uniform(4 * MONTH, 5 * MONTH, (trials, 300))
        ),
        "Months differ by 30%, 600 failures": lambda: cohorts(600, 1, calendar=lognormal(0.3, 40)),
        "Units differ by 80%, 600 failures": lambda: cohorts(600, 1.5, factor=lognormal(0.7, 300)),
    }.items():
        yield level("Rate rise: a new alert in a month of six runs", sample, _rises(make()), stated=_LEVEL)

    for sample, make in {
        "20 units, 15 failures": lambda: cohorts(15, 1, units=20, deliveries=6),
        "300 units, 30 failures, shape 3": lambda: cohorts(30, 3),
        "300 units, 600 failures, shape 0.6": lambda: cohorts(600, 0.6),
        "300 units that differ by 80%, 150 failures": lambda: cohorts(150, 1, factor=lognormal(0.7, 300)),
        "300 units that differ by 130%, 900 failures": lambda: cohorts(900, 1, factor=lognormal(1, 300)),
        "6 units that differ by 30%, 300 failures": lambda: cohorts(
            300, 1, units=6, deliveries=3, factor=lognormal(0.3, 6)
        ),
    }.items():
        fleet = make()
        batches, units = fleet.search(_LEVEL)
        for subject, group in (
            ("Bad production month", batches.group[batches.p_value <= _LEVEL]),
            ("Bad unit", fleet.group[units.unit[units.p_value <= _LEVEL]]),
        ):
            yield level(subject, sample, np.isin(np.arange(trials), group), stated=_LEVEL)

    for failures, months, spread in ((0.5, 36, 0), (20, 8, 0), (50, 36, 0.25)):
        sample = f"Exactly on target, {failures:g} failures a month for {months} months"
        sample += f" that differ by {spread:.0%}" if spread else ""
        counts = random.poisson(failures * lognormal(spread, months))
        yield level("Target at risk", sample, _targets(counts, 1 / failures), stated=_LEVEL)


def _rises(cohorts: Cohorts) -> np.ndarray:
    replay = RiseReplay(cohorts, _LEVEL)
    replay.month(cohorts.months - 2, nights=1)
    before = len(replay.raised)
    replay.month(cohorts.months - 1, nights=6)
    return np.isin(np.arange(cohorts.groups), [group for group, _ in replay.raised[before:]])


def _targets(counts: np.ndarray, target: float) -> np.ndarray:
    ahead = np.ones((len(counts), 6))
    forecast = forecast_failures(counts, np.ones(counts.shape), ahead)
    bounds, recent = (forecast.lower, forecast.upper), counts[:, -12:].sum(axis=1)
    return (
        check_targets(forecast.failures, *bounds, ahead, target_mtbf=target, recent_failures=recent).p_value <= _LEVEL
    )
