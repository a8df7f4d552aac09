"""The study `network`, as its user meets it."""

import json

import pytest

from failflow import InputError
from failflow.flows.studies.kinds import example_of
from failflow.flows.studies.reading import StudyFile
from failflow.flows.studies.solving import solve_file

BRIDGE = """
kind = "network"
source = "A"
consumers = ["D"]
hubs = ["B", "C"]
lines = [["A", "B"], ["A", "C"], ["B", "C"], ["B", "D"], ["C", "D"]]
drawing = "all"
"""
LEAVES = list("abcdefghijklmnopqrstu")
STAR = f"""
kind = "network"
source = "S"
consumers = {LEAVES}
lines = {[["S", leaf] for leaf in LEAVES]}
cycle = {{ lines = 1 }}
"""


def chain(nodes):
    names = [f"n{node}" for node in range(nodes)]
    lines = [names[at : at + 2] for at in range(nodes - 1)]
    return (
        f'kind = "network"\nsource = "n0"\nconsumers = {json.dumps(names[1:])}\nlines = {json.dumps(lines)}\n'
        'cycle = { nodes = 1 }\ndrawing = "all"\n'
    )


def test_the_example_gives_the_meshs_fractions_and_names_its_rule(solve):
    result = solve(example_of("network"))
    best = result["reinforcement"]["additions"][0]
    assert (result["resilience"], best["resilience"]) == pytest.approx((137 / 360, 17 / 36), rel=1e-13)
    assert (best["lines"], result["method"], result["runs"]) == ([["plant", "lathe"]], "exact", None)
    assert sum(result["curve"]["survival"]) == pytest.approx(6 * 137 / 360)
    assert [*result["line_classes"].values()] == [0, 2, 2, 1, 2]
    assert "still connected to the source" in result["answer"]
    assert "The best line to add is plant to lathe" in result["answer"]


def test_protection_and_the_default_cycle(solve):
    result = solve(BRIDGE + 'protected_nodes = ["A"]')
    assert (result["line_share"], result["node_share"]) == pytest.approx((7 / 25, 3 / 10), rel=1e-13)


def test_a_simulation_is_named_with_its_error_and_equal_lines_tie(solve):
    result = solve(chain(30) + 'candidates = [["n0", "n9"], ["n0", "n20"], ["n3", "n9"]]\nseed = 4')
    assert result["resilience"] == pytest.approx(31 / 90, abs=3 * result["resilience_error"])
    assert [one["is_best"] for one in result["reinforcement"]["additions"]] == [True, True, False]
    assert "simulated, ± one standard error" in result["answer"]
    assert "It ties with 1 other." in result["answer"]
    assert "10,000 runs and seed 4" in " ".join(result["assumptions"])


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (chain(9) + "add = 4", "A greedy search, which is a heuristic, picks n0 to"),
        (chain(5) + 'candidates = [["n2", "n4"]]', "No line to add raises the resilience."),
        (
            BRIDGE + 'cycle = { nodes = 1 }\nprotected_nodes = ["A", "D"]\nadd = 1',
            "With A to D added, this damage can never",
        ),
        (chain(30).replace("nodes = 1", "lines = 1") + 'protected_lines = [["n1", "n2"]]', "shares: n1 to n2."),
        (STAR, "Every run gave the same figure"),
        (BRIDGE + "add = 1", "comparable with each other but not with the given network"),
        (BRIDGE + '[[layouts]]\nname = "lean"\nlines = [["A", "D"]]', "'lean' is not comparable"),
        (BRIDGE.replace('["D"]\nhubs', '["D", "E"]\nhubs'), "No path leads from the source to 'E'"),
        (BRIDGE + "cycle = { lines = 6, nodes = 3 }", "No node was hit"),
    ],
)
def test_what_limits_an_answer_is_said(solve, study, words):
    assert words in " ".join(solve(study, output="text").split())


def test_rates_suggest_a_cycle_which_a_typed_one_overrules(solve):
    rates = BRIDGE + "line_rate = 0.8\nnode_rate = 0.5\n"
    result, overruled = solve(rates), solve(rates + "cycle = { lines = 1 }")
    assert (result["hit_ratio"], result["cycle"]) == (2, {"lines": 2, "nodes": 1})
    assert (result["line_share"], result["node_share"]) == pytest.approx((11 / 25, 1 / 5), rel=1e-13)
    assert (overruled["resilience"], overruled["other_cycles"][0]["line_share"]) == pytest.approx((3 / 5, 11 / 25))


def test_linked_rates_give_the_ratio_a_range_and_the_cycles_at_its_ends(solve, fleet):
    failures = [
        f"{part}{day},U,2023-03-{day:02},main,{part}"
        for part, days in (("pipe", 8), ("valve", 5))
        for day in range(1, 1 + 3 * days, 3)
    ]
    fleet.write(
        units="unit_id,in_service_date,product\nU,2023-01-01,main",
        claims="\n".join(["claim_id,unit_id,failure_date,product,component", *failures]),
    ).run(steps=("rates",))
    links = 'line_rate = { from = "main/pipe" }\nnode_rate = { from = "main/valve" }'
    result = solve(BRIDGE + links, "--project", fleet.folder)
    assert result["hit_ratio_lower"] < result["hit_ratio"] == pytest.approx(8 * 5 / (5 * 4))
    assert [used["component"] for used in result["estimates"]] == ["pipe", "valve"]
    low, high = (other["cycle"]["lines"] / other["cycle"]["nodes"] for other in result["other_cycles"])
    assert (low, high) == pytest.approx((result["hit_ratio_lower"], result["hit_ratio_upper"]), rel=0.23)


def test_the_curve_holds_no_text_of_the_users():
    study = example_of("network").replace("lathe", "$\\\\x{$").replace("ring main", "$ring")
    [curve] = solve_file(StudyFile("study.toml", study), None).answer.curves
    assert "$" not in "".join([curve.title, curve.x_label, curve.y_label, *curve.lines])
    assert [line.value.sum() for line in curve.lines.values()] == pytest.approx([6 * 137 / 360, 6 * 17 / 36])


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (BRIDGE.replace('["C", "D"]', '["C", "d"]'), "line 5, lines: 'd' is no node. Did you mean 'D'?"),
        (BRIDGE.replace('["C", "D"]', '"C-D"'), "lines[5]: this is no line"),
        (
            BRIDGE + '[[layouts]]\nname = "cut"\nlines = [["B", "D"]]',
            "layouts[1].lines: no path leads from the source 'A'",
        ),
        (BRIDGE + '[[layouts]]\nname = "a"\n[[layouts]]\nname = "a"', "layouts[2].name: 'a' names two layouts"),
        (BRIDGE + "line_rate = 1", "line_rate: one rate alone"),
        (BRIDGE + "cycle = {}", "cycle: it hits neither lines nor nodes"),
        (BRIDGE + 'cycle = { nodes = 1 }\nprotected_nodes = ["A", "B", "D"]', "protected_nodes: 'D' is never cut off"),
        (chain(200) + "add = 1", "candidates: there are 19,701 missing lines"),
    ],
)
def test_a_mistake_is_placed_and_named(refusal, study, words):
    assert words in refusal(study)


def test_a_mistyped_node_is_found_without_solving():
    with pytest.raises(InputError, match="'d' is no node"):
        StudyFile("study.toml", BRIDGE.replace('["C", "D"]', '["C", "d"]')).checked()
