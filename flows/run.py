"""A run as plain functions. Prefect, when it is used, only wraps `perform`."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from failflow.errors import FailflowError, InputError
from failflow.flows.batches.helpers import helping
from failflow.flows.batches.local import LocalWorkers
from failflow.flows.batches.workers import Workers
from failflow.flows.loading import enforce_checks, load
from failflow.flows.prefect_setup import Served, perform_through_prefect
from failflow.flows.receiving import require_files
from failflow.flows.steps import STEPS, import_batched
from failflow.flows.steps.context import Context
from failflow.flows.steps.running import Steps
from failflow.project import Project
from failflow.settings import Settings
from failflow.settings_file import read_settings
from failflow.transforms.background import Background
from failflow.transforms.sources import Feeds
from failflow.warehouse import run_log
from failflow.warehouse.connection import open_to_read, open_to_write
from failflow.warehouse.publishing import Stamp, drafting, publish, sole_writer
from failflow.warehouse.received import kept_files
from failflow.warehouse.run_log import FailedRun

if TYPE_CHECKING:
    from failflow.flows.batches.on_dask import Submitting

log = logging.getLogger("failflow")
_LARGE_BYTES = 10_000_000  # With this much in the files, helper processes repay their start.


@dataclass(frozen=True)
class Run:
    """All that a task needs: paths, settings and numbers, never data."""

    project: Project
    settings: Settings
    run_id: int
    started_at: datetime
    as_of: date | None
    steps: tuple[str, ...]
    draft: Path
    stamp: Stamp
    earlier_failures: list[FailedRun]
    is_large: bool

    @property
    def draft_report(self) -> Path:
        return self.draft.with_name("report.html")

    @property
    def uses_dask(self) -> bool:
        return bool(self.steps and (self.settings.compute.dask_workers or self.settings.compute.dask_scheduler))


def run_project(
    project: Project,
    *,
    as_of: date | None = None,
    steps: tuple[str, ...] = STEPS,
    use_prefect: bool = True,
    served: Served | None = None,
) -> None:
    """Load, run the steps and publish. On any failure the last warehouse and report stay as they were."""
    started_at = datetime.now()
    with naming_system_faults(project), sole_writer(project), _noting_failure(project, started_at) as (run_id, failed):
        settings = read_settings(project.settings_file)
        with drafting(project) as (draft, stamp):
            # Checked here too, so that an empty inbox is told at once and not after a server has started.
            with open_to_write(draft) as connection:
                kept = kept_files(connection)
            taken, _ = require_files(project, Feeds(settings), kept)
            size = max(sum(file.bytes for file in kept), sum((project.folder / name).stat().st_size for name in taken))
            run = Run(project, settings, run_id, started_at, as_of, steps, draft, stamp, failed, size >= _LARGE_BYTES)
            _require_dask(run)
            if use_prefect:
                perform_through_prefect(run, served)
            else:
                perform(run, lambda name, work, *arguments: work(*arguments))


def perform(run: Run, call: Callable[..., None], submitting: "Submitting | None" = None) -> None:
    """Do the work in order. ``call(name, work, *arguments)`` does one piece, directly or as a Prefect task."""
    # While one connection stays open, the steps' own share its instance, and the file is not closed after each.
    with _workers(run, submitting) as workers, open_to_write(run.draft):
        call("load", _load, run, workers)
        steps = Steps(ahead=run.steps if isinstance(workers, LocalWorkers) else ())
        for step in run.steps:
            call(step, _step, run, step, steps, workers)
    call("publish", _publish, run)


def _require_dask(run: Run) -> None:
    if run.uses_dask and not (find_spec("prefect_dask") and find_spec("distributed")):
        raise InputError(
            "failflow.toml, [compute]",
            "it asks for Dask, which is not installed",
            "Install failflow with its extra, as in pip install '.[dask]', or take the dask_ settings out.",
        )


@contextmanager
def _workers(run: Run, submitting: "Submitting | None") -> Iterator[Workers | None]:
    compute = run.settings.compute
    if run.uses_dask:
        from failflow.flows.batches.on_dask import dask_workers, directly

        with dask_workers(run.project, compute, submitting or directly) as workers:
            yield workers
    elif run.is_large:
        with helping(run.steps, compute.memory_gib, run.draft.parent) as helpers:
            yield LocalWorkers(compute.batches_gib, helpers)
    else:
        yield None


@contextmanager
def naming_system_faults(project: Project) -> Iterator[None]:
    """Turn a full disk, missing rights or too little memory into a message."""
    unchanged = "The warehouse is as it was."
    try:
        yield
    except BrokenPipeError:
        raise  # The reader of our output has seen enough.
    except duckdb.OutOfMemoryException:
        remedy = f"Raise memory_gib under [compute] in failflow.toml, and check the free disk space. {unchanged}"
        raise FailflowError(str(project.folder), "memory ran out", remedy) from None
    except MemoryError:
        remedy = f"Free some, lower memory_gib under [compute] in failflow.toml, or split large files. {unchanged}"
        raise FailflowError(str(project.folder), "memory ran out", remedy) from None
    except (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise FailflowError(
            str(project.folder),
            f"a file could not be read or written ({' '.join(str(error).split()).rstrip('.')})",
            f"Check the folder's permissions, and that the disk has room for a second warehouse. {unchanged}",
        ) from None


@contextmanager
def _noting_failure(project: Project, started_at: datetime) -> Iterator[tuple[int, list[FailedRun]]]:
    last = 0
    if project.warehouse.exists():
        with open_to_read(project.warehouse) as connection:
            last = run_log.last_run_id(connection)
    earlier = run_log.failed_runs(project, after=last)
    run_id = max([last, *(run.run_id for run in earlier)]) + 1
    note = FailedRun(run_id, started_at.isoformat(timespec="seconds"), run_log.INTERRUPTED)
    run_log.note_failed_runs(project, [*earlier, note])
    try:
        yield run_id, earlier
    except Exception as error:
        # On a full disk the first note has to do.
        with suppress(OSError):
            run_log.note_failed_runs(project, [*earlier, replace(note, message=str(error) or repr(error))])
        raise


def _load(run: Run, workers: Workers | None) -> None:
    def prepare_steps(background: Background) -> None:
        if isinstance(workers, LocalWorkers):
            background.start(workers.lay_out)
        import_batched(run.steps)

    with _working(run, "load") as connection:
        settings = run.settings.model_dump(mode="json")
        keep_steps = [step for step in run_log.reusable_steps(connection, settings) if step not in run.steps]
        loaded = load(
            connection,
            run.project,
            run.settings,
            run_id=run.run_id,
            as_of=run.as_of,
            keep_steps=keep_steps,
            meanwhile=prepare_steps,
        )
        enforce_checks(loaded.notices, run.settings)
        run_log.enter_run(
            connection,
            run.run_id,
            started_at=run.started_at,
            as_of=loaded.as_of,
            is_as_of_given=run.as_of is not None,
            settings=settings,
            earlier_failures=run.earlier_failures,
        )


def _step(run: Run, step: str, steps: Steps, workers: Workers | None) -> None:
    with _working(run, step) as connection:
        [(as_of,)] = connection.execute("select as_of from history.runs where run_id = ?", [run.run_id]).fetchall()
        context = Context(run.settings, as_of, run.draft_report, run.project.studies, workers=workers)
        steps.run(step, connection, context)


def _publish(run: Run) -> None:
    report = run.project.report
    waiting = report.with_name(f".{report.name}.new")
    has_report = run.draft_report.exists()
    if has_report:
        # Whatever can fail must do so before the warehouse changes.
        report.parent.mkdir(exist_ok=True)
        waiting.write_bytes(run.draft_report.read_bytes())
    try:
        publish(run.draft, run.project.warehouse, run.stamp)
        if has_report:
            waiting.replace(report)
    finally:
        if has_report:
            waiting.unlink(missing_ok=True)


@contextmanager
def _working(run: Run, name: str) -> Iterator[duckdb.DuckDBPyConnection]:
    names = ("load", *run.steps)
    log.info("[%d/%d] %s", names.index(name) + 1, len(names), name)
    started = time.perf_counter()
    with open_to_write(run.draft) as connection:
        yield connection
        seconds = time.perf_counter() - started
        run_log.enter_step(connection, run.run_id, name, seconds, has_results=name not in ("load", "report"))
