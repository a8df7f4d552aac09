"""A project's runs, data, schedule and outbox at this moment, and what is wrong with them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from failflow.errors import FailflowError
from failflow.flows.freshness import Freshness, freshness
from failflow.flows.journal import open_journal
from failflow.flows.notify.outbox import Delivery, waiting
from failflow.flows.schedule.jobs import Job, has_jobs, read_jobs
from failflow.flows.schedule.presence import is_running
from failflow.project import Project
from failflow.settings import Settings
from failflow.settings_file import read_settings
from failflow.warehouse.connection import open_to_read
from failflow.warehouse.publishing import is_being_written
from failflow.warehouse.run_log import LoggedRun, entered_runs, last_run_id, noted_runs
from failflow.wording import counted

_RUNS_SHOWN = 10
_OVERDUE_AFTER = timedelta(hours=1)


@dataclass(frozen=True)
class Problem:
    kind: str
    message: str


@dataclass(frozen=True)
class Health:
    """``runs`` has the latest first. ``jobs`` is empty where the project has no schedule."""

    runs: list[LoggedRun]
    last_success: LoggedRun | None
    records: list[Freshness]
    warnings: list[str]
    jobs: list[Job]
    is_schedule_running: bool
    undelivered: list[Delivery]
    problems: list[Problem]


def examine(project: Project, now: datetime, max_age_hours: float | None = None) -> Health:
    problems = []
    try:
        settings = read_settings(project.settings_file)
    except (FailflowError, OSError) as error:
        settings = Settings()
        problems.append(Problem("settings", str(error)))
    has_settings = not problems

    entered, records, warnings, last = [], [], [], 0
    if project.warehouse.exists():
        with open_to_read(project.warehouse) as connection:
            entered, last = entered_runs(connection, _RUNS_SHOWN), last_run_id(connection)
            records = freshness(connection)
            rows = connection.execute("select message from notices where severity = 'warning'").fetchall()
            warnings = [message for (message,) in rows]
    runs = (noted_runs(project, after=last, is_at_work=is_being_written(project)) + entered)[:_RUNS_SHOWN]
    success = next((run for run in entered if run.status == "ok"), None)

    with open_journal(project, to_write=False) as journal:
        undelivered, has_started = waiting(journal), has_jobs(journal)
        is_set = "schedule" in settings.model_fields_set
        jobs = []
        if has_settings and (has_started or is_set):
            jobs = read_jobs(journal, settings.schedule, now, success.started_at if success else None)
    is_up = is_running(project)

    problems += _run_problems(runs, success, now, max_age_hours)
    if has_started:
        problems += _job_problems(jobs, runs, now, is_up=is_up, is_set=is_set)
    if stuck := [delivery for delivery in undelivered if delivery.error]:
        count = counted(len({delivery.number for delivery in stuck}), "message")
        problems.append(Problem("undelivered", f"{count} could not be delivered: {stuck[-1].error}."))
    return Health(runs, success, records, warnings, jobs, is_up, undelivered, problems)


def _run_problems(
    runs: list[LoggedRun], success: LoggedRun | None, now: datetime, max_age_hours: float | None
) -> Iterator[Problem]:
    ended = next((run for run in runs if run.status != "running"), None)
    if ended and ended.status == "failed":
        yield Problem("run-failed", f"Run {ended.run_id} failed. {ended.message}")
    elif not success:
        yield Problem("no-run", "No run has succeeded yet.")
    if success and max_age_hours is not None:
        hours = (now.timestamp() - success.started_at.timestamp()) / 3600
        if hours > max_age_hours:
            yield Problem("too-old", f"The last run that succeeded began {hours:,.1f} hours ago.")


def _job_problems(
    jobs: list[Job], runs: list[LoggedRun], now: datetime, *, is_up: bool, is_set: bool
) -> Iterator[Problem]:
    last_start = runs[0].started_at.timestamp() if runs else 0
    is_busy = is_up and any(job.progress.state == "running" for job in jobs)
    for job in jobs:
        progress, due_at = job.progress, job.due_at
        if job.report and progress.state in ("failed", "retrying", "waiting"):
            kind = "report-waiting" if progress.state == "waiting" else "report-failed"
            yield Problem(kind, f"The {job.name} on {job.period.label} is not issued yet. {progress.message}")
        elif progress.state in ("failed", "retrying") and last_start < int(progress.handled):
            # It failed before it could note itself among the runs.
            yield Problem("run-failed", f"The nightly run failed. {progress.message}")
        if due_at and now - due_at > _OVERDUE_AFTER and not is_busy:
            # Whoever only tried the schedule, and now has cron call `failflow run`, misses nothing.
            is_missed = is_set if job.report else last_start < due_at.timestamp()
            if is_missed:
                when = f"{due_at.astimezone(job.zone):%Y-%m-%d %H:%M %Z}"
                remedy = "See its log." if is_up else "Start `failflow schedule`."
                yield Problem("overdue", f"The schedule's job {job.name} was due at {when}. {remedy}")
