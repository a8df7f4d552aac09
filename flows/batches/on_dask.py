"""Do the batches on Dask workers. Rows travel as Parquet files in a shared folder, and only their paths through Dask."""

import pickle
import shutil
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from hashlib import sha256
from pathlib import Path
from uuid import uuid4

import polars as pl
from distributed import Client, Future, KilledWorker
from duckdb import DuckDBPyConnection

from failflow.errors import FailflowError, InputError
from failflow.flows.batches import cluster, remote
from failflow.flows.batches.plan import cohort_batches
from failflow.flows.batches.tables import batch_queries
from failflow.flows.batches.workers import Found, Job, spells_within
from failflow.project import Project
from failflow.settings import Compute
from failflow.warehouse.connection import quoted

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
    """For one run: its steps share the batches, whose tables are written once."""

    def __init__(self, compute: Compute, client: Client, submit: Submit, folder: Path) -> None:
        self._compute, self._client, self._submit, self._folder = compute, client, submit, folder
        self._threads = max(1, sum(client.nthreads().values()))
        self._batches: list[range] = []

    def plan(self, connection: DuckDBPyConnection) -> list[range]:
        most = spells_within(self._compute.batches_gib / (self._compute.dask_workers or 1))
        self._batches = self._batches or cohort_batches(connection, most=most, workers=self._threads)
        return self._batches

    @contextmanager
    def doing(self, connection: DuckDBPyConnection, name: str, jobs: Sequence[Job]) -> Iterator[Iterator[Found]]:
        if not all(batch for batch, _ in jobs):
            yield (work(connection) for _, work in jobs)  # A fleet without cohorts.
            return
        started = []
        for batch, work in jobs:
            tables = str(self._tables(connection, batch))
            with self._naming_faults():
                arguments = {"work": pickle.dumps(work), "results": str(self._folder), "wanted": remote.build()}
                started.append(self._submit(name, tables=tables, **arguments))
        yield (self._collect(*job) for job in started)

    def _tables(self, connection: DuckDBPyConnection, batch: range) -> Path:
        folder = self._folder / f"cohorts-{batch.start}"
        if not folder.exists():
            folder.mkdir()
            for table, query in batch_queries(connection, batch).items():
                path = quoted(str(folder / f"{table}.parquet"))
                connection.execute(f"copy ({query}) to {path} (format parquet, compression lz4)")
        return folder

    def _collect(self, future: Future, result: Callable[[], dict[str, str]]) -> Found:
        with self._naming_faults():
            self._wait(future)
            paths = result()
        found = {name: pl.read_parquet(Path(path).read_bytes()) for name, path in paths.items()}
        for path in paths.values():
            Path(path).unlink()
        return found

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
