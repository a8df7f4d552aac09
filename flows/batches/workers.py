"""Who does the batches: threads of this process, unless Dask is configured."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Protocol

import polars as pl
from duckdb import DuckDBPyConnection
from threadpoolctl import threadpool_limits

from failflow.flows.batches.plan import MOST_SPELLS, cohort_batches
from failflow.flows.batches.tables import batch_queries, showing

Found = dict[str, pl.DataFrame]
Job = tuple[range, Callable[[DuckDBPyConnection], Found]]

_BYTES_A_SPELL = 700  # At the peak of the hungriest step.
_LEAST_SPELLS = 50_000  # Smaller batches spend their time in Python, where threads take turns.
_MOST_THREADS = 8


class Workers(Protocol):
    def plan(self, connection: DuckDBPyConnection) -> list[range]: ...

    def doing(
        self, connection: DuckDBPyConnection, name: str, jobs: Sequence[Job]
    ) -> AbstractContextManager[Iterator[Found]]:
        """Start the jobs, and give their results in order. The connection stays free for other work."""
        ...


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spells_within(gib: float) -> int:
    return min(MOST_SPELLS, max(_LEAST_SPELLS, int(gib * 2**30 / _BYTES_A_SPELL)))


@dataclass(frozen=True)
class Threads:
    """NumPy, polars and DuckDB let go of the interpreter, so threads are enough to use the cores."""

    memory_gib: float  # For all batches that are in work at once.

    @property
    def count(self) -> int:
        return max(1, min(cores(), _MOST_THREADS, int(self.memory_gib * 2**30 / _BYTES_A_SPELL / _LEAST_SPELLS)))

    def plan(self, connection: DuckDBPyConnection) -> list[range]:
        most = spells_within(self.memory_gib / self.count)
        return cohort_batches(connection, most=most, workers=self.count, least=_LEAST_SPELLS)

    @contextmanager
    def doing(self, connection: DuckDBPyConnection, name: str, jobs: Sequence[Job]) -> Iterator[Iterator[Found]]:
        [(cohorts,)] = connection.execute("select count(*) from counted.cohorts").fetchall()
        if all(len(batch) == cohorts for batch, _ in jobs):
            yield (work(connection) for _, work in jobs)
            return

        def do(own: DuckDBPyConnection, job: Job) -> Found:
            with own, showing(own, batch_queries(own, job[0])) as batch:
                return job[1](batch)

        # BLAS would start threads of its own in each of ours.
        with threadpool_limits(1):
            pool = ThreadPoolExecutor(self.count)
            try:
                yield pool.map(do, [connection.cursor() for _ in jobs], jobs)
            finally:
                pool.shutdown(cancel_futures=True)
