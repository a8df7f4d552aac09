"""What the steps need of whoever does their batches."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import polars as pl
from duckdb import DuckDBPyConnection

Found = dict[str, pl.DataFrame]
Job = tuple[range, Callable[[DuckDBPyConnection], Found]]
Results = Callable[[DuckDBPyConnection], Iterator[Found]]


class Workers(Protocol):
    def plan(self, connection: DuckDBPyConnection) -> list[range]: ...

    def start(self, connection: DuckDBPyConnection, name: str, jobs: Sequence[Job]) -> Results:
        """Start the jobs. Their results come in order, and may be asked for on another connection."""
        ...
