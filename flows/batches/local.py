"""Do the batches on this machine: in this process, and for a large fleet in helpers on the other cores too."""

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import nullcontext, suppress
from dataclasses import dataclass

from duckdb import DuckDBPyConnection
from threadpoolctl import threadpool_limits

from failflow.flows.batches.exchange import hand_over, take_back
from failflow.flows.batches.helpers import Helpers
from failflow.flows.batches.plan import cohort_batches, spells_within
from failflow.flows.batches.tables import batch_queries, showing
from failflow.flows.batches.workers import Found, Job

log = logging.getLogger("failflow")
_LEAST_SPELLS = 50_000  # For less, handing a batch over costs more than doing it.


@dataclass(frozen=True)
class LocalWorkers:
    memory_gib: float  # For all batches that are in work at once.
    helpers: Helpers | None = None

    @property
    def _processes(self) -> int:
        return 1 + (self.helpers.count if self.helpers else 0)

    def plan(self, connection: DuckDBPyConnection) -> list[range]:
        most = spells_within(self.memory_gib / self._processes)
        return cohort_batches(connection, most=most, workers=self._processes, least=_LEAST_SPELLS)

    def start(self, connection: DuckDBPyConnection, name: str, jobs: Sequence[Job]) -> Iterator[Found]:
        handed: dict[int, Future[dict[str, str]]] = {}
        with suppress(BrokenExecutor):
            for index, job in enumerate(jobs):
                if self.helpers and index % self._processes:
                    handed[index] = self.helpers.submit(hand_over(connection, job, self.helpers.folder))
        return _results(connection, jobs, handed)


def _results(
    connection: DuckDBPyConnection, jobs: Sequence[Job], handed: dict[int, Future[dict[str, str]]]
) -> Iterator[Found]:
    # BLAS would start threads on the cores that the helpers use.
    with threadpool_limits(1) if handed else nullcontext():
        own = {index: _do(connection, job) for index, job in enumerate(jobs) if index not in handed}
    for index, job in enumerate(jobs):
        if index in own:
            yield own.pop(index)
        elif isinstance(handed[index].exception(), BrokenExecutor):
            log.warning("Warning: A helper process was killed, so this one does its batch.")
            yield _do(connection, job)
        else:
            yield take_back(handed[index].result())


def _do(connection: DuckDBPyConnection, job: Job) -> Found:
    batch, work = job
    if connection.execute("select count(*) from counted.cohorts").fetchall() == [(len(batch),)]:
        return work(connection)
    with showing(connection, batch_queries(connection, batch)) as own:
        return work(own)
