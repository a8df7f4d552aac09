"""Print rows as a table, CSV or JSON."""

import csv
import math
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, time
from decimal import Decimal

from failflow.commands.terminal import json_text, print_table, warn

_MOST_TABLE_ROWS = 1000
_Rows = Iterator[Sequence[object]]


def print_rows(header: list[str], rows: Iterable[Sequence[object]], output: str) -> None:
    {"table": _print_table, "csv": _print_csv, "json": _print_json}[output](header, iter(rows))


def _print_table(header: list[str], rows: _Rows) -> None:
    shown = [row for _, row in zip(range(_MOST_TABLE_ROWS), rows, strict=False)]
    print_table(header, shown)
    if next(rows, None) is not None:
        warn(f"Only the first {_MOST_TABLE_ROWS:,} rows are shown. --format csv gives them all.")


def _print_csv(header: list[str], rows: _Rows) -> None:
    def cell(value: object) -> object:
        # A spreadsheet would run such text as a formula. The apostrophe is its own mark for "this is text".
        if isinstance(value, str) and re.match(r"[=+\-@\t\r]", value) and not re.fullmatch(r"[+-]?[\d.,]*", value):
            return f"'{value}"
        if isinstance(value, dict | list):
            return json_text(_for_json(value))
        return str(value).lower() if isinstance(value, bool) else value

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(cell, header))
    writer.writerows(map(cell, row) for row in rows)


def _print_json(header: list[str], rows: _Rows) -> None:
    # An object holds each key once, so a repeated column name is numbered.
    keys = [name if name not in header[:index] else f"{name}_{index + 1}" for index, name in enumerate(header)]
    opening = "["
    for row in rows:
        text = json_text(_for_json(dict(zip(keys, row, strict=True))))
        print(opening, text, sep="\n", end="")
        opening = ","
    print("[]" if opening == "[" else "\n]")


def _for_json(value: object) -> object:
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, dict):
        return {str(key): _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    return value if value is None or isinstance(value, int | str) else str(value)
