"""Read the public views that several parts of a report need, each once."""

import json
from collections import defaultdict
from functools import cached_property
from typing import Any

from duckdb import DuckDBPyConnection

from failflow.reports.content import Cohort

Row = dict[str, Any]


def cohort_of(row: Row) -> Cohort:
    return Cohort(row["product"], row["component"])


class Results:
    store = "the views keep"
    sums_every_cohort = False  # Whether the mean cumulative function is drawn for replaced parts too.

    def __init__(self, connection: DuckDBPyConnection) -> None:
        self._connection = connection
        [self.run] = self.rows("from runs where status = 'ok' order by run_id desc limit 1")
        self.unit: str = self.run["usage_unit"]
        self.level = f"{100 * self.run['level']:g}%"
        self.settings: Row = json.loads(self.run["settings"])
        self.origins = {row["step"]: row for row in self.rows("from result_origins order by step")}

    def place(self, view: str) -> str:
        """Where the reader finds all rows of a view."""
        return f"the view {view}"

    def message_of(self, alert: Row) -> str:
        return alert["message"].replace("`", "")

    def rows(self, query: str, *parameters: object) -> list[Row]:
        result = self._connection.execute(query, parameters or None)
        names = [description[0] for description in result.description]
        return [dict(zip(names, row, strict=True)) for row in result.fetchall()]

    def tuples(self, query: str) -> list[tuple[Any, ...]]:
        return self._connection.execute(query).fetchall()

    def rows_of(self, view: str, cohorts: list[Cohort], *, then: str) -> dict[Cohort, list[Row]]:
        """Some cohorts' rows of a large view. ``then`` ends the query."""
        if not cohorts:
            return {}
        wanted = " or ".join("(product = ? and component = ?)" for _ in cohorts)
        names = [name for cohort in cohorts for name in cohort]
        return _grouped(self.rows(f"from {view} where {wanted} {then}", *names))

    @cached_property
    def notices(self) -> list[Row]:
        return self.rows("from notices order by kind <> 'no-register', kind, message")

    @cached_property
    def has_register(self) -> bool:
        return all(notice["kind"] != "no-register" for notice in self.notices)

    @cached_property
    def indicators(self) -> dict[Cohort, Row]:
        return self._by_cohort("from indicators")

    @cached_property
    def weibull_fits(self) -> dict[Cohort, Row]:
        return self._by_cohort("from life_fits where distribution = 'weibull'")

    @cached_property
    def chosen_fits(self) -> dict[Cohort, Row]:
        return self._by_cohort("from life_fits where chosen")

    @cached_property
    def repair_fits(self) -> dict[Cohort, list[Row]]:
        """All models of the cohorts in which some part ran on after a failure."""
        return _grouped(
            self.rows(
                """from repair_fits qualify max(repairs) over (partition by product, component) > 0
                order by product, component, model"""
            )
        )

    @cached_property
    def alerts(self) -> list[Row]:
        """Those that go on come first, and among them the new ones, by their excess of failures."""
        return self.rows("from alerts order by not is_ongoing, not is_new, expected - observed, alert_id")

    @cached_property
    def changes(self) -> list[Row]:
        """The deciding test of each change, cohort and measure. Findings come first."""
        return self.rows(
            """from comparisons where change_date is not null and is_primary
            qualify row_number() over (partition by product, component, factor, measure order by q_value, test) = 1
            order by not is_finding, p_value, product, component, factor, measure"""
        )

    @cached_property
    def advice(self) -> dict[Cohort, Row]:
        return self._by_cohort("from maintenance_advice")

    def law_behind(self, advice: Row) -> Row | None:
        """The row of `life_fits` on which this advice rests. The two-cause models fit laws of their own."""
        has_one_law = advice["model"] in ("age-replacement", "minimal-repair", "kijima-1")
        return self.weibull_fits.get(cohort_of(advice)) if has_one_law else None

    @cached_property
    def forecasts(self) -> dict[Cohort, list[Row]]:
        """Each cohort's next three months."""
        return _grouped(
            self.rows(
                """from forecasts where month < (select min(month) from forecasts) + interval 3 month
                order by product, component, month"""
            )
        )

    @cached_property
    def last_year(self) -> dict[Cohort, Row]:
        """Totals over the twelve months before the forecasts begin, and the failures of each by its number.

        Exposure counts only as far as its failures are reported, so that late claims do not lower the rate.
        """
        return self._by_cohort(
            """select
                product, component, count(*) as months, sum(failures) as failures,
                sum(reported_share order by month) as reported_months,
                sum(exposure * reported_share order by month) as exposure,
                map(list(month(month)), list(failures)) as by_month
            from monthly_rates, (select min(month) as first_month from forecasts)
            where reported_share > 0 and month < first_month and month >= first_month - interval 12 month
            group by product, component"""
        )

    def _by_cohort(self, query: str) -> dict[Cohort, Row]:
        return {cohort_of(row): row for row in self.rows(f"{query} order by product, component")}


def _grouped(rows: list[Row]) -> dict[Cohort, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[cohort_of(row)].append(row)
    return dict(groups)
