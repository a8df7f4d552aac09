"""Do the batches on Dask workers. The rows lie in a shared folder, and Dask carries their paths."""

import shutil
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from hashlib import sha256
from pathlib import Path
from uuid import uuid4

from distributed import Client, Future, KilledWorker
from duckdb import DuckDBPyConnection

from failflow.errors import FailflowError, InputError
from failflow.flows.batches import cluster, remote, worker_checks
from failflow.flows.batches.exchange import hand_over, take_back
from failflow.flows.batches.plan import cohort_batches, spells_within
from failflow.flows.batches.workers import Found, Job, Results
from failflow.project import Project
from failflow.settings import Compute

# From a task's name and the arguments of `do_batch`: Dask's future, and what gives the result once that is done.
Submit = Callable[..., tuple[Future, Callable[[], dict[str, str]]]]
Submitting = Callable[[Client], AbstractContextManager[Submit]]
_POLL_SECONDS = 2


def directly(client: Client) -> AbstractContextManager[Submit]:
    def submit(name: str, **arguments: object) -> tuple[Future, Callable[[], dict[str, str]]]:
        future = client.submit(remote.do_batch, key=f"{name}-{uuid4().hex}", **arguments)
        return future, future.result

    return nullcontext(submit)


@contextmanager
def dask_workers(project: Project, compute: Compute, submitting: Submitting) -> Iterator["DaskWorkers"]:
    with (
        _scratch(project, compute) as folder,
        cluster.connected(compute, folder) as client,
        submitting(client) as submit,
    ):
        yield DaskWorkers(compute, client, submit, folder)


class DaskWorkers:
    def __init__(self, compute: Compute, client: Client, submit: Submit, folder: Path) -> None:
        self._compute, self._client, self._submit, self._folder = compute, client, submit, folder
        self._threads = max(1, sum(client.nthreads().values()))

    def plan(self, connection: DuckDBPyConnection) -> list[range]:
        most = spells_within(self._compute.batches_gib / (self._compute.dask_workers or 1))
        return cohort_batches(connection, most=most, shares=[1] * self._threads)

    def start(self, connection: DuckDBPyConnection, name: str, jobs: Sequence[Job]) -> Results:
        if not all(batch for batch, _ in jobs):
            return lambda own: (work(own) for _, work in jobs)  # A fleet without cohorts.
        started = []
        for job in jobs:
            arguments = hand_over(connection, job, self._folder)
            with self._naming_faults():
                started.append(self._submit(name, wanted=worker_checks.build(), **arguments))
        return lambda _: (self._collect(*job) for job in started)

    def _collect(self, future: Future, result: Callable[[], dict[str, str]]) -> Found:
        with self._naming_faults():
            self._wait(future)
            return take_back(result())

    def _wait(self, future: Future) -> None:
        """Dask gives a lost worker's batch to another, and would wait for ever if none is left."""
        last_seen = time.monotonic()
        while not future.done():
            with suppress(TimeoutError):
                future.exception(timeout=_POLL_SECONDS)
            if future.done() or self._client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > cluster.WORKER_SECONDS:
                raise self._fault("all its workers are gone", "Start them again.")

    @contextmanager
    def _naming_faults(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker:
            raise self._fault("one batch killed several workers", "Lower memory_gib, or give them more.") from None
        except Exception as error:
            if isinstance(error, CancelledError | ConnectionError) or self._client.status != "running":
                raise self._fault("it was lost during the run", "Check that it runs, and try again.") from None
            raise

    def _fault(self, cause: str, remedy: str) -> FailflowError:
        return FailflowError(cluster.cluster_name(self._compute), cause, f"{remedy} The warehouse is as it was.")


@contextmanager
def _scratch(project: Project, compute: Compute) -> Iterator[Path]:
    shared = project.folder / Path(compute.shared_folder).expanduser() if compute.shared_folder else project.state
    if not shared.is_dir():
        raise InputError("failflow.toml, [compute] shared_folder", f"{shared} is no folder", "Create or mount it.")
    # Each project has one name there, so that a run clears what a killed one has left.
    own = shared / f"failflow-batches-{sha256(ascii((socket.gethostname(), project.folder)).encode()).hexdigest()[:12]}"
    shutil.rmtree(own, ignore_errors=True)
    folder = own / uuid4().hex[:8]
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(own, ignore_errors=True)
