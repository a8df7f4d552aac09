"""Set Prefect up before its first import: no telemetry, no noise, and files in the project's own folder."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit
from uuid import UUID

from failflow.errors import FailflowError
from failflow.flows.schedule.presence import own_server
from failflow.project import Project

if TYPE_CHECKING:
    from failflow.flows.periodic.request import Issued, Request
    from failflow.flows.run import Run
    from failflow.flows.schedule.deployments import Deployments as Deployments

log = logging.getLogger("failflow")

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
_UNLESS_SET = {
    "PREFECT_SERVER_UI_ENABLED": "false",  # One of its pages fetches from the internet.
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
    # Logs still reach the server. On the terminal they would put a traceback before a user's plain mistake.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",  # Or a server that dies is lamented once for each event.
    "PREFECT_CLIENT_MAX_RETRIES": "3",
}


class _ServerLost(FailflowError):
    pass


@dataclass(frozen=True)
class Served:
    """A flow run that waits on a server to be done."""

    api_url: str = field(repr=False)
    flow_run_id: UUID


def configure(home: Path, api_url: str | None) -> None:
    os.environ.update(NO_TELEMETRY)
    # A home of its own keeps a profile meant for other work, such as a Cloud account, from being picked up.
    for name, value in (_UNLESS_SET | {"PREFECT_HOME": str(home)}).items():
        os.environ.setdefault(name, value)
    if api_url:
        os.environ["PREFECT_API_URL"] = api_url


def perform_through_prefect(run: "Run", served: Served | None = None) -> None:
    """Run the flow on the configured server, or on that of a running schedule, or else on a temporary one."""
    configured = run.settings.prefect.api_url or os.environ.get("PREFECT_API_URL")
    try:
        with _connected(run.project, served.api_url if served else configured or own_server(run.project)):
            from failflow.flows.nightly import nightly, start

            start(nightly, served.flow_run_id if served else None, run=run)
    except _ServerLost as error:
        if run.draft.exists():
            raise
        log.warning("Warning: %s: %s. The results are published all the same.", error.place, error.cause)


def issue_through_prefect(project: Project, request: "Request", served: Served) -> "Issued":
    with _connected(project, served.api_url):
        from failflow.flows.nightly import periodic_report, start

        return start(periodic_report, served.flow_run_id, project=project, request=request)


def deployments_on(project: Project, api_url: str) -> "Deployments":
    configure(project.state / "prefect", None)
    from failflow.flows.schedule.deployments import Deployments

    return Deployments(project, api_url)


def server_name(api_url: str) -> str:
    # The address may hold a password, so only its host is shown.
    return f"the Prefect server at {urlsplit(api_url).netloc.rpartition('@')[2]}"


@contextmanager
def _connected(project: Project, url: str | None) -> Iterator[None]:
    configure(project.state / "prefect", url)
    server = server_name(url) if url else "a temporary Prefect server"
    log.info("%s %s", "Connecting to" if url else "Starting", server)

    from failflow.flows.nightly import server_problem

    if problem := server_problem():
        raise FailflowError(
            server,
            f"it does not answer ({problem})",
            "Check that it runs and that its address ends in /api, or run with --no-prefect."
            if url
            else "Try again, or run with --no-prefect, which gives the same results.",
        )
    try:
        yield
    except FailflowError:
        raise
    except Exception as error:
        # Prefect's own message would hold the whole address.
        if problem := server_problem() or (type(error).__name__ if hasattr(error, "response") else None):
            raise _ServerLost(server, f"it failed during the run ({problem})", "Try again.") from None
        raise
