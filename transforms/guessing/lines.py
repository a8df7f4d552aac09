"""The lines of a settings file. Text from users' files reaches TOML only through here."""

import re
import textwrap
from collections.abc import Sequence
from datetime import date

Value = str | bool | date | Sequence[str]
_WIDTH = 116


class Lines:
    """Part of a settings file, and the doubts that are marked in it."""

    def __init__(self) -> None:
        self.text: list[str] = []
        self.doubts: list[tuple[int, str]] = []  # By index in `text`.
        self.has_settings = False

    def blank(self) -> None:
        self.text.append("")

    def literal(self, line: str) -> None:
        """Add a line that holds no user's text."""
        self.text.append(line)

    def comment(self, text: str) -> None:
        self.text += [f"# {line}" for line in textwrap.wrap(_visible(text), _WIDTH, break_on_hyphens=False)]

    def check(self, doubt: str) -> None:
        self.doubts.append((len(self.text), doubt))
        self.comment(f"CHECK: {doubt}")

    def set(self, key: str | Sequence[str], value: Value, note: str = "") -> None:
        path = [key] if isinstance(key, str) else key
        spelt = ".".join(part if re.fullmatch(r"[A-Za-z0-9_-]+", part) else _string(part) for part in path)
        self.text.append(f"{spelt} = {_value(value)}" + (f"  # {_visible(note)}" if note else ""))
        self.has_settings = True

    def offer(self, key: str | Sequence[str], value: Value, note: str = "") -> None:
        """Write a setting as a comment, ready to be turned on."""
        self.set(key, value, note)
        self.text[-1] = f"# {self.text[-1]}"

    def extend(self, other: "Lines", *, as_comment: bool = False) -> None:
        if not as_comment:
            self.doubts += [(len(self.text) + index, doubt) for index, doubt in other.doubts]
        self.text += [f"# {line}" if as_comment and line else line for line in other.text]


def shown(text: str, most: int = 40) -> str:
    """Quote a header or a value for a sentence."""
    return f"'{text if len(text) <= most else text[: most - 3] + '...'}'"


def sql_name(header: str) -> str:
    # Few of SQL's own words have an underscore, so such a header is easier to read bare.
    if re.fullmatch(r"(?!current_|session_|pivot_|try_|grouping_)[a-z][a-z0-9]*_\w+", header, re.I | re.ASCII):
        return header
    return '"' + header.replace('"', '""') + '"'


def sql_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _value(value: Value) -> str:
    if isinstance(value, str):
        return _string(value)
    if isinstance(value, bool | date):
        return str(value).lower()
    return f"[{', '.join(map(_string, value))}]"


def _string(text: str) -> str:
    if text.isprintable() and '"' in text and "'" not in text:
        return f"'{text}'"
    return '"' + _visible(text.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def _visible(text: str) -> str:
    return "".join(character if character.isprintable() else _escape(ord(character)) for character in text)


def _escape(point: int) -> str:
    if 0xD800 <= point <= 0xDFFF:
        return "?"
    return f"\\u{point:04x}" if point <= 0xFFFF else f"\\U{point:08x}"
