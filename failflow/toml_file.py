"""Read a TOML file as people save it, and put a mistake in it into words."""

import re
import tomllib
from typing import Any

from pydantic_core import ErrorDetails

from failflow.errors import InputError
from failflow.transforms.reading import decode_text

Location = tuple[int | str, ...]


def toml_text(content: bytes, name: str) -> str:
    text, _ = decode_text(content, name)
    # Text pasted from a document or a web page brings no-break spaces, which TOML does not take for spaces.
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ")


def parse_toml(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(name, text, error) from None
    except (RecursionError, ValueError):
        raise InputError(name, "its brackets nest too deeply, or a number is too long", "Simplify it.") from None


def wrong_value(detail: ErrorDetails) -> tuple[str, str]:
    """The cause and the remedy. A validator of ours says both, as two sentences."""
    if detail["type"] == "value_error":
        cause, _, remedy = str(detail["ctx"]["error"]).partition(". ")
        return cause, remedy
    expected = re.sub(r"^(Input|String|Tuple|List|Dictionary|Value) should", "It should", detail["msg"])
    expected = re.sub(r"a valid dictionary.*", "a table, as in { key = value }", expected).replace("tuple", "list")
    value: Any = detail["input"]
    shown = repr(value) if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else str(value)
    return f"{shown[:80]} is not allowed", f"{expected.replace(' after validation', '')}."


def _syntax_error(name: str, text: str, error: tomllib.TOMLDecodeError) -> InputError:
    found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
    lines = text.split("\n")
    cause, line = (found[1], int(found[2])) if found else (str(error), len(text.rstrip().split("\n")))
    content = lines[line - 1].strip()
    if re.search("[“”„«»‘’]", content):
        remedy = 'Replace the curly quotes with straight ones (").'
    elif "\\" in content:
        remedy = "Write paths with forward slashes, or put them in single quotes."
    elif re.search(r"=\s*-?\d+(,\d|[ ]\d{3})", content.partition("#")[0]):
        remedy = "Write numbers with a point and no spaces or commas, as in 2.5 or 100_000."
    else:
        remedy = 'Put text in quotes (usage_unit = "km"), write dates as 2024-01-31, and give each key once.'
    return InputError(f"{name}, line {line}", f"this is not valid TOML ({cause}): {content[:80]}", remedy)
