"""Step `forecast`: the failures of the coming months."""

from datetime import date

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context, read_cohorts, read_months
from failflow.models.arrays import Floats
from failflow.models.forecast import CANDIDATES, forecast_failures
from failflow.transforms.counting.count import forecast_end
from failflow.warehouse.results import store
from failflow.warehouse.schema.steps.forecast import FORECAST_BACKTESTS, FORECASTS

_MONTHS_READ = 240  # More than the model uses, so that gaps in a series cost it nothing.


def run(connection: DuckDBPyConnection, context: Context) -> None:
    cohorts = read_cohorts(connection)
    first = context.as_of.replace(day=1)
    end = forecast_end(context.as_of, context.settings.analysis.forecast_months)
    coming = pl.date_range(first, end, "1mo", closed="left", eager=True)
    # The month in progress is left out of the history, where it would read as an improvement, and is forecast whole.
    months = read_months(connection).with_columns(
        offset=_month_number(pl.col("month")) - _month_number(first),
        expected=pl.col("exposure") + pl.col("planned_exposure"),
    )
    past = min(_MONTHS_READ, max(1, -int(months["offset"].to_numpy().min(initial=0))))

    def matrix(name: str, start: int, stop: int) -> Floats:
        rows = months.filter(pl.col("offset").is_between(start, stop, closed="left"))
        values = np.zeros((len(cohorts), stop - start))
        values[rows["cohort_id"], rows["offset"] - start] = rows[name]
        return values

    exposure, future_exposure = matrix("exposure", -past, 0), matrix("expected", 0, len(coming))
    # A meter can show usage in a month for which no day of observation is left.
    items = np.where(exposure > 0, np.maximum(matrix("items", -past, 0), 1 / 31), 0)
    forecast = forecast_failures(
        matrix("failures", -past, 0), exposure, future_exposure, items=items, level=context.level
    )

    series = cohorts.select("cohort_id", "is_total").with_columns(
        method=forecast.method,
        reason=forecast.reason,
        months_used=forecast.months_used,
        origins=forecast.backtest_origins,
        status=forecast.status,
        level=context.level,
    )
    rows = series.join(coming.to_frame("month"), how="cross", maintain_order="left_right").with_columns(
        failures=forecast.failures.ravel(),
        lower=forecast.lower.ravel(),
        upper=forecast.upper.ravel(),
        rate=forecast.rate.ravel(),
        exposure=future_exposure.ravel(),
    )
    store(connection, FORECASTS, rows)

    tried = series.join(pl.DataFrame({"candidate": list(CANDIDATES)}), how="cross", maintain_order="left_right")
    tried = tried.with_columns(
        error=forecast.backtest_error.ravel(), chosen=pl.col("method") == pl.col("candidate"), method="candidate"
    )
    store(connection, FORECAST_BACKTESTS, tried.filter(pl.col("error").is_not_nan()))


def _month_number(month: pl.Expr | date) -> pl.Expr:
    expression = pl.lit(month) if isinstance(month, date) else month
    return expression.dt.year() * 12 + expression.dt.month()
