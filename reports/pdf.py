"""Render a report as a PDF. The template reads the content as data, so no text is ever taken for markup."""

import json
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
            return {"is": type(value).__name__} | {name: plain(getattr(value, name)) for name in names}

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
