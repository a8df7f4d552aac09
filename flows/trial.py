"""Load into a scratch copy of the warehouse, to see what a run would count."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from duckdb import DuckDBPyConnection

from failflow.flows.loading import Loaded, load
from failflow.flows.run import naming_system_faults
from failflow.project import Project
from failflow.settings import Settings
from failflow.warehouse.connection import open_to_read, open_to_write
from failflow.warehouse.publishing import copy_as_draft


@contextmanager
def trial_load(project: Project, settings: Settings, as_of: date | None) -> Iterator[tuple[DuckDBPyConnection, Loaded]]:
    if project.warehouse.exists():
        open_to_read(project.warehouse).close()  # Refuses a newer format, and names a writer.
    with (
        naming_system_faults(project),
        TemporaryDirectory(prefix="failflow-") as scratch,
        open_to_write(copy_as_draft(project.warehouse, Path(scratch))) as connection,
    ):
        yield connection, load(connection, project, settings, run_id=0, as_of=as_of, keep_steps=[])
