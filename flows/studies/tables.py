"""Read a study's long table from a file. The schema of its rows says which cells are text and which are numbers."""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import polars as pl
from pydantic import BaseModel, ValidationError

from failflow.errors import InputError, did_you_mean
from failflow.flows.studies.files import FileTable, forms_of, item_of, read_beside
from failflow.flows.studies.inputs import TYPED
from failflow.flows.studies.refusal import Refusal
from failflow.settings import Formats
from failflow.toml_file import wrong_value
from failflow.transforms.parsing import AmbiguousFormat, clean_text, fold_name, parse_numbers
from failflow.transforms.reading import ReadOptions, read_file
from failflow.transforms.reading.delimited import CUT_SHORT
from failflow.transforms.samples.table import Account, Table
from failflow.wording import listed

_OPTIONS = ("file", "sheet", "column", "columns", "decimal", "encoding", "separator", "header_line")
_TRUTHS = dict.fromkeys(("true", "yes", "1", "x"), True) | dict.fromkeys(("false", "no", "0"), False)
_SHEET_ERROR = r"^#(N/A|NV|Н/Д|[\p{Lu}/0]+[!?])$"
Route = tuple[str | int, ...]  # From a row to one of its values.


class _Source(Formats):
    file: str
    sheet: str | None = None
    column: str | None = None
    columns: dict[str, str] = {}  # noqa: RUF012


def read_table(folder: Path, key: str, given: dict[str, Any], annotation: Any) -> FileTable:
    source = _source(key, given)
    content = read_beside(folder, (key, "file"), source.file)
    try:
        table = _table(content, source)
        reader, item = _Reader(table, source), item_of(annotation)
        if (schema := _schema_of(item)) and not _is_bare_column(item, source, table):
            rows: list[Any] = reader.records(schema)
        else:
            rows = reader.values(item) if item_of(item) is None else reader.lists(item_of(item))
    except InputError as error:
        remedy = re.sub(r"in (this file's )?\[\[sources\]\]", "beside file", error.remedy)
        raise Refusal(key, f"{error.place}: {error.cause}", remedy) from None
    kept = [(row, line) for row, line in zip(rows, table.rows["line"], strict=True) if row not in (None, {}, [])]
    if not kept:
        raise Refusal(key, f"{table.place} holds no rows", "Give a header, and the rows below it.")
    table.note_skipped_rows()
    digest = hashlib.sha256(content).hexdigest()
    rows, lines = map(list, zip(*kept, strict=True))
    return FileTable(key, table.place, digest, table.header, rows, lines, table.account.notes)


def _source(key: str, given: dict[str, Any]) -> _Source:
    for name in sorted(given.keys() - set(_OPTIONS)):
        remedy = f"{did_you_mean(name, _OPTIONS)}The keys are {', '.join(_OPTIONS)}."
        raise Refusal((key, name), f"{name!r} is not a key of a table from a file", remedy)
    try:
        return _Source(**given)
    except ValidationError as error:
        detail = error.errors()[0]
        raise Refusal((key, *detail["loc"]), *wrong_value(detail)) from None


def _table(content: bytes, source: _Source) -> Table:
    sheets = read_file(content, source.file, ReadOptions(source.encoding, source.separator, source.header_line))
    names = [sheet.name for sheet in sheets if sheet.name]
    if not sheets:
        raise InputError(source.file, "the file is empty", "Give a header, and the rows below it.")
    if source.sheet is not None:
        sheets = [sheet for sheet in sheets if fold_name(sheet.name or "") == fold_name(source.sheet)]
    if len(sheets) != 1:
        cause = "it has several sheets" if sheets else f"it has no sheet {source.sheet!r}"
        remedy = f"Set sheet to one of {listed(names)}." if names else "It is no workbook: leave sheet out."
        raise InputError(source.file, cause, remedy)
    table = Table(source.file, sheets[0], source, Account())
    # A figure that rests on some of the rows would be wrong, so none is passed over.
    faults = table.rows.filter(pl.col("fault") != CUT_SHORT if source.column else pl.col("fault").is_not_null())
    for line, fault in faults.select("line", "fault").head(1).iter_rows():
        cause, _, remedy = fault.partition(". ")
        raise InputError(f"{table.place}, line {line}", cause.rstrip("."), remedy or "Correct the row.")
    return table


def _schema_of(annotation: Any) -> type[BaseModel] | None:
    return next((form for form in forms_of(annotation) if isinstance(form, type) and issubclass(form, BaseModel)), None)


def _keys_of(schema: type[BaseModel]) -> dict[str, Any]:
    return {own.alias or name: own for name, own in schema.model_fields.items() if own.validation_alias != TYPED}


def _is_bare_column(item: Any, source: _Source, table: Table) -> bool:
    """Some lists take either rows or bare numbers."""
    schema = _schema_of(item)
    is_keyed = any(_route(header, schema) for header in table.header) or bool(source.columns)
    return source.column is not None or (len(table.header) == 1 and not is_keyed)


def _route(header: str, annotation: Any) -> tuple[Route, Any] | None:
    """Where a column's cells go, and their type. `life.rate` leads into a table, and `score 2` into a list."""
    for form in forms_of(annotation):
        if get_origin(form) is dict and header.strip():
            name, _, rest = header.partition(".")
            inner = _route(rest, get_args(form)[1]) if rest else None
            return ((name.strip(), *inner[0]), inner[1]) if inner else ((header.strip(),), get_args(form)[1])
    keys = {} if (schema := _schema_of(annotation)) is None else _keys_of(schema)
    by_folded = {fold_name(name): (name, field.annotation) for name, field in keys.items()}
    if found := by_folded.get(fold_name(header)):
        return (found[0],), found[1]
    name, _, rest = header.partition(".")
    if (found := by_folded.get(fold_name(name))) and (inner := _route(rest, found[1])):
        return (found[0], *inner[0]), inner[1]
    numbered = re.fullmatch(r"(.*?)\W*(\d{1,6})\W*", header)
    if numbered and (found := by_folded.get(fold_name(numbered[1]))) and (item := item_of(found[1])):
        return (found[0], int(numbered[2])), item
    return None


class _Reader:
    def __init__(self, table: Table, source: _Source) -> None:
        self.table, self.source = table, source

    def values(self, annotation: Any) -> list[Any]:
        table, wanted = self.table, self.source.column
        if wanted is None and len(table.header) > 1:
            cause = f"it has the columns {listed([repr(name) for name in table.header])}"
            raise InputError(table.header_place, cause, 'Name one, as in column = "hours".')
        if (position := 0 if wanted is None else table.position(wanted)) is None:
            raise table.lacks(wanted or "", "Correct column.")
        self._require_names([position])
        cells = self._cells(position, annotation)
        # A column may end before its neighbours do.
        filled = [index for index, cell in enumerate(cells) if cell is not None]
        if gaps := [str(table.rows["line"][index]) for index in range(max(filled, default=0)) if cells[index] is None]:
            table.account.notes.append(f"{table.place} has no value in line {listed(gaps)}.")
        return cells

    def lists(self, annotation: Any) -> list[list[Any]]:
        positions = list(range(len(self.table.header)))
        if not self.table.header[0] and len(positions) > 1:
            positions = positions[1:]  # The rows' own names.
        else:
            self._require_names(positions)
        rows = []
        for index, row in enumerate(zip(*(self._cells(own, annotation) for own in positions), strict=True)):
            rows.append([cell for cell in row if cell is not None])
            if None in row[: len(rows[-1])]:
                raise self._error(positions[row.index(None)], index, "it is blank, and a later cell is not", "Fill it.")
        return rows

    def records(self, schema: type[BaseModel]) -> list[dict[str, Any]]:
        rows: list[dict[Any, Any]] = [{} for _ in range(len(self.table.rows))]
        for position, route, annotation in self._routes(schema):
            for index, cell in enumerate(self._cells(position, annotation)):
                if cell is None:
                    continue
                holder = rows[index]
                for part in route[:-1]:
                    holder = holder.setdefault(part, {}) if isinstance(holder, dict) else holder
                if not isinstance(holder, dict) or route[-1] in holder:
                    raise self._error(position, index, f"another column gives {route[0]} too", "Keep one.")
                holder[route[-1]] = cell
        return [self._with_lists(row, index) for index, row in enumerate(rows)]

    def _routes(self, schema: type[BaseModel]) -> Iterator[tuple[int, Route, Any]]:
        table, keys, renamed = self.table, _keys_of(schema), {}
        for key, header in self.source.columns.items():
            if _route(key, schema) is None:
                remedy = f'{did_you_mean(key, keys)}Write key = "the file\'s header"; the keys are {", ".join(keys)}.'
                raise InputError("columns", f"{key!r} is not a key of a row", remedy)
            if (position := table.position(header)) is None:
                raise table.lacks(header, "Correct columns.")
            renamed[position] = key
        routes = [_route(renamed.get(position, header), schema) for position, header in enumerate(table.header)]
        absent = [key for key in keys if key not in {found[0][0] for found in routes if found}]
        for key in absent:
            if keys[key].is_required():
                raise table.lacks(key, f'Add it, or name its header, as in columns = {{ {key} = "..." }}.')
        unused = [
            f"{header or position + 1!r} {did_you_mean(header, absent).lower().strip()}".strip()
            for position, header in enumerate(table.header)
            if routes[position] is None and table.text(position).count()
        ]
        if unused:
            table.account.notes.append(f"These columns of {table.place} are not used: {listed(unused, 20)}.")
        return ((position, *found) for position, found in enumerate(routes) if found)

    def _with_lists(self, value: Any, index: int) -> Any:
        if not isinstance(value, dict):
            return value
        if value and all(isinstance(key, int) for key in value):
            # Items are told apart by their places, so a blank between them cannot be closed up.
            if max(value) - min(*value, 1) >= len(value):
                place = f"{self.table.place}, line {self.table.rows['line'][index]}"
                raise InputError(place, "a numbered column is blank before the last", "Fill it, or move the rest up.")
            return [value[key] for key in sorted(value)]
        return {key: self._with_lists(own, index) for key, own in value.items()}

    def _require_names(self, positions: list[int]) -> None:
        """A first row of numbers would be lost as the header."""
        names = [self.table.header[position] for position in positions]
        is_meant = self.source.column or self.source.header_line
        if not is_meant and all(re.fullmatch(r"[-+]?[\d.,' ]+(e[-+]?\d+)?", name.lower()) for name in names):
            remedy = "Put a line of names above them; if they are names, set header_line beside file."
            raise InputError(self.table.header_place, "it starts with numbers", remedy)

    def _cells(self, position: int, annotation: Any) -> list[Any]:
        forms = forms_of(annotation)
        text = self.table.text(position, is_name=str in forms)
        # Taken as blank, a formula's error would give the key its default.
        for index in self.table.text(position, is_name=True).str.contains(_SHEET_ERROR).arg_true().head(1):
            raise self._error(position, index, "it holds a spreadsheet's error", "Mend the formula.")
        if (item := item_of(annotation)) is None or (len(forms) > 1 and not text.str.contains(";").any()):
            return self._typed(position, text, list(range(len(text))), forms)
        pieces = text.str.split(";").to_frame("text").with_row_index().explode("text", empty_as_null=True)
        values = self._typed(position, clean_text(pieces["text"], ()), pieces["index"].to_list(), forms_of(item))
        cells: list[list[Any]] = [[] for _ in text]
        for index, value in zip(pieces["index"], values, strict=True):
            cells[index] += [] if value is None else [value]
        return [cell or None for cell in cells]

    def _typed(self, position: int, text: pl.Series, rows: list[int], forms: list[Any]) -> list[Any]:
        plain = {type(get_args(form)[0]) if get_origin(form) is Literal else form for form in forms}
        if plain == {str}:
            return text.to_list()
        if plain == {bool}:
            values: list[Any] = [_TRUTHS.get((cell or "").lower()) for cell in text]
        else:
            sheet = self.table.sheet
            try:
                found = parse_numbers(text, decimal=self.source.decimal, native=sheet.native, separator=sheet.separator)
            except AmbiguousFormat as doubt:
                raise self._error(position, rows[doubt.index], doubt.cause.rstrip("."), doubt.remedy) from None
            values = [int(own) if own is not None and own.is_integer() and abs(own) < 1e15 else own for own in found]
        may_link = any("from" in _keys_of(schema) for form in forms if (schema := _schema_of(form)))
        for index, cell in enumerate(text):
            if cell is not None and values[index] is None:
                if str not in plain and not (may_link and "/" in cell):
                    wanted = "yes or no" if plain == {bool} else "number"
                    raise self._error(position, rows[index], f"{cell[:80]!r} is no {wanted}", "Correct it.")
                values[index] = cell if str in plain else {"from": cell}
        return values

    def _error(self, position: int, index: int, cause: str, remedy: str) -> InputError:
        table = self.table
        place = f"{table.place}, line {table.rows['line'][index]}, column {table.header[position]!r}"
        return InputError(place, cause, remedy)
