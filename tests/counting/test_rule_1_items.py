"""Rule 1: which items exist. Every unit is observed for the 365 days of 2023."""

UNITS = "unit_id,product,in_service_date\nA,tram,2023-01-01\nB,bus,2023-01-01\nC,ferry,2023-01-01"
INDICATORS = "select product, component, failures, exposure from indicators order by all"


def test_no_product_is_fleet_and_no_component_is_unit(small_fleet):
    assert small_fleet.run(steps=("rates",)).rows(INDICATORS) == [("fleet", "unit", 2, 730)]


def test_product_holds_what_its_records_name_and_the_rest_are_listed(fleet):
    claims = (
        "unit_id,failure_date,component\nA,2023-02-01,door\nA,2023-03-01,brake\nB,2023-02-01, DOOR\nA,2023-05-01,door"
    )
    fleet.write(units=UNITS, claims=claims).run(steps=("rates",))
    assert fleet.rows(INDICATORS) == [("bus", "door", 1, 365), ("tram", "brake", 1, 365), ("tram", "door", 2, 365)]
    assert "ferry" in fleet.notices()["product-without-cohort"]


def test_the_only_named_component_is_in_every_product(fleet):
    fleet.write(units=UNITS, claims="unit_id,failure_date,component\nA,2023-02-01,door").run(steps=("rates",))
    assert fleet.rows(INDICATORS) == [("bus", "door", 0, 365), ("ferry", "door", 0, 365), ("tram", "door", 1, 365)]


def test_catalogue_row_of_a_product_overrides_the_general_one_and_a_typo_is_rejected(fleet):
    fleet.write(
        units=UNITS,
        components="component,product,quantity\ndoor,tram,4\ndoor,,2",
        claims="unit_id,failure_date,component\nA,2023-02-01,door\nA,2023-02-02,dor",
    ).run(steps=("rates",))
    assert fleet.rows(INDICATORS) == [("bus", "door", 0, 730), ("ferry", "door", 0, 730), ("tram", "door", 1, 1460)]
    assert fleet.fates("claims") == {2: "loaded", 3: "unknown-component"}


def test_totals_go_up_the_tree_with_the_exposure_of_the_assembly(fleet):
    fleet.write(
        units="unit_id,in_service_date\nA,2023-01-01",
        components="component,parent,quantity\ndoor,body,2\nlock,door,4\nbelt,door,2",
        claims="""
            unit_id,failure_date,component
            A,2023-02-01,lock
            A,2023-03-01,lock
            A,2023-04-01,belt
            A,2023-05-01,door""",
    ).run(steps=("rates", "life"))
    assert fleet.rows("select component, failures, exposure, is_total from indicators order by all") == [
        ("belt", 1, 730, False),
        ("body", 4, 365, True),
        ("door", 4, 730, True),
        ("lock", 2, 1460, False),
    ]
    assert fleet.value("select sum(failures) from monthly_rates where component = 'body'") == 4
    assert fleet.column("select distinct component from life_fits order by all") == ["belt", "door", "lock"]


def test_a_loop_of_parents_is_flagged_and_cut(fleet):
    fleet.write(
        units="unit_id,in_service_date\nA,2023-01-01",
        components="component,parent\na,b\nb,a",
        claims="unit_id,failure_date,component\nA,2023-02-01,a",
    ).run(steps=("rates",))
    assert fleet.rows("select component, failures from indicators order by all") == [("a", 1), ("b", 0)]
    assert fleet.column("select rule from flagged_rows") == ["parent-loop"] * 2


def test_work_on_one_part_takes_no_product_out_of_the_whole_unit_cohort(fleet):
    fleet.write(
        units="unit_id,product,in_service_date\nA,bus,2023-01-01\nB,tram,2023-01-01",
        claims="unit_id,failure_date\nA,2023-03-01",
        repairs="unit_id,started_at,component,action\nA,2023-03-05,oil,service",
    ).run()
    assert fleet.column("select product from cohorts where component = 'unit' order by all") == ["bus", "tram"]
