"""Step `report`: one HTML page on the whole fleet."""

from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context
from failflow.reports.page import render_page


def run(connection: DuckDBPyConnection, context: Context) -> None:
    context.report.write_text(render_page(connection, title=context.settings.report.title), encoding="utf-8")
