"""Split lines into fields one at a time, forgiving the quoting mistakes that a strict reader cannot pass."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from failflow.transforms.reading.header import make_of
from failflow.transforms.reading.limits import MAX_FIELD_BYTES

_INSIDE_QUOTES = re.compile(r'(?:[^"]++|"")*+')


class Record(NamedTuple):
    """A record's fields, the number of lines that it takes, and whether a quote stayed open."""

    fields: list[str]
    lines: int = 1
    unclosed: bool = False


class Splitter:
    """Reads records from lines. `width` is the header's number of fields, once that is known."""

    def __init__(self, separator: str, width: int | None = None) -> None:
        self.separator = separator
        self.width = width
        escaped = re.escape(separator)
        self._padding = "" if separator == " " else " *+"
        end = rf"{self._padding}(?={escaped}|\Z)"
        self._opening = re.compile(rf'{self._padding}"')
        self._quoted = re.compile(rf'((?:[^"]++|"")*+)"{end}')
        # Inner quotes that were not doubled; the search stops where another quoted field starts.
        self._loosely_quoted = re.compile(rf'((?:(?!{escaped}"(?!{escaped}|\Z)).)*?)"{end}')

    def read(self, lines: Sequence[str], start: int) -> Record:
        """Return the record that starts at `lines[start]`. A quote that is never closed costs only its own line."""
        line = lines[start]
        if '"' not in line:
            return Record(line.split(self.separator))
        fields, is_open = self._split(line)
        if not is_open:
            return Record(fields)
        return self._read_several(lines, start, fields) or Record(fields, unclosed=True)

    def _split(self, text: str) -> tuple[list[str], bool]:
        """Return the fields, and whether one opens a quote that runs past the end; that quote is kept as text."""
        fields: list[str] = []
        is_open = False
        position = 0
        while position <= len(text):
            end = text.find(self.separator, position)
            end = len(text) if end < 0 else end
            field = text[position:end]
            if opening := self._opening.match(text, position):
                if quoted := self._quoted.match(text, opening.end()):
                    field, end = quoted[1].replace('""', '"'), quoted.end()
                elif _INSIDE_QUOTES.fullmatch(text, opening.end()):
                    is_open = True
                elif (loose := self._loosely_quoted.match(text, opening.end())) and self._is_one_field(loose, fields):
                    field, end = loose[1].replace('\\"', '"'), loose.end()
                elif field.count('"') == 1:
                    is_open = True
            fields.append(field)
            position = end + 1
        return fields, is_open

    def _is_one_field(self, loose: re.Match[str], before: list[str]) -> bool:
        """Tell `"5" pipe, bent"`, one field, from `"A" side,pipe 5"`, two, by the fields that the line needs."""
        if self.width is None or self.separator not in loose[1]:
            return True
        return len(before) + 1 + loose.string.count(self.separator, loose.end()) >= self.width

    def _read_several(self, lines: Sequence[str], start: int, first_fields: list[str]) -> Record | None:
        """Follow a quoted line break, unless the lines that it would swallow are records themselves."""
        size = 0
        for end in range(start + 1, len(lines)):
            line = lines[end]
            size += len(line) + 1
            if size > 2 * MAX_FIELD_BYTES or self._are_alike(first_fields, line):
                return None
            if _INSIDE_QUOTES.fullmatch(line):
                continue
            if not self._quoted.match(line):
                return None
            if not self._split('"' + line)[1]:
                fields, is_open = self._split("\n".join(lines[start : end + 1]))
                return None if is_open else Record(fields, end + 1 - start)
        return None

    def _are_alike(self, fields: list[str], line: str) -> bool:
        """Tell whether both are whole records, with numbers or dates of the same make in the same columns."""
        width = self.width
        if width is None or len(fields) < width or line.count(self.separator) < width - 1:
            return False
        pairs = [
            (make_of(one), make_of(two))
            for one, two in zip(fields, line.split(self.separator), strict=False)
            if one and two and '"' not in one + two
        ]
        same = sum(one == two and "0" in one for one, two in pairs)
        return same > sum(("0" in one) != ("0" in two) for one, two in pairs)
