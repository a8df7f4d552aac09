"""A report's content as plain lists, texts and numbers, and back. Each object names its class under `is`."""

import base64
from dataclasses import fields, is_dataclass
from datetime import date
from typing import Any

from failflow.reports import content

_CLASSES: dict[str, Any] = {name: own for name, own in vars(content).items() if is_dataclass(own)}


def to_plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, content.Cohort):
        return {"is": "Cohort", "names": list(value)}
    if isinstance(value, tuple | list):
        return [to_plain(item) for item in value]
    if isinstance(value, dict):
        return {"is": "dict", "items": to_plain(list(value.items()))}
    if isinstance(value, date):
        return {"is": "date", "text": value.isoformat()}
    if isinstance(value, bytes):
        return {"is": "bytes", "text": base64.b64encode(value).decode()}
    own = {field.name: getattr(value, field.name) for field in fields(value)}
    # A sheet's rows are plain already, and many.
    return {"is": type(value).__name__} | {
        name: item if (type(value), name) == (content.Sheet, "rows") else to_plain(item) for name, item in own.items()
    }


def from_plain(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(from_plain, value))
    if not isinstance(value, dict):
        return value
    match value["is"]:
        case "Cohort":
            return content.Cohort(*value["names"])
        case "dict":
            return dict(from_plain(value["items"]))
        case "date":
            return date.fromisoformat(value["text"])
        case "bytes":
            return base64.b64decode(value["text"])
    return _CLASSES[value["is"]](**{name: from_plain(item) for name, item in value.items() if name != "is"})
