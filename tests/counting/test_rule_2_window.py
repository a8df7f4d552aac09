"""Rule 2: when an item is observed."""

from datetime import date, timedelta

import pytest

from failflow import InputError

WINDOWS = "select unit_id, entry_age, exit_age from units order by all"
WARRANTED = """
    unit_id,in_service_date,warranty_end_date,warranty_usage
    A,2023-01-01,2023-01-31,9000
    B,2023-01-01,2023-12-31,5000"""


def test_window_runs_from_records_from_to_retirement_or_the_as_of_day(fleet):
    fleet.write(
        "[fleet]\nrecords_from = 2023-01-01",
        units="""
            unit_id,in_service_date,retired_date
            old,2022-12-22,
            short,2023-01-11,2023-01-31
            future,2024-01-01,
            gone,2020-01-01,2022-12-31""",
        claims="""
            unit_id,failure_date
            old,2022-12-31
            old,2023-01-01
            short,2023-01-31
            short,2023-02-01
            short,2023-01-10
            old,2023-12-31
            old,2024-01-01
            nobody,2024-06-01""",
    ).run()
    assert fleet.rows(WINDOWS) == [("old", 10, 375), ("short", 0, 20)]
    assert fleet.fates("units") == {2: "loaded", 3: "loaded", 4: "after-run", 5: "before-records"}
    assert fleet.fates("claims") == {
        2: "before-records",
        3: "loaded",
        4: "loaded",
        5: "after-retirement",
        6: "before-service",
        7: "loaded",
        8: "after-run",
        9: "after-run",  # Dates come before the check for its unit.
    }
    assert fleet.rows("select unit_id, unit_age from failures order by all") == [
        ("old", 10.5),
        ("old", 374),
        ("short", 20),
    ]


def test_unit_that_fails_and_retires_on_its_first_day_has_half_a_day(fleet):
    fleet.write(
        units="unit_id,in_service_date,retired_date\nA,2023-01-01,2023-01-01",
        claims="unit_id,failure_date\nA,2023-01-01",
    ).run(steps=("rates",))
    assert fleet.rows("select failures, exposure from indicators") == [(1, 0.5)]
    assert fleet.rows("select failures, exposure from monthly_rates") == [(1, 0.5)]


def test_warranty_needs_the_setting(fleet):
    with pytest.raises(InputError, match="claims_stop_with_warranty"):
        fleet.write(units=WARRANTED).run()


@pytest.mark.parametrize(
    ("unit", "stops", "exits", "failures"),
    [("km", "true", [3000, 5000], 2), ("km", "false", [36500, 36500], 4), ("days", "true", [30, 50], 2)],
)
def test_warranty_ends_by_date_or_by_usage(fleet, unit, stops, exits, failures):
    """At 100 km a day, A's warranty ends by date on day 30, and B's by usage on day 50."""
    fleet.write(
        f'[fleet]\nusage_unit = "{unit}"\nclaims_stop_with_warranty = {stops}',
        units=WARRANTED,
        readings="unit_id,date,usage\nA,2023-01-11,1000\nB,2023-01-11,1000",
        claims="unit_id,failure_date\nA,2023-01-31\nA,2023-02-01\nB,2023-02-20\nB,2023-02-21",
    ).run(steps=("rates",))
    assert fleet.column("select exit_age from units order by unit_id") == exits
    assert fleet.rows("select failures, exposure from indicators") == [(failures, sum(exits))]
    assert fleet.value("select sum(exposure) from monthly_rates") == pytest.approx(sum(exits))


@pytest.mark.parametrize(("days_old", "ends_days_ago"), [(60, 0), (61, 60)])
def test_an_old_export_gains_no_time_free_of_failures(fleet, days_old, ends_days_ago):
    today = date.today()
    claims = f"unit_id,failure_date\nA,{today - timedelta(days_old)}\nA,{today + timedelta(9000)}"
    fleet.write(units=f"unit_id,in_service_date\nA,2020-01-01\nB,{today - timedelta(1)}", claims=claims).run(None)
    assert fleet.value("select as_of from runs") == today - timedelta(ends_days_ago)
    assert ("old-records" in fleet.notices()) == (ends_days_ago > 0)


def test_records_from_before_1970_load_and_a_placeholder_date_is_pointed_out(fleet):
    fleet.write(
        units="unit_id,in_service_date,retired_date\nA,1950-01-01,0000-00-00\nB,1900-01-01,",
        claims="unit_id,failure_date\nA,1969-03-01",
        repairs="unit_id,started_at\nA,1969-03-05",
    ).run()
    assert fleet.rows("select unit_id, year(failure_date) from failures") == [("A", 1969)]
    assert "1900-01-01 (1 unit)" in fleet.notices()["placeholder-dates"]


def test_an_end_in_the_future_is_warned_of(small_fleet):
    assert "future-end" in small_fleet.run(f"{date.today().year + 2}-01-01").notices()
