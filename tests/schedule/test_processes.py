"""`failflow schedule` as a process, and once with a real Prefect server on loopback."""

import json
import signal
import socket
import subprocess
import time
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import httpx
import pytest

from failflow import InputError
from failflow.flows.notify.secrets import WEBHOOK_TOKEN
from failflow.flows.schedule.presence import own_server
from failflow.flows.schedule.server import Server
from failflow.flows.schedule.work import Work
from failflow.flows.schedule.worker import attempt_in_child
from failflow.periods import Period
from failflow.settings import Prefect
from failflow.warehouse.publishing import sole_writer

pytestmark = pytest.mark.skipif(not Path("/proc/self").exists(), reason="processes are looked up in /proc")


def wait_for(condition, seconds=400):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "it did not get there"
        time.sleep(0.2)
    return found


def children_of(process):
    found = subprocess.run(["ps", "-o", "pid=", "--ppid", str(process.pid)], capture_output=True, text=True)
    return [int(number) for number in found.stdout.split()]


def is_alive(number):
    try:
        return Path(f"/proc/{number}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@contextmanager
def scheduling(fleet, *flags):
    log = fleet.folder / "schedule.log"
    with log.open("w") as output:
        process = subprocess.Popen(fleet.command("schedule", *flags), cwd=fleet.folder, stdout=output, stderr=output)

    def read_log():
        assert process.poll() is None, log.read_text()
        return log.read_text()

    try:
        yield process, read_log
    finally:
        process.kill()
        process.wait()
        print(log.read_text())


def test_a_real_server_fires_the_schedule_and_a_signal_leaves_no_process(fleet, mail, monkeypatch):
    period = Period.last_complete(date.today())
    monkeypatch.setenv(WEBHOOK_TOKEN, "hidden-token")
    fleet.write(
        mail.table("[schedule]\nnightly = '* * * * *'\n[[schedule.reports]]\ncron = '* * * * *'\nformats = 'html'\n")
        + "where = { customer = '<b>Привод</b>' }\nto = 'buyer@example.org'",
        units="unit_id,in_service_date,customer\nA,2023-01-01,<b>Привод</b>\nB,2023-01-01,Other",
        claims=f"unit_id,failure_date\nA,{period.start}\nB,{date.fromordinal(period.end.toordinal() - 1)}",
    )
    with scheduling(fleet) as (process, read_log):
        url = wait_for(lambda: "Using" in read_log() and own_server(fleet.project))
        assert url.startswith("http://127.0.0.1:")

        def read(kind):
            return httpx.post(f"{url}/{kind}/filter", timeout=60, trust_env=False).json()

        wait_for(lambda: "Sent by mail" in read_log())
        [(to, sent)] = mail.received
        assert (to, sent["Subject"]) == (["buyer@example.org"], f"Dependability report: {period.label}, <b>Привод</b>")
        assert [file.get_content_type() for file in sent.iter_attachments()] == ["text/html"]

        def fired_run():
            time.sleep(1)
            runs = [run for run in read("flow_runs") if run["name"].startswith("run-") and run["auto_scheduled"]]
            return next((run for run in runs if run["state_type"] == "COMPLETED"), None)

        fired = wait_for(lambda: "Finished" in read_log() and fired_run())
        summaries = {artifact["flow_run_id"]: artifact["data"] for artifact in read("artifacts")}
        assert summaries[fired["id"]].startswith(f"# Run {fired['name'][4:]}, as of")
        assert any(summary.startswith(f"# {period.label}") for summary in summaries.values())
        assert "example.org" not in json.dumps([read(kind) for kind in ("flow_runs", "deployments", "artifacts")])
        assert httpx.get(url.removesuffix("api"), trust_env=False).status_code == 404

        server = httpx.get(f"{url}/admin/settings", trust_env=False).json()["server"]
        assert server["analytics_enabled"] is False
        children = children_of(process)
        assert b"hidden-token" not in Path(f"/proc/{children[0]}/environ").read_bytes()
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
        assert not any(map(is_alive, children))
    assert "Traceback" not in (fleet.folder / "schedule.log").read_text()


@pytest.mark.parametrize(("number", "exit_status"), [(signal.SIGINT, 0), (signal.SIGKILL, -signal.SIGKILL)])
def test_it_waits_for_a_manual_run_and_its_worker_ends_with_it(small_fleet, number, exit_status):
    with sole_writer(small_fleet.project), scheduling(small_fleet, "--no-prefect") as (process, read_log):
        wait_for(lambda: "Waiting for another failflow run" in read_log())
        if number == signal.SIGINT:
            second = small_fleet.call("schedule", "--once")
            assert (second.returncode, f"schedule (process {process.pid})" in second.stderr) == (1, True)
        [worker] = children_of(process)
        process.send_signal(number)
        assert process.wait(60) == exit_status
        wait_for(lambda: not is_alive(worker), 30)
    assert not small_fleet.project.warehouse.exists()


def test_work_that_hangs_is_stopped_and_counts_as_a_fault(small_fleet):
    with sole_writer(small_fleet.project):
        outcome = attempt_in_child(Work(small_fleet.project), hours=0.0001)
    assert (outcome.kind, "timeout_hours" in outcome.message) == ("fault", True)


def test_the_one_shot_form_reports_a_mistake_once_and_then_has_nothing_to_do(fleet, mail):
    failed = fleet.write(mail.table("[schedule]\nnightly = '@yearly'")).call("schedule", "--once", "--no-prefect")
    assert (failed.returncode, "the inbox is empty" in failed.stderr) == (2, True)
    again = fleet.call("schedule", "--once")
    assert (again.returncode, again.stderr) == (0, "")
    assert mail.subjects == ["failflow, project: the run failed"]


def test_a_port_that_is_taken_is_named(fleet):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match=r"port \d+ is taken"):
        Server(fleet.project, Prefect(port=taken.getsockname()[1]))


def test_a_server_that_does_not_answer_is_named_once_and_the_work_goes_on(fleet, mail):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        done = fleet.write(mail.table(f"[prefect]\napi_url = 'http://me:hunter2@{address}/api'")).call(
            "schedule", "--once"
        )
    assert done.stderr.count(f"Prefect server at {address} failed") == 1
    assert "the inbox is empty" in done.stderr
    assert "hunter2" not in done.stderr
    assert mail.subjects == ["failflow, project: the run failed"]
