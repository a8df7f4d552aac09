"""Step `maintenance`: the cost-optimal preventive interval wherever costs are known, and the parts that are due."""

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.batches.workers import Found
from failflow.flows.steps.batches import Collect, start_batches, store_found
from failflow.flows.steps.context import Context, finite, read_cohorts
from failflow.flows.steps.costs import read_costs
from failflow.flows.steps.maintenance.curves import cost_curves
from failflow.flows.steps.maintenance.repaired import advise_repaired
from failflow.flows.steps.maintenance.replaced import advise_replaced
from failflow.flows.steps.maintenance.work import due_work
from failflow.warehouse.schema.steps.maintenance import COST_CURVES, MAINTENANCE_OPTIONS
from failflow.warehouse.schema.steps.work import WORK_BY_AGE


def start(connection: DuckDBPyConnection, context: Context) -> Collect:
    return start_batches(connection, context, _advise)


def run(connection: DuckDBPyConnection, context: Context, collect: Collect) -> None:
    store_found(connection, collect(connection), MAINTENANCE_OPTIONS, COST_CURVES, WORK_BY_AGE)


def _advise(connection: DuckDBPyConnection, context: Context) -> Found:
    cohorts = (
        read_cohorts(connection)
        .select("cohort_id", "has_items", "is_approximate", current_service_interval="service_interval")
        .hstack(read_costs(connection))
        .with_columns(has_costs=pl.col("cost_source").is_not_null())
    )
    replaced, if_replaced, replaced_costs = advise_replaced(connection, cohorts, context.level)
    repaired, if_repaired, repaired_costs = advise_repaired(connection, cohorts, context.level)
    options = pl.concat([replaced, repaired], how="diagonal_relaxed").filter("has_items")
    curves = [
        cost_curves(rows.filter("has_items", "chosen"), cost_rates, len(cohorts))
        for rows, cost_rates in ((replaced, replaced_costs), (repaired, repaired_costs))
    ]
    work, unknown_ages = due_work(connection, context, options.filter("chosen"), if_replaced, if_repaired)
    options = options.join(unknown_ages, on="cohort_id", how="left", maintain_order="left").with_columns(
        *finite("interval_at_shape_lower", "interval_at_shape_upper"),
        pl.when("chosen").then("items_of_unknown_age"),
        status=pl.when("has_costs").then("status").otherwise(pl.lit("no-costs")),
        level=context.level,
    )
    return {
        MAINTENANCE_OPTIONS.name: options.sort("cohort_id", maintain_order=True),
        COST_CURVES.name: pl.concat(curves).sort("cohort_id", maintain_order=True),
        WORK_BY_AGE.name: work,
    }
