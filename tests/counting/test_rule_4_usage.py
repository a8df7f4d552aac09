"""Rule 4: usage from meters. Units enter service on 2023-01-01, and the run ends 100 days later."""

from datetime import date, timedelta

import numpy as np
import pytest

from failflow import InputError
from failflow.transforms.counting.meters import clean_meters

KM = '[fleet]\nusage_unit = "km"'
END = "2023-04-11"


def day(number):
    return date(2023, 1, 1) + timedelta(number)


def units(*names):
    return "unit_id,in_service_date\n" + "".join(f"{name},{day(0)}\n" for name in names)


def readings(**meters):
    rows = (f"{unit},{day(number)},{meter}\n" for unit, points in meters.items() for number, meter in points.items())
    return "unit_id,date,usage\n" + "".join(rows)


def claims(*rows):
    return "unit_id,failure_date,usage\n" + "".join(f"{unit},{day(number)},{meter}\n" for unit, number, meter in rows)


def test_usage_is_interpolated_from_zero_and_extended_at_the_mean_pace(fleet):
    fleet.write(
        KM,
        units=units("A"),
        readings=readings(A={10: 1000, 40: 2000}),
        claims=claims(("A", 5, ""), ("A", 25, ""), ("A", 60, "")),
    ).run(END, steps=("rates",))
    assert fleet.column("select unit_age from failures order by all") == pytest.approx([500, 1500, 3000])
    # January: 1000 + 21 days at 1000/30. February: 9 more at that pace, then 19 at the mean pace of 50.
    assert fleet.column("select exposure from monthly_rates order by month") == pytest.approx([1700, 1250, 1550, 500])


def test_a_meter_on_a_claim_fixes_its_age_unless_it_is_far_off(fleet):
    fleet.write(
        KM,
        units=units("A"),
        readings=readings(A={50: 5000, 60: 6000, 100: 10000}),
        claims=claims(("A", 20, 2600), ("A", 55, 6400), ("A", 70, 70000), ("A", 80, 0)),
    ).run(END)
    assert fleet.column("select unit_age from failures order by failure_date") == [2600, 6400, 7000, 8000]
    assert fleet.rows("select line, rule from flagged_rows order by all") == [
        (3, "meter-conflict"),
        (4, "mistyped-meter"),
        (5, "mistyped-meter"),
    ]


def test_a_meter_beyond_the_extended_readings_extends_the_exposure(fleet):
    fleet.write(KM, units=units("A"), readings=readings(A={10: 1000}), claims=claims(("A", 95, 12000)))
    fleet.run(END, steps=("rates",))
    assert fleet.value("select exposure from indicators") == 12000
    assert fleet.value("select sum(exposure) from monthly_rates") == pytest.approx(12000)


def test_unit_without_readings_takes_the_median_pace_of_its_product(fleet):
    fleet.write(
        KM,
        units=units("A", "B", "C", "D", "E"),
        readings=readings(A={10: 100}, B={10: 200}, C={10: 900}),
        claims=claims(("E", 50, 250)),
    ).run(END)
    assert fleet.rows("select unit_id, exit_age, usage_source from units where unit_id > 'C' order by all") == [
        ("D", 2000, "product-median"),
        ("E", 500, "event-meters"),
    ]
    assert fleet.notices()["assumed-pace"].startswith("1 of 5 units")


def test_replaced_meter_and_mistyped_readings_are_found(fleet):
    fleet.write(
        KM,
        units=units("high", "last", "low", "new"),
        readings=readings(
            high={10: 1000, 20: 20000, 30: 3000, 40: 4000},
            last={10: 1000, 20: 2000, 30: 3000, 40: 40000},
            low={10: 1000, 20: 2000, 30: 300, 40: 4000},
            new={10: 1000, 20: 2000, 30: 3000, 40: 400, 50: 1400},
        ),
        claims=claims(("new", 45, 950)),
    ).run(END)
    assert fleet.column("select exit_age from units") == pytest.approx([10000] * 4)
    assert fleet.value("select unit_age from failures") == 4550
    assert fleet.rows("select line, rule from flagged_rows order by all") == [
        (3, "mistyped-reading"),
        (9, "mistyped-reading"),
        (12, "mistyped-reading"),
        (17, "replaced-meter"),
    ]


def test_a_meter_that_was_not_new_counts_from_where_it_stood(fleet):
    meters = readings(delivered={0: 40, 100: 10000}, used={0: 70000, 100: 80000})
    fleet.write(KM, units=units("delivered", "used"), readings=meters).run(END)
    assert fleet.column("select exit_age from units") == [10000, 10000]
    assert fleet.rows("select line, rule from flagged_rows") == [(4, "meter-not-new")]


def test_a_product_without_any_meter_gets_no_figures(fleet):
    fleet.write(
        KM,
        units=f"unit_id,product,in_service_date\nA,tram,{day(0)}\nB,bus,{day(0)}",
        readings=readings(A={10: 1000}),
        claims=claims(("B", 5, "")),
    ).run(END, steps=("rates",))
    assert fleet.column("select product from indicators") == ["tram"]
    assert fleet.fates("claims") == {2: "no-usage"}
    assert "bus" in fleet.notices()["no-usage"]


def test_a_fleet_without_any_meter_stops_the_run(fleet):
    with pytest.raises(InputError, match="usage_unit"):
        fleet.write(KM, units=units("A"), claims=claims(("A", 5, ""))).run(END)


def test_simulated_faults_leave_the_true_usage():
    """Monthly use varies by a third. The units get in turn an extra digit, a lost one, a new meter, and no fault."""
    random = np.random.default_rng(4)
    fleet_size, months = 2000, 24
    true = np.cumsum(random.gamma(9, 300, (fleet_size, months)), axis=1)
    true -= true[:, :1]
    shown = true.copy()
    fault, month = np.arange(fleet_size) % 4, random.integers(4, months - 2, fleet_size)
    for unit in range(fleet_size):
        if fault[unit] < 2:
            shown[unit, month[unit]] *= (10, 0.1)[fault[unit]]
        elif fault[unit] == 2:
            shown[unit, month[unit] :] -= np.interp(month[unit] - random.random(), np.arange(months), true[unit])
    days = np.tile(np.arange(months) * 30.0, fleet_size)
    clean = clean_meters(np.repeat(np.arange(fleet_size), months), days, shown.ravel(), is_start=days == 0)
    usage, is_replaced = clean.usage.reshape(true.shape), clean.is_replaced.reshape(true.shape)

    at_fault = np.arange(months) == month[:, None]
    assert (np.isnan(usage) == (at_fault & (fault < 2)[:, None])).all()
    assert (is_replaced == (at_fault & (fault == 2)[:, None])).all()
    # Only the month in which a meter was changed has to be estimated.
    assert np.nanmax(np.abs(usage - true)[fault != 2]) == 0
    assert np.abs(usage - true)[fault == 2].max() < 2 * 2700


def test_any_readings_come_out_rising():
    random = np.random.default_rng(5)
    unit = np.repeat(np.arange(500), 8)
    days = np.tile(np.arange(8.0), 500)
    meter = np.where(days == 0, 0, random.integers(0, 50, len(unit)) * 10.0 ** random.integers(0, 3, len(unit)))
    usage = clean_meters(unit, days, meter, is_start=days == 0).usage
    kept = ~np.isnan(usage)
    assert kept[days == 0].all()
    assert (np.diff(usage[kept])[np.diff(unit[kept]) == 0] >= 0).all()


def test_a_lone_meter_is_held_against_the_product(fleet):
    fleet.write(
        KM,
        units=units("A", "B", "C", "claim", "reading", "stuck", "suspect"),
        readings=readings(A={50: 5000}, B={50: 5000}, C={50: 5000}, reading={50: 999_999}, stuck={50: 0}),
        claims=claims(("claim", 50, 500_000), ("stuck", 20, "")),
    ).run(END)
    assert fleet.column("select exit_age from units") == [10000] * 7
    assert fleet.column("select rule from flagged_rows order by all") == ["mistyped-meter", *["mistyped-reading"] * 2]
    assert "fast-units" not in fleet.notices()
    fleet.write(readings_more=readings(suspect={50: 40000})).run(END)
    assert "suspect" in fleet.notices()["fast-units"]


def test_usage_after_retirement_does_not_count(fleet):
    retired = f"unit_id,in_service_date,retired_date\nA,{day(0)},{day(40)}"
    fleet.write(KM, units=retired, readings=readings(A={20: 2000, 90: 9000})).run(END)
    assert fleet.value("select exit_age from units") == 4000
