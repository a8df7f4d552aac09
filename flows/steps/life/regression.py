from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context


def run(connection: DuckDBPyConnection, context: Context) -> None:
    pass
