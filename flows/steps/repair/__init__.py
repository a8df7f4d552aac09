"""Step `repair`: how failures add up with a unit's age, whether their rate has a trend, and what a repair restores."""

from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context, read_cohorts
from failflow.flows.steps.repair.curves import store_curves, store_differences
from failflow.flows.steps.repair.fits import store_fits
from failflow.flows.steps.repair.histories import read_failures, read_units, unit_histories
from failflow.flows.steps.repair.trends import store_trends


def run(connection: DuckDBPyConnection, context: Context) -> None:
    cohorts = read_cohorts(connection)
    if cohorts.is_empty():
        return
    store_fits(connection, context, cohorts)
    units, failures = read_units(connection), read_failures(connection)
    store_trends(connection, context, cohorts, units, failures)
    # With no register, a failure that opens a unit's window is the reason why the unit is seen, and no outcome.
    failures = failures.filter(~failures["opens_window"])
    histories = unit_histories(units, failures, len(cohorts))
    store_curves(connection, context, cohorts, histories, failures["cost"])
    store_differences(connection, context, cohorts, histories, units["unit_key"])
