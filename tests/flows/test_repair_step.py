"""The step `repair`, and the trend beside each MTBF, from files to views."""

import csv
from datetime import date, timedelta

import numpy as np
import pytest

from failflow.flows.steps.repair import curves
from failflow.models.repair import failure_histories, laplace_test

START = date(2020, 1, 1)


def day(number):
    return START + timedelta(int(number))


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def read(public_data, name):
    with (public_data / name).open() as file:
        return list(csv.reader(file))[1:]


def mean_at(fleet, age, columns="mean, standard_error"):
    return fleet.rows(f"select {columns} from mean_cumulative where age <= {age} order by age desc limit 1")[0]


def test_valve_seats_give_the_reference_curve(fleet, public_data):
    rows = [(engine, int(days), event) for engine, days, event in read(public_data, "valve-seats/valveseat.csv")]
    ends = {engine: days for engine, days, event in rows if event == "end"}
    failures = [(engine, days) for engine, days, event in rows if event != "end"]
    fleet.write(
        '[fleet]\nusage_unit = "cycles"\nmerge_same_day = false',
        units=table("unit_id,in_service_date,retired_date", ((unit, START, day(end)) for unit, end in ends.items())),
        readings=table("unit_id,date,usage", ((unit, day(end), end) for unit, end in ends.items())),
        claims=table(
            "claim_id,unit_id,failure_date,usage",
            ((number, unit, day(age), age) for number, (unit, age) in enumerate(failures)),
        ),
    ).run(steps=("rates", "repair"))
    assert mean_at(fleet, 100) == pytest.approx((0.146341, 0.055199), abs=1e-6)
    assert mean_at(fleet, 653) == pytest.approx((1.542688, 0.311656), abs=1e-6)
    units = [list(ends).index(unit) for unit, _ in failures]
    direct = laplace_test(failure_histories(list(ends.values()), units, [age for _, age in failures]))
    assert fleet.rows("select statistic, p_value from trend_tests where test = 'laplace'") == [
        pytest.approx((direct.statistic[0], direct.p_value[0]))
    ]
    assert fleet.value("select trend_p_value from indicators") == pytest.approx(direct.p_value[0])
    assert fleet.column("select failures from repair_fits") == [48, 46, 46]


def off_road_engines(fleet, public_data):
    rows = [(unit, float(hours), kind) for unit, hours, kind in read(public_data, "off-road-engines/OREngines.csv")]
    ends = {unit: hours for unit, hours, _ in rows}
    return fleet.write(
        '[fleet]\nusage_unit = "hours"\non_failure = "repair"',
        units=table("unit_id,in_service_date,retired_date", ((unit, START, day(ends[unit] / 10)) for unit in ends)),
        readings=table("unit_id,date,usage", ((unit, day(hours / 10), hours) for unit, hours, _ in rows)),
        repairs=table(
            "unit_id,component,started_at,usage,action",
            (
                (unit, "engine", day(hours / 10), hours, "repair" if kind == "-1" else "preventive_replace")
                for unit, hours, kind in rows
            ),
        ),
    )


def test_off_road_engines_get_the_period_that_a_simulation_of_their_published_model_finds(fleet, public_data):
    """Kijima I with q 0.444431, shape 2.5366 and scale 15,515. The costs are ours: the data has none."""
    catalogue = "component,failure_cost,preventive_cost,service_interval\nengine,3,1,15000"
    off_road_engines(fleet, public_data).write(components=catalogue).run("2045-01-01", ("maintenance",))
    random, ages = np.random.default_rng(0), np.arange(5000, 40_001, 250)
    now, failures = np.zeros(400_000), np.zeros(ages.size)
    while (now := now[now < ages[-1]]).size:
        kept = 0.444431 * now
        now = now - kept + 15_515 * ((kept / 15_515) ** 2.5366 + random.standard_exponential(now.size)) ** (1 / 2.5366)
        failures += np.searchsorted(np.sort(now), ages) / 400_000
    rates = (1 + 3 * failures) / ages
    [row] = fleet.rows("select maintenance_advice from maintenance_advice")[0]
    assert (row["model"], row["policy"], row["failures"]) == ("kijima-1", "preventive", 208)
    assert row["service_interval"] == pytest.approx(ages[rates.argmin()], rel=0.04)
    assert row["cost_rate"] == pytest.approx(rates.min(), rel=0.003)
    for name, age in (("saving_against_current", 15_000), ("saving", row["saving_horizon"])):
        assert row[name] == pytest.approx(1 - rates.min() / np.interp(age, ages, rates), abs=0.004)
        assert 0 < row[f"{name}_lower"] < row[name] < row[f"{name}_upper"] < 1
    minimal = fleet.value("select service_interval from maintenance_options where model = 'minimal-repair'")
    assert minimal == pytest.approx(16_777.7 * (1 / (3 * 1.15133)) ** (1 / 2.15133), rel=1e-4)


def test_off_road_engines_give_the_reference_fits(fleet, public_data):
    off_road_engines(fleet, public_data).run("2045-01-01", ("repair",))
    assert fleet.rows("select model, chosen, items, failures from repair_fits") == [
        ("power-law", False, 191, 208),
        ("kijima-1", True, 191, 208),
        ("kijima-2", False, 191, 208),
    ]
    assert fleet.rows("select q, shape, scale, log_likelihood from repair_fits") == [
        pytest.approx((1, 2.15133, 16_777.7, -2124.5952), rel=1e-5),
        pytest.approx((0.444431, 2.53660, 15_515.0, -2114.5157), rel=1e-5),
        pytest.approx((0.510215, 2.49106, 15_625.5, -2116.6442), rel=1e-5),
    ]


def test_excavators_without_a_register_give_the_reference_curve(fleet, public_data):
    others = ", ".join(f'PM{code:02} = "service"' for code in (2, 4, 5, 6, 13))
    fleet.write(
        f"""[[sources]]
        kind = "repairs"
        files = "inbox/orders.csv"
        columns = {{ unit_id = "Asset", started_at = "BscStartDate", action = "PMType", cost = "Cost" }}
        codes.action = {{ PM01 = "repair", {others} }}""",
        orders=(public_data / "excavator-work-orders/excavators.csv").read_text(),
    ).run(None, ("repair",))
    assert mean_at(fleet, 365) == pytest.approx((78.6, 22.1135), abs=1e-4)
    assert mean_at(fleet, 1460) == pytest.approx((374.8, 73.6974), abs=1e-4)
    assert fleet.rows("select sum(failures), bool_or(is_age_known) from mean_cumulative") == [(2998, False)]
    assert fleet.rows("select distinct status, failures_left_out from repair_fits") == [("ages-unknown", 3002)]


@pytest.fixture(scope="module")
def doors(new_fleet):
    """Twelve units for 100 days. Each has two motors, which fail late and in the north alone, and a seal."""
    depots = ["north"] * 6 + ["south"] * 6
    claims = [(unit, day(days + unit), "motor", 10) for unit in range(6) for days in (70, 80, 90)]
    return new_fleet().write(
        '[fleet]\ncompare_by = ["depot"]',
        units=table("unit_id,in_service_date,depot", ((unit, START, depot) for unit, depot in enumerate(depots))),
        components="component,parent,quantity\nmotor,door,2\nseal,door,1\nlamp,,1",
        claims=table("unit_id,failure_date,component,cost", [*claims, (7, START, "seal", "")]),
    )


def test_rates_alone_give_the_trend_of_parts_and_assemblies(doors):
    doors.run(day(100).isoformat(), ("rates",))
    assert dict(doors.rows("select component, trend from indicators")) == {
        "door": "rising",
        "motor": "rising",
        "seal": "cannot-tell",
        "lamp": "cannot-tell",
    }


def test_curves_are_per_item_and_groups_are_compared(doors, monkeypatch):
    monkeypatch.setattr(curves, "MOST_AGES", 5)
    doors.run(day(100).isoformat(), ("repair",))
    assert doors.rows(
        "select component, count(*), sum(failures), max(mean), max(cost) from mean_cumulative group by all order by all"
    ) == [
        ("door", 5, 19, pytest.approx(19 / 12), pytest.approx(190 / 12)),
        ("motor", 5, 18, pytest.approx(18 / 24), pytest.approx(180 / 24)),
        ("seal", 1, 1, pytest.approx(1 / 12), None),
    ]
    differences = "select {} from mean_cumulative_differences where component = '{}' order by age"
    assert doors.rows(differences.format("group_a, age, difference, is_finding", "motor")) == [
        ("north", age, pytest.approx(difference), True) for age, difference in ((25, 0), (50, 0), (75, 0.5), (100, 1.5))
    ]
    assert doors.rows(differences.format("status, age", "lamp")) == [("no-failures", None)]
    assert doors.rows("select model, status from repair_fits where component = 'motor'") == [
        ("power-law", "ok"),
        ("kijima-1", "no-repairs"),
        ("kijima-2", "no-repairs"),
    ]


def test_failures_on_the_first_day_and_a_fleet_with_none(fleet):
    fleet.write(
        "[fleet]\nmerge_same_day = false",
        units=f"unit_id,in_service_date\nA,{START}",
        claims=table("claim_id,unit_id,failure_date", ((number, "A", START) for number in range(3))),
    ).run(steps=("repair",))
    assert fleet.rows("select age, mean, method from mean_cumulative") == [(0.5, 3, "poisson")]
    fleet.write('[fleet]\nrecords_from = 2021-01-01\ncompare_by = ["unit_id"]').run(steps=("rates", "repair"))
    assert fleet.rows("select * from mean_cumulative") == []
    assert fleet.column("select distinct status from repair_fits") == ["no-failures"]


@pytest.mark.parametrize(
    "tables",
    [
        {"units": "unit_id,in_service_date\nA,2023-01-01"},
        {"claims": "unit_id,failure_date\nA,2023-12-01"},
        {"claims": "unit_id,failure_date,usage\nA,2023-11-01,500\nA,2023-12-01,900\nB,2023-12-05,70"},
    ],
    ids=["no records", "one record", "meters and no register"],
)
def test_fleets_with_next_to_nothing_get_no_figure(fleet, tables):
    unit = "km" if "usage" in tables.get("claims", "") else "days"
    fleet.write(f'[fleet]\nusage_unit = "{unit}"', **tables).run(steps=("rates", "repair"))
    assert fleet.rows("from repair_fits where status = 'ok'") == []
    assert fleet.rows("from indicators where trend is distinct from 'cannot-tell'") == []
