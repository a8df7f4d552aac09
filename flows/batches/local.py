"""Do the batches on this machine: in this process, and for a large fleet in helpers on the other cores too."""

import logging
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import nullcontext, suppress
from typing import Any

from duckdb import DuckDBPyConnection
from threadpoolctl import threadpool_limits

from failflow.flows.batches.exchange import hand_over, take_back, write_tables
from failflow.flows.batches.helpers import Helpers
from failflow.flows.batches.memory import Memory
from failflow.flows.batches.plan import cohort_batches, spells_within
from failflow.flows.batches.tables import batch_queries, showing
from failflow.flows.batches.workers import Found, Job, Results

log = logging.getLogger("failflow")
_LEAST_SPELLS = 50_000  # For less, handing a batch over costs more than doing it.


class LocalWorkers:
    def __init__(self, memory_gib: float, helpers: Helpers | None = None) -> None:
        """``memory_gib`` is for all batches that are in work at once."""
        self._helpers, self._processes = helpers, 1 + (helpers.count if helpers else 0)
        self._most_spells = spells_within(memory_gib / self._processes)
        self._own: deque[tuple[Job, Future[Found]]] = deque()
        self._memory = Memory()

    def plan(self, connection: DuckDBPyConnection) -> list[range]:
        # This process also stores all results and does what is not batched, which is about an eighth of the work.
        shares = [max(1 - self._processes / 8, 0.25), *[1.0] * (self._processes - 1)]
        return cohort_batches(connection, most=self._most_spells, shares=shares, least=_LEAST_SPELLS)

    def lay_out(self, connection: DuckDBPyConnection) -> None:
        """Write the helpers' tables while the load ends, which leaves a core free."""
        for index, batch in enumerate(self.plan(connection)):
            if self._helpers and index % self._processes:
                write_tables(connection, batch, self._helpers.folder)

    def start(self, connection: DuckDBPyConnection, name: str, jobs: Sequence[Job]) -> Results:
        handed: dict[int, Future[dict[str, str]]] = {}
        with suppress(BrokenExecutor):
            for index, job in enumerate(jobs):
                if self._helpers and index % self._processes:
                    handed[index] = self._helpers.submit(hand_over(connection, job, self._helpers.folder))
        kept: dict[int, Future[Found]] = {index: Future() for index in range(len(jobs)) if index not in handed}
        self._own.extend((jobs[index], future) for index, future in kept.items())

        def results(own: DuckDBPyConnection) -> Iterator[Found]:
            for index, job in enumerate(jobs):
                if index in kept:
                    self._work_until(own, kept[index])
                    yield kept.pop(index).result()
                    continue
                self._work_until(own, handed[index])
                if isinstance(handed[index].exception(), BrokenExecutor):
                    log.warning("Warning: A helper process was killed, so this one does its batch.")
                    yield _do(own, job)
                else:
                    yield take_back(handed[index].result())

        return results

    def _work_until(self, connection: DuckDBPyConnection, awaited: Future[Any]) -> None:
        """Rather than wait for a helper, this process goes on to its batches of later steps."""
        while self._own and not awaited.done():
            job, future = self._own.popleft()
            # BLAS would start threads on the cores that the helpers use.
            with threadpool_limits(1) if self._helpers else nullcontext(), self._memory.of(job[0]):
                future.set_result(_do(connection, job))


def _do(connection: DuckDBPyConnection, job: Job) -> Found:
    batch, work = job
    if connection.execute("select count(*) from counted.cohorts").fetchall() == [(len(batch),)]:
        return work(connection)
    with showing(connection, batch_queries(connection, batch)) as own:
        return work(own)
