"""Whether a schedule is running on a project. The system frees its lock when it dies, so that is never stale."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from failflow.errors import FailflowError
from failflow.project import Project

_LOCK_WAIT_SECONDS = 1  # Long enough to outlast those who only try the lock.


@contextmanager
def sole_schedule(project: Project) -> Iterator[None]:
    project.state.mkdir(exist_ok=True)
    lock = FileLock(_lock_file(project))
    try:
        lock.acquire(timeout=_LOCK_WAIT_SECONDS)
    except Timeout:
        process = f" (process {number})" if (number := _note(project).get("process")) else ""
        raise FailflowError(
            str(project.folder), f"another failflow schedule{process} is at work here", "One is enough; or stop it."
        ) from None
    try:
        announce(project, None)
        yield
    finally:
        lock.release()


def announce(project: Project, api_url: str | None) -> None:
    """Only the address of our own server goes here: a configured one may hold a password."""
    _note_file(project).write_text(json.dumps({"process": os.getpid(), "api_url": api_url}), "utf-8")


def is_running(project: Project) -> bool:
    if not _note_file(project).exists():
        return False
    try:
        with FileLock(_lock_file(project), timeout=0):
            return False
    except Timeout:
        return True
    except OSError:
        return False


def own_server(project: Project) -> str | None:
    """The address of the server that a running schedule has started."""
    return _note(project).get("api_url") if is_running(project) else None


def _note(project: Project) -> dict[str, Any]:
    try:
        return json.loads(_note_file(project).read_text("utf-8"))
    except (OSError, ValueError):
        return {}


def _note_file(project: Project) -> Path:
    return project.state / "schedule.json"


def _lock_file(project: Project) -> Path:
    return project.state / "schedule.lock"
