"""Step `life`: Kaplan-Meier curves, and Weibull and exponential fits."""

from functools import partial

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context, columns_of, finite, life_arguments, read_cohorts, read_lives
from failflow.flows.steps.parallel import side_by_side
from failflow.models.arrays import Floats
from failflow.models.life import choose_fit, fit_exponential, fit_weibull, kaplan_meier
from failflow.warehouse.results import store
from failflow.warehouse.schema.steps.life import LIFE_FITS, SURVIVAL_CURVES


def run(connection: DuckDBPyConnection, context: Context) -> None:
    cohorts, lives = read_cohorts(connection), read_lives(connection)
    age, failed = lives["age"].to_numpy(), lives["failed"].to_numpy()
    arguments = life_arguments(lives, len(cohorts), context.level)

    models = (fit_weibull, fit_exponential, kaplan_meier)
    *fits, curves = side_by_side(*(partial(model, age, failed, **arguments) for model in models))
    steps = columns_of(curves, "age", "at_risk", "failures", "survival", "lower", "upper", cohort_id="group")
    store(connection, SURVIVAL_CURVES, pl.select(**steps))

    chosen = choose_fit(fits)
    unknown = connection.sql(
        "select cohort_id, sum(count)::bigint as unknown_ages from counted.lives where not is_age_known group by all"
    ).pl()
    cohorts = cohorts.join(unknown, on="cohort_id", how="left", maintain_order="left").with_columns(
        pl.col("unknown_ages").fill_null(0), curve_caveat=curves.caveat
    )
    rows = pl.concat(
        cohorts.with_columns(
            **columns_of(fit, "distribution", "shape", "shape_lower", "shape_upper", "scale", "scale_lower"),
            **columns_of(fit, "scale_upper", "log_likelihood", "aic", "lives", "failures", "last_age", "status"),
            **columns_of(fit, "method", "bounds_method", "level"),
            chosen=chosen == fit.distribution,
        )
        for fit in fits
    )
    has_only_unknown_ages = (pl.col("lives") == 0) & (pl.col("unknown_ages") > 0)
    rows = rows.filter("has_items").with_columns(
        *finite("shape_upper", "scale_upper"),
        status=pl.when(has_only_unknown_ages).then(pl.lit("unknown-ages")).otherwise("status"),
    )
    store(connection, LIFE_FITS, rows.sort("cohort_id", maintain_order=True))


def fit_lives(
    lives: pl.DataFrame, groups: int, *, level: float, method: str, assumed_shape: Floats | None = None
) -> pl.DataFrame:
    """`cohort_id` and the columns of `life_fits` that need no warehouse, one row for each cohort and law."""
    age, failed = lives["age"].to_numpy(), lives["failed"].to_numpy()
    fits = [model(age, failed, **life_arguments(lives, groups, level)) for model in (fit_weibull, fit_exponential)]
    chosen = choose_fit(fits)
    return pl.concat(
        pl.DataFrame({"cohort_id": range(groups)}).with_columns(
            **columns_of(fit, "distribution", "shape", "scale", "log_likelihood"),
            chosen=chosen == fit.distribution,
            **columns_of(fit, "status", "shape_lower", "shape_upper", "scale_lower", "scale_upper", "aic"),
            **columns_of(fit, "lives", "failures", "last_age", "method", "bounds_method", "level"),
        )
        for fit in fits
    ).sort("cohort_id", maintain_order=True)
