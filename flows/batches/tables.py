"""Show a batch the schema `counted` as if its cohorts were the only ones, numbered from 0."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from uuid import uuid4

from duckdb import DuckDBPyConnection

from failflow.flows.batches.plan import within
from failflow.warehouse.connection import quoted

_BY_COHORT = ("cohorts", "cohort_lives", "cohort_sizes", "renewals", "touched", "positions")
# The large tables travel with only the columns that batches read.
_OF_FAILURES = "failure_id, unit_key, failure_date, age, action, cause, cost, repair_hours"
_OF_SPELLS = (
    "rowid, unit_key, slot, entry_age, age, failed, renews, is_life, cause, count, is_age_known, installed_at, end_date"
)


def batch_queries(connection: DuckDBPyConnection, cohorts: range) -> dict[str, str]:
    """The query for each table that a batch may read. All but `factor_values` keep the order of their rows."""
    [(database, first_product, last_product)] = connection.execute(
        f"select current_database(), min(product), max(product) from counted.cohorts where {within(cohorts)}"
    ).fetchall()
    counted = '"' + database.replace('"', '""') + '".counted'
    renumbered, ours = f"cohort_id - {cohorts.start} as cohort_id", within(cohorts)
    # Cohorts are numbered in the order of their products.
    our_products = f"product between {quoted(first_product)} and {quoted(last_product)}"
    our_units = f"unit_key in (select unit_key from {counted}.units where {our_products})"
    return {
        **{name: f"select * replace ({renumbered}) from {counted}.{name} where {ours}" for name in _BY_COHORT},
        "failures": f"select {renumbered}, {_OF_FAILURES} from {counted}.failures where {ours}",
        "spells": f"select {renumbered}, {_OF_SPELLS} from {counted}.spells where {ours}",
        "members": f"select {renumbered}, member_id - {cohorts.start} as member_id from {counted}.members where {ours}",
        **{name: f"from {counted}.{name} where {our_products}" for name in ("units", "product_months")},
        **{name: f"from {counted}.{name} where {our_units}" for name in ("usage_segments", "usage_windows")},
        "factor_labels": f"from {counted}.factor_labels",
        "factor_values": f"""select * replace ({renumbered}) from {counted}.factor_values where {ours}
            union all from {counted}.factor_values where unit_key is not null and {our_units}""",
    }


@contextmanager
def showing(connection: DuckDBPyConnection, queries: Mapping[str, str]) -> Iterator[DuckDBPyConnection]:
    """A connection of its own, on which `counted` holds these queries and nothing else."""
    name = f"batch_{uuid4().hex}"
    views = [f"create view counted.{table} as {query}" for table, query in queries.items()]
    connection.execute(f"attach ':memory:' as {name}")
    try:
        with connection.cursor() as own:
            own.execute(f"use {name}; set enable_progress_bar = false; create schema counted")
            own.execute(f"{'; '.join(views)}; create view counted.lives as from counted.spells where is_life")
            yield own
    finally:
        connection.execute(f"detach {name}")
