"""`run`, `demo`, `status`, `check` and `forget`, as a user calls them."""

import shutil
import subprocess
import sys

import pytest

RUN = ("run", "--no-prefect", "--as-of", "2024-01-01")
QUICK = (*RUN, "--only", "rates")


def files_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_run_shows_progress_and_ends_with_a_summary(small_fleet):
    done = small_fleet.write(claims_bad="unit_id,failure_date\nZ,2023-05-01").call(*RUN)
    assert done.returncode == 0
    assert "[1/12] load" in done.stderr
    assert "Warning: inbox/claims_bad.csv: 1 of 1 row" in done.stderr
    lines = done.stdout.splitlines()
    assert lines[0].startswith("Loaded 4 of 5 rows from 3 files: 0 filtered, 0 superseded, 1 rejected")
    assert lines[1] == "Counted 2 failures on 2 units in 1 cohort, as of 2024-01-01."
    assert lines[-1] == f"Report: {small_fleet.project.report}"
    assert small_fleet.project.report.exists()


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (("run", "--as-of", "01/02/2024"), "--as-of"),
        (("run", "--only", "rates,lives"), "Did you mean 'life'"),
        (("run", "--project", "nowhere"), "no such folder"),
        (("run", "--project", "inbox"), "not a project"),
        (("run",), "inbox is empty"),
        (("sql", "select 1"), "no warehouse yet"),
        (("run", "--fast"), "--fast"),
    ],
)
def test_a_wrong_call_exits_with_2(fleet, arguments, named):
    failed = fleet.call(*arguments)
    assert (failed.returncode, failed.stdout) == (2, "")
    assert named in failed.stderr
    assert "Traceback" not in failed.stderr


def test_a_failed_run_leaves_the_warehouse_and_the_report_and_is_logged(small_fleet):
    assert "no warehouse yet" in small_fleet.call("status").stdout
    small_fleet.call(*RUN)
    before = small_fleet.project.warehouse.read_bytes(), small_fleet.project.report.read_bytes()
    failed = small_fleet.write(claims_new="unit_id,failure_dat\nA,2023-05-01").call(*RUN)
    assert failed.returncode == 2
    assert "inbox/claims_new.csv, line 1: the header has no column 'failure_date'" in failed.stderr
    assert "Did you mean 'failure_dat'?" in failed.stderr
    assert (small_fleet.project.warehouse.read_bytes(), small_fleet.project.report.read_bytes()) == before

    second, first = small_fleet.call("status").stdout.splitlines()[2:4]
    assert (first.split()[3], second.split()[3]) == ("ok", "failed")
    assert "claims_new.csv" in second
    small_fleet.remove("claims_new").run()
    assert small_fleet.rows("select run_id, status from runs order by all") == [(1, "ok"), (2, "failed"), (3, "ok")]


def test_the_demo_writes_over_nothing(fleet):
    assert fleet.call("demo", ".").returncode == 2
    done = fleet.call("demo", "--no-prefect")
    assert done.returncode == 0
    assert done.stdout.splitlines()[-1] == f"Report: {fleet.folder / 'failflow-demo/reports/latest.html'}"
    settings = fleet.folder / "failflow-demo/failflow.toml"
    settings.write_text(mine := settings.read_text() + "# my note\n")
    assert fleet.call("demo", "--no-prefect").returncode == 0
    assert settings.read_text() == mine


@pytest.mark.parametrize(
    ("arguments", "also_unused"), [(["--help"], ["duckdb"]), (["sql", "select 1"], []), (["status"], [])]
)
def test_light_commands_import_nothing_heavy(small_fleet, arguments, also_unused):
    command = [sys.executable, "-X", "importtime", "-m", "failflow", *arguments]
    done = subprocess.run(command, cwd=small_fleet.run().folder, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"prefect", "polars", "scipy", "matplotlib", *also_unused}


@pytest.mark.parametrize("has_run", [False, True])
def test_check_counts_reasons_gives_examples_and_changes_nothing(small_fleet, has_run):
    if has_run:
        small_fleet.run()
    small_fleet.write(claims_new="unit_id,failure_date,cost\nY,2023-05-01,1\nZ,2023-05-01,1\nA,2023-05-01,much")
    before = files_of(small_fleet.folder)
    done = small_fleet.call("check", "--as-of", "2024-01-01")
    assert done.returncode == 0
    assert "2 rows of claims rejected: unknown-unit\n  inbox/claims_new.csv, line 2: Unit 'Y'" in done.stdout
    assert "1 row of claims flagged: unreadable-value" in done.stdout
    assert "would count 3 failures on 2 units" in done.stdout
    assert files_of(small_fleet.folder) == before


def test_forget_withdraws_a_file_and_what_it_superseded_counts_again(small_fleet):
    mistake = "claim_id,unit_id,failure_date,status\nC1,A,2023-03-01,rejected\nC8,A,2023-04-01,\nC9,A,2023-05-01,"
    claims = "select claim_id from claims order by all"
    assert small_fleet.run().write(claims_test=mistake).run().column(claims) == ["C2", "C8", "C9"]
    assert "Did you mean 'inbox/claims_test.csv'" in small_fleet.call("forget", "inbox/claims_tset.csv").stderr
    assert small_fleet.call("forget", "claims_test.csv").returncode == 0
    assert small_fleet.column(claims) == ["C1", "C2"]
    assert small_fleet.rows("select failures, exposure from indicators") == [(2, 730)]
    assert small_fleet.value("select count(*) from input_rows where rule = 'withdrawn'") == 3
    # It stays withdrawn while it lies in the inbox, and loads again when it is put back.
    assert small_fleet.write(claims_test=mistake).run().column(claims) == ["C1", "C2"]
    assert small_fleet.remove("claims_test").run().write(claims_test=mistake).run().column(claims) == ["C2", "C8", "C9"]


def test_forgetting_a_copy_keeps_the_original(small_fleet):
    shutil.copy(small_fleet.project.inbox / "claims.csv", small_fleet.project.inbox / "claims_copy.csv")
    assert "still count" in small_fleet.run().call("forget", "inbox/claims_copy.csv").stdout
    assert small_fleet.run().value("select count(*) from failures") == 2


def test_forget_earlier_goes_back_to_the_version_in_the_inbox(small_fleet):
    first, second = (f"claim_id,unit_id,failure_date,cost\nC1,A,2023-03-01,{cost}" for cost in (1, 2))
    small_fleet.write(claims=first).run().write(claims=second).run().write(claims=first).run()
    assert small_fleet.value("select cost from claims") == 2
    assert "forget --earlier" in small_fleet.notices()["earlier-version"]
    assert small_fleet.call("forget", "--earlier", "inbox/claims.csv").returncode == 0
    assert small_fleet.value("select cost from claims") == 1
