"""Render a report as a PDF. The template reads the content as data, so no text is ever taken for markup."""

import json
import re
from dataclasses import fields, is_dataclass
from datetime import UTC, datetime, time
from importlib.resources import files
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib
import typst

from failflow.errors import FailflowError
from failflow.reports.charts import draw_svg
from failflow.reports.content import Chart, Cohort, Drawing, Logo, Profile, Report, Table
from failflow.reports.drawings import drawing_svg
from failflow.reports.plain import printable

_FONT = "DejaVu Sans"  # It comes with matplotlib, and has Cyrillic and Greek. The system's fonts fill its gaps.
_LINE = 108  # The letters of a table that fit across the page.
_DETAIL = 0.87  # The size of a detail's letters, against those.


def pdf_of(report: Report) -> bytes:
    with TemporaryDirectory(prefix="failflow-") as scratch:
        folder, numbers = Path(scratch), count()

        def saved(content: bytes, form: str) -> str:
            (folder / (name := f"{next(numbers)}.{form}")).write_bytes(content)
            return name

        def plain(value: Any) -> Any:
            if isinstance(value, str | Cohort):
                return printable(str(value))
            if isinstance(value, Logo):
                return saved(value.content, value.format)
            if isinstance(value, Drawing):
                picture = printable(drawing_svg(value, font=_FONT)).encode()
                return {"title": plain(value.title), "width": value.width, "file": saved(picture, "svg")}
            if isinstance(value, Chart):
                picture = printable(draw_svg(value, prefix="chart", font=_FONT)).encode()
                return {"title": plain(value.title), "caption": plain(value.caption), "file": saved(picture, "svg")}
            if isinstance(value, tuple | list):
                return [plain(own) for own in value if not (isinstance(own, Profile | Table) and own.is_folded)]
            if not is_dataclass(value):
                return value
            names = (field.name for field in fields(value) if field.name not in ("sheets", "issued_on", "value"))
            layout = {"widths": _widths(value)} if isinstance(value, Table) else {}
            return {"is": type(value).__name__, **layout} | {name: plain(getattr(value, name)) for name in names}

        (folder / "report.json").write_text(json.dumps(plain(report)))
        (folder / "report.typ").write_bytes((files("failflow.reports") / "templates" / "report.typ").read_bytes())
        try:
            return typst.compile(
                str(folder / "report.typ"),
                root=scratch,
                font_paths=[str(Path(matplotlib.get_data_path()) / "fonts" / "ttf")],
                timestamp=datetime.combine(report.issued_on, time(), UTC) if report.issued_on else None,
            )
        except typst.TypstError as error:
            remedy = "If the settings name a logo, try it as a PNG. The other formats do not need the typesetter."
            raise FailflowError("--format pdf", f"the report cannot be typeset ({error.message})", remedy) from None


def _widths(table: Table) -> list[float]:
    """Each column holds its longest word. Room then goes to figures, so that bounds stay on a line, and to text."""
    least, wanted = [], []
    for column, heading in enumerate(table.headings):
        texts = [(row.cells[column].text, 1.0) for row in table.rows]
        texts += [(row.cells[column].detail, _DETAIL) for row in table.rows]
        words = (len(word) * size for text, size in (*texts, (heading.text, 1.08)) for word in re.split(r"[\s/]", text))
        margin = 2 + (0 if column else max((min(row.depth, 4) for row in table.rows), default=0))
        least.append(min(max(words), 24) + margin)
        whole = max([len(heading.text) / 2, *(len(text) * size for text, size in texts)])
        wanted.append((min(whole, 24) if heading.is_number else 0.9 * whole) + margin)
    widths = least
    for is_number in (True, False):
        lacks = [
            max(most - own, 0) * (heading.is_number == is_number)
            for own, most, heading in zip(widths, wanted, table.headings, strict=True)
        ]
        room = max(_LINE - sum(widths), 0) * (0.7 if is_number else 1)
        widths = [own + lack * min(room / (sum(lacks) or 1), 1) for own, lack in zip(widths, lacks, strict=True)]
    return widths
