"""Look through a zipped workbook before the library loads it.

The library allocates a sheet's whole range at once, and a failed allocation ends the process, so limits are checked
here first. The survey also finds the cells that the library would return as empty although they are not.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

import polars as pl

from failflow.transforms.reading.limits import check_unpacked_size, check_used_range
from failflow.transforms.reading.sheet import place_of

_BLOCK_BYTES = 4 * 2**20
_UNCALCULATED = "#FORMULA NOT CALCULATED"
_FILLED_CELL = r"<(?:\w+:)?c(?:\s[^>]*[^/>])?>\s*<[^/]"
_NO_RESULT = r"<(?:\w+:)?c\s[^>]*><(?:\w+:)?f(?:[^>]*/>|[^>]*>[^<]*</(?:\w+:)?f>)(?:<v ?/>|<v></v>)?</(?:\w+:)?c>"


@dataclass
class Survey:
    """One sheet's extent, whether it may hold tiny numbers, and texts for cells by row and column, from 0."""

    rows: int = 0
    columns: int = 0
    filled: int = 0
    tiny_numbers: bool = True
    texts: dict[tuple[int, int], str] = field(default_factory=dict)


def survey_workbook(content: bytes, name: str) -> dict[str, Survey]:
    """Check an xlsx or ods file against its checksums and the limits, and return what was found by sheet."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked_size(sum(member.file_size for member in archive.infolist()), name)
        if "content.xml" in archive.namelist():
            surveys = _survey_ods(archive)
        else:
            parts = _sheet_parts(archive)
            surveys = {sheet: _survey_xlsx_sheet(archive, part) for sheet, part in parts.items()}
            # Reading to the end verifies the checksum, and with it the declared size.
            for member in archive.namelist():
                if member.endswith(".xml") and member not in parts.values():
                    for _ in _blocks(archive, member):
                        pass
    for sheet, survey in surveys.items():
        check_used_range(survey.rows, survey.columns, survey.filled, place_of(name, sheet))
    return surveys


def _blocks(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    with archive.open(member) as stream:
        while block := stream.read(_BLOCK_BYTES):
            yield block


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    members = {member.replace("\\", "/").lower(): member for member in archive.namelist()}
    relations = ElementTree.fromstring(archive.read(members["xl/_rels/workbook.xml.rels"]))
    targets = {relation.get("Id"): relation.get("Target", "") for relation in relations}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read(members["xl/workbook.xml"])).iterfind(".//{*}sheets/{*}sheet"):
        target = next((targets.get(value) for key, value in sheet.attrib.items() if key.endswith("}id")), None)
        if target:
            path = target if target.startswith("xl/") else posixpath.normpath(posixpath.join("/xl", target))
            parts[sheet.attrib["name"]] = members[path.lstrip("/").lower()]
    return parts


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _survey_xlsx_sheet(archive: zipfile.ZipFile, part: str) -> Survey:
    survey = Survey(tiny_numbers=False)
    rest = b""
    for block in _blocks(archive, part):
        block = rest + block
        cut = block.rfind(b"row>") + 4 if b"row>" in block else max(block.rfind(b"<"), 0)
        cut = cut if len(block) - cut < _BLOCK_BYTES else len(block)
        _survey_rows(block[:cut].decode(errors="replace"), survey)
        rest = block[cut:]
    return survey


def _survey_rows(xml: str, survey: Survey) -> None:
    text = pl.Series([xml])
    cells = text.str.extract_all(_FILLED_CELL).explode().drop_nulls()
    if cells.is_empty():
        return
    survey.filled += len(cells)
    survey.tiny_numbers |= text.str.contains(r"v>-?(?:0\.000|[\d.]+[eE]-)").item()
    address = cells.str.extract(r"""\sr=["']([A-Za-z]{1,7}\d{1,12})["']""").drop_nulls()
    if len(address) < len(cells):
        # Addresses are optional: cells and rows without them follow one another.
        rows = re.split(r"<(?:\w+:)?row\b", xml)[1:]
        for row in rows:
            numbered = re.match(r'[^>]*\sr="(\d+)"', row)
            survey.rows = max(survey.rows, int(numbered[1])) if numbered else survey.rows + 1
            survey.columns = max(survey.columns, len(re.findall(r"<(?:\w+:)?c[\s/>]", row)))
    if len(address):
        letters = address.str.strip_chars_end("0123456789")
        survey.columns = max(survey.columns, *map(_column_number, letters.unique()))
        survey.rows = max(survey.rows, address.str.slice(letters.str.len_bytes()).cast(pl.Int64).top_k(1).item())
    for cell in text.str.extract_all(_NO_RESULT).explode().drop_nulls():
        # A formula whose result is the empty text is marked t="str".
        if 't="str"' not in cell and (found := re.search(r'\sr="([A-Z]+)(\d+)"', cell)):
            survey.texts[int(found[2]) - 1, _column_number(found[1]) - 1] = _UNCALCULATED


def _survey_ods(archive: zipfile.ZipFile) -> dict[str, Survey]:
    surveys: dict[str, Survey] = {}
    survey = Survey()
    row = next_row = column = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal survey, row, next_row, column
        if tag in {"table:table-cell", "table:covered-table-cell"}:
            repeats = int(attributes.get("table:number-columns-repeated", 1))
            column += repeats
            if "office:value-type" in attributes or "office:value" in attributes or "table:formula" in attributes:
                survey.rows, survey.columns = next_row, max(survey.columns, column)
                survey.filled += repeats * (next_row - row)
                if attributes.get("calcext:value-type") == "error":
                    survey.texts[row, column - repeats] = "#ERROR!"
        elif tag == "table:table-row":
            row, column = next_row, 0
            next_row += int(attributes.get("table:number-rows-repeated", 1))
        elif tag == "table:table":
            survey = surveys[attributes.get("table:name", "")] = Survey()
            next_row = 0

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    for block in _blocks(archive, "content.xml"):
        parser.Parse(block)
    parser.Parse(b"", True)
    return surveys
