"""Do the groups of each compare_by attribute differ in repair hours, lives or rates?"""

from collections.abc import Iterator

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.batches.workers import Found
from failflow.flows.steps.batches import Collect, nothing_found, start_batches
from failflow.flows.steps.compare.rows import as_rows, compare_repair_hours
from failflow.flows.steps.context import Context, life_arguments, read_cohorts
from failflow.flows.steps.factors import read_factors, read_labelled
from failflow.flows.steps.lives import read_lives
from failflow.models.compare import Comparisons, compare_lives, compare_rates


def start_factors(connection: DuckDBPyConnection, context: Context) -> Collect:
    if not read_factors(connection):
        return nothing_found
    repairs = connection.execute(
        """select factor, count(repair_hours) from counted.factor_values join counted.failures using (failure_id)
        group by factor"""
    ).fetchall()
    return start_batches(connection, context, _compare, repairs=dict(repairs))


def _compare(connection: DuckDBPyConnection, context: Context, *, repairs: dict[str, int]) -> Found:
    """``repairs`` counts the whole fleet's timed repairs by attribute."""
    cohorts, found = read_cohorts(connection), []
    for factor, values in read_factors(connection).items():
        hours = read_labelled(
            connection,
            factor,
            """select cohort_id, label, repair_hours from counted.failures join labelled using (failure_id)
            where repair_hours is not null""",
        )
        of_repairs = compare_repair_hours(context, hours, len(cohorts), repairs.get(factor, 0))
        for measure, comparisons in [("repair_hours", of_repairs), *_by_unit(connection, context, factor, cohorts)]:
            found.append(as_rows(comparisons, values).with_columns(measure=pl.lit(measure), factor=pl.lit(factor)))
    found = [rows for rows in found if len(rows)]
    return {"comparisons": pl.concat(found, how="diagonal_relaxed")} if found else {}


def _by_unit(
    connection: DuckDBPyConnection, context: Context, factor: str, cohorts: pl.DataFrame
) -> Iterator[tuple[str, Comparisons]]:
    units = read_labelled(
        connection,
        factor,
        """select product, unit_key, label, exit_age - entry_age as usage
        from counted.units join labelled using (unit_key) order by unit_key""",
    )
    # Only an attribute of units has exposure. One of claims or repairs says nothing about the items that never failed.
    if units.is_empty():
        return
    groups, counts = len(cohorts), _failures_by_unit(connection, cohorts, units)
    rates = compare_rates(
        counts["failures"],
        counts["exposure"],
        label=counts["label"],
        group=counts["cohort_id"],
        groups=groups,
        level=context.level,
    )
    yield "rate", rates
    lives = read_lives(connection).join(units.select("unit_key", "label"), on="unit_key", maintain_order="left")
    ranks = compare_lives(
        lives["age"],
        lives["failed"],
        label=lives["label"],
        unit=lives["unit_key"],
        overdispersed=np.isin(np.arange(groups), rates.group[rates.method == "unit-robust"]),
        **life_arguments(lives, groups, context.level),
    )
    yield "life", ranks


def _failures_by_unit(connection: DuckDBPyConnection, cohorts: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """One row for each cohort and unit, in that order."""
    rows = (
        cohorts.filter("has_items")
        .select("cohort_id", "product", "quantity")
        .join(units, on="product", maintain_order="left_right")
    )
    failed = connection.sql("select cohort_id, unit_key from counted.failures").pl()
    key = pl.col("cohort_id").cast(pl.Int64) * 2**32 + pl.col("unit_key")
    known, wanted = (frame.select(key).to_series().to_numpy() for frame in (rows, failed))
    row = np.searchsorted(known, wanted)
    row = row[np.append(known, -1)[row] == wanted]  # A unit without the attribute has no row.
    return rows.select(
        "cohort_id",
        "label",
        failures=np.bincount(row, minlength=len(rows)),
        exposure=pl.col("quantity") * pl.col("usage"),
    )
