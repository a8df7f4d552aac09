"""Build the next warehouse as a draft, and swap it in whole.

A reader never sees a half-built warehouse and never blocks a run: it keeps the file that it opened.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from failflow.errors import FailflowError
from failflow.project import Project
from failflow.warehouse.connection import FORMAT_VERSION, format_version, open_to_read, open_to_write
from failflow.warehouse.migrations import create, migrate

Stamp = tuple[int, int, int] | None  # Tells whether the live file has changed; None when there is none.
_LOCK_WAIT_SECONDS = 1  # Long enough to outlast `status`, which only tries the lock.


@contextmanager
def sole_writer(project: Project) -> Iterator[None]:
    """Keep other runs out. The system frees the lock when its holder dies, so none is ever stale."""
    project.state.mkdir(exist_ok=True)
    holder = project.state / "writer.pid"
    lock = FileLock(project.state / "writer.lock")
    try:
        lock.acquire(timeout=_LOCK_WAIT_SECONDS)
    except Timeout:
        process = f" (process {holder.read_text()})" if holder.exists() else ""
        raise FailflowError(
            str(project.folder), f"another failflow run{process} is at work here", "Try again when it has ended."
        ) from None
    try:
        holder.write_text(str(os.getpid()))
        yield
    finally:
        lock.release()


def is_being_written(project: Project) -> bool:
    try:
        with FileLock(project.state / "writer.lock", timeout=0):
            return False
    except Timeout:
        return True
    except OSError:
        return False


@contextmanager
def drafting(project: Project) -> Iterator[tuple[Path, Stamp]]:
    """Yield a draft that holds all the live warehouse does, in today's format. Call it as the sole writer."""
    folder = project.state / "draft"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    try:
        live = project.warehouse
        if live.exists():
            with open_to_read(live) as connection:
                version = format_version(connection, live)
            if _log_of(live).exists():
                # A writer died. Its changes are taken in, since its log would make the next file unreadable.
                open_to_write(live).close()
            if version < FORMAT_VERSION:
                _back_up(live, live.with_name(f"{live.stem}.format-{version}.backup.duckdb"), folder)
        stamp = _stamp(live)
        yield copy_as_draft(live, folder), stamp
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def copy_as_draft(live: Path, folder: Path) -> Path:
    draft = folder / live.name
    if live.exists():
        shutil.copy(live, draft)
        with open_to_write(draft) as connection:
            migrate(connection, format_version(connection, live))
    else:
        with open_to_write(draft) as connection:
            create(connection)
    return draft


def publish(draft: Path, live: Path, stamp: Stamp) -> None:
    with open_to_write(draft) as connection:
        # Closing alone would swallow a full disk, and leave changes behind in the log.
        connection.execute("checkpoint")
    _flush(draft)
    if not live.exists():
        _log_of(live).unlink(missing_ok=True)
        draft.replace(live)
    else:
        # Opening it to read proves that nobody is writing, and keeps writers out during the swap.
        with open_to_read(live) as connection:
            if _stamp(live) != stamp or _log_of(live).exists():
                raise FailflowError(
                    str(live), "another program changed it during the run", "Those changes are kept. Run again."
                )
            if os.name == "nt":
                connection.close()  # Windows replaces no open file.
            draft.replace(live)
    if os.name != "nt":
        _flush(live.parent)


def _back_up(live: Path, backup: Path, scratch: Path) -> None:
    copy = Path(shutil.copy(live, scratch / backup.name))
    _flush(copy)
    copy.replace(backup)


def _log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")


def _stamp(path: Path) -> Stamp:
    if not path.exists():
        return None
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
