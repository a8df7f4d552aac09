"""Do what is due, one job after another."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

from failflow.errors import FailflowError
from failflow.flows.journal import Journal, open_journal
from failflow.flows.notify import events
from failflow.flows.notify.delivery import deliver
from failflow.flows.notify.message import one_line
from failflow.flows.notify.telling import RUN_FAILED, tell_alerts
from failflow.flows.schedule.jobs import Job, enrol, has_jobs, read_jobs, save
from failflow.flows.schedule.orchestrator import Orchestrator
from failflow.flows.schedule.work import Outcome, Work
from failflow.flows.schedule.worker import attempt_in_child
from failflow.project import Project
from failflow.settings import Settings
from failflow.warehouse.connection import open_to_read
from failflow.warehouse.run_log import last_success

log = logging.getLogger("failflow")
_KILLED = Outcome("fault", "The schedule was killed, or the machine went down, while it ran.")


@dataclass
class Turn:
    """``will_retry`` is false where nobody may be there for a retry, so that a fault is told at once."""

    project: Project
    settings: Settings
    orchestrator: Orchestrator
    will_retry: bool = True
    clock: Callable[[], datetime] = lambda: datetime.now(UTC)
    attempt: Callable[[Work, float], Outcome] = attempt_in_child
    outcomes: list[Outcome] = field(default_factory=list)

    def jobs(self) -> list[Job]:
        now = self.clock()
        with open_journal(self.project) as journal:
            jobs = read_jobs(journal, self.settings.schedule, now, None if has_jobs(journal) else self._last_run())
            enrol(journal, jobs, now)
        return [self._end(job, _KILLED) if job.progress.state == "running" else job for job in jobs]

    def take(self, jobs: list[Job]) -> None:
        now = self.clock()
        nightly, *reports = jobs
        asked = self.orchestrator.asked_for(now)
        wanted = [job for job in reports if job.is_due(now) or (job.key in asked and job.owed_from <= now)]
        # A report always follows a run of its own turn, so it never rests on an old or a partial one.
        if wanted or nightly.is_due(now) or nightly.key in asked:
            tell_alerts(self.project, self.settings)  # Those of a run that was killed after it had published.
            if self._do(nightly).progress.state == "ok":
                tell_alerts(self.project, self.settings)
                for job in reports:
                    self._catch_up(job)
            else:
                for job in wanted:
                    self._hold(job, "The run before it failed.")
        self.orchestrator.dismiss(now)
        deliver(self.project, self.settings, only_due=self.will_retry)

    def _catch_up(self, job: Job) -> None:
        while job.owed_from <= self.clock():
            job = self._do(job)
            if job.progress.state != "ok":
                return

    def _hold(self, job: Job, why: str) -> None:
        with open_journal(self.project) as journal:
            _save(journal, job, state="waiting", period=job.period.name, retry_at=None, message=why)

    def _do(self, job: Job) -> Job:
        now = self.clock()
        period = job.period if job.report else None
        with open_journal(self.project) as journal:
            job = _save(journal, job, state="running", handled=now.timestamp(), period=period and period.name)
        log.info("Starting %s", _subject(job))
        served = None
        try:
            served = self.orchestrator.claim(job, now)
            work = Work(self.project, job.report, period, served, revise=job.progress.has_waited)
            outcome = self.attempt(work, self.settings.schedule.timeout_hours)
        except KeyboardInterrupt:
            with open_journal(self.project) as journal:
                _save(journal, job, state="stopped", retry_at=now.timestamp(), message=None)
            self.orchestrator.fail(served, "The schedule was stopped.")
            raise
        except OSError as error:
            outcome = Outcome("fault", f"Its process could not be started ({error.strerror}).")
        job = self._end(job, outcome)
        if outcome.message:
            self.orchestrator.fail(served, outcome.message)
        return job

    def _end(self, job: Job, outcome: Outcome) -> Job:
        """Note the outcome and queue its message, both or neither."""
        schedule, now, subject = self.settings.schedule, self.clock().timestamp(), _subject(job)
        cause, failures = outcome.message or "", job.progress.failures
        changes: dict[str, Any] = {"failures": 0, "retry_at": None, "message": outcome.message}
        with open_journal(self.project) as journal:

            def tell(what: str) -> None:
                events.queue_failure(journal, self.project, self.settings, what, cause)

            if outcome.kind in ("done", "empty"):
                following = job.period.following.name if job.report else None
                changes |= {"state": "ok", "period": following, "has_waited": False}
                if job.report and outcome.issued:
                    events.queue_report(journal, self.settings, job.report, outcome.issued)
                    log.info("Issued %s: %s", subject, ", ".join(map(str, outcome.issued.paths)))
                elif job.report:
                    tell(f"{subject} was left out")
                    log.warning("Warning: Left out %s. %s", subject, one_line(cause))
                else:
                    if job.progress.message:  # It had failed.
                        events.forget_failures(journal)
                    log.info("Finished %s", subject)
            elif outcome.kind == "early":
                changes |= {"state": "waiting", "has_waited": True}
                if not job.progress.has_waited:
                    tell(f"{subject} waits for records")
                log.warning("Warning: Put off %s until after the next run. %s", subject, one_line(cause))
            else:
                changes["state"], later = "failed", ""
                if outcome.kind == "fault" and failures < schedule.retries:
                    minutes = schedule.retry_minutes * 2**failures
                    changes |= {"state": "retrying", "failures": failures + 1, "retry_at": now + 60 * minutes}
                    later = f", and is tried again in {minutes:g} min"
                if not later or not self.will_retry:
                    tell(f"{subject} failed" if job.report else RUN_FAILED)
                log.error("Error: %s failed%s. %s", subject, later, one_line(cause))
            job = _save(journal, job, **changes)
        self.outcomes.append(outcome)
        return job

    def _last_run(self) -> datetime | None:
        try:
            with open_to_read(self.project.warehouse) as connection:
                return last_success(connection)
        except FailflowError:
            return None  # The run, which is then due, says what is wrong.


def _save(journal: Journal, job: Job, **changes: Any) -> Job:
    job = replace(job, progress=replace(job.progress, **changes))
    save(journal, job)
    return job


def _subject(job: Job) -> str:
    return one_line(f"the {job.name} on {job.period.label}") if job.report else "the nightly run"
