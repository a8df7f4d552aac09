"""Find the separator of a text file."""

import re
from collections import Counter
from collections.abc import Sequence

from failflow.errors import InputError
from failflow.transforms.reading.fields import Splitter
from failflow.transforms.reading.header import SAMPLE_ROWS, Row, is_value

# In order of preference: commas also occur in numbers and names, so they lose a tie.
_SEPARATORS = ("\t", ";", "|", ",")
_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def check_separator(separator: str, name: str) -> str:
    """Return the character that the `separator` setting stands for."""
    character = _NAMES.get(separator.lower(), separator)
    if len(character) != 1 or not character.isascii() or character.isalnum() or character in '"\r\n':
        remedy = 'Set separator to one sign, such as ",", ";", "|" or "\\t".'
        raise InputError(name, f"{separator!r} cannot separate fields", remedy)
    return character


def sample_rows(lines: Sequence[str], start: int, separator: str) -> list[Row]:
    """Split the first non-blank records from `lines[start]` on."""
    splitter = Splitter(separator)
    rows: list[Row] = []
    while start < len(lines) and len(rows) < SAMPLE_ROWS:
        record = splitter.read(lines, start)
        row = Row(start + 1, record.fields)
        if row.filled:
            rows.append(row)
        start += record.lines
    return rows


def find_separator(lines: Sequence[str], start: int) -> str | None:
    """Return the separator that splits most of the first rows, and splits them alike; None for a single column."""
    texts = [line.strip() for line in lines[start : start + SAMPLE_ROWS] if line.strip()]
    best, best_score = None, 0.0
    for separator in _SEPARATORS:
        if not any(separator in line for line in lines[start:]):
            continue
        rows = sample_rows(lines, start, separator)
        split = [row for row in rows if len(row.cells) > 1]
        if not split or (len(rows[0].cells) == 1 and separator == "," and _are_decimal_commas(split)):
            continue
        alike = Counter(len(row.cells) for row in split).most_common(1)[0][1]
        # A header that does not split speaks against a sign that occurs in every record.
        has_names = any(row.filled and not any(map(is_value, row.filled)) for row in split[:20])
        score = (len(split) + alike / 2) / len(rows) + has_names / 2
        if score > best_score:
            best, best_score = separator, score
    if best is None and len(texts) > 1:
        words = [text.split(" ") for text in texts]
        is_table = len({len(row) for row in words}) == 1 and len(words[0]) > 1 and any(map(is_value, words[1]))
        if is_table and not is_value(texts[1].replace(" ", "", 1) if len(words[1][-1]) == 3 else ""):
            return " "
    return best


def _are_decimal_commas(rows: Sequence[Row]) -> bool:
    """Tell whether the commas under a one-word header belong to numbers."""
    return all(re.fullmatch(r"\W{0,2}\d[\d\s.]*(,\d+)+\W{0,2}", ",".join(row.cells).strip()) for row in rows)
