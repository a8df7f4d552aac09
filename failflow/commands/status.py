"""`failflow status`."""

from dataclasses import asdict
from datetime import UTC, datetime, tzinfo

from failflow.commands.summary import print_loaded, print_warnings
from failflow.commands.terminal import json_text, print_table, say, warn
from failflow.flows.health import Health, examine
from failflow.flows.notify.outbox import Delivery
from failflow.flows.schedule.jobs import Job
from failflow.flows.steps import STEPS
from failflow.project import Project
from failflow.warehouse.connection import open_to_read
from failflow.warehouse.run_log import LoggedRun

_MOST_MESSAGES = 20


def print_status(project: Project, output: str, *, check: bool, max_age_hours: float | None) -> int:
    """Return the exit status."""
    health = examine(project, datetime.now(UTC), max_age_hours)
    if output == "json":
        print(json_text(_as_json(health), indent=2))
    else:
        _print_text(project, health)
        for problem in health.problems:
            warn(f"Problem: {problem.message}")
    return int(check and bool(health.problems))


def print_undelivered(deliveries: list[Delivery]) -> None:
    print_table(
        ("message", "queued", "by", "tries", "subject", "why it waits"),
        [
            (one.number, _shown(_moment(one.queued_at)), one.channel, one.attempts, one.message.subject, one.error)
            for one in deliveries[:_MOST_MESSAGES]
        ],
    )
    if len(deliveries) > _MOST_MESSAGES:
        say(f"and {len(deliveries) - _MOST_MESSAGES:,} more")


def print_jobs(jobs: list[Job]) -> None:
    rows = [
        (
            job.name,
            job.line,
            _shown(job.due_at, job.zone) if job.due_at else "after the next run",
            job.period.name if job.report else None,
            job.progress.state,
        )
        for job in jobs
    ]
    print_table(("job", "cron", "next", "period", "state"), rows)


def _print_text(project: Project, health: Health) -> None:
    _print_runs(health.runs)
    if project.warehouse.exists():
        _print_warehouse(project, health)
    else:
        say("There is no warehouse yet. `failflow run` builds it.")
    say()
    if health.jobs:
        print_jobs(health.jobs)
        say(f"`failflow schedule` is {'running' if health.is_schedule_running else 'not running now'}.")
    else:
        say("No next run is known. `failflow schedule` runs the project every night.")
    if health.undelivered:
        say()
        print_undelivered(health.undelivered)


def _print_runs(runs: list[LoggedRun]) -> None:
    if not runs:
        return
    print_table(
        ("run", "started", "status", "as of", "seconds", "steps, or why it failed"),
        [
            (
                run.run_id,
                f"{run.started_at:%Y-%m-%d %H:%M:%S}",
                run.status,
                run.as_of,
                run.seconds and round(run.seconds, 1),
                run.message or ", ".join(run.steps),
            )
            for run in runs
        ],
    )
    say()
    if steps := [step for step in ("load", *STEPS) if any(step in run.steps for run in runs)]:
        rows = [
            (run.run_id, *(f"{run.steps[step]:.1f}" if step in run.steps else None for step in steps))
            for run in runs
            if run.steps
        ]
        print_table(("seconds in run", *steps), rows, numbers=[True] * (1 + len(steps)))
        say()


def _print_warehouse(project: Project, health: Health) -> None:
    if health.records:
        today = datetime.now().date()
        print_table(
            ("records", "newest", "days ago", "newest file"),
            [
                (one.kind, one.newest_record, (today - one.newest_record).days, _shown(one.exported_at))
                for one in health.records
            ],
        )
        say()
    with open_to_read(project.warehouse) as connection:
        print_loaded(connection)
        for step, run_id in connection.execute(
            "select step, run_id from result_origins where not is_current"
        ).fetchall():
            say(f"The results of {step} are those of run {run_id}, on earlier records or an earlier end date.")
        if project.report.exists():
            say(f"Report: {project.report}")
        print_warnings(connection)


def _as_json(health: Health) -> dict[str, object]:
    success = health.last_success
    return {
        "ok": not health.problems,
        "problems": [asdict(problem) for problem in health.problems],
        "runs": [
            asdict(run) | {"started_at": _iso(run.started_at), "as_of": run.as_of and run.as_of.isoformat()}
            for run in health.runs
        ],
        "last_success_at": success and _iso(success.started_at),
        "as_of": success and success.as_of and success.as_of.isoformat(),
        "freshness": [
            asdict(one) | {"newest_record": one.newest_record.isoformat(), "exported_at": _iso(one.exported_at)}
            for one in health.records
        ],
        "warnings": health.warnings,
        "is_schedule_running": health.is_schedule_running,
        "next_run_at": _iso(min((due_at for job in health.jobs if (due_at := job.due_at)), default=None)),
        "jobs": [
            {
                "job": job.name,
                "cron": job.line,
                "next_at": _iso(job.due_at, job.zone),
                "period": job.period.name if job.report else None,
                "state": job.progress.state,
                "message": job.progress.message,
            }
            for job in health.jobs
        ],
        "undelivered": [
            {
                "number": one.number,
                "channel": one.channel,
                "event": one.message.event,
                "subject": one.message.subject,
                "queued_at": _iso(_moment(one.queued_at)),
                "attempts": one.attempts,
                "error": one.error,
            }
            for one in health.undelivered
        ],
    }


def _moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def _shown(moment: datetime | None, zone: tzinfo | None = None) -> str | None:
    return f"{moment.astimezone(zone):%Y-%m-%d %H:%M %Z}" if moment else None


def _iso(moment: datetime | None, zone: tzinfo | None = None) -> str | None:
    return moment.astimezone(zone).isoformat(timespec="seconds") if moment else None
