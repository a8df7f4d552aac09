"""Read a study file, and turn each mistake in it into a message with its line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from failflow.errors import InputError, did_you_mean
from failflow.flows.studies.files import FileTable, holds_rows
from failflow.flows.studies.inputs import TYPED, BaseStudy
from failflow.flows.studies.kinds import KINDS, load_kind, unknown_kind
from failflow.flows.studies.refusal import Refusal, Status, key_name
from failflow.toml_file import Location, parse_toml, toml_text, wrong_value

_MOST_BYTES = 5_000_000
_KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_PATH = rf"{_KEY}(?:\s*\.\s*{_KEY})*"


class StudyError(InputError):
    def __init__(self, place: str, cause: str, remedy: str, status: Status = "invalid") -> None:
        super().__init__(place, cause, remedy)
        self.status = status


@dataclass(frozen=True)
class StudyFile:
    name: str
    text: str
    folder: Path = Path()

    @classmethod
    def read(cls, path: Path, name: str) -> "StudyFile":
        try:
            if path.stat().st_size > _MOST_BYTES:
                raise InputError(name, f"it has over {_MOST_BYTES // 10**6} MB, the limit for a study", "Split it.")
            return cls(name, toml_text(path.read_bytes(), name), path.parent)
        except OSError as error:
            remedy = "Name a study file. `failflow solve --example KIND` prints one."
            raise InputError(name, f"it cannot be read ({error.strerror})", remedy) from None

    def keys(self) -> dict[str, Any]:
        return parse_toml(self.text, self.name)

    def checked(self) -> BaseStudy:
        return self.with_tables()[0]

    def with_tables(self) -> tuple[BaseStudy, list[FileTable]]:
        """The study, and the tables that it took from files."""
        keys = self.keys()
        tables: list[FileTable] = []
        if "kind" not in keys:
            raise InputError(self.name, "it names no kind", f'Start it with kind = "...", one of {", ".join(KINDS)}.')
        if (kind := str(keys["kind"]).strip().lower()) not in KINDS:
            raise self.error(Refusal("kind", *unknown_kind(str(keys["kind"]))))
        schema: type[BaseStudy] = load_kind(kind).Study
        try:
            for name, field in schema.model_fields.items():
                if isinstance(given := keys.get(name), dict) and "file" in given and holds_rows(field.annotation):
                    # Here, since the readers take long to load.
                    from failflow.flows.studies.tables import read_table

                    tables.append(read_table(self.folder, name, given, field.annotation))
            return schema.model_validate(keys | {table.key: table.rows for table in tables} | {"kind": kind}), tables
        except ValidationError as error:
            # A mistyped key also makes its right spelling "missing"; the first is the one to show.
            detail = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
            key = tuple(part for part in detail["loc"] if part not in (TYPED, "[key]"))
            raise self.error(Refusal(key, *_explain(detail, schema, kind)), tables) from None
        except Refusal as refusal:
            raise self.error(refusal, tables) from None

    def error(self, refusal: Refusal, tables: Sequence[FileTable] = ()) -> StudyError:
        line = _line_of(self.text, refusal.key)
        place = ", ".join(filter(None, (self.name, f"line {line}" if line else "", key_name(refusal.key))))
        for table in tables:
            place += table.place_of(refusal.key)
        return StudyError(place, refusal.cause, refusal.remedy, refusal.status)


def study_files(folder: Path) -> dict[str, Path]:
    """The studies below a folder, by name. Editors' hidden copies are passed over; an added .txt is not."""
    found = {}
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        if re.search(r"\.toml(\.txt)?$", path.name, re.IGNORECASE) and not any(part[0] in ".~" for part in parts):
            found["/".join(parts).encode(errors="backslashreplace").decode().removesuffix(".toml")] = path
    return found


def _explain(detail: ErrorDetails, schema: type[BaseModel], kind: str) -> tuple[str, str]:
    key = str(detail["loc"][-1]) if detail["loc"] else ""
    if detail["type"] == "extra_forbidden":
        known = _keys(schema, detail["loc"][:-1])
        if key in _keys(schema, ()):
            return f"{key!r} does not belong in this table", "Move it above the first line in square brackets."
        return f"{key!r} is not a key here", f"{did_you_mean(key, known)}The keys are {', '.join(known)}."
    if detail["type"] == "missing":
        return f"{key!r} is missing", f"Add it; `failflow solve --example {kind}` shows how."
    return wrong_value(detail)


def _keys(schema: type[BaseModel], table: Location) -> list[str]:
    def inner(annotation: object) -> type[BaseModel] | None:
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            return annotation
        return next(filter(None, map(inner, get_args(annotation))), None)

    for part in table:
        if field := schema.model_fields.get(str(part)):
            schema = inner(field.annotation) or schema
    return [field.alias or name for name, field in schema.model_fields.items() if field.validation_alias != TYPED]


def _line_of(text: str, key: Location) -> int | None:
    """The line of a key, or of the nearest table that holds it. tomllib keeps no positions."""

    def parts(path: str) -> Location:
        return tuple(part.strip("\"'") for part in re.findall(_KEY, path))

    lines: dict[Location, int] = {}
    blocks: dict[Location, int] = {}
    table: Location = ()
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.fullmatch(rf"\s*\[(\[?)\s*({_PATH})\s*\]\]?\s*(#.*)?", line):
            table, names = (), parts(header[2])
            for depth, name in enumerate(names, 1):
                table += (name,)
                lines.setdefault(table, number)
                if header[1] and depth == len(names):
                    blocks[table] = blocks.get(table, -1) + 1
                if table in blocks:
                    table += (blocks[table],)
            lines.setdefault(table, number)
        elif assignment := re.match(rf"\s*({_PATH})\s*=", line):
            lines.setdefault(table + parts(assignment[1]), number)
    return next((lines[key[:length]] for length in range(len(key), 0, -1) if key[:length] in lines), None)
