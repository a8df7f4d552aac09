"""Rule 6: from events to lives. The unit enters service on 2023-01-01, and the run ends 100 days later."""

import pytest

UNIT = "unit_id,in_service_date\nA,2023-01-01"
END = "2023-04-11"
LIVES = "select entry_age, age, failed from lives order by is_original desc, age"


def test_replacements_end_lives_and_service_does_not(fleet):
    fleet.write(
        units=UNIT,
        repairs="""
            unit_id,started_at,component,action
            A,2023-01-11,pump,replace
            A,2023-01-15,pump,service
            A,2023-01-16,pump,inspect
            A,2023-01-31,pump,preventive_replace
            A,2023-03-02,pump,""",
    ).run(END)
    assert fleet.rows(LIVES) == [(0, 10, True), (0, 20, False), (0, 30, True), (0, 40, False)]


def test_after_a_repair_only_the_first_failure_is_a_life(fleet):
    fleet.write(
        units=UNIT,
        repairs="""
            unit_id,started_at,component,action
            A,2023-01-11,pump,repair
            A,2023-01-21,pump,repair
            A,2023-01-31,pump,replace""",
    ).run(END)
    assert fleet.rows(LIVES) == [(0, 10, True), (0, 70, False)]
    assert fleet.value("select count(*) from failures") == 3


def test_blank_action_takes_the_catalogue_then_the_settings(fleet):
    fleet.write(
        '[fleet]\non_failure = "repair"',
        units=UNIT,
        components="component,on_failure\npump,replace\nframe,",
        claims="unit_id,failure_date,component\nA,2023-01-11,pump\nA,2023-01-11,frame",
    ).run(END)
    assert fleet.rows("select component, count(*) from lives group by all order by all") == [("frame", 1), ("pump", 2)]


@pytest.mark.parametrize(
    ("setting", "lives"),
    [("", [(0, 20, True)]), ('on_failure = "replace"', [(0, 10, False), (0, 10, True), (0, 80, False)])],
)
def test_a_whole_unit_is_renewed_only_where_that_is_set(fleet, setting, lives):
    repairs = "unit_id,started_at,action\nA,2023-01-11,preventive_replace\nA,2023-01-21,replace"
    assert fleet.write(f"[fleet]\n{setting}", units=UNIT, repairs=repairs).run(END).rows(LIVES) == lives


@pytest.mark.parametrize(
    ("setting", "lives"),
    [
        ("", [(0, 70, False)]),
        ("original_parts = true", [(10, 30, True), (0, 70, False)]),
        ('on_failure = "repair"', [(10, 30, True)]),
    ],
)
def test_a_replaceable_part_older_than_the_records_has_no_known_age(fleet, setting, lives):
    claims = "unit_id,failure_date,component\nA,2023-01-31,pump"
    fleet.write(f"[fleet]\nrecords_from = 2023-01-11\n{setting}", units=UNIT, claims=claims).run(END, steps=("rates",))
    assert fleet.rows(LIVES) == lives
    assert fleet.rows("select failures, exposure from indicators") == [(1, 90)]


def test_a_new_part_that_fails_on_its_first_day_lives_half_a_day(fleet):
    repairs = """
        unit_id,started_at,component,action,description
        A,2023-01-11,pump,replace,worn
        A,2023-01-11,pump,replace,dead on arrival"""
    assert fleet.write(units=UNIT, repairs=repairs).run(END).rows(LIVES) == [
        (0, 10, True),
        (0, 0.5, True),
        (0, 90, False),
    ]
    assert "fleet/pump" in fleet.notices()["failed-when-fitted"]


def test_two_claims_of_one_day_replace_the_part_once(fleet):
    claims = "unit_id,failure_date,component,description\nA,2023-01-11,pump,leaks\nA,2023-01-11,pump,is noisy"
    assert fleet.write(units=UNIT, claims=claims).run(END).rows(LIVES) == [(0, 10, True), (0, 90, False)]
    assert fleet.value("select count(*) from failures") == 2


def test_a_repair_and_a_replacement_on_one_day_are_on_the_old_part(fleet):
    repairs = (
        "unit_id,started_at,component,action,description\nA,2023-01-11,pump,,leaks\nA,2023-01-11,pump,repair,noisy"
    )
    assert fleet.write(units=UNIT, repairs=repairs).run(END).rows(LIVES) == [(0, 10, True), (0, 90, False)]


def test_a_life_that_the_meters_give_no_length_takes_it_from_its_days(fleet):
    fleet.write(
        '[fleet]\nusage_unit = "km"',
        units=UNIT,
        readings=f"unit_id,date,usage\nA,{END},10000",
        claims="unit_id,failure_date,component,usage\nA,2023-01-21,pump,5000\nA,2023-02-10,pump,",
    )
    assert fleet.run(END).column("select age from lives where failed order by age") == [20 * 100, 5000]


def test_preventive_work_under_a_claim_is_on_the_item_of_the_claim(fleet):
    fleet.write(
        units=UNIT,
        claims="claim_id,unit_id,failure_date,component,status\n1,A,2023-01-11,pump,NFF",
        repairs="claim_id,unit_id,started_at,action\n1,A,2023-01-21,preventive_replace",
    ).run(END)
    assert fleet.rows("select component, age from lives order by all") == [("pump", 20), ("pump", 80)]


def test_a_part_changed_without_a_failure_of_its_own_is_suspended(fleet):
    fleet.write(
        units=UNIT,
        components="component\npump\nseal",
        claims="claim_id,unit_id,failure_date,component,status\n1,A,2023-01-11,pump,\n2,A,2023-01-31,pump,NFF",
        repairs="""
            claim_id,unit_id,started_at,component,action
            1,A,2023-01-11,pump,replace
            1,A,2023-01-11,seal,replace
            2,A,2023-01-31,pump,replace""",
    ).run(END)
    assert fleet.rows("select component, age, failed from lives order by all") == [
        ("pump", 10, True),
        ("pump", 20, False),
        ("pump", 70, False),
        ("seal", 10, False),
        ("seal", 90, False),
    ]
