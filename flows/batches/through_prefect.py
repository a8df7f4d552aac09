"""Submit batches as tasks of the flow that is running, with prefect-dask."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any

from distributed import Client, Future
from prefect import get_client, task
from prefect.cache_policies import NO_CACHE
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect_dask import DaskTaskRunner

from failflow.errors import FailflowError
from failflow.flows.batches import remote, worker_checks
from failflow.flows.batches.on_dask import Submit
from failflow.flows.prefect_setup import server_name


@contextmanager
def as_tasks(client: Client) -> Iterator[Submit]:
    # Unless they are told the temporary server's address, the workers would each start one of their own.
    with get_client(sync_client=True) as prefect:
        api_url = str(prefect.api_url)
    for address, can_reach in client.run(worker_checks.can_reach, api_url).items():
        if not can_reach:
            raise FailflowError(
                f"the Dask worker at {address}",
                f"it cannot reach {server_name(api_url)}",
                "Set api_url under [prefect] to a server that all machines reach, or run with --no-prefect.",
            )
    where: dict[str, Any] = {"cluster": client.cluster} if client.cluster else {"address": client.scheduler.address}
    with DaskTaskRunner(**where) as runner:
        # Within a step's task, Prefect would send that task's parameters along, and the cluster is among them.
        with temporary_settings({PREFECT_API_URL: api_url}):
            of_the_flow = copy_context()

        def submit(name: str, **arguments: object) -> tuple[Future, Callable[[], dict[str, str]]]:
            batch = task(name=name, cache_policy=NO_CACHE, persist_result=False)(remote.do_batch)
            future = of_the_flow.run(lambda: runner.submit(batch, arguments))
            return future.wrapped_future, future.result

        yield submit
