"""Render a report as a workbook: its first page in words, then a sheet of figures for each table.

Each cell is written as its column's type, so no text can become a formula, a link or a number.
"""

import io
import json
import math
from collections.abc import Iterator
from datetime import datetime, time
from typing import Any

import xlsxwriter
from PIL import Image

from failflow.errors import InputError
from failflow.reports.content import Facts, Field, Item, Logo, Paragraph, Report, Sheet
from failflow.reports.plain import printable

_LONGEST_TEXT = 32_767  # Excel's limit.
_FIRST_DAY = datetime(1900, 3, 1)  # Excel knows no earlier one rightly.
_FORMATS = {
    "day": {"num_format": "yyyy-mm-dd"},
    "moment": {"num_format": "yyyy-mm-dd hh:mm"},
    "large": {"num_format": "#,##0"},
    "heading": {"bold": True, "bg_color": "#e8f0f7", "bottom": 1},
    "title": {"bold": True, "font_size": 16},
    "label": {"bold": True, "valign": "top", "text_wrap": True},
    "prose": {"text_wrap": True, "valign": "top"},
}
_LOGO_PIXELS = (220, 60)


def workbook_of(report: Report) -> bytes:
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        created = {"created": datetime.combine(report.issued_on, time())} if report.issued_on else {}
        book.set_properties({"title": printable(report.title), "company": printable(report.company), **created})
        formats = {name: book.add_format(own) for name, own in _FORMATS.items()}
        _write_summary(book.add_worksheet("Summary"), report, formats)
        for sheet in (_contents(report), *report.sheets, _columns(report)):
            page = book.add_worksheet(sheet.name)
            _write_sheet(page, sheet, formats)
        for row, sheet in enumerate(report.sheets, 1):
            book.get_worksheet_by_name("Contents").write_url(row, 0, f"internal:'{sheet.name}'!A1", string=sheet.name)
    return output.getvalue()


def _write_summary(page: Any, report: Report, formats: dict[str, Any]) -> None:
    page.set_column(0, 0, 22)
    page.set_column(1, 1, 120)
    page.hide_gridlines(2)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    page.set_row(0, 48, None)
    _write_text(page, 0, 1, report.title, formats["title"])
    if report.logo:
        _insert_logo(page, report.logo)
    for row, (label, text) in enumerate(_words(report), 1):
        for column, (own, style) in enumerate(((label, "label"), (text, "prose"))):
            if own:
                _write_text(page, row, column, own, formats[style])


def _words(report: Report) -> Iterator[tuple[str, str]]:
    if report.company:
        yield "Company", report.company
    yield "Report", report.subtitle
    yield from ((total.text, total.detail) for total in report.totals)
    for block in (*report.sections[0].blocks, *report.sections[-1].blocks):
        if isinstance(block, Paragraph | Item | Facts):
            yield "", ""
        if isinstance(block, Paragraph):
            yield "", block.text
        elif isinstance(block, Facts):
            yield from block.entries
        elif isinstance(block, Item):
            yield block.label, block.title
            yield from (("", f"{line.cohort}: {line.text}" if line.cohort else line.text) for line in block.lines)
            yield from [("", block.note)] if block.note else []


def _insert_logo(page: Any, logo: Logo) -> None:
    content = logo.content
    if logo.format == "svg":
        import typst  # A workbook takes no SVG.

        page_of_its_size = b"#set page(width: auto, height: auto, margin: 0pt, fill: none)\n"
        source = page_of_its_size + b"#image(bytes(json(bytes(sys.inputs.logo))), height: 60pt)"
        try:
            content = typst.compile(source, format="png", sys_inputs={"logo": json.dumps(list(content))})
        except typst.TypstError as error:
            raise InputError("[report] logo", f"it cannot be drawn ({error.message})", "Save it as a PNG.") from None
    with Image.open(io.BytesIO(content)) as image:
        small = image.convert("RGBA")
    small.thumbnail(_LOGO_PIXELS)
    small.save(picture := io.BytesIO(), "PNG")
    page.set_column_pixels(0, 0, _LOGO_PIXELS[0] + 10)
    page.insert_image(0, 0, "logo.png", {"image_data": picture, "description": "Logo"})


def _contents(report: Report) -> Sheet:
    fields = (("sheet", "text"), ("rows", "whole"), ("rows_left_out", "whole"), ("each_row_is", "text"))
    rows = [(sheet.name, len(sheet.rows), sheet.left_out, sheet.meaning) for sheet in report.sheets]
    return Sheet("Contents", "", tuple(Field(*own, "") for own in fields), rows)


def _columns(report: Report) -> Sheet:
    rows = [
        (sheet.name, field.name, field.meaning) for sheet in report.sheets for field in sheet.fields if field.meaning
    ]
    return Sheet("Columns", "", tuple(Field(name, "text", "") for name in ("sheet", "column", "meaning")), rows)


def _write_sheet(page: Any, sheet: Sheet, formats: dict[str, Any]) -> None:
    page.freeze_panes(1, 2 if [field.name for field in sheet.fields[:2]] == ["product", "component"] else 0)
    page.autofilter(0, 0, max(len(sheet.rows), 1), len(sheet.fields) - 1)
    page.repeat_rows(0)
    for column, field in enumerate(sheet.fields):
        values = [row[column] for row in sheet.rows]
        longest = max((len(own) for own in values[:500] if isinstance(own, str)), default=11)
        page.set_column(column, column, min(max(len(field.name) + 3, longest + 1), 90))
        _write_text(page, 0, column, field.name, formats["heading"])
        for row, value in enumerate(values, 1):
            if isinstance(value, bool):
                page.write_boolean(row, column, value)
            elif isinstance(value, str):
                if field.type in ("day", "moment") and (moment := datetime.fromisoformat(value)) >= _FIRST_DAY:
                    page.write_datetime(row, column, moment, formats[field.type])
                else:
                    _write_text(page, row, column, value)
            elif value is not None and math.isfinite(value):
                page.write_number(row, column, value, formats["large"] if 1e4 <= abs(value) < 1e12 else None)


def _write_text(page: Any, row: int, column: int, text: str, *style: Any) -> None:
    text = printable(text)[:_LONGEST_TEXT]
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take it for rich text of its own, and write it as XML.
        page.write_rich_string(row, column, text[0], text[1:-1], text[-1], *style)
    else:
        page.write_string(row, column, text, *style)
