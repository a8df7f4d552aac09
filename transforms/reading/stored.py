"""Write the numbers of typed formats as text, so that no reader of that text can mistake them."""

from collections.abc import Mapping

import polars as pl

# 1.234 is a fraction where the file stored a number, but may be 1234 where somebody typed text.
TWO_WAY = r"^\s*-?[1-9]\d{0,2}\.\d\d[1-9]\s*$"


def write_floats(values: pl.Series) -> pl.Series:
    """Write floats in their shortest exact form, whole ones without a fraction; NaN is missing."""
    return values.fill_nan(None).cast(pl.String).str.strip_suffix(".0").replace("-0", "0")


def settle_native(rows: pl.DataFrame, is_number: Mapping[str, pl.Series | bool]) -> tuple[pl.DataFrame, bool]:
    """Return the rows and `Sheet.native`, given which cells of these columns were stored as numbers.

    If a text cell reads like 1.234, the sheet is not native, so that its columns are judged as typed text. Its stored
    numbers of that form then gain a zero (1.2340), which leaves them one reading.
    """
    two_way = {name: rows[name].str.contains(TWO_WAY).fill_null(False) for name in is_number}
    if not any((two_way[name] & (two_way[name] ^ stored)).any() for name, stored in is_number.items()):
        return rows, True
    padded = [
        pl.when(two_way[name] & stored).then(pl.col(name) + "0").otherwise(name) for name, stored in is_number.items()
    ]
    return rows.with_columns(padded), False
