"""What the searches for caveats share."""

from typing import Any

from duckdb import DuckDBPyConnection

from failflow.settings import Settings


class Inspection:
    """A look through what `count` has just left on this connection."""

    def __init__(self, connection: DuckDBPyConnection, settings: Settings) -> None:
        self.connection = connection
        self.settings = settings

    def rows(self, query: str, *parameters: object) -> list[tuple[Any, ...]]:
        return self.connection.execute(query, parameters).fetchall()

    def names(self, query: str) -> list[str]:
        return [name for (name,) in self.rows(query)]
