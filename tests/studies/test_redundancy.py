"""The study `redundancy`, typed and linked."""

import math

import pytest

KIND = 'kind = "redundancy"\n'
UNIT_RATE = KIND + "elements = [{ life = { rate = 1 } }]\n"


def by_name(result):
    return {layout["name"]: layout for layout in result["layouts"]}


def test_the_published_layouts_side_by_side(solve):
    law = f"life = {{ shape = 1.5, scale = {1e-5 ** (-1 / 1.5)} }}"
    result = solve(
        f"""
        kind = "redundancy"
        mission = 100
        elements = [{{ {law}, count = 20, cost = 1 }}]
        voter = {{ {law}, count = 12, cost = 0.5 }}
        supply_cost = 7
        layouts = [
            {{ layout = "one-voter" }},
            {{ layout = "replicated-voters" }},
            {{ layout = "element-groups" }},
            {{ layout = "four-channels", voter = {{ {law}, cost = 2 }} }},
        ]
        """
    )
    expected = [0.988341391750, 0.880941657654, 0.846763002597, 0.818730753078, 0.810057131991]
    assert [layout["reliability"] for layout in result["layouts"]] == pytest.approx(expected, abs=1e-10)
    assert [layout["cost"] for layout in result["layouts"]] == [87, 3 * (20 + 6 + 7), 4 * (20 + 2 + 7), 27, 87]
    assert (result["best"], result["rivals"]) == ("each element 3-of-4", [])
    assert 1e-5 * result["layouts"][0]["pays_until"] ** 1.5 == pytest.approx(0.264497094, abs=1e-9)
    assert any("lower bound" in caveat for caveat in result["caveats"])


def test_a_tiny_failure_probability_is_never_a_reliability_of_one(solve):
    result = solve(UNIT_RATE + 'mission = 1e-9\nlayouts = [{ layout = "one-voter" }]')
    assert result["failure_probability"] == pytest.approx(2.999999995e-18, 1e-8, 0)
    assert "reliability 1 - 3.000e-18 " in result["answer"]
    assert (result["mttf"], result["best_until"]) == pytest.approx((5 / 6, math.log(2)))
    assert any("shorter mean life" in caveat for caveat in result["caveats"])
    assert any("No voter is given" in caveat for caveat in result["caveats"])


def test_past_the_break_even_the_plain_channel_wins(solve):
    result = solve(UNIT_RATE + 'mission = 1\nlayouts = [{ layout = "one-voter" }]')
    assert (result["best"], result["best_until"]) == ("plain channel", None)
    assert "No redundant layout here pays" in result["answer"]
    voted = result["layouts"][1]
    assert voted["beats_plain"] == [[0, pytest.approx(math.log(2))]]
    expected = [3 * math.exp(-2 * age) - 2 * math.exp(-3 * age) for age in voted["curve"]["age"]]
    assert voted["curve"]["reliability"] == pytest.approx(expected)


def test_typed_chances_rank_but_tell_no_ages(solve):
    chain = KIND + "elements = [{ reliability = 0.9 }, { failure_probability = 0.2 }, { reliability = 0.95 }]\n"
    result = solve(chain)
    each, whole = (by_name(result)[name] for name in ("each element 2 in parallel", "2 channels in parallel"))
    assert (each["reliability"], whole["reliability"]) == pytest.approx((0.948024, 0.900144), abs=1e-6)
    assert [each[key] for key in ("mttf", "pays_until", "beats_plain", "curve", "cost")] == [None] * 5
    assert any("cannot be told" in caveat for caveat in result["caveats"])
    switched = by_name(solve(chain + "switch = { reliability = 0.97 }"))
    assert switched[each["name"]]["rank"] > switched[whole["name"]]["rank"]


def test_caps_limit_the_depth_and_the_ranking(solve):
    study = (
        KIND + "mission = 1e4\nelements = [{ life = { rate = 1e-7 }, count = 100, cost = 1 }]\n"
        "voter = { life = { rate = 1e-6 }, cost = 1, delay = 2 }\n"
        'layouts = [{ layout = "layered" }, { layout = "element-groups" }]\nbudget = 399\n'
    )
    free, capped = solve(study), solve(study + "max_delay = 9")
    assert (free["best"], free["reliability"]) == ("2-of-3 in 10 layers", pytest.approx(0.99411556726, abs=1e-10))
    assert [free["layouts"][-1][key] for key in ("layout", "rank", "exceeds")] == ["element-groups", None, ["budget"]]
    assert [capped["layouts"][0][key] for key in ("layers", "delay", "depth_limited_by")] == [4, 8, "max_delay"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (UNIT_RATE, "line 2, elements[1]: it has a life law, and the study has no mission time"),
        (KIND + "elements = [{ count = 2 }]", "elements[1].life: a part needs one of"),
        (KIND + "elements = [{ reliability = 0 }]", "elements[1].reliability: 0 is not allowed"),
        (KIND + "elements = [{ reliability = 1 }]", "cannot be ranked"),
        (UNIT_RATE + "mission = 1e6", "in one unit"),
        (UNIT_RATE + "mission = 1\nvoter = { reliability = 1, cost = 2 }", "elements[1]: it has no cost"),
        (UNIT_RATE + "mission = 1\nmax_delay = 2", "a voter has no delay"),
        (UNIT_RATE + 'mission = 1\nlayouts = [{ layout = "plain", copies = 2 }]', "layouts[1].copies: it does not go"),
        (KIND + "elements = [{ reliability = 0.9, cost = 5 }]\nbudget = 4", "Raise it to 5 at least"),
    ],
)
def test_refusals(refusal, text, words):
    assert words in refusal(text)


def test_a_linked_rate_carries_its_bounds_and_a_close_order_is_not_claimed(solve, new_fleet):
    units = "unit_id,in_service_date\n" + "\n".join(f"{unit},2020-01-01" for unit in range(60))
    claims = "unit_id,failure_date\n" + "\n".join(f"{unit},2020-{1 + unit % 12:02}-15" for unit in range(40))
    fleet = new_fleet().write(units=units, claims=claims).run("2021-01-01", ("rates",))
    row = fleet.value("select indicators from indicators")
    link = 'life = { from = "fleet/unit", constant_rate = "estimate" }'

    def solved(hazard, more='layouts = [{ layout = "one-voter" }]'):
        text = f"{KIND}mission = {hazard / row['rate']}\nelements = [{{ {link} }}]\n{more}"
        return solve(text, "--project", fleet.folder)

    result = solved(0.1)
    for end, rate in (("_lower", row["rate_upper"]), ("_upper", row["rate_lower"])):
        hazard = rate * result["mission"]
        assert result[f"reliability{end}"] == pytest.approx(3 * math.exp(-2 * hazard) - 2 * math.exp(-3 * hazard))
        assert result[f"mttf{end}"] == pytest.approx(5 / 6 / rate)
        assert result["layouts"][0][f"pays_until{end}"] == pytest.approx(math.log(2) / rate)
    assert result["rivals"] == []
    close = solved(0.69)
    assert close["rivals"] == ["plain channel"]
    assert "The data cannot tell" in close["answer"]

    # The best depth is near the ratio of the channel's rate to the voter's.
    voter = f"voter = {{ life = {{ rate = {row['rate'] / 100} }} }}"
    deep = solved(0.01, f'{voter}\nmax_layers = 200\nlayouts = [{{ layout = "layered" }}]')["layouts"][0]
    for end in ("", "_lower", "_upper"):
        assert deep[f"layers{end}"] == pytest.approx(100 * row[f"rate{end}"] / row["rate"], abs=1)
