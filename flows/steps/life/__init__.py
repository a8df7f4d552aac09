"""Step `life`: curves and laws, also by failure mode and by attribute."""

from duckdb import DuckDBPyConnection

from failflow.flows.steps.batches import Collect
from failflow.flows.steps.context import Context
from failflow.flows.steps.life import fits, modes, regression


def start(connection: DuckDBPyConnection, context: Context) -> Collect:
    return fits.start(connection, context)


def run(connection: DuckDBPyConnection, context: Context, collect: Collect) -> None:
    modes.run(connection, context)
    fits.run(connection, context, collect)
    regression.run(connection, context)
