"""What other intervals than the advised one would cost."""

from collections.abc import Callable

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.models.arrays import Floats
from failflow.warehouse.results import store
from failflow.warehouse.schema.steps.maintenance import COST_CURVES

CostRates = Callable[[Floats], Floats]  # Both are (interval, cohort), with NaN where there is none.
_MULTIPLES = 2 ** (np.arange(-12, 13) / 6)


def store_cost_curves(connection: DuckDBPyConnection, advice: pl.DataFrame, cost_rates: CostRates, groups: int) -> None:
    paying = advice.filter(pl.col("policy") == "preventive").sort("cohort_id")
    if paying.is_empty():
        return
    cohorts, intervals = paying["cohort_id"].to_numpy(), np.full((_MULTIPLES.size, groups), np.nan)
    intervals[:, cohorts] = _MULTIPLES[:, None] * paying["service_interval"].to_numpy()
    with np.errstate(over="ignore", invalid="ignore"):
        rates = cost_rates(intervals)
    rows = {
        "cohort_id": cohorts.repeat(_MULTIPLES.size),
        "service_interval": intervals[:, cohorts].T.ravel(),
        "cost_rate": rates[:, cohorts].T.ravel(),
    }
    store(connection, COST_CURVES, pl.DataFrame(rows).filter(pl.col("cost_rate").is_finite()))
