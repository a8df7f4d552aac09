"""Step `life`: Kaplan-Meier curves, and the life laws with the choice between them."""

from dataclasses import replace

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.batches.workers import Found
from failflow.flows.steps.batches import Collect, start_batches
from failflow.flows.steps.context import Context, columns_of, finite, read_cohorts
from failflow.flows.steps.life.shapes import borrowed_shapes, configured_shapes, idle_keys, own_shapes
from failflow.flows.steps.lives import read_sample, sample_of
from failflow.models.arrays import Floats
from failflow.models.life import LifeLaws, SurvivalCurves, cumulative_hazard
from failflow.models.life._analysis import laws_of
from failflow.models.life._kaplan_meier import survival_curves
from failflow.warehouse.results import store
from failflow.warehouse.schema.steps.life import LIFE_FITS, SURVIVAL_CURVES

_LIVES = ("b10_life", "median_life", "mean_life")
_FIGURES = [
    f"{name}{end}" for name in ("shape", "scale", *_LIVES, "defective_share") for end in ("", "_lower", "_upper")
]


def start(connection: DuckDBPyConnection, context: Context) -> Collect:
    shapes = configured_shapes(read_cohorts(connection), context.settings.analysis.weibayes_shapes)
    return start_batches(connection, context, _fit, shapes.with_columns(is_wanted=True))


def run(connection: DuckDBPyConnection, context: Context, collect: Collect) -> None:
    cohorts, settings = read_cohorts(connection), context.settings.analysis.weibayes_shapes
    found = collect(connection)
    # Only now is it known which shapes can be lent. Those who borrow one are few, and are fitted again here.
    borrowed = borrowed_shapes(cohorts, found.pop("own_shapes"))
    borrows = configured_shapes(cohorts, settings)["shape"].is_null() & borrowed["shape"].is_not_null()
    again = start_batches(
        connection,
        replace(context, workers=None),
        _fit,
        borrowed.with_columns(is_wanted=borrows),
        only=borrows.to_numpy(),
    )(connection)
    for view in (LIFE_FITS, SURVIVAL_CURVES):
        rows = found.pop(view.name)
        if again:
            kept = rows.filter(~borrows.gather(rows["cohort_id"]))
            rows = pl.concat([kept, again[view.name]], how="vertical_relaxed").sort("cohort_id", maintain_order=True)
        store(connection, view, rows)
    for key in idle_keys(cohorts, settings):
        message = f'weibayes_shapes has "{key}", which is no component or "product/component". Check its spelling.'
        connection.execute("insert into counted.notices values ('warning', 'unknown-weibayes-key', ?)", [message])


def _fit(connection: DuckDBPyConnection, context: Context, assumed: pl.DataFrame) -> Found:
    """``assumed`` holds the `shape` for Weibayes and its `source`, and whether the cohort `is_wanted`."""
    cohorts, own = read_cohorts(connection), []

    def assume(laws: LifeLaws) -> Floats:
        own.append(own_shapes(laws))
        return assumed["shape"].to_numpy()

    is_wanted = assumed["is_wanted"]
    _, sample = read_sample(connection, is_wanted, context.level)
    laws = laws_of(sample, context.settings.analysis.life_method, assume)
    curves = survival_curves(sample.given, sample.recorded_sets(sample.lives > 0), context.level)
    unknown = connection.sql(
        "select cohort_id, sum(count)::bigint as unknown_ages from counted.lives where not is_age_known group by all"
    ).pl()
    cohorts = cohorts.join(unknown, on="cohort_id", how="left", maintain_order="left").with_columns(
        pl.col("unknown_ages").fill_null(0),
        curve_caveat=curves.caveat,
        first_entry_age=curves.first_entry_age,
        assumed_from=assumed["source"],
    )
    has_only_unknown_ages = (pl.col("lives") == 0) & (pl.col("unknown_ages") > 0)
    rows = (
        _rows(laws)
        .join(cohorts.filter("has_items", is_wanted), on="cohort_id", maintain_order="left")
        .with_columns(
            status=pl.when(has_only_unknown_ages).then(pl.lit("unknown-ages")).otherwise("status"),
            shape_source=pl.when(pl.col("distribution") == "weibayes").then("assumed_from"),
        )
    )
    return {LIFE_FITS.name: rows, SURVIVAL_CURVES.name: _steps(curves, rows), "own_shapes": own[0]}


def fit_lives(
    lives: pl.DataFrame, groups: int, *, level: float, method: str, assumed_shape: Floats | None = None
) -> pl.DataFrame:
    """`cohort_id` and the columns of `life_fits` that need no warehouse, one row for each cohort and law.

    ``assumed_shape`` has a value for each cohort, and adds a Weibayes row where it is not NaN. A missing
    figure is null.
    """
    rows = _rows(laws_of(sample_of(lives, groups, level), method, assumed_shape))
    return rows.select("cohort_id", *(column.name for column in LIFE_FITS.columns if column.name in rows.columns))


def _rows(laws: LifeLaws) -> pl.DataFrame:
    cohorts = pl.DataFrame({"cohort_id": np.arange(laws.chosen.size)})
    cautious = {
        f"{life}_cautious_{end}": values
        for life, both in laws.cautious_bounds.items()
        for end, values in zip(("lower", "upper"), both, strict=True)
    }
    rows = pl.concat(
        cohorts.with_columns(
            **columns_of(fit, "distribution", *_FIGURES, "log_likelihood", "aic", "status", "bounds_method", "level"),
            **columns_of(fit, "lives", "failures", "failures_at_zero", "last_age"),
            **columns_of(laws, "no_law_fits", "has_late_entry", "has_heavy_ties"),
            **columns_of(laws.goodness[name], "misfit", fit_verdict="verdict", fit_p_value="p_value"),
            **{column: np.where(laws.chosen == name, values, np.nan) for column, values in cautious.items()},
            chosen=laws.chosen == name,
            choice_score=laws.scores[name],
            method=laws.methods[name],
        )
        for name, fit in laws.fits.items()
    )
    return (
        rows.filter(pl.col("status") != "no-shape")
        .with_columns(*finite(*_FIGURES, *cautious, "log_likelihood", "aic", "choice_score", "last_age"))
        .with_columns(*finite("fit_p_value", "misfit"))
        .with_columns(
            *((pl.col(life) > pl.col("last_age")).alias(f"{life}_is_beyond_data") for life in _LIVES),
            pl.col("fit_verdict").replace("", None),
        )
        .sort("cohort_id", maintain_order=True)
    )


def _steps(curves: SurvivalCurves, fits: pl.DataFrame) -> pl.DataFrame:
    """The curves' rows, each with what the chosen law gives for it."""
    steps = pl.select(
        **columns_of(curves, "age", "at_risk", "failures", "survival", "lower", "upper", cohort_id="group")
    )
    chosen = pl.DataFrame({"cohort_id": np.arange(curves.lives.size)}).join(
        fits.filter("chosen"), on="cohort_id", how="left", maintain_order="left"
    )
    names = chosen["distribution"].fill_null("").to_numpy().astype(str)
    law = {name: chosen[name].to_numpy() for name in ("shape", "scale", "defective_share")}
    at_entry, hazard = cumulative_hazard(names, curves.first_entry_age, **law), np.full(len(steps), np.nan)
    for name in np.unique(names):
        rows = np.flatnonzero((names == name)[curves.group])
        group = curves.group[rows]
        own = {parameter: values[group] for parameter, values in law.items()}
        hazard[rows] = cumulative_hazard(name, curves.age[rows], **own) - at_entry[group]
    return steps.with_columns(fitted_survival=np.exp(-hazard))
