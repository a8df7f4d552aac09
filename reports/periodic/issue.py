"""What a periodic report is about, and its readings of the tables that were made for it."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from duckdb import DuckDBPyConnection

from failflow.periods import Period
from failflow.reports.content import Cell, Cohort, Logo
from failflow.reports.figures import column, rate_unit, rounded
from failflow.reports.listing import unknown_cell
from failflow.reports.results import Results, Row

FULLY_REPORTED = 0.98


@dataclass(frozen=True)
class Issue:
    """``failures_as_issued`` is by period, for this one and the one before, where they have a report."""

    period: Period
    scope: str
    revision: int
    issued_on: date
    title: str
    company: str
    logo: Logo | None
    failures_as_issued: dict[str, int]
    run_ends_on: date
    is_analysed_again: bool


class PeriodResults(Results):
    store = "the workbook keeps"
    sums_every_cohort = True

    def __init__(self, connection: DuckDBPyConnection, issue: Issue) -> None:
        super().__init__(connection)
        self.issue, self.period = issue, issue.period
        self.is_complete: bool = self.run["as_of"] >= self.period.end
        self.last_day: date = min(self.run["as_of"], self.period.end) - timedelta(1)
        self.label = self.period.label + (" so far" if not self.is_complete else "")

    def place(self, view: str) -> str:
        return f"the workbook's sheet {view}"

    def message_of(self, alert: Row) -> str:
        """Without its last clause, which leads to a view that the reader does not have."""
        return f"{alert['message'].rpartition('; see ')[0]}."

    @cached_property
    def of_period(self) -> dict[Cohort, Row]:
        return self._by_cohort("from period_indicators")

    @cached_property
    def of_history(self) -> dict[Cohort, Row]:
        return self._by_cohort("from history_indicators")

    @cached_property
    def totals(self) -> dict[tuple[str, str | None], Row]:
        """By span and product. A span with no usage and no failure has none."""
        return {(row["span"], row["product"]): row for row in self.rows("from product_totals order by span, product")}

    def total(self, span: str) -> Row:
        nothing = dict.fromkeys(("units", "exposure", "failures", "costed_failures"), 0) | {"reported_share": 1}
        return self.totals.get((span, None), nothing | dict.fromkeys(("rate", "rate_lower", "rate_upper", "cost")))

    @cached_property
    def causes(self) -> list[Row]:
        return self.rows(
            "from recurring_causes order by failures desc, history_failures desc, product, component, failure_mode"
        )

    @cached_property
    def per_unit(self) -> tuple[float, str]:
        """The multiple in which the rates of whole units are told."""
        return rate_unit(self.total("history")["rate"] or self.total("history")["rate_upper"] or 1, self.unit)


def per_item(results: Results, rows: list[Row]) -> tuple[float, str]:
    """One multiple for a column of rates."""
    rates = sorted(row["rate"] for row in rows if row["rate"])
    return rate_unit(rates[len(rates) // 2] if rates else 1e-6, results.unit)


def rate_text(row: Row, times: float, per: str) -> str:
    if row["rate"] is None:
        return "no rate, as there was no usage"
    if not row["failures"]:
        return f"at most {rounded(row['rate_upper'] * times, 2)} {per}"
    return column(row, "rate", times=times).told(per)


def rate_cell(row: Row, times: float) -> Cell:
    if row["rate"] is None:
        return unknown_cell("no usage observed")
    if not row["failures"]:
        return Cell("0", f"0 to {rounded(row['rate_upper'] * times, 2)}")
    return Cell(*column(row, "rate", times=times))


def cost_cell(row: Row) -> Cell:
    if row["cost"] is None:
        return Cell("none recorded", tone="quiet")
    costed = row.get("costed_failures", row["failures"])
    return Cell(f"{row['cost']:,.0f}", f"of {costed:,} failures" if costed < row["failures"] else "")
