"""Print to the terminal. Users' text stays text: no markup is read in it, and no control character is passed on."""

import codecs
import json
import re
import sys
from collections.abc import Sequence
from decimal import Decimal

from rich.cells import cell_len

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def plain(text: str) -> str:
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def json_text(value: object, *, indent: int | None = None) -> str:
    # Elsewhere than in UTF-8 the stream would write "×" as \xd7, which JSON does not know.
    is_utf_8 = codecs.lookup(sys.stdout.encoding or "utf-8").name == "utf-8"
    return json.dumps(value, ensure_ascii=not is_utf_8, indent=indent, allow_nan=False)


def say(line: str = "") -> None:
    print(plain(line))


def warn(line: str) -> None:
    sys.stdout.flush()
    print(plain(line), file=sys.stderr)


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]], *, numbers: Sequence[bool] = ()) -> None:
    """Align columns, numbers to the right. Nothing is cut to fit: a shortened number would be a wrong one."""
    lines = [[plain(name) for name in header], *([_cell(value) for value in row] for row in rows)]
    widths = [max(cell_len(line[column]) for line in lines) for column in range(len(header))]
    is_number = numbers or [any(_is_number(row[column]) for row in rows) for column in range(len(header))]
    lines.insert(1, ["-" * width for width in widths[:-1]] + ["-" * min(widths[-1], 40)])
    for line in lines:
        cells = []
        for text, width, to_right in zip(line, widths, is_number, strict=True):
            padding = " " * (width - cell_len(text))
            cells.append(padding + text if to_right else text + padding)
        print("  ".join(cells).rstrip())


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.6g}"
    return plain(str(value))
