"""Step `repair`: how failures add up with a unit's age, whether their rate has a trend, and what a repair restores."""

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.batches.workers import Found
from failflow.flows.steps.batches import Collect, nothing_found, start_batches, store_found
from failflow.flows.steps.context import Context, read_cohorts
from failflow.flows.steps.repair.curves import curve_rows, difference_rows, judged_differences
from failflow.flows.steps.repair.fits import fit_rows
from failflow.flows.steps.repair.histories import read_failures, read_units, unit_histories
from failflow.flows.steps.repair.trends import trend_rows
from failflow.warehouse.results import store
from failflow.warehouse.schema.steps.repair import (
    MEAN_CUMULATIVE,
    MEAN_CUMULATIVE_DIFFERENCES,
    REPAIR_FITS,
    TREND_TESTS,
)


def start(connection: DuckDBPyConnection, context: Context) -> Collect:
    if read_cohorts(connection).is_empty():
        return nothing_found
    [(is_known,)] = connection.sql("select coalesce(bool_and(is_age_known), true) from counted.units").fetchall()
    return start_batches(connection, context, _analyse, is_age_known=is_known)


def run(connection: DuckDBPyConnection, context: Context, collect: Collect) -> None:
    found = collect(connection)
    store_found(connection, found, REPAIR_FITS, TREND_TESTS, MEAN_CUMULATIVE)
    if "differences" in found:
        store(connection, MEAN_CUMULATIVE_DIFFERENCES, judged_differences(context, found["differences"]))


def _analyse(connection: DuckDBPyConnection, context: Context, *, is_age_known: bool) -> Found:
    cohorts = read_cohorts(connection)
    units, failures = read_units(connection), read_failures(connection)
    found = {
        REPAIR_FITS.name: fit_rows(connection, context, cohorts),
        TREND_TESTS.name: trend_rows(context, cohorts, units, failures),
    }
    # With no register, a failure that opens a unit's window is the reason why the unit is seen, and no outcome.
    failures = failures.filter(~failures["opens_window"])
    histories = unit_histories(units, failures, len(cohorts))
    curves = {MEAN_CUMULATIVE.name: curve_rows(context, histories, failures["cost"])}
    if differences := difference_rows(connection, context, histories, units["unit_key"]):
        curves["differences"] = pl.concat(differences)
    return found | {
        name: rows.with_columns(is_total=cohorts["is_total"].gather(rows["cohort_id"]), is_age_known=is_age_known)
        for name, rows in curves.items()
    }
