"""Render the nightly report as one HTML page that needs no other file."""

import re
from importlib.resources import files

from duckdb import DuckDBPyConnection
from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from failflow.reports.charts import draw_svg
from failflow.reports.content import Profile
from failflow.reports.drawings import drawing_svg
from failflow.reports.nightly import describe_fleet

# HTML forbids most control characters, and a direction override in a name would reverse the figures after it.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def render_page(connection: DuckDBPyConnection, *, title: str) -> str:
    """Return the page for the warehouse's last run. The same warehouse gives the same page."""
    report = describe_fleet(connection, title=title)
    profiles = [block for section in report.sections for block in section.blocks if isinstance(block, Profile)]
    environment = Environment(
        loader=FunctionLoader(lambda name: (files("failflow.reports") / "templates" / name).read_text("utf-8")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html").render(
        report=report,
        anchors={profile.cohort: f"cohort-{number}" for number, profile in enumerate(profiles, 1)},
        kind_of=lambda block: type(block).__name__,
        svg=lambda chart, prefix: Markup(draw_svg(chart, prefix=prefix)),
        drawn=lambda drawing: Markup(drawing_svg(drawing)),
    )
    return _UNPRINTABLE.sub("\ufffd", page)
