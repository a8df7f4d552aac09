"""The text of sheets, on its way into the tables `received.rows_<width>` and out again."""

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.transforms.background import MOST_WAITING_BYTES, Background
from failflow.transforms.reading import Sheet
from failflow.transforms.storing import append, size_of


class Cells:
    """As far as there is room, new sheets are held in memory until `write_held`, and parsed from there."""

    def __init__(self, connection: DuckDBPyConnection) -> None:
        self._connection = connection
        self._held: dict[int, Sheet] = {}
        self._room: float = MOST_WAITING_BYTES

    def keep(self, sheet_id: int, sheet: Sheet) -> None:
        width = len(sheet.header)
        cells = "".join(f", cell_{number} varchar" for number in range(1, width + 1))
        self._connection.execute(
            f"create table if not exists received.rows_{width} "
            f"(sheet_id integer not null, line bigint not null, skipped varchar, fault varchar{cells})"
        )
        if (size := size_of(sheet.rows)) <= self._room:
            self._room -= size
            self._held[sheet_id] = sheet
        else:
            append(self._connection, *_table_and_rows(sheet_id, sheet))

    def drop(self, sheet_id: int, width: int) -> None:
        self._held.pop(sheet_id, None)
        self._connection.execute(f"delete from received.rows_{width:d} where sheet_id = ?", [sheet_id])

    def read(self, sheet_id: int, width: int, *, lines_only: bool) -> pl.DataFrame:
        if sheet := self._held.get(sheet_id):
            return sheet.rows.select("line") if lines_only else sheet.rows
        columns = "line" if lines_only else "* exclude (sheet_id)"
        return self._connection.sql(f"select {columns} from received.rows_{width:d} where sheet_id = {sheet_id:d}").pl()

    def write_held(self, background: Background) -> None:
        for sheet_id in list(self._held):
            background.append(*_table_and_rows(sheet_id, self._held.pop(sheet_id)))


def _table_and_rows(sheet_id: int, sheet: Sheet) -> tuple[str, pl.DataFrame]:
    return f"received.rows_{len(sheet.header)}", sheet.rows.with_columns(sheet_id=pl.lit(sheet_id, pl.Int32))
