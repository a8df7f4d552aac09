"""The power-law and Kijima fits. A history is one part, from its installation to its replacement or the end."""

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context, columns_of, finite
from failflow.flows.steps.parts import part_histories, read_spells
from failflow.models.repair import choose_repair_fit, fit_kijima, fit_power_law

_FIELDS = (
    *(f"{name}{end}" for name in ("shape", "scale", "q") for end in ("", "_lower", "_upper")),
    *("model", "log_likelihood", "gain", "dispersion", "items", "failures", "repairs", "failures_left_out"),
    *("method", "bounds_method", "level", "status"),
)


def fit_rows(connection: DuckDBPyConnection, context: Context, cohorts: pl.DataFrame) -> pl.DataFrame:
    histories, unit = part_histories(read_spells(connection), len(cohorts))
    fits = [
        fit_power_law(histories, unit=unit, level=context.level),
        fit_kijima(histories, model="kijima-1", level=context.level),
        fit_kijima(histories, model="kijima-2", level=context.level),
    ]
    chosen = choose_repair_fit(fits)
    unaged = connection.sql("select cohort_id from counted.spells where failed and not is_age_known").pl()
    cohorts = cohorts.with_columns(unaged=np.bincount(unaged["cohort_id"], minlength=len(cohorts)))
    rows = pl.concat(
        cohorts.with_columns(**columns_of(fit, *_FIELDS), chosen=chosen == number) for number, fit in enumerate(fits)
    )
    lacks_failures = pl.col("status").is_in(["no-failures", "too-few-failures"]) & (pl.col("unaged") > 0)
    rows = rows.filter("has_items").with_columns(
        *finite("scale_upper", "q_upper"),
        failures_left_out=pl.col("failures_left_out") + pl.col("unaged"),
        status=pl.when(lacks_failures).then(pl.lit("ages-unknown")).otherwise("status"),
    )
    return rows.sort("cohort_id", maintain_order=True)
