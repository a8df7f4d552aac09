import math

import pytest

from failflow.flows.studies.kinds import example_of

KIND = 'kind = "test-plan"\nconfidence = 0.9\n'


def results(plan, items, failures, added=""):
    return f'results = {{ plan = "{plan}", items = {items}, failures = {failures}{added} }}\n'


def test_the_paper_s_accepted_product_is_not_demonstrated(solve):
    result = solve(example_of("test-plan"))
    own = result["results"]
    assert (own["reliability"], own["verdict"], own["estimate_meets"]) == (0.8, "undecided", True)
    assert (own["reliability_lower"], own["mean_life"]) == pytest.approx((0.416109625, 10_000 / -math.log(0.8)))
    plans = [(plan["plan"], plan["items"]) for plan in result["plans"]]
    assert plans == [("zero-failure", 11), ("binomial", 18), ("addition", 17)]
    passing = [plan["pass_probability"] for plan in result["plans"]]
    assert passing == pytest.approx([0.95**11, *[0.95**17 * (1 + 17 * 0.05)] * 2])
    assert result["plans"][2]["expected_items"] == pytest.approx(17 * 1.05)


def test_a_mean_life_is_planned_and_judged(solve):
    study = f"{KIND}required_mean_life = 40_000\nduration = 10_000\n"
    assert [plan["items"] for plan in solve(study)["plans"]] == [math.ceil(4 * math.log(10))]
    short, enough = (solve(study + results("binomial", items, 0))["results"] for items in (9, 10))
    assert (short["verdict"], short["estimate_meets"], enough["verdict"]) == ("undecided", True, "met")
    assert (enough["mean_life_lower"], enough["mean_life_upper"]) == (pytest.approx(1e5 / math.log(10)), None)


def test_results_need_no_requirement_and_all_may_fail(solve):
    result = solve(KIND + "duration = 5\n" + results("binomial", 2, 2))
    assert (result["plans"], result["results"]["verdict"], result["results"]["mean_life"]) == ([], None, 0)


def test_stages_that_disagree_are_pointed_out(solve):
    assert "added items differ" in solve(KIND + results("addition", 50, 50, ", added_failures = 0"))["caveats"][0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (results("addition", 4, 1, ", added_failures = 2"), "results.added_failures: 2 of 1 added items"),
        (results("addition", 4, 1), "added_failures is missing"),
        (results("binomial", 4, 5), "results.failures: 5 of 4 items"),
        ("required_reliability = 1", "between 0 and 1"),
        ("required_reliability = 0,5", "with a point"),
        ("required_reliability = 0.9999999999", "required_reliability: showing it takes over"),
        ("required_mean_life = 100", "Add duration"),
        ("required_mean_life = 1\nduration = 1000", "out of all proportion"),
        ("required_reliability = 0.9\nrequired_mean_life = 1", "Keep one"),
        ("", "needs a requirement"),
    ],
)
def test_refusals(refusal, text, words):
    assert words in refusal(KIND + text)


def test_a_linked_rate_carries_its_bounds_into_the_chance_to_pass(solve, small_fleet):
    row = small_fleet.run("2024-01-01", ("rates",)).value("select indicators from indicators")
    life = 'expected_life = { from = "fleet/unit", constant_rate = "estimate" }'
    result = solve(f"{KIND}required_reliability = 0.9\nduration = 10\n{life}", "--project", small_fleet.folder)
    for end, rate in (("", "rate"), ("_lower", "rate_upper"), ("_upper", "rate_lower")):
        assert result["plans"][0][f"pass_probability{end}"] == pytest.approx(math.exp(-220 * row[rate]))
    assert result["level"] == 0.9
