"""The study `stress-strength`, typed and linked."""

import math

import pytest
from scipy import stats

KIND = 'kind = "stress-strength"\n'
ERROR = "human_error = { probability = 0.01, damage_by_error = 0.05 }\n"
BRIDGE = "allowed = { significance = 0.5, years = 100, people = 50"


def state(name="yield", **keys):
    keys = {"strength": 2, "load": 1, "strength_variation": 0.1, "load_variation": 0.2} | keys
    return f'\n[[limit_states]]\nname = "{name}"\n' + "".join(f"{key} = {value!r}\n" for key, value in keys.items())


def test_the_two_verdicts_can_differ(solve):
    result = solve(KIND + BRIDGE + ", human_factor = 10 }" + state(standard_margin=1.6))
    [row] = result["limit_states"]
    assert (result["meets_standard"], result["estimate_meets_target"]) == (True, False)
    assert (result["target"], row["required_margin"], row["allowed_load"]) == pytest.approx((1e-5, 2.29987827, 1.25))
    assert (row["failure_probability"], row["probability_if_lognormal"]) == pytest.approx((2.03476009e-4, 7.0677771e-4))


def test_the_stated_margin_meets_the_target(solve):
    stated = solve(KIND + "target = 2e-5" + state())["answer"].split("needs a margin of ")[1].split()[0]
    assert solve(KIND + "target = 2e-5" + state(strength=float(stated)))["estimate_meets_target"]


def test_a_margin_equal_to_the_standard_meets_it(solve):
    assert solve(KIND + state(strength=3.3, load=2.2, standard_margin=1.5))["meets_standard"]


def test_the_floor_of_error_counts_once_for_states_from_a_file(solve, tmp_path):
    (tmp_path / "s.csv").write_text(
        "name,strength,load,strength_variation,load_variation\na,4,2,0.1,0.2\nb,2,1,0.1,0.2\n"
    )
    result = solve(KIND + ERROR + 'target = 8e-4\nlimit_states = { file = "s.csv" }')
    ends = result["least_failure_probability"], result["greatest_failure_probability"]
    assert ends == pytest.approx((7.01441249e-4, 5e-4 + 2 * 2.01441249e-4))
    assert "Together the limit states may exceed it" in result["answer"]
    margin = result["limit_states"][0]["balance_margin"]
    assert 0.99 * stats.norm.sf((margin - 1) / math.hypot(0.2, 0.1 * margin)) == pytest.approx(5e-4)


def test_a_small_sample_leaves_the_target_open(solve):
    result = solve(KIND + "target = 1e-3" + state(strength_sample_size=5))
    assert (result["estimate_meets_target"], result["bound_meets_target"]) == (True, False)


def test_a_neglected_term_that_matters_is_flagged(solve):
    for probability, matters in ((0.3, True), (0.001, False)):
        result = solve(KIND + ERROR.replace("0.01", str(probability)) + state(strength=1.2))
        assert any("Give damage_by_scatter" in caveat for caveat in result["caveats"]) == matters


def test_only_a_plain_comparison_is_certain(solve):
    assert "damage of 0." in solve(KIND + state(strength_variation=0, load_variation=0))["answer"]
    assert "damage of under 1e-300" in solve(KIND + state(strength_variation=0.001, load_variation=0.001))["answer"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("target = 1e-5" + state(strength_variation=0.25), "line 2, target: for 'yield', no margin reaches"),
        ("target = 1e-4\n" + ERROR + state(), "human error alone gives 0.0005"),
        (ERROR + BRIDGE + ", human_factor = 10 }" + state(), "count human error twice"),
        (BRIDGE + " }" + state(), "nothing allows for human error"),
        ("target = 1e-4\n" + BRIDGE + " }" + state(), "in place of target"),
        (ERROR.replace("}", ", damage_by_scatter = 0.96 }") + state(), "human_error.damage_by_error"),
        (state(load_variation=20), "limit_states[1].load_variation: 20 is not allowed"),
        (state(load_distribution="gumbel", load_sample_size=9), "limit_states[1].load_sample_size"),
        (state() + state(), "limit_states[2].name"),
    ],
)
def test_refusals(refusal, text, words):
    assert words in refusal(KIND + text)


def test_the_human_share_of_an_assembly(solve, refusal, fleet):
    causes = ["human"] * 3 + ["technical"] * 7 + [""] * 2
    fleet.write(
        units="unit_id,in_service_date\nA,2023-01-01",
        components="component,parent\nhoist,\nlug,hoist\nrope,",
        claims="unit_id,component,failure_date,cause\n"
        + "\n".join(f"A,lug,2023-{month:02}-05,{cause}" for month, cause in enumerate(causes, 1)),
    ).run()
    text = KIND + 'records = { from = "fleet/hoist" }' + state()
    result = solve(text, "--project", fleet.folder)
    shares = [result[f"human_share{end}"] for end in ("", "_lower", "_upper")]
    assert shares == pytest.approx([0.3, *stats.binomtest(3, 10).proportion_ci(0.9)])
    assert any("2 failures of unknown cause" in caveat for caveat in result["caveats"])
    assert "has a recorded cause" in refusal(text.replace("hoist", "rope"), "--project", fleet.folder)
