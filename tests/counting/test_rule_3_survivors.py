"""Rule 3: items that never failed count."""


def test_survivors_add_exposure_and_suspensions(fleet):
    fleet.write(
        units="unit_id,in_service_date\nA,2023-01-01\nB,2023-01-01\nC,2023-12-22",
        claims="unit_id,failure_date\nA,2023-01-11",
    ).run(steps=("rates",))
    assert fleet.rows("select failures, exposure, mtbf from indicators") == [(1, 740, 740)]
    assert fleet.rows("select unit_id, age, failed from lives order by all") == [
        ("A", 10, True),
        ("B", 365, False),
        ("C", 10, False),
    ]


def test_without_a_register_units_are_seen_between_their_records_at_unknown_ages(fleet):
    fleet.write(
        claims="unit_id,failure_date\nA,2023-01-01\nA,2023-01-21\nB,2023-03-11",
        repairs="unit_id,started_at,action\nB,2023-03-01,inspect\nB,2023-03-31,service",
    ).run(steps=("rates", "life", "report"))
    assert fleet.rows("select failures, exposure from indicators") == [(3, 20 + 30)]
    assert fleet.rows("from lives") == []
    assert fleet.column("select distinct unit_age from failures") == [None]
    assert fleet.column("select distinct status from life_fits") == ["unknown-ages"]
    assert "overstated" in fleet.notices()["no-register"]
    assert "overstated" in fleet.project.report.read_text()


def test_without_a_register_a_replacement_starts_a_life_of_known_age(fleet):
    fleet.write(
        '[fleet]\nusage_unit = "km"',
        claims="unit_id,failure_date,component,usage\nA,2023-01-11,pump,51000\nA,2023-01-31,pump,53000",
        repairs="unit_id,started_at,action\nA,2023-01-01,inspect",
    ).run(steps=("rates",))
    assert fleet.rows("select age, failed from lives") == [(2000, True)]
    assert fleet.rows("select failures, exposure from indicators where component = 'pump'") == [(2, 3000)]
