"""The nightly page."""

from html import escape

from duckdb import DuckDBPyConnection

from failflow.reports.attention import headlines


def render_page(connection: DuckDBPyConnection, *, title: str) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in headlines(connection))
    name = escape(title)
    return f'<!doctype html><meta charset="utf-8"><title>{name}</title><h1>{name}</h1><ul>{items}</ul>'
