"""The study `fire-risk`, by experts and by a graph, typed and linked."""

from datetime import date, timedelta

import pytest

from failflow.flows.studies.kinds import example_of

EXAMPLE = example_of("fire-risk")
CLASSIFIER = EXAMPLE.partition("\nunits = ")[0] + "\n"
NODES = ("sound", "two", "one", "fire")
ROWS = ((0.9, 0.1, 0, 0), (0.5, 0.4, 0.1, 0), (0.3, 0, 0.65, 0.05))


def graph(rows=ROWS, key="probability"):
    arcs = [
        f'{{ source = "{source}", target = "{target}", {key} = {value} }}'
        for source, row in zip(NODES, rows, strict=False)
        for target, value in zip(NODES, row, strict=True)
        if value
    ]
    return f"""kind = "fire-risk"\nperiod = 0.1\nhorizon = 0.3\nloss = 1000\nlimited_from = 5\nstopped_from = 100
states = [{{ name = "leak", category = 1, graph_state = "one" }},
    {{ name = "dust", category = 2, graph_state = "two" }}]
units = [{{ name = 1, inspected = true }}, {{ name = 2, inspected = true }}, {{ name = 3, inspected = true }}]
findings = [{{ unit = 1, code = "leak" }}, {{ unit = 1, code = "dust" }}, {{ unit = 2, code = "dust" }}]
transitions = [{", ".join(arcs)}]\n"""


def by_unit(result, key="clearance"):
    return {one["name"]: one[key] for one in result["units"]}


def test_the_example(solve):
    result = solve(EXAMPLE)
    assert by_unit(result) == {"101": "stopped", "102": "limited", "103": "cleared", "104": "unknown"}
    assert (result["expected_fires"], result["risk"]) == pytest.approx((0.01447401, 14474.01))
    assert [repair["unit"] for repair in result["repairs"]] == ["101", "102", "101", "101"]
    assert {"by": "depot", "name": "North", "findings": 3, "inspected": 1, "per_unit": 3} in result["findings"]


def test_the_horizon_rescales_the_experts_probabilities(solve):
    result = solve(EXAMPLE.replace("horizon = 12", "horizon = 24"))
    assert by_unit(result, "probability")["102"] == pytest.approx(1 - 0.998**2)


def test_findings_from_files_repeated_closed_and_unclassified(solve, tmp_path):
    (tmp_path / "u.csv").write_text("name,inspected\n" + "".join(f"0{unit},yes\n" for unit in range(1, 7)))
    rows = ["01,E1,,", "01,Bare Cable,,", "02,F1,,2024-04-30", "03,F1,,2024-05-01", "04,F1,2024-05-02,"]
    rows += ["05,X9,,", "06,x9,,", "06,F2,2024-05-01,"]
    (tmp_path / "f.csv").write_text("\n".join(["unit,code,found,closed", *rows]) + "\n")
    result = solve(CLASSIFIER + 'units = { file = "u.csv" }\nfindings = { file = "f.csv" }')
    assert by_unit(result, "probability") == {"01": 0.002, "02": 0, "03": 0.01, "04": 0, "05": 0, "06": 0.01}
    assert (by_unit(result)["05"], by_unit(result)["06"]) == ("unknown", "stopped")
    assert [(one["code"].upper(), one["units"]) for one in result["unclassified"]] == [("X9", 2)]


def test_a_typed_graph(solve):
    result = solve(graph())
    assert by_unit(result, "probability") == pytest.approx({"1": 0.103625, "2": 0.01025, "3": 0.0005})
    assert [one["mean_time"] for one in result["graph"]] == pytest.approx([51, 50, 44])
    assert (list(by_unit(result).values()), result["level"]) == (["stopped", "limited", "cleared"], None)


def test_counts_with_no_fire_demonstrate_a_clearance_only_if_they_are_many(solve):
    few, many = (
        solve(
            graph([[times * count for count in row] for row in ((90, 10, 0, 0), (5, 4, 1, 0), (3, 0, 7, 0))], "count")
        )
        for times in (1, 1000)
    )
    assert (few["cleared"], few["level"], set(by_unit(few, "clearance_at_bound").values())) == (3, 0.9, {"stopped"})
    assert ("for 0 of the 3" in few["answer"], "for 3 of the 3" in many["answer"]) == (True, True)
    assert [one["mean_time"] for one in many["graph"]] == [None] * 3
    assert "does not make one impossible" in few["caveats"][0]


@pytest.fixture(scope="module")
def project(new_fleet):
    units = "unit_id,in_service_date,retired_date,Depot\n" + "".join(f"{unit},2022-01-01,,North\n" for unit in "ABCDE")
    repairs = """
        unit_id,started_at,component,action,Defect Code
        A,2023-01-10,engine,inspect,F1
        A,2023-06-10,engine,inspect,OK
        B,2023-02-10,engine,inspect,F1
        B,2023-05-10,wiring,inspect,E1
        B,2023-05-10,wiring,inspect,E2
        B,2023-09-10,engine,inspect,
        C,2022-03-10,wiring,inspect,E1; E2
        D,2023-03-10,wiring,inspect,
        F,2023-03-10,engine,inspect,F1
    """
    claims = "unit_id,failure_date,component,failure_mode,cost\n" + "".join(
        f"E,2022-0{month}-01,engine,fire,{cost}\n" for month, cost in enumerate((2e5, 3e5, 4e5, 7e5), 2)
    )
    components = "component,parent\nengine,power\nwiring,power"
    tables = {"units": units + "F,2022-01-01,2023-06-01,South", "repairs": repairs, "claims": claims}
    return "--project", new_fleet().write(components=components, **tables).run("2024-01-01").folder


def linked(cohort="power", more=""):
    link = f'inspections = {{ from = "fleet/{cohort}", code_column = "defect_code", no_defect = "ok"{more} }}'
    return CLASSIFIER.replace("report_date", "#") + link


def test_each_parts_last_coded_inspection_stands(solve, project):
    result = solve(linked(), *project)
    assert by_unit(result) == {"A": "cleared", "B": "stopped", "C": "limited", "D": "unknown", "E": "unknown"}
    assert by_unit(result, "probability")["B"] == pytest.approx(0.01247401)
    assert {"by": "depot", "name": "North", "findings": 5, "inspected": 3, "per_unit": 5 / 3} in result["findings"]
    assert by_unit(solve(linked(more=", since = 2023-01-01"), *project))["C"] == "unknown"
    assert by_unit(solve(linked("wiring"), *project))["B"] == "limited"


def test_the_cost_of_past_fires_bounds_the_risk(solve, project):
    result = solve(
        EXAMPLE.replace("loss = 1_000_000", 'loss = { from = "fleet/power", failure_mode = "fire" }'), *project
    )
    assert (result["loss"], result["risk_upper"]) == pytest.approx((4e5, 0.01447401 * result["loss_upper"]))
    assert (by_unit(result)["102"], by_unit(result, "clearance_at_bound")["102"]) == ("cleared", "limited")


def test_a_wrong_column_is_no_fleet_without_defects(refusal, project):
    assert "Did you mean 'defect_code'" in refusal(linked().replace('"defect_code"', '"defectcode"'), *project)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (EXAMPLE.replace("stopped_from = 10_000", ""), "'stopped_from' is missing"),
        (EXAMPLE.replace("stopped_from = 10_000", "stopped_from = 1"), "limited_from: it lies above"),
        (EXAMPLE.replace("probability = 0.01, ", ""), "states[1]: a state of category 1 needs its probability"),
        (EXAMPLE.replace("category = 2", "category = 2, probability = 0.1"), "only a state of category 1"),
        (EXAMPLE.replace('["E2"]', '["e1"]'), "stands for 'bare cable' too"),
        (EXAMPLE.replace('unit = "102"', 'unit = "1020"'), "findings[4].unit: '1020' is not in units"),
        (EXAMPLE.replace('report_date = "2024-05-01"', ""), "findings with dates need it"),
        (EXAMPLE.replace("2024-03-20", "2024-03-02"), "before found"),
        (EXAMPLE.replace("2024-03-20", "20.03.2024"), "is no date"),
        (CLASSIFIER, "or else inspections"),
        (linked().replace('"ok"', '"F1"'), "stands for a state too"),
        (graph().replace("horizon = 0.3", "horizon = 0.25"), "no whole number of periods"),
        (graph().replace("horizon = 0.3", "horizon = 5000"), "horizon: it makes 50000 steps"),
        (graph().replace("0.65", "0.6"), "from 'one' sum to 0.95"),
        (graph().replace("probability = 0.9", "count = 9"), "the same sort"),
        (graph().replace('"sound"', '"fine"'), "none leaves 'sound'"),
        (graph().replace('"fire"', '"blaze"'), "'blaze' is not in the sources"),
        (graph().replace('graph_state = "one"', "probability = 0.1"), "does not go with transitions"),
        (graph() + "level = 0.95", "serves only"),
    ],
    ids=lambda value: value[-24:],
)
def test_refusals(refusal, text, words):
    assert words in refusal(text)


def test_transitions_are_counted_from_repeated_inspections(solve, refusal, fleet):
    """Each letter is an inspection, 30 days after the last. A fire comes 10 days after a capital."""
    histories, start = ["ssshs", "shhHs", "ssHss", "sssss", "hssss", "ss_ss"], date(2023, 8, 15)
    visits = [
        (unit, start + timedelta(30 * step), own)
        for unit, all_ in enumerate(histories)
        for step, own in enumerate(all_)
    ]
    fleet.write(
        units="unit_id,in_service_date\n" + "\n".join(f"{unit},2023-01-01" for unit in range(6)),
        repairs="unit_id,started_at,action,description\n"
        + "\n".join(f"{unit},{day},inspect,{own}" for unit, day, own in visits if own != "_"),
        claims="unit_id,failure_date,failure_mode\n"
        + "\n".join(f"{unit},{day + timedelta(10)},Fire" for unit, day, own in visits if own == "H"),
    ).run()
    study = """kind = "fire-risk"
        usage_unit = "days"
        period = 30
        horizon = 60
        loss = 100
        limited_from = 10
        stopped_from = 50
        states = [{ name = "h", category = 1, graph_state = "hazard" }]
        inspections = { from = "fleet/unit", code_column = "description", no_defect = "s", fire_mode = "fire" }"""
    result = solve(study, "--project", fleet.folder)
    assert list(result["estimates"][0]["figures"]["counts"].values()) == [13, 3, 0, 2, 2, 2]
    assert [row["probability"] for row in result["graph"]] == pytest.approx([3 / 16 / 3, 1 / 3 + 1 / 9])
    assert any(caveat.startswith("1 of 23 inspections") for caveat in result["caveats"])
    assert "usual interval" in refusal(study.replace("period = 30", "period = 60"), "--project", fleet.folder)
