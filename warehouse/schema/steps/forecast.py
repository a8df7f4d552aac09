"""The views of forecasts and their track record."""

from failflow.warehouse.schema.declaration import (
    COHORT,
    EXPOSURE,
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
        text(
            "method",
            "`constant-rate`, `ageing`, `discounted-rate`, `seasonal-rate`, `ageing-seasonal`, `seasonal-naive`, or a "
            "name that starts with `holt-winters`.",
        ),
        number("exposure", "Expected exposure if today's units keep their mean pace, in usage_unit."),
        text(
            "reason",
            "`backtest` if it chose among all methods; else why only simple ones were open: `short-history`, "
            "`few-failures` or `no-failures`.",
        ),
        whole("months_used", "Complete months behind the forecast."),
        day("shifted_since", "The month in which the rate jumped or dropped, if the forecast was scaled to follow."),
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
        number(
            "error", "Root mean squared error one to three months ahead, in failures a month. Recent months weigh more."
        ),
        whole("origins", "Past months from which it forecast."),
        truth("chosen", "True for the simplest method that is nearly as good as the best."),
    ),
    step="forecast",
)
RECENT_MONTHS = View(
    "recent_months",
    "One cohort or assembly in the month in progress, one of the three before it, or an older one that is still open.",
    (
        *COHORT,
        day("month", "The first day of the month."),
        whole("reported_failures", "Failures on record, of the days before the run's end."),
        number("reported_share", "The share of those days' failures that is expected to be on record."),
        number("failures", "What the count of those days is expected to come to, once all claims are in."),
        number("lower", "Lower bound of `failures`."),
        number("upper", "Upper bound of `failures`."),
        EXPOSURE,
        RATE,
        text("basis", "Whose delays give the share: the `product`'s own, or the whole `fleet`'s."),
        IS_TOTAL,
        LEVEL,
        text("status", "`ok`, or why there is no estimate: `no-reported-date`, `few-reports` or `too-early`."),
    ),
    step="forecast",
)

_MADE = (
    *COHORT,
    day("month", "The first day of the month that was forecast."),
    day("as_of", "The end of the run that made the forecast."),
    whole("run_id", "That run. A later one with the same `as_of` takes its place."),
    whole(
        "months_ahead", "1 for the month of `as_of`, 2 for the next, and so on.", "datediff('month', as_of, month) + 1"
    ),
    number("failures", "The failures that were expected of the units in service before `as_of`."),
    number("lower", "Lower bound of `failures`."),
    number("upper", "Upper bound of `failures`."),
    text("method", "The method, as in `forecasts`."),
    number("exposure", "The exposure that was expected, in this row's `usage_unit`."),
    text("usage_unit", "The usage unit of that run."),
    truth("is_replay", "True if a run for a later day came first, so that the forecast may have had hindsight."),
    IS_TOTAL,
    LEVEL,
)
FORECAST_HISTORY = View(
    "forecast_history",
    "One cohort or assembly in one month, as one night's run forecast it. Rows are kept for good.",
    _MADE,
    source="history.forecasts",
)
# Counts are read from today's records, so a claim that is withdrawn later changes the score as it does all else.
_SCORED = """(
    with entered as (
        select totals.product, totals.component, date_trunc('month', failure_date)::date as month, units.entry_date,
            count(*) as failed
        from counted.failures
        join counted.units using (unit_key)
        join counted.members on members.member_id = failures.cohort_id
        join counted.cohorts as totals on totals.cohort_id = members.cohort_id
        where failure_date >= (select min(month) from history.forecasts)
        group by all
    ),
    so_far as (
        select product, component, month, entry_date,
            sum(failed) over (partition by product, component, month order by entry_date) as failed
        from entered
    ),
    in_all as (select product, component, month, sum(failed) as failed from entered group by all),
    watched as (select product, min(entry_date) as first_day from counted.units group by product),
    closed as (
        select forecasts.* from history.forecasts
        semi join counted.cohorts using (product, component)
        join history.closed_months using (product)
        join watched using (product)
        where month >= first_day and month < closed_before
            and month < (select date_trunc('month', arg_max(as_of, run_id)) from history.runs where status = 'ok')
    )
    select closed.*, coalesce(so_far.failed, 0) as actual, coalesce(in_all.failed, 0) as all_failures
    from closed
    asof left join so_far on so_far.product = closed.product and so_far.component = closed.component
        and so_far.month = closed.month and closed.as_of > so_far.entry_date
    left join in_all on in_all.product = closed.product and in_all.component = closed.component
        and in_all.month = closed.month
)"""
FORECAST_SCORES = View(
    "forecast_scores",
    "One row of `forecast_history` whose month is over and at least 98% reported, beside what happened.",
    (
        *_MADE,
        whole("actual", "The month's failures of the units in service before `as_of`, which the forecast was for."),
        whole("new_unit_failures", "The month's other failures: those of later units.", "all_failures - actual"),
        number("error", "`failures` minus `actual`: above 0 where the forecast was too high.", "failures - actual"),
        truth("is_inside", "True if `actual` lies within the bounds, both included.", "actual between lower and upper"),
    ),
    source=_SCORED,
)

VIEWS: tuple[View, ...] = (FORECASTS, FORECAST_BACKTESTS, RECENT_MONTHS, FORECAST_HISTORY, FORECAST_SCORES)
