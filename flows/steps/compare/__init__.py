"""Step `compare`: do groups differ, did a change help, and which figures move together?"""

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.batches import Collect
from failflow.flows.steps.compare import correlations, mixes
from failflow.flows.steps.compare.changes import compare_changes
from failflow.flows.steps.compare.factors import start_factors
from failflow.flows.steps.compare.rows import PRIMARY_TESTS, adjusted, at_most
from failflow.flows.steps.context import Context
from failflow.warehouse.results import store
from failflow.warehouse.schema.steps.compare import COMPARISONS

_OF_CHANGES = {
    **dict.fromkeys(("change_date", "compared_until"), pl.Date()),
    **dict.fromkeys(("season_ratio", "drift", "drift_lower", "drift_upper"), pl.Float64()),
}


def start(connection: DuckDBPyConnection, context: Context) -> Collect:
    return start_factors(connection, context)


def run(connection: DuckDBPyConnection, context: Context, collect: Collect) -> None:
    # What the settings name comes first, so that a mistyped name is told at once.
    correlations.run(connection, context)
    found = list(compare_changes(connection, context))
    mixes.run(connection, context)
    found += collect(connection).values()
    if not any(map(len, found)):
        return
    is_change, test = pl.col("change_date").is_not_null(), pl.col("test")
    rows = pl.concat([*filter(len, found), pl.DataFrame(schema=_OF_CHANGES)], how="diagonal_relaxed").with_columns(
        # Each test is one family: Cucconi and Lepage ask the same question, and must not count as two. A change is a
        # question that the user has put, and is not judged with the search through all attributes.
        q_value=adjusted("p_value", test, is_change.alias("is_change")),
        # Across a date the crude rate follows the fleet's age.
        is_primary=test.is_in([*PRIMARY_TESTS, "log-rank"]) | ((test == "two-rates") & ~is_change),
    )
    is_finding = at_most("q_value", context.settings.analysis.false_discovery_rate) & pl.col("is_primary")
    rows = rows.with_columns(is_finding=is_finding).sort("cohort_id", "factor", "measure", maintain_order=True)
    store(connection, COMPARISONS, rows)
