"""The Prefect flows. Import them only through prefect_setup, which turns telemetry off first."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from uuid import UUID

from prefect import Flow, flow, get_client, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.flow_engine import run_flow

from failflow.flows.artifacts import failure_summary, report_summary, run_summary
from failflow.flows.periodic.request import Issued, Request
from failflow.flows.run import Run, perform
from failflow.flows.schedule.names import NIGHTLY_FLOW, REPORT_FLOW, project_slug
from failflow.project import Project
from failflow.warehouse.connection import open_to_read

log = logging.getLogger("failflow")


@flow(name=NIGHTLY_FLOW, flow_run_name="run-{run.run_id}", validate_parameters=False, persist_result=False)
def nightly(run: Run) -> None:
    key = f"{project_slug(run.project)}-run"
    with _summing_up_failure(key):
        if run.uses_dask:
            from failflow.flows.batches.through_prefect import as_tasks

            perform(run, _as_task, as_tasks)
        else:
            perform(run, _as_task)
    with _sparing_the_work(), open_to_read(run.project.warehouse) as connection:
        create_markdown_artifact(run_summary(connection), key)


@flow(name=REPORT_FLOW, flow_run_name="report-{request.period.name}", validate_parameters=False, persist_result=False)
def periodic_report(project: Project, request: Request) -> Issued:
    from failflow.flows.periodic.issuing import issue_report

    key = f"{project_slug(project)}-report"
    with _summing_up_failure(key):
        issued = issue_report(project, request)
    with _sparing_the_work():
        create_markdown_artifact(report_summary(issued), key)
    return issued


def start(chosen: Flow[..., Any], flow_run_id: UUID | None, **parameters: object) -> Any:
    """Call a flow, as a new flow run or as the one that its schedule has made."""
    if flow_run_id is None:
        return chosen(**parameters)
    with get_client(sync_client=True) as client:
        flow_run = client.read_flow_run(flow_run_id)
    return run_flow(chosen, flow_run, parameters)


def server_problem() -> str | None:
    """Return why the server cannot be used, if it cannot. This also starts the temporary one."""
    try:
        with get_client(sync_client=True) as client:
            client.hello().raise_for_status()
    except Exception as error:
        return type(error).__name__
    return None


def _as_task(name: str, work: Callable[..., None], *arguments: object) -> None:
    task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)(work)(*arguments)


@contextmanager
def _summing_up_failure(key: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        with _sparing_the_work():
            create_markdown_artifact(failure_summary(str(error) or repr(error)), key)
        raise


@contextmanager
def _sparing_the_work() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        log.warning("Warning: The summary did not reach Prefect (%s).", type(error).__name__)
