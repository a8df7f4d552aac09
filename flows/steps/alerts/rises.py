"""Rates above what age and season explain."""

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.age_table import read_age_table
from failflow.flows.steps.alerts.alert import RISE, Alert, Earlier, checks
from failflow.flows.steps.alerts.fleet import Fleet
from failflow.flows.steps.context import Context
from failflow.flows.steps.delays import month_number, read_reporting
from failflow.models.alerts import KnownRises, alert_level, watch_rates
from failflow.models.arrays import Floats

# Reporting can speed up, so the missing share of a month is uncertain by this part of itself, beyond chance.
_DELAY_ERROR = 0.2


def find_rises(
    connection: DuckDBPyConnection, context: Context, fleet: Fleet, earlier: list[Earlier]
) -> tuple[list[Alert], pl.DataFrame, Floats]:
    """The alerts, the rows of `alert_checks`, and each cohort's season."""
    table = read_age_table(connection, context)
    # The pooled months have no season. On the first of a month, that month has not begun.
    columns = slice(1, -1 if context.as_of.day == 1 else None)
    months = table.months[columns].tolist()
    start = month_number(months[0])
    reporting = read_reporting(connection, context, months)
    failures, exposure = table.failures[:, columns], table.exposure[:, columns]
    if fleet.units["in_service_date"].is_null().all():
        # With no register a unit is seen only between its records, so the first and last months seem to lack units.
        most = np.maximum.accumulate(exposure, axis=1)
        exposure = most[:, np.minimum(np.arange(len(months)) + 12, len(months) - 1)] * (most > 0)
    exposure = exposure * reporting.share[:, :, None]

    known = [alert for alert in earlier if alert.kind == RISE and alert.first < start + len(months)]
    states = np.array([(old.cohort_id, old.first - start, old.last - start, old.is_ongoing) for old in known], np.int64)
    group, first, last, is_ongoing = states.reshape(-1, 4).T
    level = alert_level(RISE, len(fleet.with_items), context.settings.analysis.false_alerts_a_month)
    watch = watch_rates(
        failures,
        exposure,
        typical_ages(table.edges),
        first_month=months[0].month,
        level=level,
        error=np.sqrt(reporting.relative_variance + (_DELAY_ERROR * (1 - reporting.share)) ** 2),
        clustering=_clustering(fleet, start),
        known=KnownRises(group, first, last, is_ongoing > 0),
    )

    rises = watch.rises
    alerts = [
        Alert(
            kind=RISE,
            cohort_id=cohort,
            month=start + int(rises.first[row]),
            first=start + int(rises.first[row]),
            last=start + int(rises.last[row]),
            observed=rises.observed[row],
            expected=rises.expected[row],
            p_value=rises.p_value[row],
            is_ongoing=bool(rises.is_ongoing[row]),
            earlier=known[rises.known[row]] if rises.known[row] >= 0 else None,
            are_ages_known=2 * failures[cohort, rises.first[row] :, -1].sum() < rises.observed[row],
        )
        for row, cohort in enumerate(rises.group.tolist())
    ]
    return alerts, checks(RISE, fleet.with_items, watch.status[fleet.with_items], level), watch.season


def typical_ages(edges: Floats) -> Floats:
    """The middle of each bin of an age table, and NaN for the last."""
    return np.column_stack([(edges[:, 1:] + edges[:, :-1]) / 2, np.full(len(edges), np.nan)])


def _clustering(fleet: Fleet, start: int) -> Floats:
    """The mean size of a failure's incident: six doors of a coach that fail on one day are not six signs."""
    incidents = fleet.failures.filter(pl.col("month") >= start).group_by("cohort_id", "unit_key", "failure_date").len()
    cohort, size = incidents["cohort_id"].to_numpy(), incidents["len"].to_numpy().astype(np.float64)
    squares, failures = (np.bincount(cohort, size**power, len(fleet.cohorts)) for power in (2, 1))
    return squares / np.maximum(failures, 1)
