"""The installed parts that reach their advised interval soon, or are past it."""

from collections.abc import Callable

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context, date_after
from failflow.flows.steps.parts import installed_parts, read_in_service, read_spells
from failflow.models.arrays import Floats, Integers
from failflow.warehouse.schema.steps.work import WORK_BY_AGE

# From parts' cohorts, ages, ages at the last repair, ages when due, and usage in the next period: their chance of
# failing in it, and the saving.
Outlook = Callable[[Integers, Floats, Floats, Floats, Floats], tuple[Floats, Floats]]


def due_work(
    connection: DuckDBPyConnection, context: Context, advice: pl.DataFrame, if_replaced: Outlook, if_repaired: Outlook
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the due parts, and the number of parts of unknown age in each cohort with an interval."""
    planning, units = context.settings.planning, read_in_service(connection)
    advice = advice.filter(policy="preventive").select(
        pl.col("cohort_id").cast(pl.Int64),
        "service_interval",
        "is_repaired",
        "is_approximate",
        "is_extrapolated",
        "saving_lower",
    )
    parts = installed_parts(read_spells(connection, advice["cohort_id"]), units)
    unknown = parts.group_by("cohort_id").agg(
        items_of_unknown_age=pl.col("count").filter(pl.col("age").is_null()).sum()
    )
    left = pl.col("service_interval") - pl.col("age")
    due = (
        parts.join(advice, on="cohort_id", maintain_order="left")
        .with_columns(days=pl.when(left <= 0).then(0).otherwise(left / pl.col("pace")))
        .filter(pl.col("days") <= planning.work_list_days, pl.col("days") < pl.col("days_left"))
        .with_columns(
            due_age=pl.max_horizontal("age", "service_interval"),
            usage=pl.col("pace") * pl.col("days_left").clip(upper_bound=planning.period_days),
        )
    )
    figures = np.full((2, len(due)), np.nan)
    for rows, outlook in ((~due["is_repaired"], if_replaced), (due["is_repaired"], if_repaired)):
        if rows.any():
            columns = due.filter(rows).select("cohort_id", "age", "repaired_at", "due_age", "usage")
            figures[:, rows.to_numpy()] = outlook(*(column.to_numpy() for column in columns))
    due = due.with_columns(
        failure_chance=figures[0],
        expected_saving=figures[1],
        due_date=date_after(context.as_of, pl.col("days")),
        is_overdue=left <= 0,
        reason=pl.lit("age"),
        wear=None,
        wear_limit=None,
        compared_with=pl.when("is_repaired").then(pl.lit("one-more-interval")).otherwise(pl.lit("failure")),
        caveat=pl.when("is_approximate")
        .then(pl.lit("approximate-age"))
        .when("is_extrapolated")
        .then(pl.lit("interval-beyond-data"))
        .when(pl.col("saving_lower").fill_nan(0).fill_null(0) <= 0)
        .then(pl.lit("saving-not-shown")),
    )
    # Where the hazard falls again, a part can be old enough to be worth keeping.
    due = due.filter(~(pl.col("expected_saving") < 0))
    named = _positions(connection, due).join(units.select("unit_key", "unit_id"), on="unit_key", maintain_order="left")
    shown = named.select("cohort_id", *(column.name for column in WORK_BY_AGE.columns if column.name in named.columns))
    return shown, unknown.cast({"cohort_id": pl.Int64})


def _positions(connection: DuckDBPyConnection, parts: pl.DataFrame) -> pl.DataFrame:
    """Give each item a row of its own, with its position where the records name one."""
    keys = ["cohort_id", "unit_key", "slot"]

    def read(query: str) -> pl.DataFrame:
        return connection.sql(query).pl().cast({"cohort_id": pl.Int64})

    quantities = read("select cohort_id, quantity from counted.cohorts")
    several = (
        parts.filter(pl.col("slot").is_null())
        .join(quantities, on="cohort_id")
        .with_columns(slot=pl.int_ranges(1, pl.col("quantity") + 1, dtype=pl.Int32))
        .explode("slot", empty_as_null=False)
        .drop("quantity")
        .join(read("from counted.touched"), on=keys, how="anti")
    )
    items = pl.concat([parts.filter(pl.col("slot").is_not_null()), several])
    return items.join(read("from counted.positions"), on=["cohort_id", "slot"], how="left").sort(keys)
