"""Step `alerts`: rising rates, bad production months, units that keep failing and targets at risk."""

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.alerts import memory
from failflow.flows.steps.alerts.batches import find_batches
from failflow.flows.steps.alerts.fleet import read_fleet
from failflow.flows.steps.alerts.overlap import one_for_each_problem
from failflow.flows.steps.alerts.rises import find_rises
from failflow.flows.steps.alerts.rows import alert_rows
from failflow.flows.steps.alerts.targets import find_targets
from failflow.flows.steps.alerts.units import find_units
from failflow.flows.steps.context import Context
from failflow.warehouse.results import store
from failflow.warehouse.schema.steps.alerts import ALERT_CHECKS, ALERTS


def run(connection: DuckDBPyConnection, context: Context) -> None:
    fleet = read_fleet(connection)
    earlier = memory.recall(connection, context.as_of)
    if len(fleet.group):
        rises, rise_checks, season = find_rises(connection, context, fleet, earlier)
        batches, batch_checks, peers = find_batches(connection, context, fleet, season, rises, earlier)
        units, unit_checks = find_units(context, fleet, peers, earlier)
        targets, target_checks = find_targets(connection, context, fleet, season, earlier)

        alerts = [alert for alert in (*rises, *batches, *units, *targets) if memory.is_shown(alert, context.as_of)]
        alerts = one_for_each_problem(alerts, fleet)
        if alerts:
            store(connection, ALERTS, alert_rows(alerts, fleet, context))
        checked = pl.concat([rise_checks, batch_checks, unit_checks, target_checks])
        store(connection, ALERT_CHECKS, checked.sort("cohort_id", maintain_order=True))
    memory.remember(connection, context.as_of)
