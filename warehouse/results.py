"""Store what the steps find."""

import polars as pl
import polars.selectors as selectors
from duckdb import DuckDBPyConnection

from failflow.transforms.storing import append
from failflow.warehouse.schema.declaration import View
from failflow.warehouse.schema.steps import RESULT_VIEWS

_STORED = [view for view in RESULT_VIEWS if view.step]


def prepare_results(connection: DuckDBPyConnection, *, keep_steps: list[str]) -> None:
    """Give every result a table with today's columns, empty unless its step is kept."""
    connection.execute("create table if not exists results.origins (step varchar not null, run_id integer not null)")
    connection.execute("delete from results.origins where not list_contains(?::varchar[], step)", [keep_steps])
    for view in _STORED:
        columns = [f'"{column.name}" {column.type}' for column in view.columns]
        if view.step in keep_steps:
            connection.execute(f"create table if not exists results.{view.name} ({', '.join(columns)})")
            for column in columns:
                connection.execute(f"alter table results.{view.name} add column if not exists {column}")
        else:
            connection.execute(f"create or replace table results.{view.name} ({', '.join(columns)})")


def store(connection: DuckDBPyConnection, view: View, rows: pl.DataFrame) -> None:
    """Add rows, which may name their cohort by `cohort_id`. NaN and empty text are stored as NULL."""
    if "cohort_id" in rows.columns:
        cohorts = connection.sql("select product, component from counted.cohorts order by cohort_id").pl()
        rows = rows.with_columns(cohorts[rows["cohort_id"]])
    append(connection, f"results.{view.name}", cleaned(view, rows))


def cleaned(view: View, rows: pl.DataFrame) -> pl.DataFrame:
    """The view's columns, with NULL for NaN and for empty text."""
    return rows.select(column.name for column in view.columns).with_columns(
        selectors.float().fill_nan(None), selectors.string().replace("", None)
    )
