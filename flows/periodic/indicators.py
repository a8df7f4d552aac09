"""The indicators of the period and of the history up to its end, and what has changed since the period before."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.periodic.spans import Fleet, Span, rates_by
from failflow.flows.steps.context import Context, columns_of, finite, read_cohorts
from failflow.flows.steps.rates import OVERALL_VERDICT, indicators_of
from failflow.flows.steps.repair.histories import read_failures, read_units, unit_rows
from failflow.models.compare import compare_rates, q_values
from failflow.periods import Period

_EARLIEST = date(1, 1, 1)


@dataclass
class Indicators:
    connection: DuckDBPyConnection
    context: Context
    fleet: Fleet
    period: Period

    def __post_init__(self) -> None:
        start, end = self.period.start, self.period.end
        self.spans = {
            "period": Span(start, end),
            "before": Span(self.period.previous.start, start),
            "history": Span(_EARLIEST, end),
        }
        self._cohorts, self._items = read_cohorts(self.connection), read_units(self.connection)
        failures = read_failures(self.connection)
        self._failures = failures.with_columns(row=unit_rows(self._items, failures))

    @cached_property
    def of_period(self) -> pl.DataFrame:
        rows = self._of(self.spans["period"])
        if self._has("no-register"):
            # Only units that failed are seen, and in the last months only those that failed then.
            rows = _undecided(rows, pl.col("mtbf_verdict") == "not-met")
        return rows

    def of_history(self) -> pl.DataFrame:
        before = self._of(Span(_EARLIEST, self.period.start))
        verdicts = before.select(pl.when(pl.col("exposure") > 0).then("verdict")).to_series()
        return self._of(self.spans["history"]).with_columns(verdict_before=verdicts)

    def totals(self) -> pl.DataFrame:
        parts = []
        for name, span in self.spans.items():
            units = self.fleet.within(span)
            both = pl.concat([units, units.with_columns(product=pl.lit(None, pl.String))])
            totals = rates_by(both, ["product"], self.context.level).with_columns(span=pl.lit(name))
            parts.append(totals.join(self._reported(span), on="product", nulls_equal=True, how="left"))
        return pl.concat(parts).with_columns(pl.col("reported_share").fill_null(1)).sort("span", "product")

    def changes(self) -> pl.DataFrame:
        """Usage counts only as far as its failures are reported, so that late claims show as no improvement."""
        cohorts = self._cohorts.select("product", "component", "is_total")
        products = cohorts["product"].unique().sort()
        # With one cohort a product is no further test, and with one product the fleet is none.
        is_repeated = cohorts.filter(~pl.col("is_total"))["product"].value_counts().filter(pl.col("count") == 1)
        names = pl.concat([cohorts, products.to_frame(), pl.DataFrame({"product": [None]})], how="diagonal_relaxed")
        now, before = self.spans["period"], self.spans["before"]
        start = now.start.replace(year=now.start.year - 1)
        end = now.end.replace(year=now.end.year - 1)
        earlier = Span(start, end if self.context.as_of >= now.end else start + (self.context.as_of - now.start))
        sides = [
            self._side(span, products).with_columns(label=label) for label, span in enumerate((now, before, earlier))
        ]
        rows = pl.concat(sides[:2]).filter((pl.col("exposure") > 0) | (pl.col("failures") > 0))
        found = compare_rates(
            rows["failures"],
            rows["exposure"],
            label=rows["label"],
            group=rows["group"],
            groups=len(names),
            level=self.context.level,
        )
        tests = pl.select(
            **columns_of(found, "p_value", "status", ratio="effect", ratio_lower="effect_lower"),
            ratio_upper=pl.lit(found.effect_upper),
            group=pl.lit(found.group).cast(pl.UInt32),
        )
        counts = [np.bincount(side["group"], side["failures"], len(names)) for side in sides]
        is_used = np.bincount(sides[2]["group"], sides[2]["exposure"], len(names)) > 0
        is_whole = pl.col("component").is_null()
        changes = (
            names.with_row_index("group")
            .with_columns(
                failures=counts[0],
                failures_before=counts[1],
                failures_a_year_earlier=np.where(is_used, counts[2], np.nan),
            )
            .join(tests, on="group", how="left", maintain_order="left")
            .filter(
                pl.when(pl.col("product").is_null())
                .then(True)
                .when(is_whole)
                .then((len(products) > 1) & ~pl.col("product").is_in(is_repeated["product"].implode()))
                .otherwise(~pl.col("is_total") | self._cohorts["has_items"].extend_constant(False, len(products) + 1))
            )
        )
        status = (
            pl.when(self._has("no-register"))
            .then(pl.lit("no-register"))
            .when(self._has("silent-source") & (pl.col("ratio") < 1))
            .then(pl.lit("records-stop"))
            .otherwise(pl.col("status").fill_null("no-exposure"))
        )
        changes = changes.with_columns(status=status).with_columns(
            pl.when(pl.col("status") == "ok").then(pl.col("p_value", "ratio", "ratio_lower", "ratio_upper"))
        )
        q = q_values(changes["p_value"].fill_null(np.nan))
        is_finding = q <= self.context.settings.analysis.false_discovery_rate
        return changes.with_columns(*finite("ratio", "ratio_upper"), q_value=q, is_finding=is_finding)

    def _side(self, span: Span, products: pl.Series) -> pl.DataFrame:
        """A row for each unit of each cohort, then of each product, then of the fleet."""
        shares, count = self._reported(span), len(self._cohorts)
        items = self._items_in(span).with_columns(product=self._cohorts["product"].gather(self._items["cohort_id"]))
        units = self.fleet.within(span).filter(self.fleet.is_counted)
        parts = (
            items.with_columns(group=pl.col("cohort_id")),
            units.with_columns(group=products.search_sorted(units["product"]) + count),
            units.with_columns(group=count + len(products)),
        )
        share = pl.col("product").replace_strict(
            dict(shares.drop_nulls("product").iter_rows()), default=1.0, return_dtype=pl.Float64
        )
        return pl.concat(
            part.select(pl.col("group").cast(pl.Int64), "failures", pl.col("exposure") * share) for part in parts
        )

    def _of(self, span: Span) -> pl.DataFrame:
        rows = indicators_of(self._cohorts, self._items_in(span), self._failures.filter(span.holds), self.context)
        shares = rows.select("product").join(self._reported(span), on="product", how="left", maintain_order="left")
        rows = rows.with_columns(shares["reported_share"].fill_null(1))
        # Claims that are still to come can only lower the MTBF, so a target is met only if it stays met with them.
        is_unsure = pl.col("mtbf_lower") * pl.col("reported_share") < pl.col("target_mtbf")
        return _undecided(rows, (pl.col("mtbf_verdict") == "met") & is_unsure)

    def _has(self, kind: str) -> bool:
        """Whether the run warns that units or failures are missing in this way."""
        query = "from notices where kind = ? and message like '%stated%'"
        return bool(self.connection.execute(query, [kind]).fetchall())

    def _items_in(self, span: Span) -> pl.DataFrame:
        usage, (start, end) = self.fleet.usage, span.days
        rows = usage.row_of[self._items["unit_key"].to_numpy()]
        return self._items.select("cohort_id", "quantity").with_columns(
            exposure=pl.col("quantity") * pl.lit(np.maximum(usage.observed(end) - usage.observed(start), 0)[rows]),
            days=(usage.days_observed(end) - usage.days_observed(start))[rows],
            failures=np.bincount(self._failures.filter(span.holds)["row"], minlength=rows.size),
        )

    def _reported(self, span: Span) -> pl.DataFrame:
        """By product, and for all. Only exact sums repeat to the last digit."""
        return self.connection.sql(
            """select product, sum((exposure * reported_share)::decimal(38, 9))::double
                / nullif(sum(exposure::decimal(38, 9))::double, 0) as reported_share
            from (select distinct on (product, month) * from monthly_rates order by product, month, component)
            where month >= ? and month < ? group by rollup (product) having reported_share is not null""",
            params=[span.start, span.end],
        ).pl()


def _undecided(rows: pl.DataFrame, where: pl.Expr) -> pl.DataFrame:
    verdicts = pl.when(where).then(pl.lit("undecided")).otherwise("mtbf_verdict")
    return rows.with_columns(mtbf_verdict=verdicts).with_columns(verdict=OVERALL_VERDICT)
