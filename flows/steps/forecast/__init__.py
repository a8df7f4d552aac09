"""Step `forecast`: the failures of the coming months, and the warranty claims still to come."""

from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context
from failflow.flows.steps.forecast import months, warranty
from failflow.flows.steps.forecast.installed import read_installed


def run(connection: DuckDBPyConnection, context: Context) -> None:
    installed = read_installed(connection, context)
    months.run(connection, context, installed)
    warranty.run(connection, context, installed)
