"""The study `survivability`, typed and linked."""

import math

import pytest

KIND = 'kind = "survivability"\n'
PATHS = "path_sets = [[1, 3], [2, 4], [1, 4, 5], [2, 3, 5]]\n"
BRIDGE = KIND + PATHS


@pytest.mark.parametrize(
    "form",
    [
        PATHS,
        'structure = "a & c | b & d | e & cross"\nblocks = { cross = "a & d | b & c" }\n',
        'lines = [["s", 1], ["s", 2], [1, "t"], [2, "t"], [1, 2]]\nsource = "s"\nconsumer = "t"\n',
    ],
)
def test_the_bridge_in_each_form(solve, form):
    result = solve(f"{KIND}hits = 3\nreliability = 0.9\n{form}")
    assert (result["redundancy_vector"], result["fewest_hits"], result["unused"]) == ([1, 5, 8, 2, 0, 0], 2, [])
    figures = [result[rule][key] for rule in ("with_repeats", "without_repeats") for key in ("survival", "mean_hits")]
    assert figures == pytest.approx([0.52, 49 / 12, 0.2, 3])
    assert (result["survivability_index"], result["reliability"]) == pytest.approx((0.6, 0.97848))


def test_several_at_once_on_resilient_elements_says_how_it_counts(solve):
    result = solve(BRIDGE + "hits = 4\nper_hit = 2\nresilience = 1")
    assert result["with_repeats"]["curve"]["survival"][2:5] == pytest.approx([0.98, 0.824, 0.4388])
    assert any("counted for each element" in line for line in result["assumptions"])


def test_layouts_side_by_side(solve):
    others = "".join(
        f'[[compare]]\nname = "{name}"\ncapacities = [50, 30, 20, 20]\n{need}\n'
        for name, need in (("three quarters", "level = 0.75"), ("half", "demand = 60"))
    )
    result = solve(f"{BRIDGE}hits = 3\n{others}")
    assert [one["with_repeats"]["survival"] for one in result["compare"]] == pytest.approx([3 / 64, 11 / 32])
    assert "with or without repeats, “layout 1” does best" in result["answer"]
    assert (
        "cannot be told apart as best: “layout 1”, “half”."
        in solve(f"{BRIDGE}hits = 1\n{others}".replace("60", "50"))["answer"]
    )


def test_only_a_certainty_is_told_as_one(solve):
    assert "is certain to survive 1 hit." in solve(BRIDGE + "hits = 1")["answer"]
    result = solve(KIND + 'structure = "any(50 * unit)"\nhits = 50\nfailure_probability = 0.1')
    assert result["with_repeats"]["failure_probability"] == pytest.approx(math.factorial(50) / 50**50, 1e-12, 0)
    assert result["failure_probability"] == pytest.approx(1e-50, 1e-12, 0)
    assert "probability 1 - 3.424e-21 " in result["answer"]
    assert "is 1 - 1.000e-50," in result["answer"]


def test_hits_past_the_last_element(solve):
    result = solve(BRIDGE + "hits = 6")
    assert (result["with_repeats"]["survival"], result["without_repeats"]["survival"]) == (
        pytest.approx(0.10112, abs=1e-4),
        0,
    )
    assert any("no element is left" in caveat for caveat in result["caveats"])
    assert not any("no element is left" in caveat for caveat in solve(BRIDGE + "hits = 5")["caveats"])


@pytest.mark.parametrize(
    ("form", "unused"),
    [
        ('path_sets = [["a"], ["a", "b"]]\nelements = ["a", "b", "c"]', ["b", "c"]),
        ('lines = [["s", "t"], ["t", "x"], ["y", "z"]]\nsource = "s"\nconsumer = "t"', ["t to x", "y to z"]),
        ("capacities = [1, 10, 2]\ndemand = 9", ["capacity 3", "capacity 1"]),
    ],
)
def test_unused_elements_are_named_and_draw_hits(solve, form, unused):
    result = solve(f"{KIND}hits = 1\n{form}")
    assert (result["unused"], result["with_repeats"]["survival"]) == (unused, pytest.approx(2 / 3))
    assert any(all(name in caveat for name in unused) for caveat in result["caveats"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "the layout is not described"),
        (PATHS + "capacities = [1]", "capacities: it does not go with path_sets"),
        (PATHS + "level = 0.5", "level: it does not go with path_sets"),
        (PATHS + "elements = [1, 2, 3, 4]", "elements: '5' is in the structure, but unknown"),
        (PATHS + "life = { rate = 1 }", "life: a law needs the mission time"),
        (PATHS + "reliability = 0.9\nfailure_probability = 0.1", "it does not go with reliability"),
        (
            PATHS + 'per_hit = 3\n[[compare]]\nname = "pair"\nstructure = "a | b"',
            "per_hit: 3 is not allowed, for 'pair'",
        ),
        (PATHS + '[[compare]]\nname = "layout 1"\nstructure = "a"', "compare[1].name: another layout"),
        (PATHS + '[[compare]]\nstructure = "a &"', "line 5, compare[1].structure"),
        ("path_sets = [[]]", "line 3, path_sets"),
        ("lines = [[1, 2]]\nsource = 1", "Give source and consumer"),
        ("lines = [[1, 2], [3, 4]]\nsource = 1\nconsumer = 4", "from the source '1' to the consumer '4'"),
        ("capacities = [1]", "one of level and demand"),
    ],
)
def test_refusals(refusal, text, words):
    assert words in refusal(f"{KIND}hits = 2\n{text}")


def test_a_linked_rate_carries_its_bounds_into_the_reliability(solve, new_fleet):
    units = "unit_id,in_service_date\n" + "\n".join(f"{unit},2020-01-01" for unit in range(60))
    claims = "unit_id,failure_date\n" + "\n".join(f"{unit},2020-{1 + unit % 12:02}-15" for unit in range(40))
    fleet = new_fleet().write(units=units, claims=claims).run("2021-01-01", ("rates",))
    row = fleet.value("select indicators from indicators")
    life = 'life = { from = "fleet/unit", constant_rate = "estimate" }'
    result = solve(f"{BRIDGE}hits = 2\nmission = 100\n{life}", "--project", fleet.folder)
    for end, rate in (("", "rate"), ("_lower", "rate_upper"), ("_upper", "rate_lower")):
        p = math.exp(-100 * row[rate])
        assert result[f"reliability{end}"] == pytest.approx(2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5)
