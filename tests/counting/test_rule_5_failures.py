"""Rule 5: what counts as one failure."""

from datetime import date, timedelta

import numpy as np
import pytest

UNITS = "unit_id,in_service_date\nA,2023-01-01\nB,2023-01-01"
DATES = "select strftime(failure_date, '%m-%d') from failures order by all"


def test_claims_that_do_not_count_take_their_repairs_with_them(fleet):
    fleet.write(
        units=UNITS,
        claims="""
            claim_id,unit_id,failure_date,status
            1,A,2023-01-10,Rejected
            2,A,2023-03-10,canceled
            3,A,2023-05-10,No Fault Found
            4,A,2023-07-10,open
            5,A,2023-09-10,
            6,A,2023-11-10,under review""",
        repairs="""
            unit_id,started_at,claim_id,action
            A,2023-01-11,1,repair
            A,2023-05-12,,repair
            B,2023-06-01,,repair
            B,2023-07-01,,service""",
    ).run()
    assert fleet.column(DATES) == ["06-01", "07-10", "09-10", "11-10"]
    assert fleet.fates("repairs") == {2: "status", 3: "status", 4: "loaded", 5: "loaded"}
    assert "'under review' (1)" in fleet.notices()["unknown-status"]


def test_a_claim_and_its_repairs_are_one_failure(fleet):
    fleet.write(
        units=UNITS,
        claims="claim_id,unit_id,failure_date,cost\n1,A,2023-01-10,100\n2,B,2023-01-10,",
        repairs="""
            unit_id,claim_id,started_at,finished_at,cost
            A,1,2023-06-01 08:00,2023-06-01 10:00,70
            B,2,2023-01-11 08:00,2023-01-11 09:00,5
            B,2,2023-01-12 08:00,2023-01-12 11:00,6
            B,1,2023-08-01 08:00,,
            B,77,2023-09-01 08:00,2023-08-31 08:00,1
            B,77,2023-09-02 08:00,,2""",
    ).run(steps=("rates",))
    assert fleet.rows("select unit_id, cost, repair_hours from failures order by failure_date, unit_id") == [
        ("A", 100, 2),
        ("B", 11, 4),
        ("B", 3, None),
    ]
    assert fleet.value("select mttr_hours from indicators") == 3
    assert fleet.fates("repairs")[5] == "other-unit"
    assert fleet.column("select rule from flagged_rows order by all") == ["claim-not-found", "finished-before-start"]


def test_repair_without_claim_id_joins_the_latest_unmatched_claim_within_30_days(fleet):
    fleet.write(
        units=UNITS,
        claims="unit_id,failure_date\nA,2023-01-10\nA,2023-01-20\nA,2023-05-01\nB,2023-05-01",
        repairs="""
            unit_id,started_at,finished_at
            A,2023-01-21 08:00,2023-01-21 09:00
            A,2023-01-22 08:00,2023-01-22 10:00
            A,2023-01-23 08:00,2023-01-23 11:00
            A,2023-05-31 20:00,2023-06-01 00:00
            B,2023-06-01 08:00,2023-06-01 13:00""",
    ).run()
    assert fleet.rows("select unit_id, strftime(failure_date, '%m-%d'), repair_hours from failures order by all") == [
        ("A", "01-10", 2),
        ("A", "01-20", 1),
        ("A", "01-23", 3),
        ("A", "05-01", 4),
        ("B", "05-01", None),
        ("B", "06-01", 5),
    ]
    assert "0 repairs matched to a claim by claim_id and 3 by date" in fleet.notices()["matched-and-merged"]


def test_a_blank_position_or_component_matches_and_another_does_not(fleet):
    fleet.write(
        units=UNITS,
        components="component,quantity\ndoor,2\npump,1",
        claims="unit_id,failure_date,component,position\nA,2023-01-10,door,L\nA,2023-04-10,door,L\nB,2023-01-10,,",
        repairs="unit_id,started_at,component,position\nA,2023-01-11,door,\nA,2023-04-11,door,R\nB,2023-01-12,pump,",
    ).run()
    assert fleet.rows("select unit_id, component, position from failures order by unit_id, failure_date") == [
        ("A", "door", "L"),
        ("A", "door", "L"),
        ("A", "door", "R"),
        ("B", "pump", None),
    ]


def test_matching_by_date_agrees_with_a_plain_loop(fleet):
    random = np.random.default_rng(1)
    claims, repairs = ([(int(u), int(d)) for u, d in random.integers(0, (30, 300), (400, 2))] for _ in range(2))
    unmatched, expected = sorted(claims), list(claims)
    for unit, day in sorted(repairs):
        if earlier := [claim for claim in unmatched if claim[0] == unit and day - 30 <= claim[1] <= day]:
            unmatched.remove(earlier[-1])
        else:
            expected.append((unit, day))

    def lines(rows):
        return "".join(f"{unit},{date(2023, 1, 1) + timedelta(day)}\n" for unit, day in rows)

    fleet.write(
        "[fleet]\nmerge_same_day = false",
        units="unit_id,in_service_date\n" + lines((unit, 0) for unit in range(30)),
        claims="unit_id,failure_date\n" + lines(claims),
        repairs="unit_id,started_at\n" + lines(repairs),
    ).run()
    assert fleet.rows("select unit_id::int, failure_date - date '2023-01-01' from failures order by all") == sorted(
        expected
    )


@pytest.mark.parametrize(("merge", "costs"), [("true", [3, 4, 8, 16, 32, 192]), ("false", [2**n for n in range(8)])])
def test_failures_of_one_item_and_day_are_one_unless_they_differ(fleet, merge, costs):
    fleet.write(
        f"[fleet]\nmerge_same_day = {merge}",
        units=UNITS,
        claims="""
            unit_id,failure_date,description,failure_mode,cost
            A,2023-01-10 08:00,,,1
            A,2023-01-10 17:00,,,2
            A,2023-02-10,leak,,4
            A,2023-02-10,noise,,8
            A,2023-03-10,,worn,16
            A,2023-03-10,,broken,32
            A,2023-04-10,Leak,,64
            A,2023-04-10,leak,worn,128""",
    ).run()
    assert fleet.column("select cost from failures order by all") == costs
    assert fleet.value("select sum(merged) from failures") == 8 - len(costs)
    assert fleet.value("select count(*) from failure_records") == 8


@pytest.mark.parametrize("failure_date", ["2022-03-01", "", "2031-03-01"])
def test_a_turned_down_claim_with_a_bad_date_still_takes_its_repair(fleet, failure_date):
    fleet.write(
        units="unit_id,in_service_date\nA,2023-01-01",
        claims=f"claim_id,unit_id,failure_date,status\n1,A,{failure_date},rejected",
        repairs="claim_id,unit_id,started_at\n1,A,2023-03-02",
    ).run()
    assert fleet.value("select count(*) from failures") == 0


def test_a_repair_that_ends_in_the_future_has_no_time_and_a_long_one_is_named(fleet):
    fleet.write(
        units="unit_id,in_service_date\nA,2023-01-01",
        repairs="""
            unit_id,started_at,finished_at
            A,2023-02-01 10:00,2023-02-01 12:00
            A,2023-02-02 10:00,2023-02-02 12:00
            A,2023-02-03 10:00,2024-02-03 10:00
            A,2023-04-01 10:00,9999-12-31 00:00""",
    ).run()
    assert fleet.column("select repair_hours from failures order by failure_date") == [2, 2, 365 * 24, None]
    assert fleet.rows("select line, rule from flagged_rows") == [(5, "finished-in-future")]
    assert "365 days" in fleet.notices()["long-repair"]


def test_a_claim_on_an_assembly_before_a_repair_of_its_part_is_pointed_out(fleet):
    fleet.write(
        units="unit_id,in_service_date\nA,2023-01-01",
        components="component,parent\nmotor,door",
        claims="unit_id,failure_date,component\nA,2023-03-01,door",
        repairs="unit_id,started_at,component\nA,2023-03-02,motor\nA,2023-06-02,motor",
    ).run()
    assert fleet.notices()["assembly-and-part"].startswith("1 repair of a part")
