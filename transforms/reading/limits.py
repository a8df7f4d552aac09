"""Limits that keep a damaged or mistaken file from exhausting memory. docs/file-formats.md states them."""

from failflow.errors import InputError

MAX_FILE_BYTES = 2**30
MAX_UNPACKED_BYTES = 2**30
MAX_COLUMNS = 2_000
MAX_FIELD_BYTES = 1_000_000
MAX_CELLS = 200_000_000
# The workbook library holds every cell from A1 to the last one filled, at 32 bytes each.
MAX_SHEET_CELLS = 50_000_000
MAX_SPARSE_CELLS = 10_000_000
SPARSE_SHARE = 0.05

_SPLIT = "Split it into several files, for example one a year."


def check_size(size: int, name: str) -> None:
    """Refuse a file of `size` bytes if it is too large to read."""
    if size > MAX_FILE_BYTES:
        raise InputError(name, f"the file has {size:,} bytes, over the limit of {MAX_FILE_BYTES // 2**30} GiB", _SPLIT)


def check_unpacked_size(size: int, name: str) -> None:
    """Refuse a compressed file that unpacks to too many bytes."""
    if size > MAX_UNPACKED_BYTES:
        cause = f"the file unpacks to {size:,} bytes, over the limit of {MAX_UNPACKED_BYTES // 2**30} GiB"
        raise InputError(name, cause, _SPLIT)


def check_shape(rows: int, columns: int, place: str) -> None:
    """Refuse a table with too many columns or cells."""
    if columns > MAX_COLUMNS:
        cause = f"the table has {columns:,} columns, over the limit of {MAX_COLUMNS:,}"
        raise InputError(place, cause, "Save it with one record a row and only the columns that you need.")
    if rows * columns > MAX_CELLS:
        cause = f"{rows:,} rows of {columns:,} columns are over the limit of {MAX_CELLS:,} cells"
        raise InputError(place, cause, _SPLIT)


def check_used_range(rows: int, columns: int, filled: int, place: str) -> None:
    """Refuse a sheet whose range from A1 to the last filled cell is too large, or large and nearly empty."""
    cells = rows * columns
    if columns > MAX_COLUMNS or (cells > MAX_SPARSE_CELLS and filled < SPARSE_SHARE * cells):
        cause = (
            f"{filled:,} filled cells reach to row {rows:,} and column {columns:,}, over the limit of "
            f"{MAX_COLUMNS:,} columns or {MAX_SPARSE_CELLS:,} cells for a nearly empty sheet"
        )
        raise InputError(place, cause, "Delete the stray cells far from the table (Ctrl+End finds them).")
    if cells > MAX_SHEET_CELLS:
        cause = f"{rows:,} rows of {columns:,} columns are over the limit of {MAX_SHEET_CELLS:,} cells a sheet"
        raise InputError(place, cause, "Save the sheet as CSV.")


def field_too_long(place: str, line: int) -> InputError:
    """Return the error for a field over the limit."""
    return InputError(
        f"{place}, line {line}",
        f"a field is longer than the limit of {MAX_FIELD_BYTES:,} bytes",
        "Shorten it, or leave that column out of the export.",
    )
