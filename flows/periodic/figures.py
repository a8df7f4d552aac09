"""Put a period's figures into temporary tables, from which the report reads them as it reads any view."""

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.periodic import breakdowns
from failflow.flows.periodic.indicators import Indicators
from failflow.flows.periodic.spans import Fleet
from failflow.flows.steps.context import Context
from failflow.periods import Period
from failflow.warehouse.results import cleaned
from failflow.warehouse.schema import periodic
from failflow.warehouse.schema.declaration import View


def prepare_figures(connection: DuckDBPyConnection, context: Context, period: Period) -> None:
    fleet = Fleet.read(connection)
    indicators = Indicators(connection, context, fleet, period)
    spans, history = indicators.spans, indicators.of_history()
    tables = {
        periodic.PRODUCT_TOTALS: indicators.totals(),
        periodic.PERIOD_INDICATORS: indicators.of_period,
        periodic.HISTORY_INDICATORS: history,
        periodic.LIFE_CYCLE_COST_INPUTS: history,
        periodic.PERIOD_CHANGES: indicators.changes(),
        periodic.RECURRING_CAUSES: breakdowns.recurring_causes(fleet, indicators.of_period, spans, context.level),
        periodic.PRODUCTION_MONTHS: breakdowns.production_months(connection, context, fleet, spans["history"]),
        periodic.WARRANTY_SPLIT: breakdowns.warranty_split(connection, context, fleet, spans),
        periodic.COMPLETENESS: breakdowns.completeness(connection, spans),
    }
    for view, rows in tables.items():
        _create(connection, view, rows)


def _create(connection: DuckDBPyConnection, view: View, rows: pl.DataFrame) -> None:
    columns = ", ".join(f'"{column.name}"::{column.type} as "{column.name}"' for column in view.columns)
    connection.register("new_rows", cleaned(view, rows).to_arrow())
    connection.execute(f"create temp table {view.name} as select {columns} from new_rows")
    connection.unregister("new_rows")
