"""Mean cumulative functions, and their differences between the groups of each compare_by attribute."""

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context, columns_of
from failflow.flows.steps.factors import read_factors
from failflow.models.compare import REST, q_values
from failflow.models.repair import Histories, MeanCumulativeDifferences, compare_mean_cumulative, mean_cumulative

MOST_AGES = 2000


def curve_rows(context: Context, histories: Histories, cost: pl.Series) -> pl.DataFrame:
    curves = mean_cumulative(histories, cost=cost.to_numpy(), level=context.level)
    rows = pl.select(
        **columns_of(curves, "age", "units_at_risk", "items_at_risk", "failures", "mean", "standard_error"),
        **columns_of(curves, "lower", "upper", "cost", "cost_standard_error", "cost_lower", "cost_upper"),
        **columns_of(curves, "costed_share", "unobserved", cohort_id="group"),
    ).with_columns(
        method=pl.when(pl.lit(curves.method == "poisson")).then(pl.lit("poisson")).otherwise(pl.lit("unit-robust")),
        level=context.level,
    )
    return _thinned(rows)


def _thinned(rows: pl.DataFrame) -> pl.DataFrame:
    """Keep evenly spaced rows of a long curve, and its last. Each counts the failures since the one before."""
    count = pl.len().over("cohort_id").cast(pl.Int64)
    if not rows.select((count > MOST_AGES).any()).item():
        return rows
    number = pl.int_range(pl.len()).over("cohort_id")
    so_far = pl.col("failures")
    return (
        rows.with_columns(so_far.cum_sum().over("cohort_id"))
        .filter((number + 1) * MOST_AGES // count > number * MOST_AGES // count)
        .with_columns(so_far - so_far.shift(fill_value=0).over("cohort_id"))
    )


def difference_rows(
    connection: DuckDBPyConnection, context: Context, histories: Histories, unit_key: pl.Series
) -> list[pl.DataFrame]:
    """For each attribute, one row for each comparison, with its curve in arrays."""
    # Only an attribute of units has a curve. One of claims or repairs says nothing about the items that never failed.
    labelled = connection.sql(
        "select factor, unit_key, label from counted.factor_values where unit_key is not null"
    ).pl()
    found = []
    for factor, values in read_factors(connection).items():
        if (units := labelled.filter(factor=factor)).is_empty():
            continue
        label = unit_key.replace_strict(units["unit_key"], units["label"], default=-1)
        differences = compare_mean_cumulative(histories, label=label, level=context.level)
        if differences.group.size:
            found.append(_rows(differences, values).with_columns(factor=pl.lit(factor)))
    return found


def judged_differences(context: Context, rows: pl.DataFrame) -> pl.DataFrame:
    """Turn the comparisons of all cohorts into the view's rows."""
    rows = rows.with_columns(q_value=q_values(rows["p_value"].to_numpy()))
    is_finding = pl.col("q_value").fill_nan(None) <= context.settings.analysis.false_discovery_rate
    rows = rows.with_columns(is_finding=is_finding.fill_null(False)).with_row_index("comparison")
    # A comparison that was not made has one row, for its status.
    rows = rows.explode(pl.selectors.array()).filter(
        (pl.col("status") == "ok") | pl.col("comparison").is_first_distinct()
    )
    return rows.sort("cohort_id", maintain_order=True)


def _rows(differences: MeanCumulativeDifferences, values: list[str]) -> pl.DataFrame:
    names = pl.Series([*values, "rest"])
    is_against_rest = differences.label_b == REST
    return pl.select(
        **columns_of(differences, "units_a", "units_b", "from_age", "statistic", "p_value", "status", "level"),
        **columns_of(differences, "age", "mean_a", "mean_b", "difference", "standard_error", "lower", "upper"),
        cohort_id=differences.group,
        group_a=names[differences.label_a],
        group_b=names[np.where(is_against_rest, len(values), differences.label_b)],
        is_against_rest=is_against_rest,
    )
