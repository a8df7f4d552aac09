"""What a reader is told and what it returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True)
class ReadOptions:
    """The `[[sources]]` settings of the same names. None means "detect"."""

    encoding: str | None = None
    separator: str | None = None
    header_line: int | None = None


@dataclass(frozen=True)
class Sheet:
    """One table of text, with a row for every non-blank line below its header.

    Attributes:
        name: A workbook's sheet, else None.
        header: As typed and trimmed; may hold blanks and repeats.
        header_line: Counted from 1; 0 for Parquet and JSON Lines, which have no such line.
        rows: `line` (where the row starts), `cell_1` to `cell_n` (null when empty), `skipped` (why the row is no
            record) and `fault` (why it is broken, with the remedy). No row has both.
        native: Stored numbers and dates are written as 1234.5, 4021 and ISO, and no text cell can be mistaken for
            a stored number of another value.
        encoding: The encoding of a text file.
        separator: The separator of a text file with several columns.
    """

    name: str | None
    header: tuple[str, ...]
    header_line: int
    rows: pl.DataFrame
    native: bool
    encoding: str | None
    separator: str | None


def place_of(name: str, sheet: str | None) -> str:
    """Name a file, or a sheet in it, for a message."""
    return name if sheet is None else f"{name}, sheet {sheet!r}"
