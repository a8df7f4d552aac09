"""The study of a system, from its file to its answer."""

import math

import numpy as np
import pytest
from scipy.stats import chi2

from failflow.reports.page import render_page
from failflow.warehouse.connection import open_to_read

DOORS = (
    'kind = "system"\nstructure = "end1 & end2 & atleast(3, a, b, c, d)"\nmission = 100_000\n[elements]\n'
    + "\n".join(f"{name} = {{ rate = 1.667e-6, repair_rate = 0.041 }}" for name in ("end1", "end2", *"abcd"))
)
TREE = """<opsa-mef><define-fault-tree name="t"><define-gate name="top"><or><basic-event name="a"/>
<and><basic-event name="b"/><basic-event name="c"/></and></or></define-gate></define-fault-tree><model-data>
<define-basic-event name="a"><float value="0.05"/></define-basic-event>
<define-basic-event name="b"><float value="0.1"/></define-basic-event></model-data></opsa-mef>"""
THREE = "[elements]\na = { reliability = 0.95 }\nb = { reliability = 0.9 }\nc = { failure_probability = 0.2 }"


def system(text):
    return f'kind = "system"\n{text}'


def test_belousova_s_coach(solve):
    found = solve(DOORS)
    assert found["reliability"] == pytest.approx(0.634685508, abs=1e-9)
    assert found["mttf"] == pytest.approx(0.3 / 1.667e-6, rel=1e-9)
    assert found["mttf_with_repair"] == pytest.approx(299_866.885864, rel=1e-11)
    # Per unit of weight on the state with no failure: four with one door down, and those that stop the coach.
    ratio = 1.667e-6 / 0.041
    down = 2 * ratio + 8 * ratio**2 + 6 * ratio**2
    assert found["availability"] == pytest.approx(1 - down / (1 + 4 * ratio + down), abs=1e-8)
    assert (found["cut_set_count"], found["single_points"]) == (8, ["end1", "end2"])


@pytest.mark.parametrize(
    "form",
    [
        'structure = "a & (b | c)"',
        'structure = "a & pair"\nblocks = { pair = "b | c" }',
        'fault_tree = "a | b & c"',
        'cut_sets = [["a"], ["b", "c"], ["a", "b"]]',
        'path_sets = [["a", "b"], ["a", "c"]]',
        'open_psa_file = "tree.xml"',
    ],
)
def test_each_form_gives_the_same_system(solve, tmp_path, form):
    (tmp_path / "tree.xml").write_text(TREE)
    found = solve(system(f"{form}\n{THREE}"))
    assert (found["reliability"], found["mttf"]) == (pytest.approx(0.931), None)
    assert {row["name"]: row["birnbaum"] for row in found["importance"]} == pytest.approx(
        {"a": 0.98, "b": 0.19, "c": 0.095}
    )
    assert [row["elements"] for row in found["cut_sets"]] == [["a"], ["b", "c"]]
    assert found["most_to_blame"] == "a"


def test_a_tiny_failure_probability_is_told_apart_from_none(solve):
    found = solve(system('structure = "any(3 * a)"\n[elements]\na = { reliability = 0.999999 }'))
    assert found["failure_probability"] == pytest.approx(1e-18, rel=1e-12)
    assert "1 - 1.000e-18" in found["answer"]


def test_changes_and_the_cheapest_copies(solve):
    found = solve(
        system("""structure = "a & b"
        target_reliability = 0.88
        elements = { a = { reliability = 0.9, cost = 1 }, b = { reliability = 0.8, cost = 5 } }
        changes = [{ name = "twin", duplicate = ["a"] }, { name = "better", elements = { b = { reliability = 0.9 } } }]
        """)
    )
    assert [change["gain"] for change in found["changes"]] == pytest.approx([0.99 * 0.8 - 0.72, 0.81 - 0.72])
    cheapest = found["cheapest_redundancy"]
    assert (found["verdict"], cheapest["copies"], cheapest["cost"]) == ("not-met", {"a": 2, "b": 2}, 6)


def test_common_causes_name_their_convention_and_an_inadmissible_one_is_refused(solve, refusal):
    study = """structure = "all(2 * a)"
        elements = { a = { failure_probability = %s } }
        common_causes = [{ members = ["a"], beta = %s, convention = "exclusive" }]"""
    found = solve(system(study % (0.75, 0.25)))
    assert found["failure_probability"] == pytest.approx(255 / 256)
    assert found["common_causes"]["failure_probability_without"] == pytest.approx(240 / 256)
    assert any("exclusive convention" in text for text in found["assumptions"])
    assert "marginal-preserving" in refusal(system(study % (0.9, 0.1)))


def test_typed_forecasts_give_a_verdict_for_each_month(solve):
    outlook = solve(
        system("""structure = "a & any(2 * b)"
        mission = 1
        months = 2
        target_mttf = 4
        elements.a = { rate = 0.1, monthly_rates = [0.1, 0.3] }
        elements.b = { rate = 0.1, monthly_rates = [0.1, 0.1] }""")
    )["outlook"]
    assert [month["mttf"] for month in outlook["months"]] == pytest.approx([2 / 0.2 - 1 / 0.3, 2 / 0.4 - 1 / 0.5])
    assert [month["verdict"] for month in outlook["months"]] == ["met", "not-met"]
    assert (outlook["verdict"], outlook["worst_month"], outlook["most_to_blame"]) == ("not-met", 2, "a")


def test_a_simulation_is_named_and_repeats(solve):
    study = system("""structure = "any(2 * a)"
        mission = 5
        runs = 2000
        elements = { a = { shape = 2, scale = 1, repair_rate = 3 } }""")
    found = solve(study)
    assert (found["repair"]["method"], "by simulation" in found["answer"]) == ("simulation", True)
    assert 0 < found["repair"]["mttf_error"] < 0.05 * found["mttf_with_repair"]
    assert solve(study) == found


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('structure = "a & (b | c"', "character 11"),
        ('structure = "a & b & cc"', "Did you mean 'c'"),
        ('structure = "a & b"', "elements.c: the structure has no element 'c'"),
        ('structure = "a & x"\nblocks = { x = "b | y", y = "c & x" }', "cycle"),
        ("structure = \"__import__('os').getcwd()\"", "character"),
        (f'structure = "{"(" * 500}a & b & c{")" * 500}"', "limit"),
        ('structure = "a & b & c"\ncut_sets = [["a"]]', "both structure and cut_sets"),
        ('structure = "a & b & c"\ncrews = 1', "repair_rate"),
        ('open_psa_file = "none.xml"', "there is no file 'none.xml'"),
    ],
)
def test_a_wrong_structure_is_refused(refusal, text, words):
    assert words in refusal(system(f"{text}\n{THREE}"))


@pytest.fixture(scope="module")
def pumps(new_fleet):
    """Simulated: 100 units with two pumps and a valve for three years. In 20 events both pumps failed together."""
    random, days = np.random.default_rng(3), np.arange("2021-01-01", "2024-01-01", dtype="datetime64[D]")
    cells = random.choice(100 * days.size, 520, replace=False)
    places = [("pump", 1 + index % 2) for index in range(220)] + [("valve", 1)] * 300
    rows = [(cell % 100, days[cell // 100], *place) for cell, place in zip(cells, places, strict=True)]
    rows += [(unit, day, "pump", 3 - position) for unit, day, _, position in rows[:20]]
    fleet = new_fleet().write(
        units="unit_id,in_service_date\n" + "\n".join(f"{unit},2021-01-01" for unit in range(100)),
        components="component,quantity\npump,2\nvalve,1",
        claims="unit_id,failure_date,component,position\n" + "\n".join(",".join(map(str, row)) for row in rows),
    )
    fleet.project.studies.mkdir()
    (fleet.project.studies / "odd.toml").write_text(
        system("""cut_sets = [["<b>Привод</b>", "5$ & 6$"]]
        mission = 1
        elements = { "<b>Привод</b>" = { rate = 1 }, "5$ & 6$" = { rate = 2 } }"""),
        encoding="utf-8",
    )
    return fleet.run(steps=("rates", "life", "forecast", "studies"))


def test_a_linked_rate_carries_its_bounds(solve, pumps):
    study = 'structure = "v"\nmission = 100\nelements = { v = { from = "fleet/valve", constant_rate = "estimate" } }'
    found, exposure = solve(system(study), "--project", pumps.folder), 100 * 1095
    rates = chi2.ppf([0.95, 0.05], [602, 600]) / (2 * exposure)
    assert found["reliability"] == pytest.approx(math.exp(-100 * 300 / exposure))
    assert [found["reliability_lower"], found["reliability_upper"]] == pytest.approx(np.exp(-100 * rates))


def test_beta_comes_from_the_failures_that_came_together(solve, refusal, pumps):
    study = """structure = "any(2 * p)"
        mission = 10
        elements = { p = { rate = 0.001 } }
        common_causes = [{ members = ["p"], beta = { from = "fleet/%s" } }]"""
    found = solve(system(study % "pump"), "--project", pumps.folder)
    assert found["common_causes"]["groups"][0]["beta"] == pytest.approx(40 / 240)
    assert found["failure_probability_lower"] < found["failure_probability"] < found["failure_probability_upper"]
    assert "only one fleet/valve" in refusal(system(study % "valve"), "--project", pumps.folder)


def test_the_forecast_rates_of_a_series_add_up(solve, pumps):
    study = """structure = "all(2 * p) & v"
        mission = 30
        months = 3
        target_mttf = 1000
        elements = { p = { from = "fleet/pump" }, v = { from = "fleet/valve" } }"""
    outlook = solve(system(study), "--project", pumps.folder)["outlook"]
    rates = pumps.column(
        "select sum(failures) / 100 / day(last_day(month)) from forecasts group by month order by month"
    )
    assert [1 / month["mttf"] for month in outlook["months"]] == pytest.approx(rates[:3])
    assert all(month["mttf_lower"] < month["mttf"] < month["mttf_upper"] for month in outlook["months"])
    assert (outlook["verdict"], outlook["most_to_blame"]) == ("not-met", "v")


def test_the_report_draws_the_blocks_with_their_names_as_text(pumps):
    with open_to_read(pumps.project.warehouse) as connection:
        page = render_page(connection, title="t")
    assert "<b>Привод" not in page
    assert ">&lt;b&gt;Привод&lt;/b&gt;</text>" in page
    assert "With no repair" in page
