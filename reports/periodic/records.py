"""How complete the records are, and what the report rests on."""

import hashlib
import json
from collections.abc import Iterator

from failflow.reports import accounts
from failflow.reports.content import Block, Cell, Facts, Heading, Paragraph, Table, TableRow
from failflow.reports.figures import percent
from failflow.reports.listing import MOST_ROWS, rest_in
from failflow.reports.periodic.issue import PeriodResults
from failflow.reports.results import Row
from failflow.reports.sentences import capital
from failflow.wording import counted

FIELDS = {
    "cause": "cause",
    "failure_mode": "mode",
    "action": "measure taken",
    "repair_hours": "repair time",
    "cost": "cost",
    "position": "position",
}
_MOST_FILES = 30
# These name sources, products and attributes, which may be other customers'.
_PRIVATE = ("sources", "changes", "analysis.weibayes_shapes", "report", "prefect")


def completeness(results: PeriodResults) -> Iterator[Block]:
    warnings = [notice["message"] for notice in results.notices if notice["severity"] == "warning"]
    yield from (Paragraph(text, "doubt") for text in warnings[:MOST_ROWS])
    yield from rest_in(len(warnings) - MOST_ROWS, "warning", results.place("notices"))
    fields = {(row["span"], row["field"]): row for row in results.rows("from completeness")}
    rows = tuple(
        TableRow((Cell(capital(name)), _filled(fields["period", field]), _filled(fields["history", field])))
        for field, name in FIELDS.items()
    )
    headings = (Heading("Field"), Heading(results.label, True), Heading("Whole history", True))
    yield Table(headings, rows, "Failures that have each field", "a position counts where a unit holds several")
    if results.issue.scope:
        yield Paragraph(
            "Only the rows of this report's units are accounted for. A row that names no known unit belongs to none.",
            "quiet",
        )
    yield from accounts.row_account(results)


def _filled(row: Row) -> Cell:
    if not row["failures"]:
        return Cell("no failure", tone="quiet")
    return Cell(percent(row["filled"] / row["failures"]), f"{row['filled']:,} of {row['failures']:,}")


def provenance(results: PeriodResults) -> Iterator[Block]:
    issue, period = results.issue, results.period
    revision = f"Revision {issue.revision}, issued on {issue.issued_on}."
    if (before := issue.failures_as_issued.get(period.name)) is not None:
        revision += (
            f" The one before counted {counted(before, 'failure')} in the period, and this one "
            f"{results.total('period')['failures']:,}."
        )
    if issue.is_analysed_again:
        revision += (
            f" The records of the run below were analysed again for it, up to the start of {results.run['as_of']}. "
            "An earlier failure counts even if it was reported later."
        )
    digest = hashlib.sha256(json.dumps(results.settings, sort_keys=True).encode()).hexdigest()
    entries = {
        "This report": revision,
        "Scope": f"The units with {issue.scope}, with their whole history. Every figure was made again from their "
        "records alone, but a unit with no meter keeps its product's usual pace."
        if issue.scope
        else "All units.",
        "Period": f"{period.start} to {results.last_day}. A failure belongs to the day on which it occurred, whenever "
        "it was reported. Rates are compared with the period before by a test of two rates, at a false discovery "
        f"rate of {percent(results.settings['analysis']['false_discovery_rate'])}.",
        "Standards": "The bounds of a constant rate follow the methods of IEC 60605-4, the Weibull analysis those of "
        "IEC 61649, and the power law those of IEC 61710. Where units differ, the bounds are wider than the first "
        "gives. No assessment against a standard was made.",
        "Settings": "; ".join(f"{name} = {value}" for name, value in settings_of(results) if "." in name)
        + f". The SHA-256 of all settings begins {digest[:12]}.",
    }
    yield Facts(tuple(entries.items()))
    yield from accounts.methods(results, issue.run_ends_on)
    files = results.rows(f"{INPUT_FILES} order by file_id desc")
    rows = tuple(
        TableRow(tuple(map(Cell, (row["file"], f"{row['loaded_at']:%Y-%m-%d %H:%M}", row["sha256"][:16]))))
        for row in sorted(files[:_MOST_FILES], key=lambda row: (row["file"], row["file_id"]))
    )
    yield Table(tuple(map(Heading, ("File", "Loaded", "SHA-256 begins"))), rows, "Input files")
    yield from rest_in(len(files) - _MOST_FILES, "file", results.place("files"))


INPUT_FILES = """select distinct file, file_id, loaded_at, sha256 from files
where file_id in (select file_id from row_account where loaded + rejected > 0)"""


def settings_of(results: PeriodResults) -> Iterator[tuple[str, str]]:
    """Each that is set, with its value as JSON."""
    for table, own in results.settings.items():
        for key, value in own.items() if isinstance(own, dict) else [("", own)]:
            name = f"{table}.{key}".rstrip(".")
            is_private = table in _PRIVATE[-2:] or (results.issue.scope and name in _PRIVATE)
            if value not in (None, [], {}) and not is_private:
                yield name, json.dumps(value, ensure_ascii=False)
