"""The section on alerts: each one in its own sentence, and what could not be looked for."""

from collections.abc import Iterator

from failflow.reports.content import Block, Cell, Facts, Heading, Paragraph, Table, TableRow
from failflow.reports.listing import cohort_cell, rest_in
from failflow.reports.results import Results, Row
from failflow.reports.sentences import ALERT_KINDS, because, capital
from failflow.wording import counted

_MOST_ALERTS = 100


def alerts(results: Results) -> Iterator[Block]:
    if rows := results.alerts:
        headings = (Heading("Cohort"), Heading("State"), Heading("What happened"))
        yield Table(headings, tuple(TableRow(_cells(results, row)) for row in rows[:_MOST_ALERTS]))
        yield from rest_in(len(rows) - _MOST_ALERTS, "alert", results.place("alerts"))
    else:
        yield Paragraph("There is no alert.")
    checks = results.rows("select kind, status, count(*) as cohorts from alert_checks group by all order by all")
    sought = []
    for kind, name in ALERT_KINDS.items():
        counts = {row["status"]: row["cohorts"] for row in checks if row["kind"] == kind}
        if counts:
            made = counted(counts.pop("ok", 0), "cohort")
            skipped = "".join(f"; not in {number:,}, {because(status)}" for status, number in counts.items())
            sought.append((capital(name), f"In {made}{skipped}."))
    if sought:
        yield Facts(tuple(sought), "Looked for")


def _cells(results: Results, row: Row) -> tuple[Cell, ...]:
    state = Cell("Over", f"raised {row['first_raised']}", "quiet")
    if row["is_ongoing"]:
        state = Cell("New", tone="bad") if row["is_new"] else Cell("Goes on", f"raised {row['first_raised']}", "doubt")
    return cohort_cell(row, capital(ALERT_KINDS[row["kind"]])), state, Cell(results.message_of(row))
