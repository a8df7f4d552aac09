"""`failflow status`, for people and for monitors."""

import json
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from failflow import InputError
from failflow.cli import app
from failflow.warehouse.publishing import sole_writer
from failflow.warehouse.run_log import INTERRUPTED, FailedRun, note_failed_runs


@pytest.fixture
def status(ran, capsys):
    def call(*flags):
        exit_status = app(["status", "--project", str(ran.folder), *flags], standalone_mode=False) or 0
        printed = capsys.readouterr()
        return exit_status, json.loads(printed.out) if "json" in flags else printed.out + printed.err

    return call


def fail_a_run(fleet, settings=""):
    fleet.write(f"{settings}[[sources]]\nkind = 'claims'\nfiles = 'inbox/none.csv'")
    with pytest.raises(InputError):
        app(["run", "--no-prefect", "--project", str(fleet.folder)], standalone_mode=False)


def test_it_shows_each_steps_time_the_freshness_and_the_next_run(fleet, status):
    fleet.write("[schedule]\ntimezone = 'Asia/Tokyo'\nnightly = '30 1 1 1 *'")
    exit_status, state = status("--format", "json")
    assert (exit_status, state["ok"], state["as_of"]) == (0, True, "2024-01-01")
    assert state["runs"][0]["steps"] == dict(fleet.rows("select step, seconds from run_steps"))
    assert [(one["kind"], one["newest_record"]) for one in state["freshness"]] == [("claims", "2023-12-20")]
    assert state["jobs"][0]["next_at"].endswith("-01-01T01:30:00+09:00")
    assert datetime.fromisoformat(state["next_run_at"]) - datetime.now(UTC) < timedelta(32)
    text = status()[1]
    assert re.search(r"seconds in run +load +rates\n.*\n +1 +\d+\.\d +\d+\.\d\n", text)
    assert re.search(r"claims +2023-12-20", text)
    assert "-01-01 01:30 JST" in text
    assert not fleet.project.journal.exists()

    manual = (Path(__file__).parents[2] / "docs/schedule.md").read_text("utf-8")
    assert [key for key in state if f"`{key}`" not in manual] == []


def test_a_failed_run_gives_an_exit_status_of_1(fleet, status):
    fail_a_run(fleet)
    assert [status(*flags)[0] for flags in ([], ["--check"], ["--max-age", "9"])] == [1, 1, 1]
    exit_status, state = status("--format", "json")
    assert (exit_status, [problem["kind"] for problem in state["problems"]]) == (1, ["run-failed"])
    fleet.write("[schedule]")
    assert (status()[0], status("--no-check")[0]) == (1, 0)
    assert "Problem: Run 2 failed. failflow.toml" in status()[1]


def test_a_run_at_work_is_no_problem_until_it_is_killed(fleet, status):
    with sole_writer(fleet.project):
        note_failed_runs(fleet.project, [FailedRun(2, "2025-01-01T02:00:00", INTERRUPTED)])
        assert status("--check")[0] == 0
    assert status("--check")[0] == 1


def test_an_old_run_and_unreadable_settings_are_problems(fleet, status):
    assert (status("--max-age", "1")[0], status("--max-age", "0")[0]) == (0, 1)
    fleet.write("[schedule")
    assert [problem["kind"] for problem in status("--format", "json")[1]["problems"]] == ["settings"]
    assert status()[0] == 1


def test_an_undelivered_message_is_shown_until_a_later_run_delivers_it(fleet, status, mail):
    mail.is_down = True
    fail_a_run(fleet, mail.table())
    exit_status, text = status()
    assert exit_status == 1
    assert re.search(r"mail +1 +failflow, project: the run failed +the server answered 421", text)
    assert [one["event"] for one in status("--format", "json")[1]["undelivered"]] == ["failure"]
    mail.is_down = False
    fail_a_run(fleet, mail.table())
    assert (status("--format", "json")[1]["undelivered"], len(mail.received)) == ([], 1)
