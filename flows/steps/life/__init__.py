"""Step `life`: curves and laws, also by failure mode and by attribute."""

from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context
from failflow.flows.steps.life import fits, modes, regression


def run(connection: DuckDBPyConnection, context: Context) -> None:
    fits.run(connection, context, meanwhile=lambda: modes.run(connection, context))
    regression.run(connection, context)
