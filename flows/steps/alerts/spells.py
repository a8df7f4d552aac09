"""Spells of service, weighted for what the calendar does to their failures."""

from datetime import date

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.alerts.alert import Alert, first_day
from failflow.flows.steps.context import Context
from failflow.flows.steps.delays import reported_shares
from failflow.models.arrays import Floats, Integers


def day_number(day: date) -> int:
    return (day - date(1970, 1, 1)).days


def read_spells(connection: DuckDBPyConnection, context: Context, season: Floats) -> pl.DataFrame:
    """`weight` is the spell's count, times the mean over its days of the season and of the share that is reported."""
    spells = connection.sql(
        """select
            cohort_id, unit_key, entry_age::double as entry_age, age::double as age, failed, count, is_age_known,
            (start_date - date '1970-01-01')::integer as start_day, (end_date - date '1970-01-01')::integer as end_day
        from counted.spells"""
    ).pl()
    # Joined here, since a join in SQL loses the order that makes sums repeat to the last digit.
    exits = connection.sql("select unit_key, (exit_date - date '1970-01-01')::integer as day from counted.units").pl()
    exit_day = pl.col("unit_key").replace_strict(exits["unit_key"], exits["day"])
    spells = spells.with_columns(
        end_day=pl.max_horizontal(pl.col("end_day").fill_null(exit_day), pl.col("start_day") + 1)
    )
    if spells.is_empty():
        return spells.with_columns(weight=1.0)

    start, end = spells["start_day"].to_numpy(), spells["end_day"].to_numpy()
    days = np.arange(start.min(), end.max() + 1).astype("datetime64[D]")
    months, month_of_day, length = np.unique(days.astype("datetime64[M]"), return_inverse=True, return_counts=True)
    firsts = months.astype("datetime64[D]").tolist()
    factor = season[:, [first.month - 1 for first in firsts]] * reported_shares(connection, context, firsts)
    # The running total of the factor is a straight line within each month.
    intercept = (factor * length).cumsum(axis=1) - factor * length.cumsum()
    base = spells["cohort_id"].to_numpy().astype(np.int64) * len(months)

    def running(day: Integers) -> Floats:
        index = base + month_of_day[day]
        return intercept.ravel()[index] + factor.ravel()[index] * day

    mean = np.maximum(running(end - start.min()) - running(start - start.min()), 0) / (end - start)
    return spells.with_columns(weight=spells["count"] * pl.Series(mean))


def allow_for(spells: pl.DataFrame, rises: list[Alert]) -> pl.DataFrame:
    """The spells of these rises' cohorts, with each rise's extra exposure as further spells without failures."""
    windows = pl.DataFrame(
        [
            (rise.cohort_id, day_number(first_day(rise.first)), day_number(first_day(rise.last + 1)), rise.ratio)
            for rise in rises
        ],
        schema={"cohort_id": spells["cohort_id"].dtype, "since": pl.Int32, "until": pl.Int32, "ratio": pl.Float64},
        orient="row",
    )
    theirs = spells.join(windows, on="cohort_id", maintain_order="left")
    start, end, entry = pl.col("start_day"), pl.col("end_day"), pl.col("entry_age")

    def age_on(day: str) -> pl.Expr:
        return entry + (pl.col("age") - entry) * ((pl.col(day) - start) / (end - start)).clip(0, 1)

    extra = theirs.with_columns(
        entry_age=age_on("since"),
        age=age_on("until"),
        failed=False,
        weight=pl.col("weight") * (pl.col("ratio") - 1).clip(0),
    )
    return pl.concat([theirs, extra.filter(pl.col("age") > entry)])
