"""The schedule's dealings with Prefect. When the server fails, the work goes on without it until it is back."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from failflow.errors import FailflowError, InputError
from failflow.flows.prefect_setup import Served, deployments_on, server_name
from failflow.flows.schedule.jobs import Job
from failflow.flows.schedule.presence import announce
from failflow.flows.schedule.server import Server
from failflow.project import Project
from failflow.settings import Prefect, Settings

if TYPE_CHECKING:
    from failflow.flows.prefect_setup import Deployments

log = logging.getLogger("failflow")
_FIRST_WAIT_SECONDS = 10
_LONGEST_WAIT_SECONDS = 300
_SERVER_LIFE_SECONDS = 7 * 86400  # Then it is started afresh, which bounds its memory and its log.


class Orchestrator:
    """Until `prepare` is called it has no server, and every other method does nothing."""

    def __init__(self, project: Project, *, has_schedules: bool = True) -> None:
        self._project = project
        self._has_schedules = has_schedules
        self._settings: Prefect | None = None
        self._server: Server | None = None
        self._deployments: Deployments | None = None
        self._url = ""
        self._registered: object = None
        self._has_fired = False
        self._next_try = 0.0
        self._wait = _FIRST_WAIT_SECONDS
        self._complaint: str | None = None

    def prepare(self, settings: Settings, jobs: list[Job]) -> None:
        """Have a server that knows these jobs, if one can be had."""
        is_first = self._settings is None
        is_old = self._server and time.monotonic() - self._server.started_at > _SERVER_LIFE_SECONDS
        if settings.prefect != self._settings or is_old:
            self.close()
            self._settings, self._next_try = settings.prefect, 0.0
        if not self._deployments and time.monotonic() < self._next_try:
            return
        with self._doing_without(raising=InputError if is_first else ()):
            if not self._deployments:
                self._deployments = self._connect(settings.prefect)
            timezone = (settings.schedule.timezone or machine_zone()) if self._has_schedules else None
            if (wanted := (timezone, [(job.key, job.line) for job in jobs])) != self._registered:
                self._deployments.register(jobs, timezone)
                if self._registered is None:
                    has_ui = self._server and settings.prefect.ui
                    log.info("Using %s", server_name(self._url) + (f". Its UI: {self._url[:-4]}" if has_ui else ""))
                self._registered, self._complaint = wanted, None

    def asked_for(self, now: datetime) -> set[str]:
        """The jobs that a person has started in Prefect."""
        with self._doing_without():
            if self._deployments:
                fired = self._deployments.fired(now)
                self._has_fired = any(fired.values())
                return {key for key, runs in fired.items() if any(is_asked for _, is_asked in runs)}
        return set()

    def claim(self, job: Job, now: datetime) -> Served | None:
        with self._doing_without():
            if self._deployments:
                return Served(self._url, self._deployments.claim(job, now))
        return None

    def fail(self, served: Served | None, cause: str) -> None:
        with self._doing_without():
            if self._deployments and served:
                self._deployments.fail(served.flow_run_id, cause)

    def dismiss(self, now: datetime) -> None:
        """Cancel the firings until now that no job has claimed."""
        with self._doing_without():
            if self._deployments and self._has_fired:
                left = [run_id for runs in self._deployments.fired(now).values() for run_id, _ in runs]
                self._deployments.cancel(left, "Nothing could be done at this time. `failflow status` says more.")

    def close(self) -> None:
        with suppress(Exception):
            # Our own server fires nothing once it is stopped; another would pile up runs.
            if self._deployments and not self._server:
                self._deployments.pause()
        self._disconnect()

    def _connect(self, settings: Prefect) -> "Deployments":
        self._url = settings.api_url or os.environ.get("PREFECT_API_URL", "")
        if not self._url:
            log.info("Starting a Prefect server")
            self._server = Server(self._project, settings)
            self._url = f"{self._server.address}/api"
            announce(self._project, self._url)
        return deployments_on(self._project, self._url)

    def _disconnect(self) -> None:
        if self._deployments:
            with suppress(Exception):
                self._deployments.close()
        if self._server:
            with suppress(OSError):
                announce(self._project, None)
            self._server.stop()
        self._deployments = self._server = self._registered = None

    @contextmanager
    def _doing_without(self, *, raising: type[Exception] | tuple[()] = ()) -> Iterator[None]:
        try:
            yield
        except raising:
            raise
        except Exception as error:
            # Prefect's own message would hold the whole address.
            why = getattr(getattr(error, "response", None), "status_code", type(error).__name__)
            failure = f"A call to {server_name(self._url)} failed ({why})."
            complaint = str(error) if isinstance(error, FailflowError) else failure
            if complaint != self._complaint:
                log.warning("Warning: %s The schedule goes on without Prefect until it answers.", complaint)
            self._complaint = complaint
            self._disconnect()
            has_worked = time.monotonic() > self._next_try + _LONGEST_WAIT_SECONDS
            self._wait = _FIRST_WAIT_SECONDS if has_worked else min(2 * self._wait, _LONGEST_WAIT_SECONDS)
            self._next_try = time.monotonic() + self._wait


def machine_zone() -> str | None:
    """Prefect needs the name. Where it cannot be found, the schedule's own clock does the firing."""
    name = os.environ.get("TZ", "/etc/localtime").removeprefix(":")
    if name.startswith("/"):
        name = Path(name).resolve().as_posix().partition("zoneinfo/")[2]
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        return "UTC" if time.tzname == ("UTC", "UTC") else None
