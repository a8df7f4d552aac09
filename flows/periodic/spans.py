"""Each unit's usage and failures between two days."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import columns_of
from failflow.flows.steps.usage import Usage, read_usage
from failflow.models.arrays import Booleans, Floats
from failflow.models.rates import estimate_rates

EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Span:
    """From the start of one day to the start of another."""

    start: date
    end: date

    @property
    def days(self) -> tuple[float, float]:
        return float((self.start - EPOCH).days), float((self.end - EPOCH).days)

    @property
    def holds(self) -> pl.Expr:
        return pl.col("failure_date").is_between(self.start, self.end, closed="left")


@dataclass(frozen=True)
class Fleet:
    """``failures`` has each once, with the `row` of its unit in ``usage.units``.

    A unit whose product has no cohort cannot fail on record, so its usage ``is_counted`` nowhere.
    """

    usage: Usage
    failures: pl.DataFrame
    is_counted: Booleans

    @classmethod
    def read(cls, connection: DuckDBPyConnection) -> "Fleet":
        usage = read_usage(connection)
        failures = connection.sql(
            """select cohort_id, unit_key, failure_date, age, cost, position, failure_mode, cause,
                case when is_action_stated then action end as action
            from counted.failures order by failure_date, failure_id"""
        ).pl()
        products = connection.sql("select distinct product from counted.cohorts").pl()["product"].implode()
        is_counted = usage.units["product"].is_in(products).to_numpy()
        return cls(usage, failures.with_columns(row=usage.row_of[failures["unit_key"].to_numpy()]), is_counted)

    def units(self, failures: pl.DataFrame, start: float | Floats, end: float | Floats) -> pl.DataFrame:
        """Each unit's usage between two days, with the sums of these failures."""
        count, rows, costs = len(self.usage.units), failures["row"], failures["cost"]
        return self.usage.units.select("unit_key", "product").with_columns(
            exposure=np.maximum(self.usage.observed(end) - self.usage.observed(start), 0) * self.is_counted,
            failures=np.bincount(rows, minlength=count),
            cost=np.bincount(rows, costs.fill_null(0), count).astype(np.float64),
            costed_failures=np.bincount(rows.filter(costs.is_not_null()), minlength=count),
        )

    def within(self, span: Span) -> pl.DataFrame:
        return self.units(self.failures.filter(span.holds), *span.days)


def rates_by(units: pl.DataFrame, keys: list[str], level: float) -> pl.DataFrame:
    """Sum rows of single units. The bounds are widened where the units are shown to differ."""
    units = units.filter((pl.col("exposure") > 0) | (pl.col("failures") > 0))
    sums = units.group_by(keys).agg(pl.sum("costed_failures"), pl.col("cost").sort().sum()).sort(keys)
    numbered = sums.select(keys).with_row_index("group")
    group = units.join(numbered, on=keys, nulls_equal=True, maintain_order="left")["group"]
    rates = estimate_rates(units["failures"], units["exposure"], group=group, groups=len(sums), level=level)
    return sums.with_columns(
        **columns_of(rates, "units", "failures", "exposure", "rate", "rate_lower", "rate_upper"),
        cost=pl.when(pl.col("costed_failures") > 0).then("cost"),
    )
