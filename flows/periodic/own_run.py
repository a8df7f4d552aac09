"""Analyse the kept rows again in a scratch copy of the warehouse: those of one scope, or up to an earlier day.

Everyone else's rows are dropped before the counting, so no pooled fit or comparison can rest on them.
"""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.errors import InputError
from failflow.flows.loading import clear, count_staged, stage_kept
from failflow.flows.periodic.inherited import fleet_doubts, remember_fleet, settle_notices, take_fleet_s_delays
from failflow.flows.periodic.limiting import keep_to_scope, remember_scope
from failflow.flows.periodic.scope import Scope
from failflow.flows.steps import STEPS
from failflow.flows.steps.context import Context
from failflow.flows.steps.running import Steps
from failflow.project import Project
from failflow.settings import Settings
from failflow.transforms.parsing import fold_name
from failflow.transforms.storing import append
from failflow.warehouse.cells import Cells
from failflow.warehouse.connection import limit_memory, open_to_write
from failflow.warehouse.publishing import copy_as_draft
from failflow.warehouse.schema.steps import RESULT_VIEWS

log = logging.getLogger("failflow")
ANALYSES = tuple(step for step in STEPS if step != "report")


@contextmanager
def own_run(
    project: Project, settings: Settings, scope: Scope, as_of: date, forecasts: pl.DataFrame
) -> Iterator[DuckDBPyConnection]:
    """``forecasts`` are those of the scope's earlier reports. The copy's last run takes these settings and this end."""
    for left in project.state.glob("report-*"):
        shutil.rmtree(left, ignore_errors=True)  # Of a report that was killed.
    with (
        TemporaryDirectory(prefix="report-", dir=project.state) as scratch,
        open_to_write(copy_as_draft(project.warehouse, Path(scratch))) as connection,
    ):
        log.info("Analysing %s as of %s", "the report's units alone" if scope else "the records", as_of)
        limit_memory(connection, settings.compute.database_gib)
        doubts = fleet_doubts(connection, as_of, is_limited=bool(scope))
        if scope:
            remember_fleet(connection)
            remember_scope(connection, scope)
        clear(connection, keep_steps=[])
        staged = stage_kept(connection, Cells(connection), settings)
        if scope:
            keep_to_scope(connection, scope)
            staged = replace(staged, notices=[])
        count_staged(connection, staged, settings, as_of, [])
        _limit_history(connection, settings, scope, as_of, forecasts)
        if scope:
            settings = _with_own_changes(connection, settings, scope)
        context = Context(settings, as_of, Path(scratch), project.studies)
        for step in ANALYSES:
            _run_step(connection, step, context, scope)
            connection.execute("insert into results.origins select ?, max(run_id) from history.runs", [step])
        if scope:
            take_fleet_s_delays(connection, as_of)
        settle_notices(connection, doubts, is_limited=bool(scope))
        yield connection


def _limit_history(
    connection: DuckDBPyConnection, settings: Settings, scope: Scope, as_of: date, forecasts: pl.DataFrame
) -> None:
    connection.execute(
        "update history.runs set as_of = ?, settings = ?, usage_unit = ?, level = ? "
        "where run_id = (select max(run_id) from history.runs)",
        [as_of, settings.model_dump_json(), settings.fleet.usage_unit, settings.analysis.level],
    )
    for table in ("forecasts", "alerts"):
        connection.execute(
            f"delete from history.{table} where ? or as_of > ? or product not in (select product from counted.cohorts)",
            [not scope.is_by_product, as_of],
        )
    if not scope.is_by_product and len(forecasts):
        append(connection, "history.forecasts", forecasts.filter(pl.col("as_of") < as_of.isoformat()))


def _with_own_changes(connection: DuckDBPyConnection, settings: Settings, scope: Scope) -> Settings:
    cohorts = connection.sql("select product, component from counted.cohorts").fetchall()
    changes = []
    for change in settings.changes:
        # Its name may be another customer's.
        if not (scope.is_by_product and change.products) and change.name not in settings.report.shared_changes:
            continue
        named = {fold_name(name) for name in change.products}
        own = [(product, component) for product, component in cohorts if not named or fold_name(product) in named]
        held = {fold_name(component) for _, component in own}
        components = tuple(name for name in change.components if fold_name(name) in held)
        if own and (components or not change.components):
            products = tuple(sorted({product for product, _ in own})) if named else ()
            changes.append(change.model_copy(update={"products": products, "components": components}))
    return settings.model_copy(update={"changes": tuple(changes)})


def _run_step(connection: DuckDBPyConnection, step: str, context: Context, scope: Scope) -> None:
    run = partial(Steps().run, step)
    if scope and step == "studies":
        context = replace(context, study_names=context.settings.report.shared_studies)
    try:
        run(connection, context)
    except InputError as error:
        if not scope:
            raise
        # An attribute that the fleet has may be blank throughout the scope.
        log.warning("Note: The report has no regression or correlations. %s: %s.", error.place, error.cause)
        for view in RESULT_VIEWS:
            if view.step == step:
                connection.execute(f"delete from results.{view.name}")
        analysis = context.settings.analysis.model_copy(update={"regress_on": (), "correlate": ()})
        run(connection, replace(context, settings=context.settings.model_copy(update={"analysis": analysis})))
