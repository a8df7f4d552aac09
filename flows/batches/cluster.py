"""Find or start a Dask cluster, and make sure that its workers are fit for the run."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from distributed import Client, LocalCluster, WorkerPlugin

from failflow.errors import FailflowError
from failflow.flows.batches import worker_checks
from failflow.flows.prefect_setup import NO_TELEMETRY
from failflow.settings import Compute

log = logging.getLogger("failflow")
CONNECT_SECONDS = 5
WORKER_SECONDS = 30  # How long a scheduler may be without any worker.
WITHOUT_DASK = "To run on this machine alone, take the dask_ settings out of [compute] in failflow.toml."


class _NoTelemetry(WorkerPlugin):
    """A plugin reaches each worker before any task does, and so before Prefect is imported there."""

    def setup(self, worker: Any) -> None:
        os.environ.update(NO_TELEMETRY)


def cluster_name(compute: Compute) -> str:
    return f"the Dask scheduler at {compute.dask_scheduler}" if compute.dask_scheduler else "the local Dask cluster"


@contextmanager
def connected(compute: Compute, folder: Path) -> Iterator[Client]:
    """``folder`` must be the same one on all workers."""
    with ExitStack() as stack:
        stack.enter_context(_quiet())
        if compute.dask_workers:
            log.info("Starting %d Dask workers", compute.dask_workers)
            client = stack.enter_context(Client(stack.enter_context(_local(compute, folder)), set_as_default=False))
        else:
            log.info("Connecting to %s", cluster_name(compute))
            client = stack.enter_context(_connect(compute))
        _check_workers(client, compute, folder)
        name = f"failflow-{uuid4().hex}"
        client.register_plugin(_NoTelemetry(), name=name)
        try:
            yield client
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.unregister_worker_plugin(name)


def _local(compute: Compute, folder: Path) -> LocalCluster:
    return LocalCluster(
        n_workers=compute.dask_workers,
        threads_per_worker=1,
        # Without processes and a host, Dask finds its own address with a socket aimed at the internet.
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        security=True,  # Keys for this run alone keep the machine's other users out.
        memory_limit=0,  # The size of the batches bounds it.
        local_directory=str(folder),
        env={"POLARS_MAX_THREADS": "1"},
        silence_logs=logging.CRITICAL,
    )


def _connect(compute: Compute) -> Client:
    try:
        return Client(compute.dask_scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise FailflowError(
            cluster_name(compute),
            f"it does not answer ({' '.join(str(error).split()).rstrip('.') or type(error).__name__})",
            f"Check that it runs, and its address. {WITHOUT_DASK}",
        ) from None


def _check_workers(client: Client, compute: Compute, folder: Path) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        remedy = f"Start some with `dask worker {compute.dask_scheduler}`. {WITHOUT_DASK}"
        raise FailflowError(cluster_name(compute), "it has no workers", remedy) from None
    for address, found in client.run(worker_checks.build, on_error="return").items():
        if isinstance(found, Exception):
            raise FailflowError(
                f"the Dask worker at {address}",
                f"it lacks this version of failflow ({found})",
                "Install the same failflow[dask] on all machines, and start the workers again.",
            )
        worker_checks.require_build(worker_checks.build(), found, f"the Dask worker at {address}")
    for address, is_shared in client.run(worker_checks.can_use, str(folder)).items():
        if not is_shared:
            raise FailflowError(
                f"the Dask worker at {address}",
                f"it cannot write in {folder}",
                "Set shared_folder under [compute] to a folder that all machines have under the same path.",
            )


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask's own account of a lost worker or another version would stand before ours."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="distributed")
            yield
    finally:
        logger.setLevel(level)
