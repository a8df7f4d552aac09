"""Step `forecast`: the failures of the coming months, and the warranty claims still to come."""

from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context
from failflow.flows.steps.forecast import months, warranty


def run(connection: DuckDBPyConnection, context: Context) -> None:
    months.run(connection, context)
    warranty.run(connection, context)
