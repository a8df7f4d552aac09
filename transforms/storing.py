"""Hand rows from polars to DuckDB."""

import polars as pl
import pyarrow
from duckdb import DuckDBPyConnection

_ROW_GROUP = 122_880  # DuckDB writes whole groups side by side.
_ROWS_AT_ONCE = 8 * _ROW_GROUP


def append(connection: DuckDBPyConnection, table: str, rows: pl.DataFrame) -> None:
    """Add the rows in their order. Columns that they lack stay NULL."""
    for part in rows.iter_slices(_ROWS_AT_ONCE):
        whole = part.rechunk().to_arrow(compat_level=pl.CompatLevel.newest())
        connection.register("new_rows", pyarrow.Table.from_batches(whole.to_batches(_ROW_GROUP)))
        connection.execute(f"insert into {table} by name from new_rows")
        connection.unregister("new_rows")


def size_of(rows: pl.DataFrame) -> float:
    """In bytes. Polars' own figure leaves out the 16 that each text takes, even an empty one."""
    return rows.estimated_size() + 16 * rows.height * rows.dtypes.count(pl.String())
