"""Do the groups of each compare_by attribute differ in repair hours, lives or rates?"""

from collections.abc import Iterator

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.compare.rows import as_rows, sample_tests
from failflow.flows.steps.context import Context, life_arguments, read_cohorts, read_lives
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
    groups, lives = len(read_cohorts(connection)), read_lives(connection)
    for factor, values in factors.items():
        for measure, comparisons in _compare(connection, context, factor, lives, groups).items():
            yield as_rows(comparisons, values).with_columns(measure=pl.lit(measure), factor=pl.lit(factor))


def _compare(
    connection: DuckDBPyConnection, context: Context, factor: str, lives: pl.DataFrame, groups: int
) -> dict[str, Comparisons]:
    level = context.level
    hours = read_labelled(
        connection,
        factor,
        """select cohort_id, label, repair_hours from counted.failures join labelled using (failure_id)
        where repair_hours is not null""",
    )
    # Only an attribute of units has exposure. One of claims or repairs says nothing about the items that never failed.
    units = read_labelled(
        connection,
        factor,
        """select cohort_id, label, coalesce(failures, 0) as failures, quantity * (exit_age - entry_age) as exposure
        from counted.cohorts join counted.units using (product) join labelled using (unit_key)
        left join (select cohort_id, unit_key, count(*) as failures from counted.failures group by all)
            using (cohort_id, unit_key)
        where has_items order by cohort_id, unit_key""",
    )
    labels = read_labelled(connection, factor, "select unit_key, label from labelled where unit_key is not null")
    lives = lives.join(labels, on="unit_key", maintain_order="left")

    def by_unit() -> dict[str, Comparisons]:
        rates = compare_rates(
            units["failures"],
            units["exposure"],
            label=units["label"],
            group=units["cohort_id"],
            groups=groups,
            level=level,
        )
        ranks = compare_lives(
            lives["age"],
            lives["failed"],
            label=lives["label"],
            unit=lives["unit_key"],
            overdispersed=np.isin(np.arange(groups), rates.group[rates.method == "unit-robust"]),
            **life_arguments(lives, groups, level),
        )
        return {"rate": rates, "life": ranks}

    def by_repair() -> Comparisons:
        return compare_samples(
            hours["repair_hours"],
            label=hours["label"],
            group=hours["cohort_id"],
            groups=groups,
            tests=sample_tests(context, len(hours)),
            level=level,
        )

    of_units, of_repairs = side_by_side(by_unit, by_repair)
    return {"repair_hours": of_repairs, **of_units}
