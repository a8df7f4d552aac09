"""Step `forecast`: the failures of the coming months."""

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context
from failflow.flows.steps.forecast.ageing import aged_rates
from failflow.flows.steps.forecast.installed import Installed
from failflow.flows.steps.forecast.recent import store_recent_months
from failflow.flows.steps.forecast.record import keep_forecasts
from failflow.flows.steps.forecast.series import Series, read_series
from failflow.models.forecast import CANDIDATES, AgedRates, forecast_failures
from failflow.warehouse.results import store
from failflow.warehouse.schema.steps.forecast import FORECAST_BACKTESTS, FORECASTS


def run(connection: DuckDBPyConnection, context: Context, installed: Installed) -> None:
    series = read_series(connection, context)
    aged = aged_rates(
        connection, context, past=series.past, coming=len(series.months) - series.past, installed=installed
    )
    _store_forecasts(connection, context, series, aged)
    store_recent_months(connection, context, series)
    keep_forecasts(connection, context)


def _store_forecasts(connection: DuckDBPyConnection, context: Context, series: Series, aged: AgedRates | None) -> None:
    # The month in progress is left out of the history, where it would read as an improvement, and is forecast whole.
    past, coming = np.s_[:, : series.past], np.s_[:, series.past :]
    future_exposure = (series.exposure + series.planned_exposure)[coming]
    # A month that is half reported is like one with half the exposure: its count stays a count, and weighs less.
    share = series.reporting.share[past]
    forecast = forecast_failures(
        series.failures[past],
        series.exposure[past] * share,
        future_exposure,
        items=series.items[past] * share,
        aged=aged,
        level=context.level,
    )

    # A shift is dated from the last month with exposure.
    observed_until = series.past - (series.exposure[past] > 0)[:, ::-1].argmax(axis=1)
    shifted_since = series.months.gather(observed_until - forecast.shift_months)
    cohorts = series.cohorts.select("cohort_id", "is_total").with_columns(
        method=forecast.method,
        reason=forecast.reason,
        months_used=forecast.months_used,
        shifted_since=pl.when(pl.Series(forecast.shift_months > 0)).then(shifted_since),
        origins=forecast.backtest_origins,
        status=forecast.status,
        level=context.level,
    )
    months = series.months[series.past :].to_frame()
    rows = cohorts.join(months, how="cross", maintain_order="left_right").with_columns(
        failures=forecast.failures.ravel(),
        lower=forecast.lower.ravel(),
        upper=forecast.upper.ravel(),
        rate=forecast.rate.ravel(),
        exposure=future_exposure.ravel(),
    )
    store(connection, FORECASTS, rows)

    tried = cohorts.join(pl.DataFrame({"candidate": list(CANDIDATES)}), how="cross", maintain_order="left_right")
    tried = tried.with_columns(
        error=forecast.backtest_error.ravel(), chosen=pl.col("method") == pl.col("candidate"), method="candidate"
    )
    store(connection, FORECAST_BACKTESTS, tried.filter(pl.col("error").is_not_nan()))
