"""Do the groups of each compare_by attribute differ in repair hours, lives or rates?"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.batches import cohort_batches, within
from failflow.flows.steps.compare.rows import as_rows, sample_tests
from failflow.flows.steps.context import Context, life_arguments, read_cohorts
from failflow.flows.steps.parallel import side_by_side
from failflow.models.compare import Comparisons, compare_lives, compare_rates, compare_samples

_LABELLED = """with labelled as (
    select unit_key, failure_id, label from counted.factor_values
    join (
        select value, row_number() over (order by value) - 1 as label
        from (select distinct value from counted.factor_values where factor = $1)
    ) using (value)
    where factor = $1
)"""


def read_factors(connection: DuckDBPyConnection) -> dict[str, list[str]]:
    """Each attribute's values, in the order of their labels."""
    return dict(
        connection.execute(
            """select factor, list(value order by value) from (select distinct factor, value from counted.factor_values)
            group by factor order by factor"""
        ).fetchall()
    )


def read_labelled(connection: DuckDBPyConnection, factor: str, query: str) -> pl.DataFrame:
    """Run a query that may use `labelled`, where each row gives the label of either a unit or a failure."""
    return connection.sql(f"{_LABELLED} {query}", params=[factor]).pl()


def compare_factors(connection: DuckDBPyConnection, context: Context) -> Iterator[pl.DataFrame]:
    if not (factors := read_factors(connection)):
        return
    cohorts, batches = read_cohorts(connection), cohort_batches(connection)
    for factor, values in factors.items():
        hours = read_labelled(
            connection,
            factor,
            """select cohort_id, label, repair_hours from counted.failures join labelled using (failure_id)
            where repair_hours is not null""",
        )
        of_units, of_repairs = side_by_side(
            partial(_by_unit, connection, context, factor, cohorts, batches),
            partial(_by_repair, context, hours, len(cohorts)),
        )
        for measure, comparisons in [("repair_hours", of_repairs), *of_units]:
            yield as_rows(comparisons, values).with_columns(measure=pl.lit(measure), factor=pl.lit(factor))


def _by_repair(context: Context, hours: pl.DataFrame, groups: int) -> Comparisons:
    return compare_samples(
        hours["repair_hours"],
        label=hours["label"],
        group=hours["cohort_id"],
        groups=groups,
        tests=sample_tests(context, len(hours)),
        level=context.level,
    )


def _by_unit(
    connection: DuckDBPyConnection, context: Context, factor: str, cohorts: pl.DataFrame, batches: list[range]
) -> list[tuple[str, Comparisons]]:
    """Return the comparisons of each batch of cohorts, with their measure."""
    units = read_labelled(
        connection,
        factor,
        """select product, unit_key, label, exit_age - entry_age as usage
        from counted.units join labelled using (unit_key) order by unit_key""",
    )
    # Only an attribute of units has exposure. One of claims or repairs says nothing about the items that never failed.
    if units.is_empty():
        return []
    groups, labels, found = len(cohorts), units.select("unit_key", "label"), []
    for batch in batches:
        counts = _failures_by_unit(connection, cohorts, batch, units)
        rates = compare_rates(
            counts["failures"],
            counts["exposure"],
            label=counts["label"],
            group=counts["cohort_id"],
            groups=groups,
            level=context.level,
        )
        lives = connection.sql(
            f"""select cohort_id, unit_key, entry_age, age, failed, count from counted.lives
            where is_age_known and {within(batch)}"""
        ).pl()
        lives = lives.join(labels, on="unit_key", maintain_order="left")
        ranks = compare_lives(
            lives["age"],
            lives["failed"],
            label=lives["label"],
            unit=lives["unit_key"],
            overdispersed=np.isin(np.arange(groups), rates.group[rates.method == "unit-robust"]),
            **life_arguments(lives, groups, context.level),
        )
        found += [("rate", rates), ("life", ranks)]
    return found


def _failures_by_unit(
    connection: DuckDBPyConnection, cohorts: pl.DataFrame, batch: range, units: pl.DataFrame
) -> pl.DataFrame:
    """One row for each cohort and unit, in that order."""
    rows = (
        cohorts[batch.start : batch.stop]
        .filter("has_items")
        .select("cohort_id", "product", "quantity")
        .join(units, on="product", maintain_order="left_right")
    )
    failed = connection.sql(f"select cohort_id, unit_key from counted.failures where {within(batch)}").pl()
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
