"""The schedule's own Prefect server, on loopback."""

import os
import socket
import sys
import time
from pathlib import Path

from failflow.errors import FailflowError, InputError
from failflow.flows.prefect_setup import configure
from failflow.flows.schedule import children
from failflow.project import Project
from failflow.settings import Prefect

_HOST = "127.0.0.1"
_UI_PORT = 4200
_START_SECONDS = 180
_BUSY = b"busy\n"
_UNLESS_SET = {
    # Runs, with their logs and artifacts, go after Prefect's 90 days. The warehouse keeps its own log for good.
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
}


class Server:
    def __init__(self, project: Project, settings: Prefect) -> None:
        """Returns when it answers."""
        home = project.state / "prefect"
        home.mkdir(parents=True, exist_ok=True)
        log_file = home / "server.log"
        if log_file.exists():
            log_file.replace(home / "server.previous.log")
        # Only a browser needs a port that can be remembered.
        ports = [settings.port] if settings.port else [_UI_PORT, 0] if settings.ui else [0]
        with log_file.open("wb") as errors:
            self._child = children.start(
                "failflow.flows.schedule.server", str(home), str(int(settings.ui)), *map(str, ports), errors=errors
            )
        assert self._child.stdout
        try:
            with children.deadline(self._child, _START_SECONDS):
                answer = self._child.stdout.readline()
            if answer == _BUSY:
                remedy = "Name another, or leave the key out. To use a Prefect server that runs there, set api_url."
                raise InputError("failflow.toml, [prefect] port", f"port {settings.port} is taken", remedy)
            if not answer:
                remedy = f"See {log_file}. Its folder holds only Prefect's history, and may be deleted."
                raise FailflowError("the Prefect server", "it did not start", remedy)
        except BaseException:
            self.stop()
            raise
        self.address = f"http://{_HOST}:{int(answer)}"
        self.started_at = time.monotonic()

    def stop(self) -> None:
        children.stop(self._child)


def _listening(ports: list[int]) -> socket.socket | None:
    # The port is ours before anyone is sent there, so another project's server is never taken for this one.
    for port in ports:
        try:
            return socket.create_server((_HOST, port))
        except OSError:
            continue
    return None


def main() -> None:
    answers = children.follow_parent()
    home, has_ui, *ports = sys.argv[1:]
    listener = _listening([int(port) for port in ports])
    if not listener:
        with answers:
            answers.write(_BUSY)
        return
    port = listener.getsockname()[1]
    address = f"http://{_HOST}:{port}"
    if int(has_ui):
        os.environ["PREFECT_SERVER_UI_ENABLED"] = "true"
    defaults = {
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(Path(home) / "ui"),  # The installed package may be read-only.
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": address,
    }
    for name, value in (_UNLESS_SET | defaults).items():
        os.environ.setdefault(name, value)
    configure(Path(home), f"{address}/api")

    import uvicorn
    from prefect.server.api.server import create_app

    class Announcing(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                answers.write(b"%d\n" % port)
                answers.flush()

    settings = uvicorn.Config(create_app(final=True), log_level="error", lifespan="on", timeout_graceful_shutdown=3)
    Announcing(settings).run([listener])


if __name__ == "__main__":
    main()
