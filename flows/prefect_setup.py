"""Set Prefect up before its first import: no telemetry, no noise, and files in the project's own folder."""

import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from failflow.errors import FailflowError

if TYPE_CHECKING:
    from failflow.flows.run import Run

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
}


def configure(home: Path, api_url: str | None) -> None:
    os.environ.update(NO_TELEMETRY)
    # A home of its own keeps a profile meant for other work, such as a Cloud account, from being picked up.
    for name, value in (_UNLESS_SET | {"PREFECT_HOME": str(home)}).items():
        os.environ.setdefault(name, value)
    if api_url:
        os.environ["PREFECT_API_URL"] = api_url


def perform_through_prefect(run: "Run") -> None:
    """Run the flow on the configured server, or else on a temporary one."""
    configure(run.project.state / "prefect", run.settings.prefect.api_url)
    url = os.environ.get("PREFECT_API_URL")
    # The address may hold a password, so only its host is shown.
    server = f"the Prefect server at {urlsplit(url).netloc.rpartition('@')[2]}" if url else "a temporary Prefect server"
    log.info("%s %s", "Connecting to" if url else "Starting", server)

    from failflow.flows.nightly import nightly, server_problem

    if problem := server_problem():
        raise FailflowError(
            server,
            f"it does not answer ({problem})",
            "Check that it runs and that its address ends in /api, or run with --no-prefect."
            if url
            else "Try again, or run with --no-prefect, which gives the same results.",
        )
    nightly(run)
