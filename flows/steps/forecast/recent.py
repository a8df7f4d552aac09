"""What the newest months will come to once their late claims are in."""

import numpy as np
import polars as pl

from failflow.flows.steps.context import Context
from failflow.flows.steps.delays import CLOSED_SHARE
from failflow.flows.steps.forecast.series import Series
from failflow.models.forecast import final_counts

_ALWAYS_SHOWN = 3


def recent_months(context: Context, series: Series) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the rows of `recent_months`, and each cohort's first month that is not yet nearly whole."""
    reporting = series.reporting
    is_open = reporting.share < CLOSED_SHARE
    is_open[:, series.past] = True
    first_open = is_open.argmax(axis=1)

    shown = np.arange(len(series.months)) >= np.minimum(first_open, series.past - _ALWAYS_SHOWN)[:, None]
    cells = cohort, month = np.nonzero(shown & ((series.exposure > 0) | (series.failures > 0)))
    final = final_counts(
        series.failures[cells], reporting.share[cells], reporting.relative_variance[cells], level=context.level
    )
    rows = series.cohorts.select("cohort_id", "is_total")[cohort].with_columns(
        month=series.months.gather(month),
        reported_failures=series.failures[cells],
        reported_share=reporting.share[cells],
        failures=final.failures,
        lower=final.lower,
        upper=final.upper,
        exposure=series.exposure[cells],
        basis=pl.Series(reporting.basis[cells], dtype=pl.String),
        level=context.level,
    )
    # With no delays on record nobody can tell whether a month is whole.
    has_delays = pl.col("basis").is_in(["product", "fleet"])
    rows = rows.with_columns(
        pl.when(has_delays).then(pl.col("reported_share", "failures", "lower", "upper", "basis")),
        rate=pl.when(has_delays, pl.col("exposure") > 0).then(pl.col("failures") / pl.col("exposure")),
        status=pl.when(~has_delays)
        .then("basis")
        .when(pl.col("failures").is_nan())
        .then(pl.lit("too-early"))
        .otherwise(pl.lit("ok")),
    )
    return rows, series.cohorts.select("cohort_id", "product", month=series.months.gather(first_open))
