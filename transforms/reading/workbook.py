"""Read xlsx, xlsm, xls and ods."""

import re
import struct
import zlib
from collections import defaultdict
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile

import fastexcel
import polars as pl

from failflow.errors import InputError
from failflow.transforms.reading.compound import check_compound_file
from failflow.transforms.reading.header import SAMPLE_ROWS, Row, find_header
from failflow.transforms.reading.limits import check_shape
from failflow.transforms.reading.sheet import ReadOptions, Sheet, place_of
from failflow.transforms.reading.stored import TWO_WAY, settle_native, write_floats
from failflow.transforms.reading.survey import Survey, survey_workbook
from failflow.transforms.reading.table import cell_names, finish_rows, is_blank, tidy_cells

_DAMAGE = (
    fastexcel.FastExcelError,
    BadZipFile,
    struct.error,
    zlib.error,
    ParseError,
    ExpatError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    ValueError,
)
_ERROR_CELLS = {
    "Div0": "#DIV/0!",
    "NA": "#N/A",
    "Name": "#NAME?",
    "Null": "#NULL!",
    "Num": "#NUM!",
    "Ref": "#REF!",
    "Value": "#VALUE!",
}


def read_workbook(content: bytes, name: str, options: ReadOptions) -> list[Sheet]:
    """Read every sheet that holds something, hidden ones too."""
    try:
        surveys = {}
        if content.startswith(b"\xd0\xcf"):
            check_compound_file(content)
        else:
            surveys = survey_workbook(content, name)
        reader = fastexcel.read_excel(content)
        grids = {sheet: _load(reader, sheet, surveys.get(sheet, Survey())) for sheet in reader.sheet_names}
    except BaseException as error:
        # A panic in the Rust library is no Exception, and its class cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        if "EncryptedPackage".encode("utf-16-le") in content or "password" in str(error).lower():
            raise InputError(name, "the workbook is protected by a password", "Save a copy without one.") from None
        remedy = "Copy it again, or open it and save it as .xlsx."
        raise InputError(name, "the file is cut short, damaged or not a workbook", remedy) from None

    filled = {sheet: grid for sheet, grid in grids.items() if not grid[0].is_empty()}
    # The setting is for the sheets of records; a cover sheet need not have that line.
    line = options.header_line
    reaching = [sheet for sheet, (cells, _) in filled.items() if line and line in cells["line"]] or list(filled)
    return [
        _to_sheet(cells, native, name, sheet, line if sheet in reaching else None)
        for sheet, (cells, native) in filled.items()
    ]


def _load(reader: fastexcel.ExcelReader, sheet: str, survey: Survey) -> tuple[pl.DataFrame, bool]:
    """Return a sheet's non-blank rows as `line` and cells of text, and whether it is native."""
    loaded = reader.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string")
    if not loaded.width or not loaded.height:
        return pl.DataFrame(), True
    batch, errors = loaded.to_arrow_with_errors()
    del loaded
    names = cell_names(batch.num_columns)
    cells = pl.DataFrame(batch.rename_columns(names))

    def reload(dtype: fastexcel.DType) -> pl.DataFrame:
        frame = reader.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=dtype).to_polars()
        return frame.rename(dict(zip(frame.columns, names, strict=True)))

    if survey.tiny_numbers:
        # The library writes nine decimals, which turns a failure rate of 2e-10 into 0.
        for exact in reload("float"):
            rounded = (exact.abs() < 1e-3) & (cells[exact.name].cast(pl.Float64, strict=False) != exact)
            if rounded.any():
                text = write_floats(exact.round_sig_figs(15))
                cells = cells.with_columns(text.zip_with(rounded.fill_null(False), cells[exact.name]))
    native = True
    if two_way := [name for name in names if cells[name].str.contains(TWO_WAY).any()]:
        # Only a stored number converts to a truth value; text does not.
        stored = reload("boolean")
        cells, native = settle_native(cells, {name: stored[name].is_not_null() for name in two_way})

    # The library leaves out blank columns at the left, and the survey counts them.
    blank_columns = max(survey.columns - len(names), 0)
    texts = {(row, column - blank_columns): text for (row, column), text in survey.texts.items()}
    for error in errors.errors if errors else ():
        texts[error.offset_position] = _unconverted_text(error.detail)
    cells = _fill_in(cells, texts)

    # A date is written with midnight, and a time of day with the day before the calendar starts.
    cells = cells.with_columns(
        pl.col(name).str.replace(r"^(?:(\d{4}-\d\d-\d\d) 00:00:00|1899-12-31 (\d\d:\d\d:[\d.]+))$", "${1}${2}")
        for name in names
        if (cells[name].str.ends_with(" 00:00:00") | cells[name].str.starts_with("1899-12-31 ")).any()
    )
    line = pl.int_range(1, pl.len() + 1, dtype=pl.Int64)
    return cells.select(line.alias("line"), *names).filter(~is_blank(names)), native


def _unconverted_text(detail: str) -> str:
    """Return the text of a cell that the library only describes: an error value, or a time of day in ods."""
    if clock := re.search(r"PT(\d+)H(\d+)M([\d.]+)S", detail):
        return ":".join(clock.groups())
    kind = re.search(r"Error\((\w+)\)", detail)
    return _ERROR_CELLS.get(kind[1] if kind else "", "#ERROR!")


def _fill_in(cells: pl.DataFrame, texts: dict[tuple[int, int], str]) -> pl.DataFrame:
    """Write texts into cells, given by row and column from 0, growing the grid if need be."""
    by_column: dict[int, dict[int, str]] = defaultdict(dict)
    for (row, column), text in sorted(texts.items()):
        by_column[min(max(column, 0), cells.width - 1)][row] = text
    missing_rows = max((row for row, _ in texts), default=0) + 1 - cells.height
    if missing_rows > 0:
        cells = pl.concat([cells, cells.clear(missing_rows)])
    return cells.with_columns(
        cells.to_series(column).scatter(list(found), list(found.values())) for column, found in by_column.items()
    )


def _to_sheet(cells: pl.DataFrame, native: bool, name: str, sheet: str, header_line: int | None) -> Sheet:
    place = place_of(name, sheet)
    names = cells.columns[1:]
    check_shape(cells.height, len(names), place)
    cells = tidy_cells(cells, names, place)
    first_rows = cells.filter(pl.col("line") >= (header_line or 1)).head(SAMPLE_ROWS)
    sample = [Row(line, [cell or "" for cell in row]) for line, *row in first_rows.iter_rows()]
    header = find_header([row for row in sample if row.filled], header_line, place)
    below = cells.filter(pl.col("line") > header.line).with_columns(fault=pl.lit(None, pl.String))
    titles, rows = finish_rows(below, header.cells)
    return Sheet(sheet, titles, header.line, rows, native, None, None)
