"""Runs on real schedulers and worker processes, all on loopback."""

import os
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from distributed import Client

from failflow import FailflowError, InputError
from failflow.flows import run
from failflow.flows.batches import cluster, on_dask
from failflow.flows.prefect_setup import NO_TELEMETRY
from failflow.flows.steps import BATCHED_STEPS

CLEAN = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "DO_NOT_TRACK"))}
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


class Scheduler:
    def __init__(self, folder):
        self.folder, self.processes, port = folder, [], free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.setting = f"dask_scheduler = '{self.address}'\n"
        self.process = self._start("scheduler", "--port", str(port))
        self.client = Client(self.address, timeout=120, set_as_default=False)

    def _start(self, *arguments, **environment):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=CLEAN | environment, **quiet))
        return self.processes[-1]

    def workers(self, count, **environment):
        """Start as many as are missing, and return the new ones."""
        arguments = ("worker", self.address, "--nthreads", "1", "--no-nanny", "--local-directory", str(self.folder))
        started = [self._start(*arguments, **environment) for _ in range(count - len(self.client.nthreads()))]
        self.client.wait_for_workers(count, timeout=120)
        return started

    def kill(self, process):
        before = len(self.client.nthreads())
        process.kill()
        wait_until(lambda: len(self.client.nthreads()) < before)


@contextmanager
def scheduler_in(folder):
    scheduler = Scheduler(folder)
    try:
        yield scheduler
    finally:
        scheduler.client.close(timeout=5)
        for process in scheduler.processes:
            process.kill()
            process.wait()


def wait_until(condition):
    for _ in range(3000):
        if found := condition():
            return found
        time.sleep(0.02)
    pytest.fail("the cluster did not get there")


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with scheduler_in(tmp_path_factory.mktemp("dask")) as scheduler:
        yield scheduler


@pytest.fixture
def two_workers(shared):
    shared.workers(2)
    return shared


@pytest.fixture
def stored(small_fleet):
    """A fleet with a warehouse, which must come through the test unchanged."""
    before = small_fleet.run().project.warehouse.read_bytes()
    yield small_fleet
    assert small_fleet.project.warehouse.read_bytes() == before


def refusal(fleet, compute):
    with pytest.raises(FailflowError) as caught:
        fleet.write(f"[compute]\n{compute}").run(steps=("rates",))
    assert not list(fleet.project.state.glob("failflow-batches-*"))
    return caught.value


def test_two_workers_give_the_results_of_one_process(two_workers, varied, assert_as_in_one_batch, tmp_path):
    folder = tmp_path / "it's [shared] a=1"
    folder.mkdir()
    fleet = varied(f'{two_workers.setting}shared_folder = "{folder}"').run(steps=BATCHED_STEPS)
    assert_as_in_one_batch(fleet)
    assert all(two_workers.client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert list(folder.iterdir()) == []


def test_a_worker_killed_in_a_batch_changes_nothing(two_workers, varied, assert_as_in_one_batch, monkeypatch):
    client, killed, original = two_workers.client, [], on_dask.DaskWorkers._collect
    processes = {process.pid: process for process in two_workers.processes}
    by_address = {address: processes[pid] for address, pid in client.run(os.getpid).items()}

    def collect(workers, future, result):
        if not killed and future.key.startswith("forecast"):
            [address] = wait_until(lambda: [at for at, keys in client.processing().items() if future.key in keys])
            two_workers.kill(by_address[address])
            killed.append(address)
        return original(workers, future, result)

    monkeypatch.setattr(on_dask, "spells_within", lambda gib: 1)
    monkeypatch.setattr(on_dask.DaskWorkers, "_collect", collect)
    assert_as_in_one_batch(varied(two_workers.setting).run(steps=BATCHED_STEPS))
    assert len(killed) == len(client.nthreads()) == 1


def test_through_prefect_each_batch_is_a_task(two_workers, varied, assert_as_in_one_batch):
    fleet = varied(two_workers.setting)
    done = fleet.call("run", "--as-of", "2024-01-01", "--only", ",".join(BATCHED_STEPS), env=CLEAN)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    assert_as_in_one_batch(fleet)
    with sqlite3.connect(fleet.project.state / "prefect/prefect.db") as database:
        assert database.execute("select count(*) from task_run where name like 'rates-batch%'").fetchone() == (2,)
    for environment in two_workers.client.run(lambda: dict(os.environ)).values():
        assert NO_TELEMETRY.items() <= environment.items()


def test_local_workers_start_and_end_with_the_run(varied, assert_as_in_one_batch):
    fleet = varied("dask_workers = 2")
    done = fleet.call("run", "--no-prefect", "--as-of", "2024-01-01", "--only", ",".join(BATCHED_STEPS))
    assert done.returncode == 0, done.stderr
    assert [line for line in done.stderr.splitlines() if not line.startswith(("[", "Warning"))] == [
        "Starting 2 Dask workers"
    ]
    assert_as_in_one_batch(fleet)


def test_a_worker_of_another_version_is_refused(two_workers, stored, tmp_path):
    (tmp_path / "failflow-9.9.dist-info").mkdir()
    (tmp_path / "failflow-9.9.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: failflow\nVersion: 9.9\n")
    [other] = two_workers.workers(3, PYTHONPATH=str(tmp_path))
    try:
        error = refusal(stored, two_workers.setting)
    finally:
        two_workers.kill(other)
    assert error.place.startswith("the Dask worker at tcp://127.0.0.1:")
    assert error.cause.startswith("it has failflow 9.9, and this run has")


def test_a_worker_without_failflow_is_refused(two_workers, stored, tmp_path):
    (tmp_path / "failflow.py").touch()  # Hides the package.
    [other] = two_workers.workers(3, PYTHONPATH=str(tmp_path))
    try:
        assert refusal(stored, two_workers.setting).cause.startswith("it lacks this version of failflow")
    finally:
        two_workers.kill(other)


def test_an_unreachable_scheduler_is_named(stored, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    address = f"tcp://127.0.0.1:{free_port()}"
    error = refusal(stored, f"dask_scheduler = '{address}'")
    assert error.place == f"the Dask scheduler at {address}"
    assert error.cause.startswith("it does not answer")


def test_a_run_does_not_wait_for_ever_on_a_cluster_that_falls_apart(stored, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 1)
    original = on_dask.hand_over

    def killing(process):
        monkeypatch.setattr(on_dask, "hand_over", lambda *arguments: process.kill() or original(*arguments))

    with scheduler_in(tmp_path) as scheduler:
        assert refusal(stored, scheduler.setting).cause == "it has no workers"
        killing(*scheduler.workers(1))
        assert refusal(stored, scheduler.setting).cause == "all its workers are gone"
        scheduler.workers(1)
        killing(scheduler.process)
        assert refusal(stored, scheduler.setting).cause == "it was lost during the run"


def test_a_missing_extra_is_told_before_anything_starts(stored, monkeypatch):
    monkeypatch.setattr(run, "find_spec", lambda name: None)
    error = refusal(stored, "dask_workers = 2")
    assert isinstance(error, InputError)
    assert "[dask]" in error.remedy


@pytest.mark.parametrize(
    ("compute", "cause"),
    [
        ("dask_scheduler = 'localhost'", "no address of a scheduler"),
        ("dask_scheduler = 'tcp://127.0.0.1:1'\ndask_workers = 2", "both dask_workers and dask_scheduler"),
        ("dask_workers = 1\nshared_folder = 'absent'", "absent is no folder"),
    ],
)
def test_wrong_settings_are_named(small_fleet, compute, cause):
    assert cause in str(refusal(small_fleet, compute))
