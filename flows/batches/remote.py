"""What a helper or a Dask worker runs. It reads and writes Parquet files, and never opens the warehouse."""

import os
import pickle
from pathlib import Path
from typing import Any
from uuid import uuid4

from failflow.flows.batches.worker_checks import build, require_build


def do_batch(tables: str, work: bytes, results: str, wanted: dict[str, str] | None = None) -> dict[str, str]:
    """Return the path of each table of results. A second attempt writes other files, so one cut short does no harm."""
    if wanted:  # A worker may have joined since all were checked.
        require_build(wanted, build(), f"a Dask worker (process {os.getpid()})")

    import duckdb
    from threadpoolctl import threadpool_limits

    from failflow.flows.batches.tables import showing
    from failflow.warehouse.connection import quoted

    queries = {
        path.stem: f"from read_parquet({quoted(str(path))}, hive_partitioning = false)"
        for path in Path(tables).glob("*.parquet")
    }
    call = pickle.loads(work)
    settings: dict[str, Any] = {"autoinstall_known_extensions": False, "threads": 1, "temp_directory": ""}
    with duckdb.connect(config=settings) as database, showing(database, queries) as batch, threadpool_limits(1):
        found = call(batch)
    paths = {name: str(Path(results) / f"{name}-{uuid4().hex}.parquet") for name in found}
    for name, rows in found.items():
        rows.write_parquet(paths[name], compression="lz4", statistics=False)
    return paths
