"""What the schedule does when, by a clock that the tests turn and with work whose outcome they choose."""

import os
import time
from datetime import UTC, date, datetime, timedelta

import pytest

from failflow.flows.freshness import why_stale
from failflow.flows.health import examine
from failflow.flows.periodic.request import Issued
from failflow.flows.schedule.orchestrator import Orchestrator
from failflow.flows.schedule.turn import Turn
from failflow.flows.schedule.work import Outcome, Work, attempt
from failflow.periods import Period
from failflow.settings import ScheduledReport
from failflow.settings_file import read_settings
from failflow.warehouse.connection import open_to_read

FAULT, MISTAKE = Outcome("fault", "The disk is full."), Outcome("mistake", "A column is missing.")
EARLY = Outcome("early", "The claims stop.")
CUSTOMERS = """
[[schedule.reports]]
[[schedule.reports]]
name = "first"
where = { customer = "Acme" }
to = "buyer@acme.example"
[[schedule.reports]]
name = "second"
where = { customer = "Beta" }
to = "buyer@beta.example"
[[schedule.reports]]
name = "unsent"
product = "Gamma"
"""


@pytest.fixture(autouse=True)
def _machine_in_utc():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "UTC")
        time.tzset()
        yield
    time.tzset()


class Schedule:
    """Each turn starts from the journal alone, as after a restart."""

    def __init__(self, fleet, mail):
        self.fleet, self.mail, self.outcomes = fleet, mail, {}
        self.set()

    def set(self, text="", zone="UTC"):
        self.fleet.write(f"{self.mail.table()}[schedule]\ntimezone = '{zone}'\n{text}")
        return self

    def at(self, moment, **options):
        """Take a turn, and return what was attempted."""
        self.now, self.done, self.works = datetime.fromisoformat(moment).replace(tzinfo=UTC), [], []
        project = self.fleet.project
        settings = read_settings(project.settings_file)
        turn = Turn(project, settings, Orchestrator(project), clock=lambda: self.now, attempt=self.attempt, **options)
        turn.take(turn.jobs())
        return self.done

    def attempt(self, work, hours):
        name = work.report.title if work.report else "nightly"
        self.works.append(work)
        self.done.append(f"{name} {work.period.name}" if work.report else name)
        if isinstance(outcome := self.outcomes.get(name), BaseException):
            raise outcome
        if outcome or not work.report:
            return outcome or Outcome("done")
        scope = work.report.where.get("customer", work.report.product or "all")
        path = self.fleet.folder / "report.pdf"
        path.write_text(f"figures of {scope}")
        return Outcome("done", issued=Issued(work.period, scope, 1, True, (path,), (f"About {scope}.",)))

    def problems(self):
        return {problem.kind for problem in examine(self.fleet.project, self.now).problems} - {"no-run"}

    def mailed(self):
        return sorted((to, [file.get_content() for file in mail.iter_attachments()]) for to, mail in self.mail.received)


@pytest.fixture
def schedule(fleet, mail):
    return Schedule(fleet, mail)


def test_a_year_has_each_period_once_and_one_run_a_day_when_the_clocks_change(schedule):
    schedule.fleet.write(
        "[schedule]\ntimezone = 'Europe/Berlin'\n[[schedule.reports]]\n"
        "[[schedule.reports]]\nperiod = 'quarter'\n[[schedule.reports]]\nperiod = 'year'\ncron = '0 6 10 1 *'"
    )
    schedule.at("2025-01-15 12:00")
    changes = (date(2025, 3, 30), date(2025, 10, 26))
    year = (date(2025, 1, 16) + timedelta(days) for days in range(365))
    days = [day for day in year if day.day in (1, 10) or day in changes or day + timedelta(1) in changes]
    done = [
        job for day in days for hour in range(0 if day in changes else 7, 8) for job in schedule.at(f"{day} 0{hour}")
    ]
    assert done.count("nightly") == len(days)
    assert sorted(job for job in done if job != "nightly") == [
        *(f"month 2025-{month:02}" for month in range(1, 13)),
        *(f"quarter 2025-Q{quarter}" for quarter in range(1, 5)),
        "year 2025",
    ]


def test_with_no_settings_it_runs_at_two_and_reports_on_the_first(schedule):
    schedule.fleet.project.settings_file.unlink()
    assert schedule.at("2025-01-31 12:00") == ["nightly"]
    assert schedule.at("2025-02-01 01:59") == []
    assert schedule.at("2025-02-01 02:00") == ["nightly"]
    assert schedule.at("2025-02-01 05:59") == []
    assert schedule.at("2025-02-01 06:00") == ["nightly", "month 2025-01"]
    assert schedule.at("2025-02-01 06:01") == []


def test_months_with_the_machine_off_are_made_up_by_one_run_and_one_report_each(schedule):
    schedule.at("2025-01-15 12:00")
    schedule.now = datetime(2025, 4, 20, tzinfo=UTC)
    assert schedule.problems() == {"overdue"}
    assert schedule.at("2025-04-20 12:00") == ["nightly", "month 2025-01", "month 2025-02", "month 2025-03"]
    assert schedule.at("2025-04-20 12:01") == []
    assert schedule.mail.subjects == [f"Dependability report: {name} 2025" for name in ("January", "February", "March")]
    assert schedule.problems() == set()


def test_a_timer_at_the_reports_own_time_gets_it_on_its_first_call(schedule):
    assert schedule.at("2025-02-01 06:00:03", will_retry=False) == ["nightly", "month 2025-01"]


def test_a_report_waits_for_the_day_of_a_machine_that_is_behind_its_zone(schedule):
    schedule.set(zone="Asia/Tokyo").at("2025-01-31 18:00")
    assert schedule.at("2025-01-31 21:00") == []
    assert schedule.at("2025-02-01 00:00") == ["nightly", "month 2025-01"]


def test_a_clock_that_was_years_ahead_stops_no_night(schedule):
    schedule.set("reports = []").at("2035-01-15 12:00")
    assert schedule.at("2025-01-15 12:00") == ["nightly"]
    assert schedule.at("2025-01-16 02:00") == ["nightly"]


def test_a_fault_is_retried_at_growing_intervals_and_told_when_that_is_given_up(schedule):
    schedule.outcomes["nightly"] = FAULT
    tried = [minute for minute in range(59) if not schedule.mail.received and schedule.at(f"2025-01-15 12:{minute:02}")]
    assert tried == [0, 5, 15, 35]
    assert schedule.at("2025-01-16 01:59") == []
    [(to, mail)] = schedule.mail.received
    assert (to, mail["Subject"]) == (["staff@example.org"], "failflow, project: the run failed")
    assert "The disk is full." in mail.get_content()
    assert schedule.problems() == {"run-failed"}


def test_a_fault_that_passes_is_told_to_nobody_unless_nobody_will_retry(schedule):
    schedule.outcomes["nightly"] = FAULT
    schedule.at("2025-01-15 12:00")
    schedule.outcomes.clear()
    assert schedule.at("2025-01-15 12:05") == ["nightly"]
    assert (schedule.mail.subjects, schedule.problems()) == ([], set())
    schedule.outcomes["nightly"] = FAULT
    schedule.at("2025-01-16 02:00", will_retry=False)
    assert len(schedule.mail.subjects) == 1


def test_a_mistake_is_told_at_once_and_not_retried_and_holds_the_report_back(schedule):
    schedule.at("2025-01-31 12:00")
    schedule.outcomes["nightly"] = MISTAKE
    assert schedule.at("2025-02-01 06:00") == ["nightly"]
    assert schedule.mail.subjects == ["failflow, project: the run failed"]
    assert schedule.at("2025-02-02 01:59") == []
    assert schedule.problems() == {"run-failed", "report-waiting"}
    schedule.outcomes.clear()
    assert schedule.at("2025-02-02 02:00") == ["nightly", "month 2025-01"]


def test_a_report_without_its_records_is_told_once_and_follows_the_run_that_has_them(schedule):
    schedule.at("2025-01-31 12:00")
    schedule.outcomes["month"] = EARLY
    assert schedule.at("2025-02-01 06:00") == ["nightly", "month 2025-01"]
    assert schedule.at("2025-02-01 23:00") == []
    schedule.outcomes["month"] = Outcome("early", "The claims still stop.")
    assert schedule.at("2025-03-02 02:00") == ["nightly", "month 2025-01"]
    assert schedule.mail.subjects == ["failflow, project: the report month on January 2025 waits for records"]
    assert schedule.problems() == {"report-waiting"}
    schedule.outcomes.clear()
    assert schedule.at("2025-03-03 02:00") == ["nightly", "month 2025-01", "month 2025-02"]
    assert [work.revise for work in schedule.works] == [False, True, False]


def test_a_period_with_nothing_in_service_is_left_out_and_stops_no_other(schedule):
    schedule.at("2025-01-31 12:00")
    schedule.outcomes["month"] = Outcome("empty", "Nothing was in service.")
    schedule.at("2025-02-01 06:00")
    schedule.outcomes.clear()
    assert schedule.at("2025-03-01 06:00") == ["nightly", "month 2025-02"]
    assert schedule.mail.subjects[0].endswith("January 2025 was left out")


@pytest.mark.parametrize(("end", "resumed"), [(KeyboardInterrupt, "06:01"), (SystemExit, "06:06")])
def test_a_report_that_was_stopped_or_killed_is_taken_up_again_and_mailed_once(schedule, end, resumed):
    schedule.at("2025-01-31 12:00")
    schedule.outcomes["month"] = end()
    with pytest.raises(end):
        schedule.at("2025-02-01 06:00")
    schedule.outcomes.clear()
    turns = {moment: schedule.at(f"2025-02-01 {moment}") for moment in ("06:01", "06:06", "06:30")}
    assert {moment: done for moment, done in turns.items() if done} == {resumed: ["nightly", "month 2025-01"]}
    assert schedule.mail.subjects == ["Dependability report: January 2025"]


def test_each_customer_gets_their_own_report_and_nothing_else(schedule):
    schedule.set(CUSTOMERS).at("2025-02-01 06:00")
    assert schedule.mailed() == [
        (["buyer@acme.example"], [b"figures of Acme"]),
        (["buyer@beta.example"], [b"figures of Beta"]),
        (["staff@example.org"], [b"figures of all"]),
    ]
    schedule.mail.received.clear()
    schedule.outcomes["first"] = MISTAKE
    schedule.at("2025-03-01 06:00")
    assert [to for to, _ in schedule.mailed()] == [["buyer@beta.example"], *[["staff@example.org"]] * 2]


def test_a_waiting_report_does_not_follow_its_block_to_another_customer(schedule):
    schedule.mail.is_down = True
    schedule.set(CUSTOMERS).at("2025-02-01 06:00")
    schedule.mail.is_down = False
    schedule.set(CUSTOMERS.replace("Acme", "Delta").replace("acme", "delta").replace("buyer@beta", "boss@beta"))
    schedule.at("2025-02-01 07:00", will_retry=False)
    assert schedule.mailed() == [
        (["boss@beta.example"], [b"figures of Beta"]),
        (["staff@example.org"], [b"figures of all"]),
    ]
    assert schedule.problems() == {"undelivered"}


def test_a_block_that_was_out_for_a_moment_keeps_its_place_and_one_that_was_out_for_months_does_not(schedule):
    schedule.at("2025-01-15 12:00")
    schedule.set("reports = []").at("2025-02-02 12:00")
    assert schedule.set().at("2025-02-02 12:01") == ["nightly", "month 2025-01"]
    schedule.set("reports = []").at("2025-02-03 12:00")
    schedule.at("2025-06-14 12:00")
    assert schedule.set().at("2025-06-15 12:00") == ["nightly"]


def test_exports_that_stopped_within_the_period_hold_its_report_back(fleet):
    def run(saved):
        os.utime(fleet.project.inbox / "claims.csv", (datetime.fromisoformat(saved).timestamp(),) * 2)
        fleet.run("2024-01-02")

    def cause(period):
        with open_to_read(fleet.project.warehouse) as connection:
            return why_stale(connection, Period.parse(period))

    fleet.write(units="unit_id,in_service_date\nA,2023-01-01", claims="unit_id,failure_date\nA,2023-11-10")
    run("2023-12-11")
    outcome = attempt(Work(fleet.project, ScheduledReport(), Period.parse("2023-12")))
    assert (outcome.kind, "stop on 2023-11-10, and their newest file is of 2023-12-11" in outcome.message) == (
        "early",
        True,
    )
    assert cause("2023-11") is None
    # An export that is written anew each night, with nothing new in it.
    fleet.write(claims="unit_id,failure_date\n" + "\n".join(f"A,2023-11-{day:02}" for day in range(1, 11)))
    run("2024-01-01")
    assert ("never paused for so long" in cause("2023-12"), cause("2023-10")) == (True, None)
