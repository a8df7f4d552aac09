"""Notifications around a run. Nothing that goes wrong in them changes how the run ends."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from failflow.errors import FailflowError
from failflow.flows.journal import keep, kept, open_journal
from failflow.flows.notify import events
from failflow.flows.notify.delivery import deliver, send_unqueued
from failflow.project import Project
from failflow.settings import Notify, Schedule, Settings
from failflow.settings_file import read_settings
from failflow.warehouse.connection import open_to_read
from failflow.warehouse.publishing import is_being_written
from failflow.warehouse.run_log import INTERRUPTED, failed_runs, last_run_id

log = logging.getLogger("failflow")
RUN_FAILED = "the run failed"


@contextmanager
def telling(project: Project) -> Iterator[None]:
    """Tell how the enclosed run ends, and first what a killed one could not."""
    settings = settings_to_tell_by(project)
    if not settings.notify.is_on:
        yield
        return
    with _warning_only():
        if killed := _newly_interrupted(project):
            cause = f"The run that began at {killed} did not end: it was killed, or the machine went down."
            tell_failure(project, settings, "a run was interrupted", cause)
    tell_alerts(project, settings)
    try:
        yield
    except KeyboardInterrupt:
        with _warning_only():
            _newly_interrupted(project)  # Whoever pressed the keys knows.
        raise
    except Exception as error:
        tell_failure(project, settings, RUN_FAILED, str(error) or repr(error))
        raise
    with _warning_only(), open_journal(project) as journal:
        events.forget_failures(journal)
    tell_alerts(project, settings)
    with _warning_only():
        deliver(project, settings)


def settings_to_tell_by(project: Project) -> Settings:
    """The settings, or the last good [notify] where they cannot be read: that fault has to be told too."""
    try:
        settings = read_settings(project.settings_file)
    except (FailflowError, OSError):
        last = None
        with _warning_only(), open_journal(project, to_write=False) as journal:
            last = kept(journal, "notify")
        return Settings(notify=Notify.model_validate_json(last or "{}"), schedule=Schedule(reports=()))
    if settings.notify.is_on or project.journal.exists():
        with _warning_only(), open_journal(project) as journal:
            if kept(journal, "notify") != (notify := settings.notify.model_dump_json(exclude_defaults=True)):
                keep(journal, "notify", notify)
    return settings


def tell_failure(project: Project, settings: Settings, what: str, cause: str) -> None:
    if not settings.notify.is_on:
        return
    try:
        with open_journal(project) as journal:
            events.queue_failure(journal, project, settings, what, cause)
    except FailflowError:
        send_unqueued(project, settings, events.failure_message(project, what, cause))
    with _warning_only():
        deliver(project, settings)


def tell_alerts(project: Project, settings: Settings) -> None:
    """Only queues them."""
    if settings.notify.is_on and "alerts" in settings.notify.events:
        with _warning_only(), open_journal(project) as journal:
            events.queue_alerts(journal, project, settings)


def _newly_interrupted(project: Project) -> str | None:
    """The start of the last run, if it was interrupted and this is the first time that it is asked."""
    if is_being_written(project):
        return None
    last = 0
    if project.warehouse.exists():
        with open_to_read(project.warehouse) as connection:
            last = last_run_id(connection)
    for run in failed_runs(project, after=last)[-1:]:
        with open_journal(project) as journal:
            if run.message == INTERRUPTED and events.is_untold(
                journal, "interrupted", f"{run.run_id} {run.started_at}"
            ):
                return run.started_at.replace("T", " ")
    return None


@contextmanager
def _warning_only() -> Iterator[None]:
    try:
        yield
    except (FailflowError, OSError) as error:
        log.warning("Warning: Notifications are held up. %s", error)
