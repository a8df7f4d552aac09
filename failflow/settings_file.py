"""Read failflow.toml, and turn each mistake in it into a message with its line."""

import re
from pathlib import Path

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from failflow.errors import InputError, did_you_mean
from failflow.settings import ScheduledReport, Settings, Source
from failflow.toml_file import Location, parse_toml, toml_text, wrong_value

_REPORTS = ("schedule", "reports")


def read_settings(path: Path) -> Settings:
    """Return the settings in a file, or the defaults when there is no file."""
    if not path.exists():
        for misnamed in path.parent.glob(f"{path.name}.txt"):
            raise InputError(misnamed.name, "the editor added .txt to the name", f"Rename the file to {path.name}.")
        return Settings()
    text = toml_text(path.read_bytes(), path.name)
    try:
        return Settings.model_validate(parse_toml(text, path.name))
    except ValidationError as error:
        # A mistyped key also makes its right spelling "missing"; the first is the one to show.
        detail = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        line = _line_of(text, detail["loc"])
        place = f"{path.name}{f', line {line}' if line else ''}, {_describe(detail['loc'])}"
        raise InputError(place, *_explain(detail)) from None


def _explain(detail: ErrorDetails) -> tuple[str, str]:
    key = str(detail["loc"][-1])
    if detail["type"] == "extra_forbidden":
        if re.search("password|token|webhook_url", key):
            return (
                "secrets are not read from the settings",
                "Set FAILFLOW_SMTP_PASSWORD, FAILFLOW_WEBHOOK_URL or FAILFLOW_WEBHOOK_TOKEN in the environment.",
            )
        tables: list[Location] = [*((table,) for table in Settings.model_fields), _REPORTS]
        # The nearest home comes first: `where` is a key of sources and of reports.
        homes = sorted((table for table in tables if key in _keys(table)), key=lambda at: at[0] != detail["loc"][0])
        if homes and detail["loc"] != ("schedule", "cron"):
            return f"{key!r} does not belong here", f"Move it under {_describe(homes[0])}."
        known = _keys(detail["loc"][:-1])
        return f"{key!r} is not a setting", f"{did_you_mean(key, known)}The keys here are {', '.join(known)}."
    if detail["type"] == "missing":
        return f"{key!r} is missing", "Add it to this block."
    if detail["loc"] == ("sources",):
        return "sources is a list of blocks", "Start each with [[sources]], in double brackets."
    if detail["loc"] == _REPORTS and detail["type"] != "value_error":
        return "reports is a list of blocks", "Start each with [[schedule.reports]], in double brackets."
    return wrong_value(detail)


def _keys(table: Location) -> list[str]:
    if not table:
        return list(Settings.model_fields)
    if table[:2] == _REPORTS:
        return list(ScheduledReport.model_fields)
    model = Source if table[0] == "sources" else Settings.model_fields[str(table[0])].annotation
    return list(model.model_fields) if isinstance(model, type) and issubclass(model, BaseModel) else []


def _describe(location: Location) -> str:
    table, *rest = location
    if table not in Settings.model_fields:
        return str(table)
    head = f"[{table}]"
    if location[:2] == _REPORTS:
        table, rest = ".".join(_REPORTS), rest[1:]
    if table == "sources" or location[:2] == _REPORTS:
        head = f"[[{table}]] block {rest[0] + 1}" if rest and isinstance(rest[0], int) else f"[[{table}]]"
    return f"{head} {'.'.join(part for part in rest if isinstance(part, str))}".strip()


def _line_of(text: str, location: Location) -> int | None:
    """Find the line of a key, or of its table. tomllib keeps no positions."""
    lines = text.split("\n")

    def matches(name: int | str, start: int) -> list[int]:
        pattern = re.compile(rf"\s*(\[+\s*(\w+\.)?)?[\"']?{re.escape(str(name))}[\"']?\s*[=.\]]")
        return [number for number in range(start, len(lines)) if pattern.match(lines[number])]

    table, *rest = location[1:] if location[:2] == _REPORTS else location
    found = matches(table, 0)
    if rest and isinstance(rest[0], int):
        found = [number for number in found if lines[number].lstrip().startswith("[[")][rest[0] :]
        rest = rest[1:]
    if not found:
        return None
    end = next((number for number in matches(table, found[0] + 1) if "[[" in lines[number]), len(lines))
    inside = [number for number in matches(rest[0], found[0]) if number < end] if rest else []
    return (inside or found)[0] + 1
