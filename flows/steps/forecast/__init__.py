"""Step `forecast`: the failures of the coming months, and the warranty claims still to come."""

from duckdb import DuckDBPyConnection

from failflow.flows.steps.batches import Collect
from failflow.flows.steps.context import Context
from failflow.flows.steps.forecast import months, warranty


def start(connection: DuckDBPyConnection, context: Context) -> Collect:
    return months.start(connection, context)


def run(connection: DuckDBPyConnection, context: Context, collect: Collect) -> None:
    months.run(connection, context, collect)
    warranty.run(connection, context)
