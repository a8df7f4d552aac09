"""Do a step's work on batches of cohorts.

What pools cohorts cannot be done in a batch. It is worked out before, and handed in, or afterwards from the rows.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.batches.local import LocalWorkers
from failflow.flows.batches.workers import Found
from failflow.flows.steps.context import Context
from failflow.models.arrays import Booleans
from failflow.warehouse.results import store
from failflow.warehouse.schema.declaration import View

Collect = Callable[[DuckDBPyConnection], Found]


def start_batches(
    connection: DuckDBPyConnection,
    context: Context,
    work: Callable[..., Found],
    *by_cohort: Any,
    only: Booleans | None = None,
    **shared: object,
) -> Collect:
    """Have ``work(connection, context, *by_cohort, **shared)`` called for each batch.

    ``work`` only reads, and gets its slice of each of ``by_cohort``. Batches with none of ``only`` are left out.
    Other processes begin at once. What is returned does this one's share, and joins all rows by their names.
    """
    workers = context.workers or LocalWorkers(context.settings.compute.batches_gib)
    bare = replace(context, workers=None)
    jobs = [
        (batch, _Call(work, (bare, *(values[batch.start : batch.stop] for values in by_cohort)), shared, batch.start))
        for batch in workers.plan(connection)
        if only is None or np.any(only[batch.start : batch.stop])
    ]
    results = workers.start(connection, f"{work.__module__.split('.')[3]}-batch", jobs)

    def collect(connection: DuckDBPyConnection) -> Found:
        parts: dict[str, list[pl.DataFrame]] = {}
        for found in results(connection):
            for name, rows in found.items():
                parts.setdefault(name, []).append(rows)
        return {name: pl.concat(rows, how="diagonal_relaxed") for name, rows in parts.items()}

    return collect


def nothing_found(connection: DuckDBPyConnection) -> Found:
    return {}


def store_found(connection: DuckDBPyConnection, found: Found, *views: View) -> None:
    """Store the rows that bear these views' names."""
    for view in views:
        if view.name in found:
            store(connection, view, found.pop(view.name))


@dataclass(frozen=True)
class _Call:
    work: Callable[..., Found]
    arguments: tuple[Any, ...]
    shared: dict[str, object]
    first_cohort: int

    def __call__(self, connection: DuckDBPyConnection) -> Found:
        found = self.work(connection, *self.arguments, **self.shared)
        cohort_id = pl.col("cohort_id").cast(pl.Int64) + self.first_cohort
        return {name: rows.with_columns(cohort_id) for name, rows in found.items()}
