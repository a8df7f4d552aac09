"""Keep each night's forecasts, and note which months can be scored."""

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context


def keep_forecasts(connection: DuckDBPyConnection, context: Context) -> None:
    """Copy the stored forecasts to the history, in place of any that were made for the same day."""
    connection.execute("delete from history.forecasts where as_of = ?", [context.as_of])
    connection.execute(
        """insert into history.forecasts by name
        select
            product, component, month, failures, lower, upper, method, exposure, level, is_total,
            $as_of as as_of, $usage_unit as usage_unit,
            (select coalesce(max(run_id), 0) from history.runs) as run_id,
            exists (select 1 from history.runs where as_of > $as_of) as is_replay
        from results.forecasts where status = 'ok' and exposure > 0
        order by product, component, month""",
        {"as_of": context.as_of, "usage_unit": context.settings.fleet.usage_unit},
    )


def close_months(connection: DuckDBPyConnection, first_open: pl.DataFrame) -> None:
    """`first_open` holds each `product` and its first `month` that is not over or still awaits claims."""
    connection.execute("delete from history.closed_months")
    connection.execute(
        "insert into history.closed_months select unnest(?::varchar[]), unnest(?::date[])",
        [first_open["product"].to_list(), first_open["month"].to_list()],
    )
