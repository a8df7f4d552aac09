"""Read a sheet with one sample in each column. The columns may differ in length."""

from collections import defaultdict

import polars as pl

from failflow.errors import InputError, did_you_mean
from failflow.transforms.parsing import fold_name
from failflow.transforms.reading.delimited import CUT_SHORT
from failflow.transforms.samples.table import Table
from failflow.wording import listed

_ROW_NAMES = ("", "#", "№", "no", "nr", "n", "id", "row", "index", "number", "unnamed0")


def read_columns(tables: list[Table], wanted: list[str]) -> dict[str, pl.Series]:
    """Return each column's numbers. Columns of one name on several sheets are one sample."""
    headers = [header for table in tables for header in table.header if header]
    for name in wanted:
        if fold_name(name) not in map(fold_name, headers):
            raise tables[0].lacks(name, did_you_mean(name, headers) if len(tables) > 1 else "Correct --column.")
    names: dict[str, str] = {}
    parts = defaultdict(list)
    for table in tables:
        table.note_skipped_rows()
        # A short last line is how the longest column ends.
        faults = table.rows["fault"].replace(CUT_SHORT, None)
        table.reject(faults)
        for position, header in enumerate(table.header):
            if wanted and fold_name(header) not in map(fold_name, wanted):
                continue
            if (values := _sample(table, position, faults.is_null(), is_wanted=bool(wanted))) is not None:
                name = header or f"column {position + 1}"
                parts[names.setdefault(fold_name(name), name)].append(values)
    if joined := [repr(name) for name, pieces in parts.items() if len(pieces) > 1]:
        tables[0].account.notes.append(f"Joined over the sheets: {listed(joined)}. --sheet chooses among them.")
    if len(parts) < 2:
        raise InputError(
            tables[0].header_place,
            f"{'only ' + repr(next(iter(parts))) if parts else 'no column'} holds numbers",
            "Put each sample in a column of its own, under its name.",
        )
    return {name: pl.concat(pieces) for name, pieces in parts.items()}


def _sample(table: Table, position: int, is_whole: pl.Series, *, is_wanted: bool) -> pl.Series | None:
    header, filled = table.header[position], table.text(position).count()
    if not filled:
        if header:
            table.account.notes.append(f"{table.place}: column {header!r} holds no value and is skipped.")
        return None
    numbers = table.numbers(position)
    is_numbering = fold_name(header) in _ROW_NAMES and filled > 1 and (numbers.diff().drop_nulls() == 1).all()
    if not is_wanted and (2 * numbers.count() < filled or is_numbering):
        kind = "text" if 2 * numbers.count() < filled else "row numbers"
        table.account.notes.append(f"{table.place}: column {header or position + 1!r} holds {kind} and is skipped.")
        return None
    if header:
        table.position(header)  # Refuses two columns of one name.
    table.reject(pl.select(pl.when(pl.lit(is_whole)).then(table.unreadable(position, numbers))).to_series())
    return numbers.filter(is_whole).drop_nulls()
