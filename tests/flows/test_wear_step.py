"""The step `wear`, from files to views."""

import csv
from datetime import date, timedelta

import duckdb
import numpy as np
import pytest
from scipy.stats import weibull_min

START = date(2023, 1, 1)
HEADER = "unit_id,component,position,date,wear"


def day(number):
    return START + timedelta(int(number))


@pytest.mark.parametrize("is_dated", [True, False])
def test_the_lasers_give_the_reference_slopes_and_lives(fleet, public_data, is_dated):
    with (public_data / "gaas-lasers/gaaslaser.csv").open() as file:
        rows = list(csv.DictReader(file))
    fleet.write(
        '[fleet]\nusage_unit = "hours"',
        units="unit_id,in_service_date\n" + "\n".join(f"{unit},{START}" for unit in range(101, 116)),
        components="component,wear_limit\nunit,10",
        measurements="unit_id,date,usage,wear\n"
        + "\n".join(
            f"{row['unit']},{day(int(row['hours']) / 10) if is_dated else ''},{row['hours']},{row['increase']}"
            for row in rows
        ),
    ).run(str(day(401)), ("wear",))
    slopes = np.array(fleet.column("select own_wear_rate from wear_parts"))
    assert (slopes.mean(), slopes.std(ddof=1)) == pytest.approx((0.00204665, 0.00046263), rel=1e-5)
    assert (10 / slopes.max(), 10 / slopes.min()) == pytest.approx((3307.6, 6415.5), abs=0.05)
    assert weibull_min.fit(10 / slopes, floc=0)[::2] == pytest.approx((6.599982, 5482.748), rel=1e-4)
    assert fleet.column("select unit_id from work_list where is_overdue order by all") == ["101", "106", "110"]
    last = {row["unit"]: float(row["increase"]) for row in rows if float(row["hours"]) == 4000}
    lives = dict(fleet.rows("select unit_id, age + remaining_life from wear_parts where remaining_life > 0"))
    assert lives == pytest.approx({unit: 4000 * 10 / wear for unit, wear in last.items() if wear < 10}, rel=0.02)
    assert fleet.value("select count(limit_date) from wear_parts where remaining_life > 0") == 12 * is_dated
    assert ("undated-meters" in fleet.notices()) != is_dated


@pytest.fixture(scope="module")
def wheels(new_fleet):
    """Two wheels a unit, read every 50 days. Each wears 0.01 a day, an odd unit's left one 0.02; the limit is 8."""
    random = np.random.default_rng(0)
    renewed = {("1", "L"): 200, ("3", "L"): 220, ("5", "L"): 220, ("7", "L"): 360}
    lines = [HEADER, f"0,wheel,,{day(60)},0.6", f"1,wheel,L,{day(200)},0.01", f"0,brake,,{day(60)},1"]
    for unit in map(str, range(12)):
        for position in "LR":
            rate, since = 0.02 if int(unit) % 2 and position == "L" else 0.01, renewed.get((unit, position), 999)
            for when in range(50, 351, 50):
                wear = rate * (when - since if when > since else when) + random.normal(0, 0.03)
                wear *= 10 if (unit, position, when) in (("2", "L", 150), ("4", "L", 350)) else 1
                lines.append(f"{unit},wheel,{position},{day(when)},{wear:.3f}")
    repairs = [("1", "L", 200), ("3", "L", 220), ("7", "L", 360), ("8", "", 355)]
    return (
        new_fleet()
        .write(
            units="unit_id,in_service_date,retired_date\n"
            + "\n".join(f"{unit},{START},{day(355) if unit == 10 else ''}" for unit in range(13)),
            components="component,quantity,wear_limit,failure_cost,preventive_cost,lead_time_days\nwheel,2,8,900,100,60\nbrake,1,,,,",
            measurements="\n".join(lines),
            repairs="unit_id,component,position,started_at,action\n"
            + "\n".join(f"{unit},wheel,{position},{day(when)},preventive_replace" for unit, position, when in repairs),
        )
        .run("2024-01-01", ("wear", "spares", "report"))
    )


def installed(wheels, unit, position="L"):
    return wheels.value(
        f"select wear_parts from wear_parts where is_installed and unit_id = '{unit}' and position = '{position}'"
    )


def test_remaining_life_runs_from_the_end_of_the_run_as_usage_and_as_a_date(wheels):
    for unit, remaining in ((9, 400 - 365), (6, 800 - 365)):
        part = installed(wheels, unit)
        assert part["remaining_life"] == pytest.approx(remaining, rel=0.08)
        assert part["remaining_life_lower"] < part["remaining_life"] < part["remaining_life_upper"] < 1.3 * remaining
        assert part["limit_date"] == day(365 + part["remaining_life"])


def test_a_replacement_starts_the_path_anew_whether_recorded_or_not(wheels):
    for unit, age, readings, caveat in (
        (1, 165, 3, None),
        (3, 145, 3, None),
        (5, None, 3, "replacement-inferred"),
        (7, 5, 0, "not-measured"),
    ):
        part = installed(wheels, unit)
        assert (part["part"], part["age"], part["readings"], part["caveat"]) == (2, age, readings, caveat)
    assert installed(wheels, 5)["remaining_life"] == pytest.approx(400 - 145, rel=0.1)
    assert installed(wheels, 8)["caveat"] == "replacement-without-position"


def test_a_unit_that_was_never_measured_takes_the_cohorts_rate_and_a_retired_one_has_no_life(wheels):
    assert installed(wheels, 12, "R")["wear_rate"] == pytest.approx(
        wheels.value("select wear_rate from wear_fits where status = 'ok'")
    )
    assert wheels.rows("select distinct is_installed, remaining_life from wear_parts where unit_id = '10'") == [
        (False, None)
    ]


def test_each_measurement_is_used_or_left_out_with_its_line(wheels):
    assert wheels.value("select count(*) from wear_readings") == wheels.value("select count(*) from measurements")
    assert wheels.rows(
        "select unit_id, left_out, line from wear_readings where left_out is not null order by line"
    ) == [
        ("0", "no-position", 2),
        ("1", "old-or-new-part", 3),
        ("2", "stray", 35),
    ]
    assert wheels.rows("select component, status from wear_fits order by all") == [
        ("brake", "too-few-readings"),
        ("wheel", "ok"),
    ]


def test_a_slip_in_a_last_reading_marks_its_part_and_spoils_no_other(wheels):
    assert installed(wheels, 4)["caveat"] == "sudden-jump"
    assert wheels.value("select reading_error from wear_fits where status = 'ok'") == pytest.approx(0.03, rel=0.3)


def test_worn_parts_are_on_the_work_list_in_the_stock_and_in_the_report(wheels):
    rows = wheels.rows("select unit_id, due_date, expected_saving from work_list where caveat is null order by unit_id")
    assert [(unit, when) for unit, when, _ in rows] == [
        (str(unit), installed(wheels, unit)["limit_date_lower"]) for unit in (11, 9)
    ]
    assert all(795 < saving < 800 for *_, saving in rows)
    assert wheels.rows("select method, round(demand) from spare_stocks where status = 'ok'") == [("wear", 3)]
    page = wheels.project.report.read_text("utf-8")
    assert "1 part at or past the wear limit" in page
    assert "1 no-position, 1 old-or-new-part, 1 stray" in page


def test_a_part_whose_readings_fall_has_no_life_and_the_report_says_why(fleet):
    """The others of its cohort wore, and have been retired."""
    rates = {"A": -0.001, "B": 0.010, "C": 0.014, "D": 0.012, "E": 0.009, "F": 0.011, "G": 0.013}
    fleet.write(
        units="unit_id,in_service_date,retired_date\n"
        + "\n".join(f"{unit},{START},{day(310) if rate > 0 else ''}" for unit, rate in rates.items()),
        components="component,wear_limit\nwheel,8",
        measurements=HEADER
        + "".join(
            f"\n{unit},wheel,,{day(when)},{rate * when + 0.01 * (-1) ** (when // 50):.3f}"
            for unit, rate in rates.items()
            for when in range(50, 301, 50)
        ),
    ).run("2024-01-01", ("wear", "report"))
    assert fleet.rows("select status, remaining_life from wear_parts where is_installed") == [("ok", None)]
    page = fleet.project.report.read_text("utf-8")
    assert "0 of 1" in page
    assert "because the readings do not rise with use" in page


def test_a_part_that_is_due_for_both_reasons_stands_once_with_the_earlier(small_fleet):
    with duckdb.connect(small_fleet.run().project.warehouse) as connection:
        columns = "(product, component, unit_id, position, due_date, reason)"
        connection.execute(
            f"""insert into results.work_by_age {columns} values ('p', 'a', 'A', null, '2024-02-01', 'age'),
                ('p', 'a', 'B', '1', '2024-01-01', 'age'), ('p', 'a', 'C', null, '2024-01-01', 'age'),
                ('p', 'b', 'A', null, '2024-03-01', 'age');
            insert into results.work_by_wear {columns} values ('p', 'a', 'A', null, '2024-01-15', 'wear'),
                ('p', 'a', 'B', '1', '2024-01-15', 'wear'), ('p', 'a', 'B', '2', '2024-01-15', 'wear')"""
        )
    assert small_fleet.rows("select component, unit_id, position, reason from work_list order by all") == [
        ("a", "A", None, "wear"),
        ("a", "B", "1", "age"),
        ("a", "B", "2", "wear"),
        ("a", "C", None, "age"),
        ("b", "A", None, "age"),
    ]
