"""The monthly series of all cohorts, as matrices."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context, read_cohorts, read_months
from failflow.flows.steps.delays import Delays, Reporting, month_number, month_numbers
from failflow.models.arrays import Floats
from failflow.transforms.counting.count import forecast_end

_MONTHS_READ = 240  # More than the model uses, so that gaps in a series cost it nothing.


@dataclass(frozen=True)
class Series:
    """Matrices of (cohort, month): `past` complete months, then the month of `as_of` and those after it."""

    cohorts: pl.DataFrame
    months: pl.Series
    past: int
    failures: Floats
    exposure: Floats
    planned_exposure: Floats
    items: Floats
    reporting: Reporting


def series_months(connection: DuckDBPyConnection, context: Context) -> list[date]:
    """From the fleet's first month with exposure or a failure to the last that is forecast."""
    now = month_number(context.as_of)
    [(earliest,)] = connection.execute(
        """select least(
            (select min(month) from counted.product_months semi join counted.cohorts using (product)),
            (select min(failure_date) from counted.failures)
        )"""
    ).fetchall()
    first = max(now - _MONTHS_READ, min(month_number(earliest or context.as_of), now - 1))
    end = month_number(forecast_end(context.as_of, context.settings.analysis.forecast_months))
    return [date(number // 12, number % 12 + 1, 1) for number in range(first, end)]


def read_series(connection: DuckDBPyConnection, context: Context, months: list[date], delays: Delays) -> Series:
    cohorts, now, first = read_cohorts(connection), month_number(context.as_of), month_number(months[0])
    rows = read_months(connection).with_columns(number=month_numbers(pl.col("month")))
    rows = rows.filter(pl.col("number").is_between(first, first + len(months), closed="left"))

    def matrix(name: str) -> Floats:
        values = np.zeros((len(cohorts), len(months)))
        values[rows["cohort_id"], rows["number"] - first] = rows[name]
        return values

    exposure = matrix("exposure")
    return Series(
        cohorts=cohorts,
        months=pl.Series("month", months),
        past=now - first,
        failures=matrix("failures"),
        exposure=exposure,
        planned_exposure=matrix("planned_exposure"),
        # A meter can show usage in a month for which no day of observation is left.
        items=np.where(exposure > 0, np.maximum(matrix("items"), 1 / 31), 0),
        reporting=delays.of(months),
    )
