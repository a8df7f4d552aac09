"""Render a report as one HTML page that needs no other file."""

import base64
import hashlib
from importlib.resources import files
from itertools import count

from duckdb import DuckDBPyConnection
from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from failflow.reports.charts import draw_svg
from failflow.reports.content import Logo, Profile, Report
from failflow.reports.drawings import drawing_svg
from failflow.reports.nightly import describe_fleet
from failflow.reports.plain import printable

_MEDIA = {"png": "png", "jpg": "jpeg", "svg": "svg+xml"}


def render_page(connection: DuckDBPyConnection, *, title: str) -> str:
    """Return the page for the warehouse's last run. The same warehouse gives the same page."""
    return page_of(describe_fleet(connection, title=title))


def page_of(report: Report) -> str:
    profiles = [block for section in report.sections for block in section.blocks if isinstance(block, Profile)]
    environment = Environment(
        loader=FunctionLoader(_template),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    script, charts = _template("page.js"), count(1)
    page = environment.get_template("page.html").render(
        report=report,
        logo=report.logo and _address(report.logo),
        script=Markup(script),
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        anchors={profile.cohort: f"cohort-{number}" for number, profile in enumerate(profiles, 1)},
        kind_of=lambda block: type(block).__name__,
        svg=lambda chart: Markup(draw_svg(chart, prefix=f"chart-{next(charts)}")),
        drawn=lambda drawing: Markup(drawing_svg(drawing)),
    )
    return printable(page.lstrip())


def _template(name: str) -> str:
    return (files("failflow.reports") / "templates" / name).read_text("utf-8")


def _address(logo: Logo) -> str:
    """As an image, an SVG runs no script and fetches nothing."""
    return f"data:image/{_MEDIA[logo.format]};base64,{base64.b64encode(logo.content).decode()}"
