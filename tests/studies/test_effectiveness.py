"""The study `effectiveness`, typed and linked."""

import math

import pytest
from scipy import stats

from failflow.flows.studies.kinds import example_of

KIND = 'kind = "effectiveness"\ncapability = 0.9\n'
TYPED = "failure_probability = 0.1\nextreme_share = 0.1\nvulnerability = 0.5\n"
EXPOSURE = 2 * 20 * 366


def records(tags, name="pump"):
    return f'mission = 10\nrecords = {{ from = "fleet/{name}", {tags} }}\n'


def test_the_example_is_the_reference_case(solve):
    result = solve(example_of("effectiveness"))
    assert (result["effectiveness"], result["effectiveness_by_product"]) == pytest.approx((926.36362, 926.36915), 1e-9)
    assert sum(loss["share"] for loss in result["losses"]) == pytest.approx(1 - 0.92636362)
    assert (result["estimate_meets_target"], result["verdict"]) == (True, None)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("availability = 98\n" + TYPED, "availability: 98 is no probability"),
        ("availability = 1\nfailure_probability = 0.1", "extreme_share: it is missing"),
        ("availability = 1\nmission = 3\n" + TYPED, "mission: it does not go with"),
        ("availability = 1\nvulnerability = 0.5\n" + records('extreme_modes = ["a"]'), "vulnerability: it does not go"),
        ("availability = 1\n" + records("extreme_modes = []"), "nothing marks a failure as extreme"),
        ("availability = 1\ntarget = 900\n" + TYPED, "target: it is above the ideal"),
    ],
)
def test_refusals(refusal, text, words):
    assert words in refusal(KIND + text)


@pytest.fixture(scope="module")
def pumps(new_fleet):
    tags = ["Overload,technical"] * 3 + ["leak,human"] * 2 + ["leak,technical"] * 9 + [","]
    return (
        new_fleet()
        .write(
            units="unit_id,in_service_date\n" + "\n".join(f"{unit},2020-01-01" for unit in range(20)),
            components="component,quantity,parent\nrig,1,\npump,2,rig\nvalve,1,",
            claims="claim_id,unit_id,component,failure_date,failure_mode,cause\n"
            + "\n".join(f"c{n},{n},pump,2020-{1 + n % 12:02}-10,{tag}" for n, tag in enumerate(tags)),
            repairs="claim_id,unit_id,component,started_at,finished_at\n"
            + "\n".join(f"c{n},{n},pump,2020-{n + 1:02}-10 08:00,2020-{n + 1:02}-{12 + n} 08:00" for n in range(8)),
        )
        .run("2021-01-01", ("rates",))
    )


@pytest.fixture
def linked(solve, pumps):
    return lambda text: solve(KIND + text, "--project", pumps.folder)


def test_records_split_the_failures_and_bound_the_output(linked, pumps):
    text = 'availability = { from = "fleet/pump" }\n' + records(
        'extreme_modes = ["overload"], extreme_causes = ["human"]'
    )
    result, row = linked(text), pumps.value("select indicators from indicators where component = 'pump'")
    lost = 1 - math.exp(-10 * 15 / EXPOSURE)
    assert (result["extreme_loss"], result["expected_loss"]) == pytest.approx((lost / 3, 2 * lost / 3))
    for end, other in (("", ""), ("_lower", "_upper"), ("_upper", "_lower")):
        expected = 0.9 * row[f"availability{end}"] * math.exp(-10 * row[f"rate{other}"])
        assert result[f"effectiveness{end}"] == pytest.approx(expected)
    assert result["extreme_loss_upper"] == pytest.approx(10 * stats.chi2.ppf(0.95, 12) / 2 / EXPOSURE, 0.01)
    assert any("1 failure went to expected" in caveat for caveat in result["caveats"])
    targets = result["effectiveness_lower"] - 1e-3, result["effectiveness"], result["effectiveness_upper"] + 1e-3
    assert [linked(f"{text}target = {target}")["verdict"] for target in targets] == ["met", "undecided", "not-met"]


def test_no_extreme_failure_is_no_certainty(linked):
    result = linked("availability = 1\n" + records('extreme_modes = ["overlaod"]', "rig"))
    assert result["survivability"] == 1
    assert result["extreme_loss_upper"] == pytest.approx(-10 * math.log(0.05) / (EXPOSURE / 2), 0.02)
    assert any("Did you mean 'overload'" in caveat for caveat in result["caveats"])


def test_an_availability_needs_repair_times(refusal, pumps):
    assert "has no availability" in refusal(
        KIND + TYPED + 'availability = { from = "fleet/valve" }', "--project", pumps.folder
    )
