"""The Markdown that a run leaves in Prefect."""

import re
from collections.abc import Iterable

from duckdb import DuckDBPyConnection

from failflow.flows.notify.message import one_line
from failflow.flows.periodic.request import Issued
from failflow.reports.attention import headlines
from failflow.wording import counted

_MOST_LINES = 20


def run_summary(connection: DuckDBPyConnection) -> str:
    """Of the last run in a warehouse."""
    [(run_id, as_of, failures, units, loaded, rejected)] = connection.execute(
        """select max(run_id), arg_max(as_of, run_id), (select count(*) from failures), (select count(*) from units),
            (select sum(loaded) from row_account), (select sum(rejected) from row_account)
        from runs"""
    ).fetchall()
    alerts = connection.execute("select concat(product, ' / ', component, ': ', message) from alerts where is_new")
    new_alerts = [line for (line,) in alerts.fetchall()]
    warnings = connection.execute("select message from notices where severity = 'warning'").fetchall()
    steps = connection.execute("select step, seconds from history.steps where run_id = ? order by rowid", [run_id])
    times = [f"| {step} | {seconds:.1f} |" for step, seconds in steps.fetchall()]
    return _page(
        f"# Run {run_id}, as of {as_of}",
        f"{counted(failures, 'failure')} on {counted(units, 'unit')}. "
        f"{counted(loaded or 0, 'row')} loaded, {rejected or 0:,} rejected.",
        _section("Needs attention", headlines(connection)),
        _section("New alerts", new_alerts),
        _section("Warnings", (message for (message,) in warnings)),
        "\n".join(["| Step | Seconds |", "|---|--:|", *times]),
    )


def report_summary(issued: Issued) -> str:
    return _page(
        f"# {as_text(', '.join(filter(None, (issued.period.label, issued.scope))))}",
        f"Revision {issued.revision}, {'newly issued' if issued.is_new else 'as issued before'}.",
        _section("Summary", issued.summary),
        _section("Notes", issued.notes),
        _section("Files", map(str, issued.paths)),
    )


def failure_summary(cause: str) -> str:
    return _page("# Not done", as_text(cause))


def as_text(text: str) -> str:
    """Users' text starts no markup, link or formula."""
    return re.sub(r"([\\`*_{}\[\]<>()#+!|~$&:@=]|^-|(?<=\w)\.(?=[^\W\d])|(?<=\d)\.(?= ))", r"\\\1", one_line(text))


def _section(title: str, lines: Iterable[str]) -> str:
    items = [f"- {as_text(line)}" for line in lines]
    more = [f"- and {len(items) - _MOST_LINES:,} more"] if len(items) > _MOST_LINES else []
    return "\n".join([f"## {title}", "", *items[:_MOST_LINES], *more]) if items else ""


def _page(*blocks: str) -> str:
    return "\n\n".join(filter(None, blocks)) + "\n"
