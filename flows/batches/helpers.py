"""Processes for the machine's other cores. Threads would gain nothing: the models take turns at the interpreter."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4

from failflow.flows.batches.memory import Memory
from failflow.flows.batches.remote import do_batch
from failflow.flows.steps import BATCHED_STEPS, import_batched

_MOST_PROCESSES = 8
_MEMORY = Memory()  # Of the helper that this process is.


@dataclass(frozen=True)
class Helpers:
    pool: ProcessPoolExecutor
    count: int
    folder: Path

    def submit(self, arguments: dict[str, Any]) -> Future[dict[str, str]]:
        # By way of a file: early releases of Python 3.11 hang if a process dies while a large job fills its pipe.
        path = self.folder / f"{uuid4().hex}.job"
        path.write_bytes(pickle.dumps(arguments))
        return self.pool.submit(_do, path)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def helping(steps: tuple[str, ...], memory_gib: float, folder: Path) -> Iterator[Helpers | None]:
    """Start them at once, so that they import the steps while the records load. Each process needs a GiB."""
    count = min(cores(), _MOST_PROCESSES, int(memory_gib)) - 1
    if count < 1 or set(steps).isdisjoint(BATCHED_STEPS):
        yield None
        return
    others = set(multiprocessing.active_children())
    # A fork would copy locks that DuckDB's and polars' threads hold.
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _prepare, (steps,))
    try:
        for _ in range(count):
            pool.submit(int)
        yield Helpers(pool, count, folder)
    finally:
        # After a failure nobody should wait for their batches.
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        pool.shutdown(cancel_futures=True)


def _prepare(steps: tuple[str, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the run to answer.
    threading.Thread(target=_end_with_the_run, daemon=True).start()
    os.environ.update(POLARS_MAX_THREADS="1", OPENBLAS_NUM_THREADS="1")
    import_batched(steps)


def _do(job: Path) -> dict[str, str]:
    arguments = pickle.loads(job.read_bytes())
    with _MEMORY.of(arguments["tables"]):
        return do_batch(**arguments)


def _end_with_the_run() -> None:
    if run := multiprocessing.parent_process():
        run.join()
        os._exit(1)
