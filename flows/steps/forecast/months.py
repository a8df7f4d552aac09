"""Step `forecast`: the failures of the coming months."""

from datetime import date

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.batches.workers import Found
from failflow.flows.steps.age_table import keep_age_table, new_age_table, packed
from failflow.flows.steps.batches import Collect, start_batches, store_found
from failflow.flows.steps.context import Context
from failflow.flows.steps.delays import Delays, read_delays
from failflow.flows.steps.forecast.ageing import aged_rates
from failflow.flows.steps.forecast.installed import installed_by
from failflow.flows.steps.forecast.recent import recent_months
from failflow.flows.steps.forecast.record import close_months, keep_forecasts
from failflow.flows.steps.forecast.series import Series, read_series, series_months
from failflow.models.forecast import CANDIDATES, AgedRates, forecast_failures
from failflow.warehouse.schema.steps.forecast import FORECAST_BACKTESTS, FORECASTS, RECENT_MONTHS


def start(connection: DuckDBPyConnection, context: Context) -> Collect:
    delays, months = read_delays(connection, context), series_months(connection, context)
    return start_batches(connection, context, _forecast, delays, months=months)


def run(connection: DuckDBPyConnection, context: Context, collect: Collect) -> None:
    found = collect(connection)
    store_found(connection, found, FORECASTS, FORECAST_BACKTESTS, RECENT_MONTHS)
    keep_age_table(connection, found["age_table"])
    close_months(connection, found["first_open"].unique("product", keep="first", maintain_order=True))
    keep_forecasts(connection, context)


def _forecast(connection: DuckDBPyConnection, context: Context, delays: Delays, *, months: list[date]) -> Found:
    table, series = new_age_table(connection, context), read_series(connection, context, months, delays)
    installed = installed_by(connection, context, table, delays)
    aged = aged_rates(connection, context, past=series.past, coming=len(months) - series.past, installed=installed)
    recent, first_open = recent_months(context, series)
    return _rows(context, series, aged) | {
        RECENT_MONTHS.name: recent,
        "first_open": first_open,
        "age_table": packed(table),
    }


def _rows(context: Context, series: Series, aged: AgedRates | None) -> Found:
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

    tried = cohorts.join(pl.DataFrame({"candidate": list(CANDIDATES)}), how="cross", maintain_order="left_right")
    tried = tried.with_columns(
        error=forecast.backtest_error.ravel(), chosen=pl.col("method") == pl.col("candidate"), method="candidate"
    )
    return {FORECASTS.name: rows, FORECAST_BACKTESTS.name: tried.filter(pl.col("error").is_not_nan())}
