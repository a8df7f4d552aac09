"""Step `wear`: each measured part's wear rate and remaining life, and the parts that are due."""

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context, columns_of, date_after, finite
from failflow.flows.steps.costs import read_costs
from failflow.flows.steps.wear.paths import Paths, read_paths
from failflow.warehouse.results import store
from failflow.warehouse.schema.steps.wear import WEAR_FITS, WEAR_PARTS, WEAR_READINGS
from failflow.warehouse.schema.steps.work import WORK_BY_WEAR

_ENDS = ("", "_lower", "_upper")


def run(connection: DuckDBPyConnection, context: Context) -> None:
    if (paths := read_paths(connection, context.level)) is None:
        return
    parts = _parts(paths, context)
    store(connection, WEAR_FITS, _cohorts(paths))
    store(connection, WEAR_PARTS, parts.with_columns(finite(*(f"remaining_life{end}" for end in _ENDS))))
    store(connection, WEAR_READINGS, paths.readings.with_columns(pl.when("is_from_new").then("age")))
    store(connection, WORK_BY_WEAR, _due(parts, paths, read_costs(connection), context))


def _cohorts(paths: Paths) -> pl.DataFrame:
    fit, is_used = paths.fit, pl.col("left_out").is_null()
    counts = paths.readings.group_by("cohort_id").agg(
        parts=pl.col("path").filter(is_used).n_unique(), readings=is_used.sum(), readings_left_out=(~is_used).sum()
    )
    rows = pl.select(
        **columns_of(fit, "rate_spread", "reading_error", "starts_at_zero", "bend", "level", status="group_status"),
        **columns_of(fit, **{f"wear_rate{end}": f"mean_rate{end}" for end in _ENDS}),
        wear_limit=paths.limits,
        cohort_id=np.arange(paths.limits.size),
    )
    return rows.join(counts, on="cohort_id", maintain_order="left")


def _parts(paths: Paths, context: Context) -> pl.DataFrame:
    fit, parts = paths.fit, paths.parts
    cohort, is_installed = parts["cohort_id"].to_numpy(), parts["is_installed"].to_numpy()
    limit, age = paths.limits[cohort], paths.ages
    remaining = {
        f"remaining_life{end}": np.where(is_installed, np.maximum(at - age, 0), np.nan)
        for end, at in zip(_ENDS, fit.age_at(limit), strict=True)
    }
    days = {
        end: pl.when(pl.col(f"remaining_life{end}") == 0)
        .then(0)
        .otherwise(pl.col(f"remaining_life{end}") / pl.col("pace"))
        for end in _ENDS
    }
    caveats = {
        "sudden-jump": pl.col("has_jump"),
        "replacement-without-position": pl.col("may_be_replaced"),
        "replacement-inferred": pl.col("is_inferred"),
        "wear-accelerates": pl.lit(pl.Series(fit.bend[cohort] == "accelerates")),
        "not-measured": pl.col("readings") == 0,
    }
    return parts.with_columns(
        **columns_of(fit, "readings", "level", own_wear_rate="own_rate"),
        **columns_of(fit, **{f"wear_rate{end}": f"rate{end}" for end in _ENDS}),
        **remaining,
        age=pl.when("is_from_new").then(pl.Series(age)),
        wear=fit.wear_at(age),
        wear_limit=limit,
        limit_chance=paths.chance_within(context.settings.planning.period_days),
        status=np.where((fit.status == "ok") & np.isnan(limit), "no-wear-limit", fit.status),
    ).with_columns(
        **{f"limit_date{end}": date_after(context.as_of, days[end]) for end in _ENDS},
        days=days["_lower"],
        caveat=pl.coalesce(pl.when(holds).then(pl.lit(name)) for name, holds in caveats.items()),
    )


def _due(parts: pl.DataFrame, paths: Paths, costs: pl.DataFrame, context: Context) -> pl.DataFrame:
    """A part is due at the lower bound of its life. Running past the limit is taken to end in a failure."""
    due = parts.filter(pl.col("days") <= context.settings.planning.work_list_days, pl.col("days") < pl.col("days_left"))
    failure, preventive = (costs[name].gather(due["cohort_id"]) for name in ("failure_cost", "preventive_cost"))
    mean_life = pl.Series(paths.limits / paths.fit.mean_rate).gather(due["cohort_id"])
    given_up = ((due["remaining_life"] - due["remaining_life_lower"]) / mean_life).clip(upper_bound=1)
    return due.with_columns(
        due_date="limit_date_lower",
        reason=pl.lit("wear"),
        expected_saving=failure - preventive * (1 + given_up),
        failure_chance="limit_chance",
        is_overdue=pl.col("days") == 0,
        compared_with=pl.lit("failure"),
        service_interval=None,
    )
