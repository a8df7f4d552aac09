"""The views of forecasts and their track record."""

from failflow.warehouse.schema.declaration import (
    COHORT,
    IS_TOTAL,
    LEVEL,
    RATE,
    STATUS,
    View,
    day,
    number,
    text,
    truth,
    whole,
)

FORECASTS = View(
    "forecasts",
    "One cohort or assembly in one coming month, from the month in which the run ends.",
    (
        *COHORT,
        day("month", "The first day of the month."),
        number("failures", "Expected failures in the whole month."),
        number("lower", "Lower bound of the month's `failures`. Bounds do not add up over months."),
        number("upper", "Upper bound of the month's `failures`."),
        RATE,
        text("method", "`constant-rate`, `holt-winters-squared-error` or `holt-winters-kaplan-meier`."),
        number("exposure", "Expected exposure if today's units keep their mean pace, in usage_unit."),
        text("reason", "Why this method: `backtest`, `short-history`, `few-failures` or `no-failures`."),
        whole("months_used", "Complete months behind the forecast."),
        IS_TOTAL,
        LEVEL,
        STATUS,
    ),
    step="forecast",
)
FORECAST_BACKTESTS = View(
    "forecast_backtests",
    "One method that was tried on one cohort's own past.",
    (
        *COHORT,
        text("method", "The method, as in `forecasts`."),
        number("error", "Root mean squared error one to three months ahead, in failures a month."),
        whole("origins", "Past months from which it forecast."),
        truth("chosen", "True for the simplest method that is nearly as good as the best."),
    ),
    step="forecast",
)

VIEWS: tuple[View, ...] = (FORECASTS, FORECAST_BACKTESTS)
