"""Fit life laws to the lives of a single sheet, with no warehouse."""

from dataclasses import asdict
from typing import Any, cast

import numpy as np
import polars as pl
import polars.selectors as selectors

from failflow.flows.steps.life.fits import fit_lives
from failflow.models.inspected import fit_inspected
from failflow.models.life import LifeFit, choose_fit
from failflow.models.life._choice import choice_score
from failflow.models.life._goodness import SIGNIFICANCE
from failflow.reports.laws import FORMULAS, LIVES

_INSPECTED_LAWS = ("weibull", "exponential", "lognormal", "log-logistic")
IS_INSPECTED = ~pl.col("is_rejected") & (pl.col("last_good_age") < pl.col("age")) & (pl.col("count") > 0)


def fit_sheet(
    lives: pl.DataFrame, *, level: float, method: str, assumed_shape: float | None, by_mode: bool
) -> pl.DataFrame:
    """Return rows as in `life_fits`, for each group of the output of `read_lives`."""
    keys = ["group", "failure_mode"] if by_mode else ["group"]
    lives = _once_for_each_mode(lives) if by_mode else lives
    samples = (
        lives.group_by(keys, maintain_order=True)
        .agg(
            first_entry_age=pl.col("entry_age").filter(~pl.col("is_rejected"), pl.col("count") > 0).min(),
            rejected_rows=pl.col("is_rejected").sum(),
            is_inspected=IS_INSPECTED.any(),
        )
        .with_row_index("cohort_id")
        .cast({"cohort_id": pl.Int64})
    )
    lives = lives.filter(~pl.col("is_rejected")).join(samples, on=keys, nulls_equal=True, maintain_order="left")
    shapes = None if assumed_shape is None else np.full(len(samples), assumed_shape)
    exact = fit_lives(
        lives.filter(~pl.col("is_inspected")), len(samples), level=level, method=method, assumed_shape=shapes
    )
    inspected = [_fit_inspected(sample, level) for sample in lives.filter("is_inspected").partition_by("cohort_id")]
    exact = exact.join(samples.filter("is_inspected"), on="cohort_id", how="anti", maintain_order="left")
    fits = pl.concat([exact, *inspected], how="diagonal_relaxed").select(exact.columns)
    return (
        samples.join(fits, on="cohort_id", maintain_order="left_right")
        .select(
            *keys,
            *exact.drop("cohort_id").columns,
            "first_entry_age",
            "rejected_rows",
            "is_inspected",
            formula=pl.col("distribution").replace_strict(FORMULAS, return_dtype=pl.String),
        )
        .with_columns(selectors.float().fill_nan(None).replace([np.inf, -np.inf], None))
    )


def _once_for_each_mode(lives: pl.DataFrame) -> pl.DataFrame:
    """For one mode, a failure of another is a suspension. A group without failures keeps its lives, under no mode."""
    lives = lives.with_columns(own_mode=pl.col("failure_mode").fill_null("unknown")).drop("failure_mode")
    modes = lives.filter("failed", ~pl.col("is_rejected")).select("group", failure_mode="own_mode").unique()
    return (
        lives.join(modes.sort("failure_mode"), on="group", how="left", nulls_equal=True, maintain_order="left_right")
        .with_columns(failed=pl.col("failed") & pl.col("own_mode").eq_missing(pl.col("failure_mode")))
        .drop("own_mode")
    )


def _fit_inspected(lives: pl.DataFrame, level: float) -> pl.DataFrame:
    names = ("last_good_age", "age", "failed", "entry_age", "count")
    columns: dict[str, Any] = {name: lives[name].to_numpy() for name in names}
    fits = [fit_inspected(**columns, distribution=law, level=level) for law in _INSPECTED_LAWS]
    # The choice reads only what both kinds of fit have.
    alike = cast(list[LifeFit], fits)
    p_value = pl.col("fit_p_value").fill_nan(None)
    return pl.DataFrame([asdict(fit) | {"aic": fit.aic} for fit in fits]).with_columns(
        *((pl.col(life).fill_nan(None) > pl.col("last_age")).alias(f"{life}_is_beyond_data") for life in LIVES),
        cohort_id=lives["cohort_id"][0],
        chosen=pl.col("distribution") == str(choose_fit(alike, criterion="handicap")),
        choice_score=pl.Series([float(choice_score(fit)) for fit in alike]),
        fit_verdict=pl.when(pl.col("status") == "ok").then(
            pl.when(p_value.is_null())
            .then(pl.lit("too-few-failures"))
            .when(p_value < SIGNIFICANCE)
            .then(pl.lit("does-not-fit"))
            .otherwise(pl.lit("fits"))
        ),
        no_law_fits=(p_value.max() < SIGNIFICANCE).fill_null(False),
        has_late_entry=(lives["entry_age"] > 0).any(),
    )
