"""The trend tests. The step `rates` puts the verdict of the first beside each MTBF."""

from collections.abc import Callable

import numpy as np
import polars as pl

from failflow.flows.steps.context import Context, columns_of
from failflow.flows.steps.repair.histories import unit_histories, unit_rows
from failflow.models.repair import TrendTest, laplace_test, military_handbook_test


def find_trends(
    context: Context, units: pl.DataFrame, failures: pl.DataFrame, groups: int, *tests: Callable[..., TrendTest]
) -> list[TrendTest]:
    # A failure that opens or closes a window lies at its edge by definition, which says nothing of a trend.
    inside = failures.filter(~pl.col("opens_window"), ~pl.col("closes_window")).select("cohort_id", "unit_key", "age")
    in_days = context.settings.fleet.usage_unit == "days"
    if in_days:
        # With no register the first day is left out whole, so the window starts at that day's failure.
        start = pl.when("is_age_known").then("entry_age").otherwise(pl.col("exit_age").clip(upper_bound=0.5))
        units = units.with_columns(entry_age=start)
    failing = units.filter(np.bincount(unit_rows(units, inside), minlength=len(units)) > 0)
    histories = unit_histories(failing, inside, groups)
    return [test(histories, resolution=int(in_days)) for test in tests]


def trend_rows(context: Context, cohorts: pl.DataFrame, units: pl.DataFrame, failures: pl.DataFrame) -> pl.DataFrame:
    rows = pl.concat(
        cohorts.with_columns(
            **columns_of(found, "test", "statistic", "degrees_of_freedom", "poisson_p_value", "dispersion"),
            **columns_of(found, "p_value", "trend", "failures", "units", "status"),
        )
        for found in find_trends(context, units, failures, len(cohorts), laplace_test, military_handbook_test)
    )
    return rows.sort("cohort_id", maintain_order=True)
