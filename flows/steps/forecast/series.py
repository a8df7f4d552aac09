"""The monthly series of all cohorts, as matrices."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context, read_cohorts, read_months
from failflow.flows.steps.delays import Reporting, month_number, month_numbers, read_reporting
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


def read_series(connection: DuckDBPyConnection, context: Context) -> Series:
    cohorts, now = read_cohorts(connection), month_number(context.as_of)
    end = month_number(forecast_end(context.as_of, context.settings.analysis.forecast_months))
    rows = read_months(connection).with_columns(number=month_numbers(pl.col("month")))
    first = max(now - _MONTHS_READ, int(rows["number"].to_numpy().min(initial=now - 1)))
    rows = rows.filter(pl.col("number").is_between(first, end, closed="left"))
    months = [date(number // 12, number % 12 + 1, 1) for number in range(first, end)]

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
        reporting=read_reporting(connection, context, months),
    )
