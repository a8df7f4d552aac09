"""The schema `staged`: typed rows that stay from run to run, so that a file is parsed once.

The table `filled_<kind>` holds the records as their file spells them, and has only the columns that some file fills:
empty ones cost as much to write as full ones. The view `written_<kind>` shows all columns, and the view `<kind>` the
records as they count. `row_id` numbers the rows of all tables together, in the order of loading. A line that two
sources take has two.
"""

from functools import partial

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.record_kinds import KINDS
from failflow.transforms.background import Background
from failflow.transforms.staging.mapping import record_schema
from failflow.transforms.storing import append, size_of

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
# A dictionary of values that never repeat is slow to build, and saves little.
_PACKING = dict.fromkeys(("claim_id", "repair_id"), "using compression uncompressed")
ROW_TABLES = (*(f"filled_{kind}" for kind in KINDS), "set_aside", "flags")


def create_tables(connection: DuckDBPyConnection) -> None:
    """Start again with no rows."""
    statements = [
        "drop schema if exists staged cascade",
        "create schema staged",
        "create table staged.memos (file_id integer, signature varchar, memo varchar)",
        f"create table staged.set_aside (row_id bigint, sheet_id integer, {_FATE})",
        "create table staged.flags (row_id bigint, rule varchar, message varchar)",
        *(f"create table staged.filled_{name} (row_id bigint)" for name in KINDS),
    ]
    connection.execute(f"begin; {'; '.join(statements)}; commit")


def drop_rows(connection: DuckDBPyConnection, *, first_row: int, first_file: int) -> None:
    for table in ROW_TABLES:
        connection.execute(f"delete from staged.{table} where row_id >= ?", [first_row])
    connection.execute("delete from staged.memos where file_id >= ?", [first_file])


def add_rows(background: Background, table: str, rows: pl.DataFrame) -> None:
    if len(rows):
        filled = rows.select(column for column in rows if column.count())
        background.start(partial(_add_rows, table, filled), size=size_of(filled))


def show_written(connection: DuckDBPyConnection) -> None:
    """Create the views `written_<kind>`, and `rows` for what all have in common."""
    statements, rows = [], []
    for name, kind in KINDS.items():
        filled = _columns(connection, f"filled_{name}")
        columns = ", ".join(
            f'"{column}"' if column in filled else f'null::{_SQL_TYPES[own.base_type()]} as "{column}"'
            for column, own in record_schema(kind).items()
        )
        statements.append(
            f"create or replace view staged.written_{name} as select row_id, {columns} from staged.filled_{name}"
        )
        rows.append(
            f"select '{name}' as kind, row_id, sheet_id, source, line, outcome, rule, reason from staged.written_{name}"
        )
    rows.append("select null, row_id, sheet_id, null, line, outcome, rule, reason from staged.set_aside")
    statements.append(f"create or replace view staged.rows as {' union all '.join(rows)}")
    connection.execute(f"begin; {'; '.join(statements)}; commit")


def _add_rows(table: str, rows: pl.DataFrame, connection: DuckDBPyConnection) -> None:
    known = _columns(connection, table)
    if further := [
        f'alter table staged.{table} add column "{name}" {_SQL_TYPES[own.base_type()]} {_PACKING.get(name, "")}'
        for name, own in rows.schema.items()
        if name not in known
    ]:
        connection.execute(f"begin; {'; '.join(further)}; commit")
    append(connection, f"staged.{table}", rows)


def _columns(connection: DuckDBPyConnection, table: str) -> list[str]:
    return connection.sql(f"from staged.{table}").columns
