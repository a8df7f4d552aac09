"""The content of a periodic report. It follows the needs that Belousova and Bulatov (2020) name."""

from collections.abc import Iterator

from duckdb import DuckDBPyConnection

from failflow.reports import alerts, attention, comparisons, lives, outlook, planning, repairs, studies, tables, work
from failflow.reports.content import Block, Item, Paragraph, Report, Section
from failflow.reports.differences import find_differences
from failflow.reports.periodic import actions, cohorts, indicators, records, summary, warranty, weaknesses
from failflow.reports.periodic.issue import Issue, PeriodResults
from failflow.reports.periodic.sheets import sheets_of
from failflow.reports.periodic.track_record import backtests

__all__ = ["Issue", "describe_period", "opening_sentences"]

_MOST_STUDIES = 8


def describe_period(connection: DuckDBPyConnection, issue: Issue) -> Report:
    """The connection must hold the tables of `warehouse.schema.periodic`, and the results of all steps."""
    results = PeriodResults(connection, issue)
    differences = find_differences(results)
    findings = list(attention.findings(results, differences))
    advice = actions.ranked_actions(results, differences)
    basis = Paragraph(f"From the whole history, up to the start of {results.run['as_of']}.", "quiet")

    def of_history(name: str, title: str, *parts: Iterator[Block]) -> Section:
        return Section(name, title, (basis, *(block for part in parts for block in part)))

    sections = (
        Section("summary", "Summary", tuple(summary.first_page(results, advice))),
        Section("period", f"Indicators of {results.label}", tuple(indicators.of_period(results))),
        Section("history", "Indicators of the whole history", tuple(indicators.of_history(results))),
        Section("weak", "Weak elements and recurring causes", tuple(weaknesses.weaknesses(results))),
        Section("warranty", "Warranty", tuple(warranty.split(results))),
        of_history("alerts", "Alerts", alerts.alerts(results)),
        of_history("forecasts", "Forecasts", outlook.forecasts(results), backtests(results)),
        of_history("comparisons", "Comparisons", comparisons.comparisons(results, differences)),
        of_history("advice", "Advice", actions.recommendations(advice), tables.advice(results)),
        of_history("work", "Work list", work.work_list(results)),
        of_history("wear", "Wear", planning.wear(results), cohorts.wear_paths(results)),
        of_history("spares", "Spares", planning.spares(results)),
        of_history("studies", "Studies", _studies(results)),
        of_history("lives", "Lives and repeated failures", lives.lives(results), repairs.repairs(results)),
        of_history("cohorts", "Cohorts in detail", cohorts.details(results, findings)),
        Section("costing", "Inputs for life-cycle costing", tuple(indicators.for_costing(results))),
        Section("records", "Completeness of the records", tuple(records.completeness(results))),
        Section("methods", "Methods and assumptions", tuple(records.provenance(results))),
    )
    about = ", ".join(filter(None, (results.label, issue.scope, f"revision {issue.revision}" * (issue.revision > 1))))
    subtitle = f"{about} · issued {issue.issued_on} · ranges are {results.level} bounds"
    return Report(
        issue.title,
        subtitle,
        summary.totals(results),
        sections,
        issue.company,
        issue.logo,
        issue.issued_on,
        tuple(sheets_of(results)),
    )


def opening_sentences(report: Report) -> list[str]:
    return [
        f"{block.title}." for block in report.sections[0].blocks if isinstance(block, Item) and block.kind != "actions"
    ]


def _studies(results: PeriodResults) -> Iterator[Block]:
    if results.rows("from studies limit 1"):
        yield from studies.studies(results, _MOST_STUDIES)
    else:
        yield Paragraph("No study belongs to this report.")
