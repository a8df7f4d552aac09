"""From the models' results to rows, and from p-values to findings."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from failflow.flows.steps.context import Context, columns_of
from failflow.models.arrays import Floats
from failflow.models.compare import REST, SAMPLE_TESTS, Comparisons, compare_samples, q_values

# They see a difference in location or in spread, and so answer for the whole battery.
PRIMARY_TESTS = ("cucconi", "lepage")
# These double the time of the step, so with many repairs they wait for the setting whole_battery.
_SLOW_TESTS = ("kolmogorov-smirnov", "cramer-von-mises", "epps-singleton", "brunner-munzel")
MOST_REPAIRS_FOR_ALL_TESTS = 100_000


def compare_repair_hours(context: Context, hours: pl.DataFrame, groups: int, repairs: int) -> Comparisons:
    """``repairs`` counts all that are compared in this way, in this call and in others."""
    wanted = context.settings.analysis.whole_battery
    is_whole = repairs <= MOST_REPAIRS_FOR_ALL_TESTS if wanted is None else wanted
    return compare_samples(
        hours["repair_hours"],
        label=hours["label"],
        group=hours["cohort_id"],
        groups=groups,
        tests=tuple(test for test in SAMPLE_TESTS if is_whole or test not in _SLOW_TESTS),
        level=context.level,
    )


def as_rows(comparisons: Comparisons, values: Sequence[str]) -> pl.DataFrame:
    """``values`` names the labels."""
    names = pl.Series([*values, "rest"])
    is_against_rest = comparisons.label_b == REST
    return pl.select(
        **columns_of(comparisons, "test", "statistic", "p_value", "large_sample_p_value", "method", cohort_id="group"),
        **columns_of(comparisons, "size_a", "size_b", "summary_a", "summary_b", "status"),
        **columns_of(comparisons, "effect_name", "effect", "effect_lower", "effect_upper"),
        group_a=names[comparisons.label_a],
        group_b=names[np.where(is_against_rest, len(values), comparisons.label_b)],
        is_against_rest=is_against_rest,
    ).with_columns(level=comparisons.level)


def adjusted(column: str, *families: str | pl.Expr, rule: Callable[[Floats], Floats] = q_values) -> pl.Expr:
    """Adjust a column of p-values within each family of rows."""
    return pl.col(column).map_batches(lambda values: pl.Series(rule(values.to_numpy())), pl.Float64).over(*families)


def at_most(column: str, limit: float) -> pl.Expr:
    return (pl.col(column).fill_nan(None) <= limit).fill_null(False)
