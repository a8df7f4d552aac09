"""The schema `staged`: typed rows that stay from run to run, so that a file is parsed once.

`written_<kind>` holds the records as their file spells them, and the view `<kind>` as they count. `row_id` numbers the
rows of all tables together, in the order of loading. A line that two sources take has two.
"""

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.record_kinds import KINDS
from failflow.transforms.staging.mapping import record_schema
from failflow.transforms.storing import append

_FATE = "line bigint, outcome varchar, rule varchar, reason varchar"
_SQL_TYPES = {
    pl.String: "varchar",
    pl.Int32: "integer",
    pl.Int64: "bigint",
    pl.Float64: "double",
    pl.Date: "date",
    pl.Datetime: "timestamp",
    pl.List: 'struct("key" varchar, "value" varchar)[]',
}
ROW_TABLES = (*(f"written_{kind}" for kind in KINDS), "set_aside", "flags")


def create_tables(connection: DuckDBPyConnection) -> None:
    """Start again with no rows."""
    statements = [
        "drop schema if exists staged cascade",
        "create schema staged",
        "create table staged.memos (file_id integer, signature varchar, memo varchar)",
        f"create table staged.set_aside (row_id bigint, sheet_id integer, {_FATE})",
        "create table staged.flags (row_id bigint, rule varchar, message varchar)",
    ]
    rows = []
    for name, kind in KINDS.items():
        columns = ", ".join(f'"{column}" {_SQL_TYPES[own.base_type()]}' for column, own in record_schema(kind).items())
        statements.append(f"create table staged.written_{name} (row_id bigint, {columns})")
        rows.append(
            f"select '{name}' as kind, row_id, sheet_id, source, line, outcome, rule, reason from staged.written_{name}"
        )
    rows.append("select null, row_id, sheet_id, null, line, outcome, rule, reason from staged.set_aside")
    statements.append(f"create view staged.rows as {' union all '.join(rows)}")
    connection.execute(f"begin; {'; '.join(statements)}; commit")


def drop_rows(connection: DuckDBPyConnection, *, first_row: int, first_file: int) -> None:
    for table in ROW_TABLES:
        connection.execute(f"delete from staged.{table} where row_id >= ?", [first_row])
    connection.execute("delete from staged.memos where file_id >= ?", [first_file])


def add_rows(connection: DuckDBPyConnection, table: str, rows: pl.DataFrame) -> None:
    # Most files fill few of the standard columns.
    append(connection, f"staged.{table}", rows.select(column for column in rows if column.count()))
