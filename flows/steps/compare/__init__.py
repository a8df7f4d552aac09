"""Step `compare`: do the groups of each compare_by attribute differ in repair hours, lives or rates?"""

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context, columns_of, life_arguments, read_cohorts, read_lives
from failflow.flows.steps.parallel import side_by_side
from failflow.models.compare import REST, Comparisons, compare_lives, compare_rates, compare_samples, q_values
from failflow.warehouse.results import store
from failflow.warehouse.schema.steps.compare import COMPARISONS

_LABELLED = """with labelled as (
    select unit_key, failure_id, dense_rank() over (order by value) - 1 as label
    from counted.factor_values where factor = ?
)"""


def run(connection: DuckDBPyConnection, context: Context) -> None:
    groups, lives = len(read_cohorts(connection)), read_lives(connection)
    found = []
    for factor, values in connection.execute(
        "select factor, list(distinct value order by value) from counted.factor_values group by factor order by factor"
    ).fetchall():
        for measure, comparisons in _compare(connection, factor, lives, groups, context.level).items():
            found.append(_rows(comparisons, values).with_columns(measure=pl.lit(measure), factor=pl.lit(factor)))
    found = [rows for rows in found if len(rows)]
    if not found:
        return
    # Each test is one family: Cucconi and Lepage ask the same question, and must not count as two.
    rows = pl.concat(
        family.with_columns(q_value=q_values(family["p_value"].to_numpy()))
        for family in pl.concat(found).partition_by("test")
    )
    is_finding = pl.col("q_value").fill_nan(None) <= context.settings.analysis.false_discovery_rate
    rows = rows.with_columns(is_finding=is_finding.fill_null(False))
    store(connection, COMPARISONS, rows.sort("cohort_id", "factor", "measure", maintain_order=True))


def _compare(
    connection: DuckDBPyConnection, factor: str, lives: pl.DataFrame, groups: int, level: float
) -> dict[str, Comparisons]:
    def read(query: str) -> pl.DataFrame:
        return connection.sql(f"{_LABELLED} {query}", params=[factor]).pl()

    hours = read("select cohort_id, label, repair_hours from counted.failures join labelled using (failure_id)")
    # Only an attribute of units has exposure. One of claims or repairs says nothing about the items that never failed.
    units = read(
        """select cohort_id, label, coalesce(failures, 0) as failures, quantity * (exit_age - entry_age) as exposure
        from counted.cohorts join counted.units using (product) join labelled using (unit_key)
        left join (select cohort_id, unit_key, count(*) as failures from counted.failures group by all)
            using (cohort_id, unit_key)
        where has_items order by cohort_id, unit_key"""
    )
    labels = read("select unit_key, label from labelled where unit_key is not null")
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
            hours["repair_hours"], label=hours["label"], group=hours["cohort_id"], groups=groups, level=level
        )

    of_units, of_repairs = side_by_side(by_unit, by_repair)
    return {"repair_hours": of_repairs, **of_units}


def _rows(comparisons: Comparisons, values: list[str]) -> pl.DataFrame:
    names = pl.Series([*values, "rest"])
    is_against_rest = comparisons.label_b == REST
    return pl.select(
        **columns_of(comparisons, "test", "statistic", "p_value", "method", "status", "level", cohort_id="group"),
        **columns_of(
            comparisons, "size_a", "size_b", "summary_a", "summary_b", "effect", "effect_lower", "effect_upper"
        ),
        group_a=names[comparisons.label_a],
        group_b=names[np.where(is_against_rest, len(values), comparisons.label_b)],
        is_against_rest=is_against_rest,
    )
