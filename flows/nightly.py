"""The nightly Prefect flow. Import it only through prefect_setup, which turns telemetry off first."""

from collections.abc import Callable

from prefect import flow, get_client, task
from prefect.cache_policies import NO_CACHE

from failflow.flows.run import Run, perform


@flow(name="failflow-nightly", flow_run_name="run-{run.run_id}", validate_parameters=False, persist_result=False)
def nightly(run: Run) -> None:
    perform(run, _as_task)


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
