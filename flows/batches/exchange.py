"""Rows travel to other processes and back as Parquet files."""

import pickle
from pathlib import Path
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.batches.tables import batch_queries
from failflow.flows.batches.workers import Found, Job
from failflow.warehouse.connection import quoted


def hand_over(connection: DuckDBPyConnection, job: Job, folder: Path) -> dict[str, Any]:
    """Return the arguments of `do_batch`."""
    batch, work = job
    return {"tables": str(write_tables(connection, batch, folder)), "work": pickle.dumps(work), "results": str(folder)}


def write_tables(connection: DuckDBPyConnection, batch: range, folder: Path) -> Path:
    """A run's steps share the batches, so their tables are written once."""
    tables = folder / f"cohorts-{batch.start}-{batch.stop}"
    if not tables.exists():
        tables.mkdir()
        for table, query in batch_queries(connection, batch).items():
            path = quoted(str(tables / f"{table}.parquet"))
            connection.execute(f"copy ({query}) to {path} (format parquet, compression lz4)")
    return tables


def take_back(paths: dict[str, str]) -> Found:
    found = {name: pl.read_parquet(Path(path).read_bytes()) for name, path in paths.items()}
    for path in paths.values():
        Path(path).unlink()
    return found
