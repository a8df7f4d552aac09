"""MTBF targets that the history has not yet missed, but the forecast does."""

import logging
from datetime import timedelta

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.alerts.alert import TARGET, Alert, Earlier, checks, month_numbers
from failflow.flows.steps.alerts.fleet import RECENT_DAYS, Fleet
from failflow.flows.steps.context import Context
from failflow.flows.steps.delays import month_number
from failflow.models.alerts import alert_level, check_targets
from failflow.models.arrays import Booleans, Floats
from failflow.models.rates import rate_bounds

log = logging.getLogger("failflow")


def find_targets(
    connection: DuckDBPyConnection, context: Context, fleet: Fleet, season: Floats, earlier: list[Earlier]
) -> tuple[list[Alert], pl.DataFrame]:
    """The alerts, and the rows of `alert_checks`."""
    groups, target = len(fleet.cohorts), fleet.cohorts["target_mtbf"].to_numpy().astype(np.float64)
    aimed = np.flatnonzero(target > 0)
    level = alert_level(TARGET, len(aimed), context.settings.analysis.false_alerts_a_month)
    start = month_number(context.as_of)
    forecasts = connection.sql(
        """select cohort_id, month, failures, lower, upper, exposure
        from results.forecasts join counted.cohorts using (product, component)"""
    ).pl()
    is_stale = _is_stale(connection, "forecast")
    if is_stale or forecasts.is_empty() or not aimed.size:
        status = "stale-forecast" if is_stale else "no-forecast"
        if aimed.size:
            log.warning("Targets were not checked for alerts: the step `forecast` has not run on these records.")
        return [], checks(TARGET, aimed, np.full(len(aimed), status), level)

    ahead = forecasts.select(month_numbers(pl.col("month")) - start).to_series().to_numpy()
    mean, lower, upper, exposure = matrices = np.full((4, groups, ahead.max() + 1), np.nan)
    for matrix, name in zip(matrices, ("failures", "lower", "upper", "exposure"), strict=True):
        matrix[forecasts["cohort_id"].to_numpy(), ahead] = forecasts[name].to_numpy()

    lately = fleet.failures.filter(pl.col("failure_date") >= context.as_of - timedelta(RECENT_DAYS))
    own = np.bincount(lately["cohort_id"].to_numpy(), minlength=groups)
    whole, member = fleet.members["cohort_id"].to_numpy(), fleet.members["member_id"].to_numpy()
    recent = np.bincount(whole, own[member], groups)
    # An assembly's season is that of its parts, weighted by their failures.
    swing = np.zeros_like(season)
    np.add.at(swing, whole, own[member, None] * (season[member] - 1))
    factor = (1 + swing / np.maximum(recent, 1)[:, None])[:, (start + np.arange(mean.shape[1])) % 12]
    outlook = check_targets(
        mean, lower, upper, exposure, target_mtbf=target, recent_failures=recent, season=factor,
        bounds_level=context.level,
    )  # fmt: skip

    is_missed = _is_already_missed(connection, context, target)
    known = {old.cohort_id: old for old in earlier if old.kind == TARGET}
    has_outlook = np.isfinite(outlook.p_value)
    # A warning that came true stays the same alert, but what is missed already needs no warning.
    is_raised = ((outlook.p_value <= level) & ~is_missed) | (np.isin(np.arange(groups), list(known)) & has_outlook)
    alerts = [
        Alert(
            kind=TARGET,
            cohort_id=cohort,
            month=start,
            first=start,
            last=start + mean.shape[1] - 1,
            observed=outlook.failures[cohort],
            expected=outlook.allowed[cohort],
            p_value=outlook.p_value[cohort],
            is_ongoing=bool(outlook.failures[cohort] > outlook.allowed[cohort]),
            earlier=known.get(cohort),
            is_for_season=outlook.allowed[cohort] > 1.02 * exposure[cohort].sum() / target[cohort],
        )
        for cohort in np.flatnonzero(is_raised).tolist()
    ]
    statuses = np.select(
        [~has_outlook, is_missed, recent == 0], ["no-forecast", "already-not-met", "few-failures"], "ok"
    )
    return alerts, checks(TARGET, aimed, statuses[aimed], level)


def _is_stale(connection: DuckDBPyConnection, step: str) -> bool:
    """Whether the step's results were kept from a run for another day or on other files."""
    stale = connection.execute(
        """with tonight as (from history.runs where status = 'ok' order by run_id desc limit 1)
        select 1 from results.origins join history.runs using (run_id), tonight
        where step = ? and (runs.as_of, runs.file_ids) is distinct from (tonight.as_of, tonight.file_ids)""",
        [step],
    )
    return bool(stale.fetchall())


def _is_already_missed(connection: DuckDBPyConnection, context: Context, target: Floats) -> Booleans:
    """The verdict `not-met` of the step `rates`, or where that has not run, the one that Poisson bounds give."""
    history = connection.sql(
        """with failed as (
            select members.cohort_id, count(*) as failures
            from counted.failures join counted.members on members.member_id = failures.cohort_id group by all
        ),
        used as (select product, sum(usage order by month) as usage from counted.product_months group by product)
        select coalesce(failed.failures, 0) as failures, coalesce(cohorts.quantity * usage, 0) as exposure, mtbf_verdict
        from counted.cohorts left join failed using (cohort_id) left join used using (product)
        left join results.indicators using (product, component) order by cohort_id"""
    ).pl()
    plain = rate_bounds(history["failures"], history["exposure"], level=context.level).rate_lower * target > 1
    if _is_stale(connection, "rates"):
        return plain
    return (history["mtbf_verdict"] == "not-met").fill_null(pl.Series(plain)).to_numpy()
