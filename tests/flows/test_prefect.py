"""Runs through Prefect, on its temporary server and on one of the user's. Both listen on loopback."""

import os
import socket
import sqlite3
import subprocess
import sys
import time

import httpx
import pytest

from failflow.flows.prefect_setup import NO_TELEMETRY
from failflow.flows.steps import STEPS

CLEAN = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
RUN = ("run", "--as-of", "2024-01-01")


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    port = free_port()
    settings = {"PREFECT_HOME": str(tmp_path_factory.mktemp("prefect")), "PREFECT_SERVER_UI_ENABLED": "false"}
    process = subprocess.Popen(
        [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)],
        env=CLEAN | NO_TELEMETRY | settings,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    url = f"http://127.0.0.1:{port}/api"
    try:
        wait_until(lambda: httpx.get(f"{url}/health").is_success)
        yield url
    finally:
        process.terminate()
        process.wait(60)


def wait_until(condition):
    for _ in range(600):
        try:
            if condition():
                return
        except httpx.TransportError:
            pass
        time.sleep(0.3)
    pytest.fail("the server did not get there")


def test_the_temporary_server_runs_the_flow_with_the_results_of_a_direct_run(small_fleet):
    direct = small_fleet.run(steps=STEPS).rows("from indicators")
    small_fleet.project.warehouse.unlink()
    done = small_fleet.call(*RUN, env=CLEAN)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    assert small_fleet.rows("from indicators") == direct
    with sqlite3.connect(small_fleet.project.state / "prefect/prefect.db") as database:
        query = "select flow.name, state_type from flow_run join flow on flow.id = flow_id"
        assert database.execute(query).fetchall() == [("failflow-nightly", "COMPLETED")]


def test_a_configured_server_sees_the_tasks_and_a_mistake_still_gets_no_traceback(small_fleet, server):
    def states(kind):
        return sorted((run["name"], run["state_type"]) for run in httpx.post(f"{server}/{kind}/filter").json())

    small_fleet.write(f"[prefect]\napi_url = '{server}'")
    assert small_fleet.call(*RUN, env=CLEAN).returncode == 0
    wait_until(lambda: states("task_runs") == sorted((name, "COMPLETED") for name in ("load", *STEPS, "publish")))
    assert not (small_fleet.project.state / "prefect/prefect.db").exists()

    small_fleet.write("", claims="unit,failure_date\nA,2023-02-01")
    failed = small_fleet.call(*RUN, env=CLEAN | {"PREFECT_API_URL": server})
    assert failed.returncode == 2
    assert "Traceback" not in failed.stderr
    assert "no column 'unit_id'" in failed.stderr
    assert states("flow_runs") == [("run-1", "COMPLETED"), ("run-2", "FAILED")]


def test_a_server_that_does_not_answer_is_named_without_its_password(small_fleet):
    address = f"127.0.0.1:{free_port()}"
    failed = small_fleet.write(f"[prefect]\napi_url = 'http://me:secret@{address}/api'").call(*RUN, env=CLEAN)
    assert failed.returncode == 1
    assert f"{address}: it does not answer" in failed.stderr
    assert "secret" not in failed.stderr + small_fleet.call("status").stdout


def test_prefect_itself_reads_telemetry_as_off(tmp_path):
    script = f"""
import sys
from pathlib import Path
from failflow.flows import prefect_setup, run
assert "prefect" not in sys.modules
prefect_setup.configure(Path({str(tmp_path)!r}), None)
from prefect.settings import get_current_settings
settings = get_current_settings()
print(settings.server.analytics_enabled, settings.cloud.enable_orchestration_telemetry, settings.server.ui.enabled)
"""
    environment = CLEAN | {"PREFECT_SERVER_ANALYTICS_ENABLED": "true"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["False"] * 3
