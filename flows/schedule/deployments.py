"""The jobs as deployments on a Prefect server. Import this only through prefect_setup, which turns telemetry off."""

from contextlib import ExitStack
from datetime import datetime
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.actions import ArtifactCreate, DeploymentScheduleCreate
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.schedules import CronSchedule
from prefect.settings import temporary_settings
from prefect.states import Cancelled, Crashed, Failed, Pending

from failflow.flows.artifacts import as_text, failure_summary
from failflow.flows.schedule.jobs import Job
from failflow.flows.schedule.names import NIGHTLY_FLOW, REPORT_FLOW, project_slug, slug
from failflow.project import Project


class Deployments:
    """They name no code to run: what a firing means is decided here, whoever else can reach the server."""

    def __init__(self, project: Project, api_url: str) -> None:
        self._project = project
        self._slug = project_slug(project)
        self._ids: dict[str, UUID] = {}
        settings: dict[Any, Any] = {"api.url": api_url, "api.request_timeout": 20}
        with ExitStack() as stack:
            stack.enter_context(temporary_settings(settings))
            self._client = stack.enter_context(get_client(sync_client=True))
            self._open = stack.pop_all()

    def register(self, jobs: list[Job], timezone: str | None) -> None:
        """With no time zone they get no schedule."""
        self._ids = {job.key: self._register(job, timezone) for job in jobs}
        ours = DeploymentFilter.model_validate({"tags": {"all_": [self._slug]}})
        for deployment in self._client.read_deployments(deployment_filter=ours):
            if deployment.id not in self._ids.values():
                self._client.delete_deployment(deployment.id)
        # Nothing is at work now, so these were left by a schedule that was killed.
        unfinished = FlowRunFilter.model_validate({"state": {"type": {"any_": ["PENDING", "RUNNING"]}}})
        for run in self._client.read_flow_runs(deployment_filter=ours, flow_run_filter=unfinished):
            self._client.set_flow_run_state(run.id, Crashed(message="It was interrupted."), force=True)

    def fired(self, now: datetime) -> dict[str, list[tuple[UUID, bool]]]:
        """For each job its flow runs whose time has come, the latest last, and whether a person asked for them."""
        runs = self._client.get_scheduled_flow_runs_for_deployments(list(self._ids.values()), scheduled_before=now)
        runs.sort(key=lambda run: run.expected_start_time or now)
        return {
            key: [(run.id, not run.auto_scheduled) for run in runs if run.deployment_id == deployment_id]
            for key, deployment_id in self._ids.items()
        }

    def claim(self, job: Job, now: datetime) -> UUID:
        """Take the latest firing, for all of them. Where there was none, as for a retry, make a flow run."""
        fired = [run_id for run_id, _ in self.fired(now)[job.key]]
        self.cancel(fired[:-1], "A later run makes up for it.")
        if not fired:
            return self._client.create_flow_run_from_deployment(self._ids[job.key], state=Pending()).id
        self._client.set_flow_run_state(fired[-1], Pending(), force=True)
        return fired[-1]

    def cancel(self, run_ids: list[UUID], message: str) -> None:
        for run_id in run_ids:
            self._client.set_flow_run_state(run_id, Cancelled(message=message), force=True)

    def fail(self, run_id: UUID, cause: str) -> None:
        """End a flow run that could not say so itself: it failed before its flow began, or was killed."""
        state = self._client.read_flow_run(run_id).state
        if not (state and state.is_final()):
            self._client.set_flow_run_state(run_id, Failed(message=cause), force=True)
            self._client.create_artifact(
                ArtifactCreate(type="markdown", data=failure_summary(cause), flow_run_id=run_id)
            )

    def pause(self) -> None:
        for deployment_id in self._ids.values():
            self._client.pause_deployment(deployment_id)

    def close(self) -> None:
        self._open.close()

    def _register(self, job: Job, timezone: str | None) -> UUID:
        cron = CronSchedule(cron=job.cron.line, timezone=timezone, day_or=job.cron.takes_either_day)
        return self._client.create_deployment(
            self._client.create_flow_from_name(REPORT_FLOW if job.report else NIGHTLY_FLOW),
            name=f"{self._slug}-{slug(job.report.title, job.key)}" if job.report else self._slug,
            schedules=[DeploymentScheduleCreate(schedule=cron, active=True)] if timezone else [],
            description=as_text(f"The {job.name} job of {self._project.folder}. Its failflow.toml sets the times."),
            tags=[self._slug],
            paused=False,
        )
