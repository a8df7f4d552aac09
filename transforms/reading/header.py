"""Find the header among a table's first rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import median_high

from failflow.errors import InputError

SAMPLE_ROWS = 200
_VALUE = re.compile(r"[-+−(]?[$€£]?\s?\d[\d\s.,:/'+TZ-]*\)?\s?[$€£₽%]?|\d{1,2}[-. ]+[^\W\d]{3,9}[-. ]+\d{2,4}.{0,12}")


@dataclass(frozen=True)
class Row:
    """A row's first line and its cells, blank where empty."""

    line: int
    cells: Sequence[str]

    @cached_property
    def filled(self) -> list[str]:
        """The cells that hold something, trimmed."""
        return [text for cell in self.cells if (text := trim(cell))]


def trim(cell: str) -> str:
    """Remove white space, visible or not, from both ends."""
    return cell.strip().strip("\ufeff\u200b\u200e\u200f\u2060").strip()


def is_value(cell: str) -> bool:
    """Tell whether a trimmed cell looks like a number or a date, and so not like a column's name."""
    return _VALUE.fullmatch(cell) is not None


def make_of(cell: str) -> str:
    """Reduce "U-17" to "a-0" and "2024-01-02" to "0-0-0"."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+(?:[.,]\d+)?", "0", cell.strip()))


def find_header(rows: Sequence[Row], header_line: int | None, place: str) -> Row:
    """Return the header: the fullest row of names above the first records.

    `rows` are the first non-blank rows, at least one, starting at `header_line` if that is set.
    """
    if header_line is not None:
        if not rows or rows[0].line != header_line:
            remedy = "Set header_line to the line that holds the column names, or remove the setting."
            raise InputError(place, f"header_line is {header_line}, but that line is empty", remedy)
        return rows[0]

    width = {row.line: len(row.filled) for row in rows}
    values = {row.line: sum(map(is_value, row.filled)) for row in rows}
    # "Exported:, 2024-01-02" in a title block holds a value but is no record.
    with_values = [row for row in rows if values[row.line] and not row.filled[0].endswith(":")]
    if not with_values:
        return _header_of_text(rows)

    usual_width = median_high(width[row.line] for row in with_values[len(with_values) // 2 :])
    records = {row.line for row in with_values if width[row.line] >= usual_width}
    first_pair = next((one.line for one, two in pairwise(rows) if {one.line, two.line} <= records), max(records))
    above = [row for row in rows if row.line <= first_pair]
    wide_enough = min(usual_width, max(2, usual_width // 2 + 1))
    names = [row for row in above if not values[row.line] and width[row.line] >= wide_enough]
    if not names:
        # Some names are numbers, such as years.
        return next(row for row in above if width[row.line] >= usual_width or row is above[-1])

    # A title is set off by a blank line, or splits at ", " as prose does.
    set_off = {one.line for one, two in pairwise(rows) if two.line > one.line + 1 and two.line not in records}

    def rank(row: Row) -> tuple[int, bool, bool]:
        return min(width[row.line], widest_record), row.line not in set_off, not _is_prose(row)

    widest_record = max(width[line] for line in records)
    # A record whose date and numbers are missing still has a key like those below it.
    keys = {make_of(row.filled[0]) for row in rows if row.line in records}
    names = [row for row in names if not any("0" in key and key == make_of(row.filled[0]) for key in keys)] or names
    best = max(names, key=rank)
    # A band of group names may stand right above the header, and be as full as sparse records are.
    below = next((row for row in names if row.line == best.line + 1), best)
    return below if width[below.line] > width[best.line] else best


def _is_prose(row: Row) -> bool:
    first = row.filled[0]
    return first.endswith(":") or first.startswith("# ") or any(cell.startswith(" ") for cell in row.cells)


def _header_of_text(rows: Sequence[Row]) -> Row:
    """Return the first row that is about as full as any, where no number or date sets records apart."""
    without_digits = [row for row in rows if not re.search(r"\d", "".join(row.filled))]
    widest = max(len(row.filled) for row in without_digits or rows)
    widest = widest if widest > 1 else max(len(row.filled) for row in rows)
    nearly = max(2, min(widest - 1, 0.7 * widest))
    return next(row for row in rows if len(row.filled) >= (widest if _is_prose(row) else min(nearly, widest)))
