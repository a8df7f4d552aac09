"""Let DuckDB write in a thread of its own while the caller prepares what comes next."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.transforms.storing import append, size_of

MOST_WAITING_BYTES = 250_000_000


class Background:
    """Does writes in the order given, on a connection that sees no temporary table of the caller's."""

    def __init__(self, connection: DuckDBPyConnection, thread: ThreadPoolExecutor) -> None:
        self._connection, self._thread = connection, thread
        self._waiting: deque[tuple[Future[None], float]] = deque()

    def append(self, table: str, rows: pl.DataFrame) -> None:
        self.start(lambda connection: append(connection, table, rows), size=size_of(rows))

    def start(self, write: Callable[[DuckDBPyConnection], None], *, size: float = 0) -> None:
        """``size`` is the bytes that it holds on to. Where too many wait, so does the caller."""
        self._waiting.append((self._thread.submit(write, self._connection), size))
        while self._waiting and (
            self._waiting[0][0].done() or sum(held for _, held in self._waiting) > MOST_WAITING_BYTES
        ):
            self._waiting.popleft()[0].result()

    def wait(self) -> None:
        """Return once all is written, or raise the first write's error."""
        while self._waiting:
            self._waiting.popleft()[0].result()


@contextmanager
def in_background(connection: DuckDBPyConnection) -> Iterator[Background]:
    with connection.cursor() as own, ThreadPoolExecutor(1) as thread:
        own.execute("set enable_progress_bar = false")
        background = Background(own, thread)
        try:
            yield background
            background.wait()
        finally:
            thread.shutdown(cancel_futures=True)
