"""The study `fault-location`, typed and linked."""

import math

import pytest

from failflow.flows.studies.kinds import example_of

EXAMPLE = example_of("fault-location")
PAYLOAD, LOGGING = '"camera link", "recorder"], ', '"recorder", "rudder monitor"], '


def with_results(*results, text=EXAMPLE):
    for check, result in zip((PAYLOAD, LOGGING), results, strict=False):
        text = text.replace(check, f'{check}result = "{result}", ')
    return text


def test_the_example_ranks_its_checks(solve):
    result = solve(EXAMPLE)
    assert [one["share"] for one in result["suspects"]] == pytest.approx([4 / 8, 3 / 8, 1 / 8])
    assert [one["risk"] for one in result["useful_checks"]] == pytest.approx([0.01, 0.01 - math.expm1(-0.002) / 2])
    assert (result["next_checks"], "greedy" in result["caveats"][0]) == (["payload"], True)


@pytest.mark.parametrize(
    ("results", "mission", "decision", "words"),
    [
        (["passed"], "0.97", "abort", "Abort"),
        (["failed"], "0.97", "continue", "0.97 meets the required 0.95"),
        (["failed"], "0.9", "test", "no other narrows"),
        (["failed", "failed"], "0.9", "unresolved", "not shown that the mission can go on"),
        (["passed", "passed"], "0.97", "contradictory", "not shown that the mission can go on"),
    ],
)
def test_decisions(solve, results, mission, decision, words):
    result = solve(with_results(*results).replace("0.97", mission))
    assert (result["decision"], words in result["answer"]) == (decision, True)


def test_a_second_fault_that_could_hide_is_named(solve):
    assert "“rudder monitor”" in solve(with_results("failed"))["caveats"][0]
    assert solve(with_results("failed", "passed"))["caveats"] == []


def test_checks_from_a_file_without_risk_terms_are_not_ranked(solve, tmp_path):
    rows = "name,covers,result\n1,recorder;beacon;rudder monitor,Failed\n2,recorder,\n3,beacon,\n"
    (tmp_path / "checks.csv").write_text(rows)
    result = solve(EXAMPLE.partition("\nchecks = ")[0] + '\nchecks = { file = "checks.csv" }')
    assert (result["next_checks"], [one["risk"] for one in result["useful_checks"]]) == ([], [None, None])
    assert "one of the checks “2”, “3” next. To rank them" in result["answer"]


def test_a_linked_rate_gives_ranges_and_doubts_the_order(solve, new_fleet):
    units = "unit_id,in_service_date\n" + "\n".join(f"{unit},2020-01-01" for unit in range(60))
    fleet = new_fleet().write(units=units, claims="unit_id,failure_date\n1,2020-03-01\n2,2020-09-01")
    row = fleet.run("2021-01-01", ("rates",)).value("select indicators from indicators")
    text = EXAMPLE.replace('"hours"', '"days"').replace("rate = 4e-5", 'rate = { from = "fleet/unit" }')
    result = solve(
        text.replace(f"{PAYLOAD}false_rejection = 0.01", f"{PAYLOAD}false_rejection = 0.011"), "--project", fleet.folder
    )
    for end in ("", "_lower", "_upper"):
        assert result["suspects"][0][f"share{end}"] == pytest.approx(row[f"rate{end}"] / (row[f"rate{end}"] + 4e-5))
    assert result["next_checks"] == ["logging"]
    assert any("another check may carry less risk: “payload”" in caveat for caveat in result["caveats"])
    assert solve(with_results("failed", "passed", text=text), "--project", fleet.folder)["suspects"][0]["share"] == 1


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('result = "failed"', 'result = "passed"', "checks: none has failed"),
        ('["multiplexer", "beacon"]', '["bacon"]', "Did you mean 'beacon'"),
        ('name = "radio"', 'name = "bus"', "checks[2].name: an earlier row"),
        ("emergency = true, ", "", "'emergency' is missing"),
        ("time = 20", "", "tester_rate needs it"),
        ("required_probability = 0.95", "", "go together"),
        (PAYLOAD, f"{PAYLOAD}still_mixed = 1, ", "sum to over 1"),
    ],
)
def test_refusals(refusal, old, new, words):
    assert words in refusal(EXAMPLE.replace(old, new))
