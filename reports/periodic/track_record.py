"""How each forecast's method fared when it was replayed on its cohort's own past."""

from collections.abc import Iterator

from failflow.reports.content import Block, Cell, Heading, Table, TableRow
from failflow.reports.figures import expected_count, rounded
from failflow.reports.listing import MOST_ROWS, cohort_cell, rest_in
from failflow.reports.periodic.issue import PeriodResults
from failflow.reports.results import cohort_of
from failflow.reports.sentences import capital, named


def backtests(results: PeriodResults) -> Iterator[Block]:
    tried = [
        (row, past["failures"] / past["reported_months"])
        for row in results.rows(
            "from forecast_backtests where chosen and error is not null order by product, component"
        )
        if (past := results.last_year.get(cohort_of(row))) and not results.indicators[cohort_of(row)]["is_total"]
    ]
    tried.sort(key=lambda pair: -pair[1])
    rows = tuple(
        TableRow(
            (
                cohort_cell(row),
                Cell(capital(named(row["method"]))),
                Cell(f"{row['origins']:,}"),
                Cell(expected_count(usual)),
                Cell(rounded(row["error"], 2)),
            )
        )
        for row, usual in tried[:MOST_ROWS]
    )
    names = ("Months replayed", "Recent failures a month", "Typical error, failures a month")
    if rows:
        headings = (Heading("Cohort"), Heading("Method"), *(Heading(name, True) for name in names))
        summary = "the method was chosen by this replay, so its error is somewhat flattered"
        yield Table(headings, rows, "Each method on its cohort's own past", summary)
    yield from rest_in(len(tried) - MOST_ROWS, "cohort", results.place("forecast_backtests"))
