"""What other intervals than the advised one would cost."""

from collections.abc import Callable

import numpy as np
import polars as pl

from failflow.models.arrays import Floats

CostRates = Callable[[Floats], Floats]  # Both are (interval, cohort), with NaN where there is none.
_SCHEMA = pl.Schema({"cohort_id": pl.Int64, "service_interval": pl.Float64, "cost_rate": pl.Float64})
_MULTIPLES = 2 ** (np.arange(-12, 13) / 6)


def cost_curves(advice: pl.DataFrame, cost_rates: CostRates, groups: int) -> pl.DataFrame:
    paying = advice.filter(pl.col("policy") == "preventive").sort("cohort_id")
    if paying.is_empty():
        return pl.DataFrame(schema=_SCHEMA)
    cohorts, intervals = paying["cohort_id"].to_numpy(), np.full((_MULTIPLES.size, groups), np.nan)
    intervals[:, cohorts] = _MULTIPLES[:, None] * paying["service_interval"].to_numpy()
    with np.errstate(over="ignore", invalid="ignore"):
        rates = cost_rates(intervals)
    rows = {
        "cohort_id": cohorts.repeat(_MULTIPLES.size),
        "service_interval": intervals[:, cohorts].T.ravel(),
        "cost_rate": rates[:, cohorts].T.ravel(),
    }
    return pl.DataFrame(rows, _SCHEMA).filter(pl.col("cost_rate").is_finite())
