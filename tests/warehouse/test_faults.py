"""Faults, with real processes. The last good warehouse stays whole, and the next run needs no cleaning."""

import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
import xlsxwriter

RUN = ("run", "--no-prefect", "--as-of", "2024-01-01", "--only", "rates")
FAILURES = "select sum(failures) from indicators"


@pytest.fixture
def second_night(small_fleet):
    """A warehouse with two failures, and a third in the inbox."""
    return small_fleet.run(steps=("rates",)).write(claims_new="unit_id,failure_date\nA,2023-07-01")


@contextmanager
def notebook(fleet, *, read_only, sql="select 1"):
    script = (
        f"import duckdb; connection = duckdb.connect('warehouse.duckdb', read_only={read_only}); "
        f"connection.execute({sql!r}); print('open', flush=True); input(); "
        f"print(connection.execute({FAILURES!r}).fetchall()[0][0])"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=fleet.folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            assert process.stdout.readline() == "open\n"
            yield process
        finally:
            process.kill()


@contextmanager
def paused_run(fleet):
    """A run that has loaded, and is stopped before it publishes."""
    with subprocess.Popen(
        fleet.command(*RUN), cwd=fleet.folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            assert "load" in process.stderr.readline()
            process.send_signal(signal.SIGSTOP)
            yield process
        finally:
            process.kill()


def test_a_kill_at_any_moment(second_night):
    live = second_night.project.warehouse
    good = live.read_bytes()
    started = time.monotonic()
    second_night.call(*RUN)
    length = time.monotonic() - started
    killed = 0
    for tenth in range(2, 12):
        live.write_bytes(good)
        with subprocess.Popen(
            second_night.command(*RUN), cwd=second_night.folder, stderr=subprocess.DEVNULL
        ) as process:
            time.sleep(length * tenth / 11)
            process.kill()
        killed += process.returncode == -signal.SIGKILL
        assert live.read_bytes() == good or second_night.value(FAILURES) == 3
    assert killed
    assert second_night.run(steps=("rates",)).value(FAILURES) == 3
    assert not (second_night.project.state / "draft").exists()


@pytest.mark.parametrize("room", [0, 0.5, 1.0])
def test_a_full_disk(second_night, room):
    """No file may grow past a share of the warehouse's size: the notes, the copy or the new rows do not fit."""
    good = second_night.project.warehouse.read_bytes()
    noise = "".join(f"A,2023-08-01,{hash((row, 1)):x}{hash((row, 2)):x}{hash((row, 3)):x}\n" for row in range(200_000))
    second_night.write(claims_large="unit_id,failure_date,note\n" + noise)
    limit = int(room * len(good))
    failed = second_night.call(*RUN, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    assert failed.returncode == 1, failed.stderr
    assert "disk has room" in failed.stderr
    assert "Traceback" not in failed.stderr
    assert second_night.project.warehouse.read_bytes() == good
    assert second_night.remove("claims_large").run(steps=("rates",)).value(FAILURES) == 3


def test_a_half_copied_workbook(second_night):
    path = second_night.project.inbox / "claims.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["unit_id", "failure_date"])
        sheet.write_row(1, 0, ["B", "2023-08-01"])
    whole = path.read_bytes()
    for part in (b"", whole[: len(whole) // 2]):
        path.write_bytes(part)
        failed = second_night.call(*RUN)
        assert failed.returncode == 2
        assert "inbox/claims.xlsx" in failed.stderr
        assert second_night.value(FAILURES) == 2
    path.write_bytes(whole)
    assert second_night.run(steps=("rates",)).value(FAILURES) == 4


def test_of_two_runs_at_once_the_second_refuses_and_names_the_first(second_night):
    with paused_run(second_night) as first:
        second = second_night.call(*RUN)
        assert second.returncode == 1
        assert f"another failflow run (process {first.pid})" in second.stderr
        assert "running" in second_night.call("status").stdout
        first.send_signal(signal.SIGCONT)
        assert first.wait(120) == 0
    assert second_night.value(FAILURES) == 3


def test_a_notebook_that_reads_keeps_its_snapshot_and_stops_nothing(second_night):
    with notebook(second_night, read_only=True) as reader:
        assert second_night.call(*RUN).returncode == 0
        assert reader.communicate("\n")[0] == "2\n"
    assert second_night.value(FAILURES) == 3


def test_a_notebook_that_writes_is_named_and_its_work_survives_its_crash(second_night):
    with notebook(second_night, read_only=False, sql="create table mine as select 42") as writer:
        for arguments in (RUN, ("sql", "select 1")):
            refused = second_night.call(*arguments)
            assert refused.returncode == 1
            assert f"PID {writer.pid}" in refused.stderr
    assert (second_night.folder / "warehouse.duckdb.wal").exists()
    assert second_night.run(steps=("rates",)).rows(f"select ({FAILURES}), * from mine") == [(3, 42)]


def test_an_edit_during_a_run_is_not_overwritten(second_night):
    with paused_run(second_night) as run:
        with notebook(second_night, read_only=False, sql="create table mine as select 42") as writer:
            writer.communicate("\n")
        run.send_signal(signal.SIGCONT)
        assert "changed it during the run" in run.communicate(timeout=120)[1]
    assert second_night.rows(f"select ({FAILURES}), * from mine") == [(2, 42)]
