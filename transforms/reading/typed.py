"""Read Parquet and JSON Lines, whose columns carry their own names."""

import io
import json
from decimal import Decimal
from typing import Any

import polars as pl

from failflow.errors import InputError
from failflow.transforms.reading.encoding import decode_text
from failflow.transforms.reading.header import trim
from failflow.transforms.reading.limits import MAX_COLUMNS, check_shape, check_unpacked_size
from failflow.transforms.reading.sheet import ReadOptions, Sheet
from failflow.transforms.reading.stored import settle_native, write_floats
from failflow.transforms.reading.table import cell_names, tidy_cells

_NOT_AN_OBJECT = "the line is not a whole JSON object. Write one {...} a line, or export the file again."
_REPEATED_KEY = "the object has a key twice. Keep one of them."


def read_parquet(content: bytes, name: str) -> list[Sheet]:
    """Read a Parquet file; a row's `line` is its number, from 1."""
    import pyarrow
    import pyarrow.parquet

    try:
        metadata = pyarrow.parquet.read_metadata(io.BytesIO(content))
        check_shape(metadata.num_rows, metadata.num_columns, name)
        check_unpacked_size(sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups)), name)
        frame = pl.read_parquet(content)
        columns = [_write_column(column) for column in frame]
    except (pyarrow.ArrowException, OSError, ValueError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        raise InputError(name, "the Parquet file is cut short or damaged", "Copy or export it again.") from None
    if not columns:
        return []
    names = cell_names(frame.width)
    rows = pl.DataFrame(dict(zip(names, columns, strict=True))).with_columns(
        line=pl.int_range(1, pl.len() + 1, dtype=pl.Int64), fault=pl.lit(None, pl.String)
    )
    is_number = {cell: dtype.is_numeric() for cell, dtype in zip(names, frame.dtypes, strict=True)}
    rows, native = settle_native(rows, is_number)
    return [_sheet(rows, frame.columns, name, native, None)]


def _write_column(column: pl.Series) -> pl.Series:
    dtype = column.dtype
    if dtype.is_float():
        return write_floats(column)
    if isinstance(dtype, pl.Decimal) and dtype.scale:
        return column.cast(pl.String).str.strip_chars_end("0").str.strip_suffix(".")
    if isinstance(dtype, pl.Datetime):
        return column.dt.to_string("%Y-%m-%d %H:%M:%S%.f" + ("%:z" if dtype.time_zone else ""))
    if isinstance(dtype, pl.Duration):
        return column.dt.to_string("iso")
    if dtype.is_nested():
        texts = [None if value is None else _write_json(value) for value in column.to_list()]
        return pl.Series(texts, dtype=pl.String)
    if dtype == pl.Binary:
        try:
            return column.cast(pl.String)
        except pl.exceptions.PolarsError:
            return column.bin.encode("hex")
    return column.cast(pl.String)


def _write_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)


class _RepeatedKeyError(ValueError):
    pass


def _to_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        raise _RepeatedKeyError
    return found


def read_json_lines(content: bytes, name: str, options: ReadOptions) -> list[Sheet]:
    """Read one object a line. Columns are all keys in order of appearance; nested keys are joined by dots."""
    text, encoding = decode_text(content, name, options.encoding)
    decode = json.JSONDecoder(object_pairs_hook=_to_object).decode
    # Each key's rows, texts, and whether they were numbers: memory follows the values, however sparse the keys.
    columns: dict[str, tuple[list[int], list[str | None], list[bool]]] = {}
    lines: list[int] = []
    faults: dict[int, tuple[str, str]] = {}
    for number, line in enumerate(text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), 1):
        if not (line := trim(line)):
            continue
        try:
            record = decode(line)
            if not isinstance(record, dict):
                raise ValueError(line)
            record = _flatten(record)
        except (ValueError, RecursionError) as error:
            faults[len(lines)] = (line, _REPEATED_KEY if isinstance(error, _RepeatedKeyError) else _NOT_AN_OBJECT)
            record = {}
        for key, value in record.items():
            if key not in columns:
                columns[key] = ([], [], [])
                if len(columns) > MAX_COLUMNS:
                    check_shape(1, len(columns), name)
            positions, texts, is_float = columns[key]
            positions.append(len(lines))
            texts.append(value if type(value) is str and value.isascii() else _write_value(value))
            is_float.append(type(value) is float)
        lines.append(number)
    if not columns:
        if faults:
            raise InputError(name, "no line is a whole JSON object", "Write one {...} a line, with no [ ] around them.")
        return []
    check_shape(len(lines), len(columns), name)

    def spread(positions: list[int], values: list[Any], dtype: type[pl.DataType]) -> pl.Series:
        series = pl.Series(values, dtype=dtype)
        if len(values) == len(lines):
            return series
        return pl.repeat(None, len(lines), dtype=dtype, eager=True).scatter(positions, series)

    named = dict(zip(cell_names(len(columns)), columns.values(), strict=True))
    broken_text = spread(list(faults), [line for line, _ in faults.values()], pl.String)
    rows = pl.DataFrame({cell: spread(at, texts, pl.String) for cell, (at, texts, _) in named.items()}).with_columns(
        cell_1=pl.coalesce("cell_1", broken_text),
        line=pl.Series(lines, dtype=pl.Int64),
        fault=spread(list(faults), [fault for _, fault in faults.values()], pl.String),
    )
    is_number = {cell: spread(at, flags, pl.Boolean).fill_null(False) for cell, (at, _, flags) in named.items()}
    rows, native = settle_native(rows, is_number)
    return [_sheet(rows, [_valid_unicode(key) for key in columns], name, native, encoding)]


def _flatten(record: dict[str, Any]) -> dict[str, Any]:
    if dict not in map(type, record.values()):
        return record
    pairs = []
    for key, value in record.items():
        if isinstance(value, dict):
            pairs += [(f"{key}.{inner}", item) for inner, item in _flatten(value).items()]
        else:
            pairs.append((key, value))
    return _to_object(pairs)


def _write_value(value: object) -> str | None:
    if type(value) is int:
        return str(value)
    if type(value) is float:
        return None if value != value else format(Decimal(repr(value + 0.0)), "f").removesuffix(".0")
    if value is None:
        return None
    return _valid_unicode(value if isinstance(value, str) else _write_json(value))


def _valid_unicode(text: str) -> str:
    """JSON can spell half of a surrogate pair, which no text column can hold."""
    return text.encode(errors="backslashreplace").decode()


def _sheet(rows: pl.DataFrame, header: list[str], name: str, native: bool, encoding: str | None) -> Sheet:
    names = cell_names(len(header))
    rows = tidy_cells(rows, names, name).select("line", *names, pl.lit(None, pl.String).alias("skipped"), "fault")
    return Sheet(None, tuple(map(trim, header)), 0, rows, native, encoding, None)
