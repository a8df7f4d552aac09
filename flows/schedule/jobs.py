"""The jobs of a schedule, how far each has come, and when it is due."""

import json
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime, time, timedelta, tzinfo
from typing import Literal

from failflow.cron import Cron, at
from failflow.flows.journal import Journal
from failflow.periods import Period
from failflow.settings import Schedule, ScheduledReport

NIGHTLY = "nightly"
_REPORT_LINES = {"month": "0 6 1 * *", "quarter": "0 6 1 1,4,7,10 *", "year": "0 6 1 1 *"}
# A timer that calls `schedule --once` at a report's own time comes a moment after it.
_GRACE_SECONDS = 3600
# A block that was out of the settings for longer starts afresh, and is not sent all that it has missed.
_KEPT_SECONDS = 7 * 86400


@dataclass(frozen=True)
class Progress:
    """Times are seconds since 1970."""

    handled: float  # Firings up to this time are dealt with.
    state: Literal["new", "running", "ok", "retrying", "failed", "waiting", "stopped"] = "new"
    period: str | None = None  # The next that a report owes.
    failures: int = 0  # Passing faults in a row.
    has_waited: bool = False  # The records of that period were stale at an earlier attempt.
    retry_at: float | None = None
    message: str | None = None


@dataclass(frozen=True)
class Job:
    key: str
    name: str
    line: str
    zone: tzinfo | None
    progress: Progress
    report: ScheduledReport | None = None

    @property
    def cron(self) -> Cron:
        return Cron.parse(self.line)

    @property
    def period(self) -> Period:
        assert self.report
        if self.progress.period:
            return Period.parse(self.progress.period)
        return Period.last_complete(self._next_firing.astimezone(self.zone).date(), self.report.period)

    @property
    def owed_from(self) -> datetime:
        """The first firing after the report's period."""
        end = self.period.end
        firing = self._next_firing
        if self.progress.period:
            firing = self.cron.next_after(at(end, time(), self.zone) - timedelta(seconds=1), self.zone)
        # A run ends with the machine's own day, which may begin later than the schedule's.
        return max(firing, at(end, time(), None))

    @property
    def due_at(self) -> datetime | None:
        """None for a report that is taken up again after the next run."""
        retry = None if self.progress.retry_at is None else datetime.fromtimestamp(self.progress.retry_at, UTC)
        if not self.report:
            return min(self._next_firing, retry or self._next_firing)
        return retry or (None if self.progress.state in ("failed", "waiting") else self.owed_from)

    def is_due(self, now: datetime) -> bool:
        return (due_at := self.due_at) is not None and due_at <= now

    @property
    def _next_firing(self) -> datetime:
        return self.cron.next_after(datetime.fromtimestamp(self.progress.handled, UTC), self.zone)


def read_jobs(journal: Journal, schedule: Schedule, now: datetime, last_run: datetime | None) -> list[Job]:
    """The nightly job, then the reports. ``last_run`` is the start of the last run that succeeded, by any means."""
    moment = now.timestamp()
    stored = {key: Progress(**json.loads(text)) for key, text in journal.execute("select key, progress from jobs")}
    first = Progress(last_run.timestamp()) if last_run else Progress(moment, retry_at=moment)
    progress = stored.get(NIGHTLY, first)
    if progress.handled > moment + 86400:  # The clock was wrong, and no night may wait for it.
        progress = replace(progress, handled=moment, retry_at=moment)
    jobs = [Job(NIGHTLY, NIGHTLY, schedule.nightly, schedule.zone, progress)]
    for report in schedule.reports:
        key, line = f"{report.period} {report.title}", report.cron or _REPORT_LINES[report.period]
        progress = stored.get(key, Progress(moment - _GRACE_SECONDS))
        jobs.append(Job(key, f"report {report.title}", line, schedule.zone, progress, report))
    return jobs


def enrol(journal: Journal, jobs: list[Job], now: datetime) -> None:
    """Enter the new jobs, from when on their firings are owed, and let go of those that have left the settings."""
    absent = dict(journal.execute("select key, absent_since from jobs"))
    for job in jobs:
        if job.key not in absent or absent.pop(job.key) is not None:
            save(journal, job)
    for key, since in absent.items():
        if since is None:
            journal.execute("update jobs set absent_since = ? where key = ?", [now.timestamp(), key])
        elif now.timestamp() - since > _KEPT_SECONDS:
            journal.execute("delete from jobs where key = ?", [key])


def save(journal: Journal, job: Job) -> None:
    journal.execute("insert or replace into jobs values (?, ?, null)", [job.key, json.dumps(asdict(job.progress))])


def has_jobs(journal: Journal) -> bool:
    return journal.execute("select 1 from jobs").fetchone() is not None
