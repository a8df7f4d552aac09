"""Create a warehouse, or bring an older one to today's format.

The schemas `received` and `history` hold what cannot be made again, so a change to them needs a migration and a new
FORMAT_VERSION. `staged`, `counted`, `results` and the views are derived, and a run rebuilds what is out of date.
"""

from collections.abc import Callable
from importlib.resources import files

from duckdb import DuckDBPyConnection

from failflow.warehouse.connection import FORMAT_VERSION

# MIGRATIONS[n] turns format n into format n + 1. It runs on a draft, after the live file has been backed up.
MIGRATIONS: dict[int, Callable[[DuckDBPyConnection], None]] = {}


def create(connection: DuckDBPyConnection) -> None:
    connection.execute("create schema history; create schema received; create schema results")
    for script in sorted((files(__package__) / "sql").iterdir(), key=lambda script: script.name):
        connection.execute(script.read_text("utf-8"))
    connection.execute("insert into history.format values (?)", [FORMAT_VERSION])


def migrate(connection: DuckDBPyConnection, version: int) -> None:
    for step in range(version, FORMAT_VERSION):
        MIGRATIONS[step](connection)
        connection.execute("update history.format set version = ?", [step + 1])
