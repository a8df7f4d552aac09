"""The text of sheets, on its way into the tables `received.rows_<width>` and out again."""

from functools import partial

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.transforms.background import MOST_WAITING_BYTES, Background
from failflow.transforms.reading import Sheet
from failflow.transforms.storing import append, size_of


class Cells:
    """Sheets that have just arrived are handed out from memory, as far as there is room for them."""

    def __init__(self, connection: DuckDBPyConnection, background: Background) -> None:
        self._connection, self._background = connection, background
        self._fresh: dict[int, pl.DataFrame] = {}
        self._room: float = MOST_WAITING_BYTES

    def keep(self, sheet_id: int, sheet: Sheet) -> None:
        size = size_of(sheet.rows)
        if size <= self._room:
            self._room -= size
            self._fresh[sheet_id] = sheet.rows
        self._background.start(partial(_write, sheet_id, sheet), size=size)

    def drop(self, sheet_id: int, width: int) -> None:
        self._fresh.pop(sheet_id, None)
        self._background.wait()
        self._connection.execute(f"delete from received.rows_{width:d} where sheet_id = ?", [sheet_id])

    def read(self, sheet_id: int, width: int, *, lines_only: bool) -> pl.DataFrame:
        if (rows := self._fresh.pop(sheet_id, None)) is not None:
            return rows.select("line") if lines_only else rows
        self._background.wait()
        columns = "line" if lines_only else "* exclude (sheet_id)"
        return self._connection.sql(f"select {columns} from received.rows_{width:d} where sheet_id = {sheet_id:d}").pl()


def _write(sheet_id: int, sheet: Sheet, connection: DuckDBPyConnection) -> None:
    width = len(sheet.header)
    cells = "".join(f", cell_{number} varchar" for number in range(1, width + 1))
    connection.execute(
        f"create table if not exists received.rows_{width} "
        f"(sheet_id integer not null, line bigint not null, skipped varchar, fault varchar{cells})"
    )
    append(connection, f"received.rows_{width}", sheet.rows.with_columns(sheet_id=pl.lit(sheet_id, pl.Int32)))
