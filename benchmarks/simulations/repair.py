"""Mean cumulative functions, their differences, trend tests and repair models."""

from collections.abc import Iterator

import numpy as np

from failflow.models.arrays import Booleans, Floats
from failflow.models.repair import (
    choose_repair_fit,
    compare_mean_cumulative,
    failure_histories,
    fit_kijima,
    fit_power_law,
    laplace_test,
    mean_cumulative,
    military_handbook_test,
)
from simulations import Finding, coverage, level
from simulations._repaired import Sample

TITLE = "Repairable items"
TRIALS = 3000
QUICK_TRIALS = 300
# Every unit is watched at least this long.
AGE = 0.5


def simulate(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    for part in (_curves, _differences, _trends, _power_law, _kijima):
        yield from part(random, trials)


def _covered(lower: Floats, upper: Floats, truth: float) -> Booleans:
    return ((lower <= truth) & (truth <= upper))[~np.isnan(lower)]


def _curves(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    for name, sample, of_cost in (
        ("5 frail units, 12 failures", Sample(5, 5, frailty=1), False),
        ("200 units, 5 failures", Sample(200, 0.05), True),
        ("40 frail units, 70% enter late", Sample(40, 4, 2, frailty=0.5, late_share=0.7), True),
    ):
        histories = sample.draw(random, trials)
        cost = random.lognormal(-0.5, 1, histories.failure_age.size)
        curves = mean_cumulative(histories, cost=np.where(random.random(cost.size) < 0.2, np.nan, cost))
        rows = np.flatnonzero(curves.age <= AGE)
        last, truth = rows[np.diff(curves.group[rows], append=-1) != 0], sample.rate * AGE**sample.shape
        yield coverage("Mean cumulative failures", name, _covered(curves.lower[last], curves.upper[last], truth))
        if of_cost:
            covered = _covered(curves.cost_lower[last], curves.cost_upper[last], truth)
            yield coverage("Mean cumulative cost", f"{name}; lognormal costs (σ = 1), a fifth missing", covered)


def _differences(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    for name, sample, on_a in (
        ("5 frail units against 55", Sample(60, 2, frailty=1), 5),
        ("30 against 30 frail units, half enter late", Sample(60, 3, 2, frailty=1, late_share=0.5), 30),
    ):
        histories = sample.draw(random, trials)
        label = np.arange(histories.group.size) % sample.units >= on_a
        found = compare_mean_cumulative(histories, label=label.astype(int), ages=[AGE])
        yield coverage("Difference of two curves", name, _covered(found.lower, found.upper, 0))
        yield level("Equal curves", name, found.p_value[found.status == "ok"] <= 0.05)


def _trends(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    busy = Sample(20, 30).draw(random, trials)
    days = np.ceil(30 * busy.exit_age)
    day = np.floor(busy.failure_age * (days / busy.exit_age)[busy.failure_history])
    by_day = failure_histories(days, busy.failure_history, np.maximum(day, 0.5), group=busy.group)
    ages = np.cumsum(random.exponential(size=(10 * trials, 3)), axis=1)
    unit = np.arange(len(ages))
    stopped = failure_histories(ages[:, -1], np.repeat(unit, 3), ages.ravel(), group=unit // 10)
    frail = Sample(50, 1, frailty=2, late_share=0.5, least_exit=0).draw(random, trials)
    bursts = Sample(4, 5, 0.6, q=0, run_in=3).draw(random, trials)
    for name, histories, resolution in (
        ("50 frail units, half enter late, 19 failures", frail, 0),
        ("4 units renewed in bursts (Weibull shape 0.6), 29 failures", bursts, 0),
        ("20 units watched 15 to 30 days, 450 failures dated by day", by_day, 1),
        ("10 units, each watched to its third failure", stopped, 0),
    ):
        for subject, test in (("Laplace", laplace_test), ("MIL-HDBK-189", military_handbook_test)):
            found = test(histories, resolution=resolution)
            yield level(subject, name, found.p_value[found.status == "ok"] <= 0.05)


def _power_law(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    for name, sample in (
        ("200 units, 5 failures", Sample(200, 0.04, 2)),
        ("40 frail units, half enter late", Sample(40, 3, 1.5, frailty=1, late_share=0.5)),
    ):
        fit = fit_power_law(sample.draw(random, trials))
        yield coverage("Power-law shape", name, _covered(fit.shape_lower, fit.shape_upper, sample.shape))
        yield coverage("Power-law scale", name, _covered(fit.scale_lower, fit.scale_upper, sample.scale))


def _kijima(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    for subject, name, sample in (
        ("Kijima I", "4 units, 7 failures, q = 0.3", Sample(4, 10, 3, 0.3)),
        ("Kijima II", "30 units, 54 failures, q = 0.5", Sample(30, 6, 2.5, 0.5, "kijima-2")),
    ):
        fit = fit_kijima(sample.draw(random, trials), model=sample.model)
        yield coverage(f"{subject} q", name, _covered(fit.q_lower, fit.q_upper, sample.q))
        yield coverage(f"{subject} shape", name, _covered(fit.shape_lower, fit.shape_upper, sample.shape))
        yield coverage(f"{subject} scale", name, _covered(fit.scale_lower, fit.scale_upper, sample.scale))
    unseen = "Differences between units that are too small to show pass for harmful repairs"
    for name, sample, limit in (
        ("20 like units, 46 failures", Sample(20, 4, 2), ""),
        ("30 frail units, 70 failures", Sample(30, 4, 2, frailty=0.5), unseen),
    ):
        histories = sample.draw(random, trials)
        fits = [fit_power_law(histories), *(fit_kijima(histories, model=model) for model in ("kijima-1", "kijima-2"))]
        yield level("Kijima chosen over a true power law", name, choose_repair_fit(fits) > 0, limit=limit)
