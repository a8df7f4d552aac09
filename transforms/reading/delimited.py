"""Read CSV, TSV and TXT.

A well-formed file goes through polars in one piece. In any other, polars still reads the well-formed lines, and only
the rest are split in Python.
"""

import re
from dataclasses import dataclass

import polars as pl

from failflow.errors import InputError
from failflow.transforms.reading.encoding import to_utf8
from failflow.transforms.reading.fields import Splitter
from failflow.transforms.reading.header import Row, find_header, trim
from failflow.transforms.reading.limits import MAX_COLUMNS, MAX_FIELD_BYTES, check_shape, field_too_long
from failflow.transforms.reading.scan import Scan, scan_body
from failflow.transforms.reading.separator import check_separator, find_separator, sample_rows
from failflow.transforms.reading.sheet import ReadOptions, Sheet
from failflow.transforms.reading.table import cell_names, finish_rows, is_blank, tidy_cells

_SAMPLE_LINES = 1_000
_SAMPLE_BYTES = 4 * MAX_FIELD_BYTES
_LINE = re.compile(rb"([^\r\n]*)(?:\r\n?|\n|\Z)")
# Stands in for the separator of a file with one column.
_NO_SEPARATOR = "\x1f"

_UNCLOSED = 'a quote (") opens a field and is never closed. Close or remove it.'
_TOO_MANY = "the row has more fields than the header. Put quotes around any text that holds the separator."
CUT_SHORT = "the last line stops before its last fields, as if the file were cut short. Copy or export it again."


@dataclass(frozen=True)
class _Layout:
    """What the first lines say about the rest."""

    place: str
    separator: str
    header: list[str]
    first_line: int
    # The header's fields, and those up to its last name.
    width: int
    named: int

    @property
    def names(self) -> list[str]:
        """The header's columns and one more, which catches surplus fields."""
        return cell_names(len(self.header) + 1)

    @property
    def sign(self) -> str:
        """The separator, for a regular expression."""
        return f"\\x{ord(self.separator):02x}"

    @property
    def field(self) -> str:
        """A regular expression for the fields that polars and the forgiving splitter read alike."""
        return rf'(?:"(?:[^"]|"")*"|="[^"{self.sign}\r\n]*"|[^"{self.sign}\r\n]*)'


def read_delimited(content: bytes, name: str, options: ReadOptions) -> list[Sheet]:
    """Read a text file as one sheet, or none if it is blank."""
    content, encoding = to_utf8(content, name, options.encoding)
    # DOS programs end a file with Ctrl+Z.
    content = content.removesuffix(b"\x1a")
    if re.fullmatch(rb"[\s,;|]*+", content):
        return []
    if re.match(rb"(?i)\s*<(\?xml|!doctype|html|table|head|meta)", content):
        raise InputError(name, "the file is a web page or XML, not a table", "Open it and save it as .xlsx or CSV.")

    lines, ends = _first_lines(content, name, options.header_line or 1)
    declared = re.fullmatch(r'(?i)"?sep=(.)"?[,;\t]*\s*', lines[0]) if lines else None
    start = options.header_line - 1 if options.header_line else int(declared is not None)
    chosen = options.separator or (declared[1] if declared else None)
    found = check_separator(chosen, name) if chosen else find_separator(lines, start)
    separator = found or _NO_SEPARATOR
    sample = sample_rows(lines, start, separator)
    if not sample and not options.header_line:
        if content[ends[-1] if ends else 0 :].strip(b" \t\r\n,;|"):
            raise InputError(name, f"the first {len(lines):,} lines are blank", "Delete them, or set header_line.")
        return []
    header = find_header(sample, options.header_line, name)
    header_end = header.line - 1 + Splitter(separator).read(lines, header.line - 1).lines

    named = max(index for index, cell in enumerate(header.cells, 1) if trim(cell))
    if max(map(len, header.cells)) > MAX_FIELD_BYTES:
        raise field_too_long(name, header.line)
    cells = [re.sub(r'^="(.*)"$', r"\1", cell) for cell in header.cells[: max(named, MAX_COLUMNS)]]
    layout = _Layout(name, separator, cells, header_end + 1, len(header.cells), named)
    body_start = ends[header_end - 1]
    scan = scan_body(content, body_start, separator)
    check_shape(scan.line_feeds, len(cells), name)

    rows = _read_well_formed(content, body_start, scan, layout)
    if rows is None:
        rows = _read_line_by_line(content[body_start:], layout)
    if scan.has_quotes and b"=" in content:
        rows = _unwrap_formulas(rows, layout)
    rows = _mark_cut_line(tidy_cells(rows, layout.names, name), content, layout, sample)
    names, rows = finish_rows(_fold_surplus(rows, layout), cells)
    return [Sheet(None, names, header.line, rows, False, encoding, found)]


def _first_lines(content: bytes, name: str, header_line: int) -> tuple[list[str], list[int]]:
    """Return the first lines, and the offset just past each."""
    lines: list[str] = []
    ends: list[int] = []
    size = 0
    for match in _LINE.finditer(content):
        if match.start() == len(content) or len(lines) >= header_line + _SAMPLE_LINES or size > _SAMPLE_BYTES:
            break
        length = match.end() - match.start()
        if length > _SAMPLE_BYTES:
            cause = f"the line is longer than the limit of {_SAMPLE_BYTES:,} bytes"
            raise InputError(f"{name}, line {len(lines) + 1}", cause, "Save the file with one record a line.")
        lines.append(match[1].decode())
        ends.append(match.end())
        size += length if len(lines) >= header_line else 0
    return lines, ends


def _read_csv(content: bytes, layout: _Layout, *, skip_lines: int, quoted: bool = True) -> pl.DataFrame:
    # polars unpacks bytes that start like a compressed file, as the text "x^" does; a blank first line prevents it.
    guard = content.startswith((b"x", b"(", b"\x1f"))
    return pl.read_csv(
        b"\n" + content if guard else content,
        has_header=False,
        separator=layout.separator,
        quote_char='"' if quoted else None,
        skip_lines=skip_lines + guard,
        schema=dict.fromkeys(layout.names, pl.String),
        missing_columns="insert",
        raise_if_empty=False,
    )


def _read_well_formed(content: bytes, start: int, scan: Scan, layout: _Layout) -> pl.DataFrame | None:
    """Read all from the offset `start` at once, or return None if any line needs a closer look."""
    if scan.lone_return or start == len(content):
        return None
    # Where no field starts with a quote, all quotes are text, as in 5" pipe.
    quoted = scan.has_quotes and scan.regular_quotes
    if scan.has_quotes and not quoted:
        body = pl.Series([content[start - 1 :]]).cast(pl.String)
        quoted = body.str.contains(rf'[{layout.sign}\n] *"').item()
        if quoted and not body.str.contains(rf"\A(?:(?:{layout.sign}|\r?\n){layout.field})*\z").item():
            return None
    try:
        rows = _read_csv(content, layout, skip_lines=layout.first_line - 1, quoted=quoted)
    except pl.exceptions.PolarsError:
        return None
    if layout.named < layout.width and rows.select(~is_blank(layout.names[layout.named :]).all()).item():
        return None

    rows = rows.with_columns(
        line=pl.int_range(layout.first_line, pl.len() + layout.first_line, dtype=pl.Int64),
        fault=pl.lit(None, pl.String),
    )
    inner_breaks = scan.line_feeds + (not content.endswith(b"\n")) - rows.height
    return _follow_line_breaks(rows, inner_breaks, layout) if inner_breaks else rows


def _follow_line_breaks(rows: pl.DataFrame, expected: int, layout: _Layout) -> pl.DataFrame | None:
    """Move line numbers past quoted line breaks, or return None if such a field may have swallowed records."""
    breaks = pl.zeros(rows.height, pl.Int64, eager=True)
    # Breaks are in free text, so the longest columns usually hold them all.
    for name in sorted(layout.names, key=lambda name: -rows[name].str.len_bytes().sum()):
        if breaks.sum() == expected:
            break
        positions = rows[name].str.contains("\n", literal=True).arg_true()
        if positions.is_empty():
            continue
        texts = rows[name].gather(positions)
        # Two stray quotes pair up around the records between them; such a field holds a record's separators.
        if (texts.str.count_matches(layout.separator, literal=True) >= max(layout.named - 1, 1)).any():
            return None
        breaks = breaks.scatter(positions, breaks.gather(positions) + texts.str.count_matches("\n", literal=True))
        if texts.str.contains("\r", literal=True).any():
            rows = rows.with_columns(pl.col(name).str.replace_all("\r\n", "\n", literal=True))
    return rows.with_columns(pl.col("line") + (breaks.cum_sum() - breaks)) if breaks.sum() == expected else None


def _read_line_by_line(body: bytes, layout: _Layout) -> pl.DataFrame:
    body = body.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    check_shape(body.count(b"\n"), len(layout.header), layout.place)
    lines = body.decode().split("\n")
    texts = pl.Series(lines, dtype=pl.String)
    field = layout.field
    field_counts = texts.str.replace_all('"[^"]*"', "").str.count_matches(layout.separator, literal=True) + 1
    plain = texts.str.contains(rf"^{field}(?:{layout.sign}{field})*$") & (field_counts <= len(layout.header))

    splitter = Splitter(layout.separator, layout.named)
    count = len(layout.header)
    records: list[list[str | int | None]] = []
    swallowed: list[int] = []
    next_free = 0
    for index in (~plain).arg_true():
        if index < next_free:
            continue
        fields, taken, unclosed = splitter.read(lines, index)
        next_free = index + taken
        swallowed.extend(range(index + 1, next_free))
        too_many = len(fields) > layout.width and any(map(trim, fields[layout.named :]))
        surplus = layout.separator.join(fields[count:]).rstrip(layout.separator + " ")
        fault = _UNCLOSED if unclosed else _TOO_MANY if too_many else None
        records.append([*fields[:count], *[None] * (count - len(fields)), surplus, index + layout.first_line, fault])

    if swallowed:
        plain = plain.scatter(swallowed, False)
    kept = texts.filter(plain)
    well_formed = pl.DataFrame(schema=dict.fromkeys(layout.names, pl.String))
    if len(kept):
        well_formed = _read_csv(("\n" + kept.str.join("\n").item() + "\n").encode(), layout, skip_lines=1)
    rows = well_formed.with_columns(
        line=plain.arg_true().cast(pl.Int64) + layout.first_line, fault=pl.lit(None, pl.String)
    )
    return pl.concat([rows, pl.DataFrame(records, schema=rows.schema, orient="row")]).sort("line")


def _unwrap_formulas(rows: pl.DataFrame, layout: _Layout) -> pl.DataFrame:
    """Read ="007", the way to keep leading zeros in Excel, as 007."""
    return rows.with_columns(
        pl.when(pl.col(name).str.starts_with('="') & (pl.col(name).str.count_matches('"', literal=True) == 2))
        .then(pl.col(name).str.strip_prefix('="').str.strip_suffix('"'))
        .otherwise(name)
        for name in layout.names
        if rows[name].str.starts_with('="').any()
    )


def _fold_surplus(rows: pl.DataFrame, layout: _Layout) -> pl.DataFrame:
    """Mark rows with text past the header's end, and keep that text in the last cell."""
    *_, last, spare = layout.names
    if rows[spare].null_count() == rows.height:
        return rows
    surplus = ~is_blank([spare])
    joined = pl.concat_str(pl.col(last).fill_null(""), spare, separator=layout.separator)
    return rows.with_columns(
        pl.when(surplus).then(joined).otherwise(last).alias(last),
        fault=pl.coalesce("fault", pl.when(surplus).then(pl.lit(_TOO_MANY))),
    )


def _mark_cut_line(rows: pl.DataFrame, content: bytes, layout: _Layout, sample: list[Row]) -> pl.DataFrame:
    """Mark a last line that lacks both its line end and fields, unless the file's other rows lack fields too."""
    last = content[content.rfind(b"\n") + 1 :].rpartition(b"\r")[2].decode()
    if not trim(last) or rows.is_empty():
        return rows
    line = rows["line"][-1]
    if any("\n" in cell for cell in rows.row(-1) if isinstance(cell, str)):
        return rows
    fields = Splitter(layout.separator, layout.named).read([last], 0).fields
    others = [len(row.cells) for row in sample if layout.first_line <= row.line < line]
    is_usual = sum(1 < count < layout.named for count in others) > len(others) / 10
    if len(fields) >= layout.named or is_usual or not any(map(trim, fields)):
        return rows
    return rows.with_columns(fault=pl.coalesce("fault", pl.when(pl.col("line") == line).then(pl.lit(CUT_SHORT))))
