"""The process that stays up: it reads the settings, takes a turn, and sleeps."""

import logging
import signal
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime

from failflow.errors import FailflowError
from failflow.flows.notify.message import one_line
from failflow.flows.notify.secrets import missing_secrets
from failflow.flows.notify.telling import settings_to_tell_by, tell_failure
from failflow.flows.schedule.jobs import Job
from failflow.flows.schedule.orchestrator import Orchestrator
from failflow.flows.schedule.presence import sole_schedule
from failflow.flows.schedule.turn import Turn
from failflow.flows.schedule.work import Outcome
from failflow.project import Project
from failflow.settings import Settings
from failflow.settings_file import read_settings

log = logging.getLogger("failflow")
_PAUSE_SECONDS = 5


def serve(project: Project, *, use_prefect: bool) -> None:
    """Returns when a signal says to stop."""
    with _until_stopped(), sole_schedule(project), closing(Orchestrator(project)) as orchestrator:
        settings = _first_settings(project)
        plan: list[str] = []
        complaint = None
        is_first = True
        while True:
            settings, problem = _current_settings(project, settings)
            try:
                turn = Turn(project, settings, orchestrator)
                jobs = turn.jobs()
                if use_prefect:
                    orchestrator.prepare(settings, jobs)
                if not any(job.is_due(datetime.now(UTC)) for job in jobs) and plan != (plan := _plan(jobs)):
                    log.info("Next: %s", "; ".join(plan))
                is_first = False
                turn.take(jobs)
            except Exception as error:
                # A full disk or a locked file may pass, and nobody is there to start the schedule again.
                problem = str(error) if isinstance(error, FailflowError) else f"{type(error).__name__}: {error}"
                if problem != complaint:
                    tell_failure(project, settings, "the schedule is held up", problem)
                if is_first:
                    raise
            if problem and problem != complaint:
                log.error("Error: %s", one_line(problem))
            complaint = problem
            time.sleep(_PAUSE_SECONDS)


def do_what_is_due(project: Project, *, use_prefect: bool) -> list[Outcome]:
    """One turn, for cron or a timer. A server is started only if there is work."""
    with _until_stopped(), sole_schedule(project), closing(Orchestrator(project, has_schedules=False)) as orchestrator:
        turn = Turn(project, _first_settings(project), orchestrator, will_retry=False)
        try:
            jobs = turn.jobs()
            if use_prefect and any(job.is_due(datetime.now(UTC)) for job in jobs):
                orchestrator.prepare(turn.settings, jobs)
            turn.take(jobs)
        except (FailflowError, OSError) as error:
            tell_failure(project, turn.settings, "the schedule is held up", str(error))
            raise
        return turn.outcomes
    return [Outcome("fault", "The schedule was stopped.")]


def _first_settings(project: Project) -> Settings:
    fallback = settings_to_tell_by(project)
    try:
        settings = read_settings(project.settings_file)
    except FailflowError as error:
        tell_failure(project, fallback, "the schedule did not start", str(error))
        raise
    for name in missing_secrets(settings.notify):
        log.warning("Warning: %s is not set, so messages will wait in the outbox.", name)
    return settings


def _current_settings(project: Project, last: Settings) -> tuple[Settings, str | None]:
    """With a mistake in the file the old times hold, and the next run fails on it and says so."""
    try:
        settings = read_settings(project.settings_file)
    except (FailflowError, OSError) as error:
        return last, f"{error} Until then the earlier times hold."
    if settings != last:
        log.info("The settings have changed")
        settings_to_tell_by(project)
    return settings, None


def _plan(jobs: list[Job]) -> list[str]:
    return [
        f"{one_line(job.name)} "
        + (f"at {due_at.astimezone(job.zone):%Y-%m-%d %H:%M %Z}" if (due_at := job.due_at) else "after the next run")
        for job in jobs
    ]


@contextmanager
def _until_stopped() -> Iterator[None]:
    # One that is ignored stays so, as under nohup. SIGINT is not, since a shell ignores it for anything run with &.
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)

    def stop(*_: object) -> None:
        for number in numbers:
            signal.signal(number, lambda *_: None)  # A second signal must not cut the cleaning short.
        raise KeyboardInterrupt

    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    except KeyboardInterrupt:
        log.info("Stopped")
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
