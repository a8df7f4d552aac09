"""What the steps need of whoever does their batches."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import polars as pl
from duckdb import DuckDBPyConnection

Found = dict[str, pl.DataFrame]
Job = tuple[range, Callable[[DuckDBPyConnection], Found]]


class Workers(Protocol):
    def plan(self, connection: DuckDBPyConnection) -> list[range]: ...

    def start(self, connection: DuckDBPyConnection, name: str, jobs: Sequence[Job]) -> Iterator[Found]:
        """Start the jobs, and give their results in order. Until these are read, the connection is free."""
        ...
