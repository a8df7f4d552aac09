"""Open a warehouse file, and say who is in the way when that fails."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from failflow.errors import FailflowError, InputError

FORMAT_VERSION = 1
_STORAGE = "v1.4.0"  # So that older DuckDB clients can open the file.


def open_to_write(path: Path) -> DuckDBPyConnection:
    with _naming_obstacles(path):
        connection = duckdb.connect(
            path, config={"autoinstall_known_extensions": False, "storage_compatibility_version": _STORAGE}
        )
    connection.execute("set enable_progress_bar = false")
    return connection


def spare_the_disk(connection: DuckDBPyConnection) -> None:
    """For a draft. One that is cut short is thrown away, so it is made safe once, as it is published."""
    connection.execute("set fsync_mode = 'none'; set checkpoint_threshold = '1GB'")


def limit_memory(connection: DuckDBPyConnection, gib: float) -> None:
    """Beyond it DuckDB spills to a folder beside the file. It holds for all connections to that file."""
    connection.execute(f"set memory_limit = '{round(gib * 1024)}MiB'")


def open_to_read(path: Path) -> DuckDBPyConnection:
    """Open a warehouse of a format that this release knows. The connection reaches no other file.

    The file is attached to a database of its own. Opened directly, it would share the instance of any other
    connection in this process, with that one's settings and its view of an older file.
    """
    if not path.exists():
        raise InputError(str(path), "there is no warehouse yet", "Run `failflow run` first.")
    connection = duckdb.connect(config={"autoinstall_known_extensions": False, "python_enable_replacements": False})
    try:
        with _naming_obstacles(path):
            connection.execute(f"attach {quoted(str(path))} as warehouse (type duckdb, read_only); use warehouse")
        connection.execute(
            "set enable_progress_bar = false; set temp_directory = ''; set enable_external_access = false; "
            "set lock_configuration = true"
        )
        if (version := format_version(connection, path)) > FORMAT_VERSION:
            raise InputError(
                str(path),
                f"it has format {version}, from a newer failflow; this one knows formats up to {FORMAT_VERSION}",
                "Upgrade failflow. The warehouse was not touched.",
            )
    except BaseException:
        connection.close()
        raise
    return connection


def format_version(connection: DuckDBPyConnection, path: Path) -> int:
    try:
        [(version,)] = connection.execute("select version from history.format").fetchall()
    except duckdb.CatalogException:
        raise InputError(
            str(path), "this DuckDB file is not a failflow warehouse", "Move it away; failflow will build its own."
        ) from None
    return version


def quoted(text: str) -> str:
    """Write text as a SQL constant, for the statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


@contextmanager
def _naming_obstacles(path: Path) -> Iterator[None]:
    try:
        yield
    except duckdb.Error as error:
        text = " ".join(str(error).split())
        if not re.search(r"set lock|already open|being used by|different configuration", text):
            remedy = "Check its permissions and the free space. If it is damaged, restore it from a backup."
            raise FailflowError(str(path), f"it cannot be opened ({text.rstrip('.')})", remedy) from None
        holder = re.search(r"(?:held|open) in (.*?\(PID \d+\))", text)
        raise FailflowError(
            str(path),
            f"{holder[1] if holder else 'another program'} holds it open",
            "Close that connection. To query beside a run, use failflow.open_project or read_only=True.",
        ) from None
