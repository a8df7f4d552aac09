"""Read a project's warehouse from Python."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from failflow.project import Project

if TYPE_CHECKING:
    import pandas
    import polars
    from duckdb import DuckDBPyRelation


@dataclass(frozen=True)
class Warehouse:
    """A project's warehouse, read-only.

    Each call opens the file and closes it again, so it sees the latest run and never stands in the way of one.
    A query is one SQL statement or the name of a view; each ``?`` in it takes the next of ``parameters``.
    """

    path: Path

    def pandas(self, query: str, parameters: Sequence[object] = ()) -> "pandas.DataFrame":
        with self._rows(query, parameters) as rows:
            return rows.df()

    def polars(self, query: str, parameters: Sequence[object] = ()) -> "polars.DataFrame":
        with self._rows(query, parameters) as rows:
            return rows.pl()

    @contextmanager
    def _rows(self, query: str, parameters: Sequence[object]) -> Iterator["DuckDBPyRelation"]:
        from failflow.warehouse.connection import open_to_read
        from failflow.warehouse.queries import checked_query

        query = f"from {query}" if query.isidentifier() else query
        with open_to_read(self.path) as connection, checked_query(connection, query):
            yield connection.sql(query, params=list(parameters) or None)


def open_project(folder: Path | str = ".") -> Warehouse:
    """Open a project that has been run.

    warehouse = failflow.open_project("fleet")
    warehouse.pandas("indicators")
    warehouse.polars("from lives where component = ?", ["drive-belt"])
    """
    from failflow.warehouse.connection import open_to_read

    path = Project.existing(folder).warehouse
    open_to_read(path).close()
    return Warehouse(path)
