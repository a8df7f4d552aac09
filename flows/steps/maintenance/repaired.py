"""Advice for parts that are repaired when they fail: periodic renewal, under the repair model that the records show."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import columns_of
from failflow.flows.steps.maintenance.curves import CostRates
from failflow.flows.steps.maintenance.replaced import chosen_rows, with_savings
from failflow.flows.steps.maintenance.work import Outlook
from failflow.flows.steps.parts import part_histories, read_spells
from failflow.models.arrays import Floats, Integers
from failflow.models.life import Law
from failflow.models.maintenance import minimal_repair, periodic_renewal
from failflow.models.maintenance.savings import weigh
from failflow.models.renewal import renewal_curve
from failflow.models.repair import Histories, RepairFit, choose_repair_fit, fit_kijima, fit_power_law
from failflow.models.uncertainty import kijima_contour, weibull_contours
from failflow.models.unsolvable import Unsolvable

_FIGURES = ("policy", "service_interval", "cost_rate", "run_to_failure_cost_rate", "reason")


@dataclass(frozen=True)
class _Repaired:
    """The model of one cohort whose repairs take away some of the age."""

    law: Law
    q: float

    def failures(self, ages: Floats) -> Floats:
        """NaN for an age that is NaN, and where they cannot be computed."""
        found, is_given = np.full(ages.shape, np.nan), ~np.isnan(ages)
        with suppress(Unsolvable):
            found[is_given] = renewal_curve(self.law, ages[is_given], q=self.q, tolerance=1e-3).expected_failures
        return found


def advise_repaired(
    connection: DuckDBPyConnection, cohorts: pl.DataFrame, level: float
) -> tuple[pl.DataFrame, Outlook, CostRates]:
    """Return the rows of `maintenance_options`, what the chosen ones mean for single parts, and their cost rates."""
    groups = len(cohorts)
    spells = read_spells(connection, cohorts.filter("is_repaired", "has_costs")["cohort_id"]).filter("is_age_known")
    histories, unit = part_histories(spells, groups)
    power, kijima = (
        fit_power_law(histories, unit=unit, level=level),
        fit_kijima(histories, model="kijima-1", level=level),
    )
    columns: dict[str, Any] = {name: spells[name].to_numpy() for name in ("age", "failed", "entry_age", "count")}
    shapes, scales = weibull_contours(power, **columns, group=spells["cohort_id"].to_numpy())
    last_age = np.full(groups, np.nan)
    np.fmax.at(last_age, histories.group, histories.exit_age)
    failure, preventive = (cohorts[name].to_numpy() for name in ("failure_cost", "preventive_cost"))

    best, lower, upper = (
        minimal_repair(shape, scale, failure_cost=failure, preventive_cost=preventive)
        for shape, scale in ((power.shape, power.scale), (shapes[0], scales[0]), (shapes[1], scales[1]))
    )
    minimal = cohorts.with_columns(
        **columns_of(best, "model", "status", *_FIGURES),
        interval_at_shape_lower=lower.service_interval,
        interval_at_shape_upper=upper.service_interval,
    )
    imperfect = {
        int(cohort): _Repaired(Law(kijima.shape[cohort], kijima.scale[cohort]), kijima.q[cohort])
        for cohort in np.flatnonzero((choose_repair_fit([power, kijima]) == 1) & (best.status == "ok"))
    }
    edges = {cohort: _edge(histories, cohort, model, level) for cohort, model in imperfect.items()}
    rows = [_periodic_row(cohort, imperfect[cohort], edges[cohort], failure, preventive) for cohort in imperfect]
    options = [_gated(minimal, power).with_columns(chosen=~pl.col("cohort_id").is_in(list(imperfect)))]
    if rows:
        periodic = cohorts.join(pl.DataFrame(rows).cast({"cohort_id": cohorts["cohort_id"].dtype}), on="cohort_id")
        options.append(_gated(periodic, kijima).with_columns(chosen=True))
    advice = pl.concat(options, how="diagonal_relaxed").filter("is_repaired")

    chosen = chosen_rows(cohorts, advice)
    interval, current = (chosen[name].to_numpy() for name in ("service_interval", "current_service_interval"))
    # A part that is only ever repaired has no steady cost, so running to failure is followed as far as it was seen.
    never = np.where(last_age > current, last_age, np.nan)
    ages = np.array(
        [np.where(np.isnan(interval), never, interval), np.where(last_age > interval, last_age, np.nan), current]
    )
    ages[:, (chosen["status"] != "ok").fill_null(True).to_numpy()] = np.nan
    with np.errstate(over="ignore"):
        counts, around = (ages / power.scale) ** power.shape, (ages / scales[:, None]) ** shapes[:, None]
    for cohort, model in imperfect.items():
        own = ages[:, cohort]
        counts[:, cohort] = model.failures(own)
        found = np.array([other.failures(own) if other else own * np.nan for other in edges[cohort]])
        around[:, :, cohort] = _extremes((preventive[cohort] + failure[cohort] * found), found, len(around))
    savings = weigh((preventive + failure * counts) / ages, [(preventive + failure * around) / ages])
    of_chosen = {"saving": savings.saving, "saving_horizon": ages[1]}
    advice = with_savings(advice, savings).with_columns(
        *(
            pl.when("chosen").then(pl.Series(name, values).gather(advice["cohort_id"]))
            for name, values in of_chosen.items()
        ),
        is_extrapolated=(pl.col("service_interval") > pl.Series(last_age).gather(advice["cohort_id"])).fill_null(False),
    )
    cost_rate = chosen["cost_rate"].to_numpy()

    def outlook(group: Integers, age: Floats, repaired_at: Floats, due: Floats, usage: Floats) -> tuple[Floats, Floats]:
        is_imperfect = np.isin(group, list(imperfect))
        shape, scale = (
            np.where(is_imperfect, *both)
            for both in ((kijima.shape[group], power.shape[group]), (kijima.scale[group], power.scale[group]))
        )
        virtual = np.maximum(age - np.where(is_imperfect, 1 - kijima.q[group], 0) * repaired_at, 0)
        chance = -np.expm1((virtual / scale) ** shape - ((virtual + usage) / scale) ** shape)
        span = np.array([due, due + interval[group]])
        failures = (span / scale) ** shape
        for cohort in np.unique(group[is_imperfect]):
            failures[:, group == cohort] = imperfect[cohort].failures(span[:, group == cohort])
        return chance, failure[group] * (failures[1] - failures[0]) - (cost_rate * interval)[group]

    def cost_rates(intervals: Floats) -> Floats:
        failures = (intervals / power.scale) ** power.shape
        for cohort, model in imperfect.items():
            failures[:, cohort] = model.failures(intervals[:, cohort])
        return (preventive + failure * failures) / intervals

    return advice, outlook, cost_rates


def _edge(histories: Histories, cohort: int, model: _Repaired, level: float) -> list[_Repaired | None]:
    edge = kijima_contour(histories, group=cohort, model="kijima-1", law=model.law, q=model.q, level=level)
    return [point and _Repaired(*point) for point in edge]


def _extremes(cycle_costs: Floats, failures: Floats, points: int) -> Floats:
    """Of the failures along a long edge, keep so many rows, among them those that bound either saving."""
    ratios = cycle_costs[:, :1] / cycle_costs[:, 1:]
    return failures[np.resize([*ratios.argmin(axis=0), *ratios.argmax(axis=0)], points)]


def _periodic_row(
    cohort: int, model: _Repaired, edge: list[_Repaired | None], failure: Floats, preventive: Floats
) -> dict[str, object]:
    def solved(which: _Repaired) -> dict[str, object]:
        try:
            best = periodic_renewal(
                which.law, q=which.q, failure_cost=failure[cohort], preventive_cost=preventive[cohort]
            )
        except Unsolvable:
            return dict(zip(_FIGURES, ("", np.nan, np.nan, np.nan, ""), strict=True)) | {"status": "out-of-range"}
        return {name: getattr(best, name) for name in _FIGURES} | {"status": "ok"}

    by_shape = sorted(filter(None, edge), key=lambda point: point.law.shape) or [model]
    return solved(model) | {
        "cohort_id": cohort,
        "model": "kijima-1",
        "interval_at_shape_lower": solved(by_shape[0])["service_interval"],
        "interval_at_shape_upper": solved(by_shape[-1])["service_interval"],
    }


def _gated(rows: pl.DataFrame, fit: RepairFit) -> pl.DataFrame:
    """Never renew unless the shape's lower bound is above 1."""
    is_unproven = (pl.col("status") == "ok") & ~pl.Series(fit.shape_lower > 1).gather(rows["cohort_id"])
    return rows.with_columns(
        pl.when(~is_unproven).then(
            pl.col("service_interval", "interval_at_shape_lower", "interval_at_shape_upper").fill_nan(None)
        ),
        policy=pl.when(is_unproven).then(pl.lit("run-to-failure")).otherwise("policy"),
        reason=pl.when(is_unproven).then(pl.lit("wear-out-not-shown")).otherwise("reason"),
        cost_rate=pl.when(is_unproven).then("run_to_failure_cost_rate").otherwise("cost_rate"),
        failures=pl.when("has_costs").then(pl.Series(fit.failures).gather(rows["cohort_id"])).otherwise("failures"),
    )
