"""Run a user's query so that it can change nothing."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb
from duckdb import DuckDBPyConnection

from failflow.errors import InputError, did_you_mean

# A PIVOT is of the type MULTI.
_READING = {duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN, duckdb.StatementType.MULTI}


@contextmanager
def checked_query(connection: DuckDBPyConnection, query: str) -> Iterator[None]:
    """Refuse all but one reading statement, and explain what DuckDB finds wrong while the block runs it.

    The connection must come from `open_to_read`: that, not this check, is what keeps files safe.
    """
    try:
        statements = connection.extract_statements(query)
        if len(statements) != 1:
            raise InputError("the query", f"it holds {len(statements)} statements", "Give exactly one.")
        if statements[0].type not in _READING:
            raise InputError(
                "the query",
                "it does not only read, and the warehouse cannot be changed from here",
                "Use SELECT, and --format csv to save the rows.",
            )
        yield
    except duckdb.Error as error:
        raise _explain(connection, error) from None


def _explain(connection: DuckDBPyConnection, error: duckdb.Error) -> InputError:
    text = " ".join(str(error).partition("\n\nLINE")[0].split())
    if unknown := re.search(r"Table with name \"?(.+?)\"? does not exist", text):
        query = "select view_name from duckdb_views() where not internal and schema_name = 'main' order by all"
        views = [name for (name,) in connection.execute(query).fetchall()]
        return InputError(
            "the query",
            f"there is no view {unknown[1]!r}",
            f"{did_you_mean(unknown[1], views)}The views are {', '.join(views)}.",
        )
    if isinstance(error, duckdb.PermissionException):
        return InputError("the query", "it reaches for a file, and only the warehouse may be read", "Query the views.")
    return InputError("the query", text.rstrip(".!"), 'Correct it; "describe VIEW" lists the columns of a view.')
