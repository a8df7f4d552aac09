"""The study `rating`, typed and linked."""

import pytest

from failflow.flows.studies.kinds import example_of

AGE = 'kind = "rating"\nindicators = [{ name = "age", yellow_above = 55, red_above = 60 }, { name = "medical" }]\n'


def test_the_published_pilots(solve):
    result = solve(example := example_of("rating"))
    assert [member["colour"] for member in result["members"]] == ["green", "yellow", "red"]
    assert (result["verdict"], result["members"][2]["deciding"]) == ("not-met", ["age"])
    assert solve(example.replace("trainee = false", "trainee = true"))["verdict"] == "met"
    assert solve(example.rpartition("[[members]]")[0])["verdict"] == "met"


def test_groups_from_a_file_with_a_blank_cell(solve, tmp_path):
    (tmp_path / "m.csv").write_text(
        "name,group,trainee,values.age,values.medical\n"
        "a,one,no,40,Green\nb,one,yes,,red\na,two,no,58,\nc,three,no,61,\n"
    )
    result = solve(AGE + 'members = { file = "m.csv" }')
    assert [member["colour"] for member in result["members"]] == ["green", "red", None, "red"]
    assert [group["verdict"] for group in result["groups"]] == ["met", "undecided", "not-met"]
    assert [group["estimates_pass"] for group in result["groups"]] == [True, None, False]
    assert (result["verdict"], result["groups"][1]["because"]) == ("not-met", ["a (medical)"])


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ('{ name = "a", values = { aeg = 4 } }', "Did you mean 'age'"),
        ('{ name = "a", values = { age = "old" } }', "members[1].values.age: it is no value to grade"),
        ('{ name = "a", values = { age = nan } }', "it is no value to grade"),
        ('{ name = "a", values = { medical = 1 } }', "has no threshold"),
        ('{ name = "a", trainee = true }', "no member but trainees"),
        ('{ name = "a" }, { name = "a" }', "members[2].name"),
        ('{ name = "a" }, { name = "b", group = "x" }', "only some members have a group"),
        ('{ name = "a", from = "x/y" }', "no indicator reads from it"),
    ],
)
def test_refusals(refusal, members, words):
    assert words in refusal(f"{AGE}members = [{members}]")


def test_thresholds_out_of_order(refusal):
    assert "indicators[1].yellow_above: it is above red_above" in refusal(
        AGE.replace("55", "65") + 'members = [{ name = "a" }]'
    )


def test_an_estimate_passes_only_with_its_bounds(solve, fleet):
    fleet.write(
        units="unit_id,in_service_date\nA,2023-01-01\nB,2023-01-01",
        components="component\npump\nvalve",
        claims="unit_id,component,failure_date\nA,pump,2023-03-01\nB,pump,2023-12-20",
    ).run(steps=("rates",))

    def judged(component, red_below, figure="mtbf"):
        text = (
            f'kind = "rating"\nindicators = [{{ name = "x", figure = "{figure}", red_below = {red_below} }}]\n'
            f'members = [{{ name = "a", from = "fleet/{component}" }}]'
        )
        result = solve(text, "--project", fleet.folder)
        return result["estimates_pass"], result["verdict"]

    # 730 days: two failures give 365 (116 to 2,054), and none gives at least 244.
    assert [judged("pump", limit) for limit in (100, 200, 400, 2100)] == [
        (True, "met"),
        (True, "undecided"),
        (False, "undecided"),
        (False, "not-met"),
    ]
    assert [judged("valve", limit) for limit in (240, 250)] == [(None, "met"), (None, "undecided")]
    assert judged("pump", 0.9, "availability") == (None, "undecided")
