"""Typed chains, against exact fractions and closed forms."""

import json
import math
import re
import tomllib
from fractions import Fraction
from itertools import product
from pathlib import Path

import pytest

from failflow import InputError
from failflow.flows.studies.kinds import example_of
from failflow.flows.studies.reading import StudyFile
from failflow.flows.studies.solving import solve_file

DISPLAY = example_of("markov")
CONTINUOUS = 'kind = "markov"\ntime = "continuous"\nstart = "up"\n'
DISCRETE = CONTINUOUS.replace("continuous", "discrete")
LOCK, LEAF = (f'from = "regional-coach/{name}"' for name in ("lock", "leaf"))
PAGE = (Path(__file__).parents[2] / "docs/methods/markov.md").read_text("utf-8")


def close(expected, tolerance=1e-12):
    return pytest.approx(expected, rel=tolerance, abs=0)


def by_state(result, key):
    return [state[key] for state in result["states"]]


def entries(result):
    return {(entry["source"], entry["target"]): entry["probability"] for entry in result["entries"]}


def test_the_display_unit_and_its_variants(solve):
    result = solve(DISPLAY + '[[variants]]\nname = "no check"\narcs.normal = { pre-trip = 0, normal = 0.82 }')
    expected = [
        (2617 / 57, 10 / 19, 0.1870611766),
        (2587 / 87, 20 / 29, 0.2768202433),
        (2641 / 33, 2 / 11, 0.1109739092),
        (2387 / 27, 0, 0.0999241314),
    ]
    for found, (steps, entry, absorbed) in zip([result, *result["variants"]], expected, strict=True):
        assert (found["mean_steps"], found["mean_time"], found["never_absorbed"]) == (close(steps), None, 0)
        assert entries(found) == close({("pre-trip", "hidden"): entry, ("self-test", "hidden"): 1 - entry})
        assert found["absorbed_by_horizon"] == close(absorbed, 1e-9)
    assert by_state(result, "visits") == close([2000 / 57, 120 / 19, 9 / 19, 200 / 57, 10 / 19, 0])
    assert by_state(result, "absorbed_here") == [0, 0, 0, 0, 0, 1]
    assert round(1 / result["variants"][0]["mean_ratio"], 3) == 1.544
    assert result["curve"]["time"] == list(range(11))
    caveats = " ".join(result["caveats"])
    assert "only split that certainty" in caveats
    assert "Steps are not time" in caveats
    assert "With 'no check', no path leads from the start to 'pre-trip', 'repair'." in caveats


def test_holding_times_turn_visits_into_time(solve):
    times = "[holding_times]\nnormal = 1\nself-test = 0.01\nrecovery = 0.05\npre-trip = 0.25\nrepair = 4\n"
    result = solve(f'{DISPLAY}[[variants]]\nname = "quick"\nholding_times.repair = 1\n{times}')
    exact = 2000 / 57 + 1.2 / 19 + 0.45 / 19 + 50 / 57 + 40 / 19
    assert (result["mean_time"], result["mean_steps"]) == close((exact, 2617 / 57))
    assert result["variants"][2]["mean_ratio"] == close(1 - 30 / 19 / exact)
    assert not any("Steps are not" in caveat for caveat in result["caveats"])


def test_a_periodic_chain_shares_steps_or_time(solve):
    study = DISCRETE + 'down = "off"\nhorizon = 5\narcs = { up.off = 1, off.up = 1 }\n'
    steps, timed = solve(study), solve(study + "holding_times = { up = 99, off = 1 }")
    assert (steps["down_share"], timed["down_share"]) == close((0.5, 0.01))
    assert (timed["curve"]["down"], timed["down_share_to_horizon"]) == ([0, 1, 0, 1, 0, 1], close(0.4))


def test_six_doors_with_repair_as_21_states_or_lumped(solve):
    failure, repair = 1.667e-6, 0.041
    head = 'kind = "markov"\ntime = "continuous"\nhorizon = 2500\nstart = "111111"\n'
    up = ["111111", "011111", "101111", "110111", "111011"]
    rows = {state: {} for state in up}
    for state, door in product(up, range(6)):
        if state[door] == "1":
            after = f"{state[:door]}0{state[door + 1 :]}"
            rows[state][after] = failure
            rows.setdefault(after, {})[state] = repair
    down = json.dumps([state for state in rows if state not in up])
    arcs = "\n".join(f"{source}.{target} = {rate}" for source, row in rows.items() for target, rate in row.items())
    full = solve(f"{head}absorbing = {down}\ndown = {down}\n[arcs]\n{arcs}")
    lumped = solve(f"""{head}absorbing = "failed"
        [arcs]
        111111 = {{ one = {{ rate = {failure}, times = 4 }}, failed = {{ rate = {failure}, times = 2 }} }}
        one = {{ 111111 = {repair}, failed = {{ rate = {failure}, times = 5 }} }}""")
    assert len(full["states"]) == 21
    for result in (full, lumped):
        assert result["mean_time"] == close(299_866.885864, 1e-11)
        assert round(1 - result["absorbed_by_horizon"], 4) == 0.9917
    # The chain is reversible: 2 states with one door failed are down, and 14 with two.
    ratio = failure / repair
    assert full["down_share"] == close((2 * ratio + 14 * ratio**2) / (1 + 6 * ratio + 14 * ratio**2))


def test_a_tiny_share_down_keeps_its_digits_and_the_rest_never_reads_as_all(solve):
    study = CONTINUOUS + 'down = "off"\nabsorbing = "off"\nhorizon = 1e12\n'
    study += "arcs = { up.one = 2e-9, one = { up = 1, off = 1e-9 }, off.one = 2 }"
    result, share = solve(study), float(Fraction(1, 10**9 + 1) ** 2)
    assert (result["down_share"], result["down_at_horizon"]) == close((share, share))
    assert result["down_share_to_horizon"] == close(share, 1e-11)
    assert result["mean_time"] == close((1 + 3e-9) / 2e-18)
    assert result["absorbed_by_horizon"] == close(-math.expm1(-1e12 / result["mean_time"]), 1e-11)
    assert by_state(result, "visits") == close([1e9 + 1, 1e9 + 1, 0])
    assert re.search(r"up +over 0\.9999\n", solve(study, output="text"))


def test_one_repaired_item_over_time(solve):
    result = solve(CONTINUOUS + 'down = "off"\nhorizon = 2\narcs = { up.off = 0.5, off.up = 1.5 }')
    exact = [-0.25 * math.expm1(-2 * time) for time in result["curve"]["time"]]
    assert (result["curve"]["down"], result["states"][1]["probability"]) == (close(exact), close(exact))
    assert result["down_share_to_horizon"] == close(0.25 * (1 + math.expm1(-4) / 4))
    assert (result["mean_time"], result["never_absorbed"], result["entries"]) == (None, None, [])


def test_a_closed_group_without_an_absorbing_state_makes_the_mean_unlimited(solve):
    study = CONTINUOUS.replace('"up"', "{ up = 0.8, a = 0.2 }")
    result = solve(study + "arcs = { up = { end = 3, a = 1 }, a.b = 1, b.a = 3, end = {}, lost.up = 1 }")
    assert (result["mean_time"], result["never_absorbed"]) == (None, close(0.4))
    assert entries(result) == close({("up", "end"): 0.6})
    assert by_state(result, "long_run_share") == close([0, 0.3, 0.1, 0.6, 0])
    assert by_state(result, "visits") == [0.8, None, None, 0, 0]
    assert "With probability 0.4 the chain never reaches 'end'" in result["answer"]
    for words in ("from the start to 'lost'", "for ever in 'a', 'b'", "several groups"):
        assert words in " ".join(result["caveats"])


def test_a_variant_gets_no_ratio_to_a_chain_that_is_never_absorbed(solve):
    result = solve(CONTINUOUS + 'absorbing = "end"\narcs.up.end = 0\n[[variants]]\nname = "worn"\narcs.up.end = 4')
    assert "no path leads there" in result["answer"]
    assert (result["variants"][0]["mean_time"], result["variants"][0]["mean_ratio"]) == (0.25, None)


def test_a_law_is_a_rate_with_a_caveat(solve):
    result = solve(CONTINUOUS + 'absorbing = "end"\narcs.up.end = { shape = 2, scale = 10, times = 2 }')
    assert result["mean_time"] == close(2.5 * math.sqrt(math.pi))
    assert "ageing" in result["caveats"][0]


@pytest.mark.parametrize("keys", ["", 'down = "$x$"\nabsorbing = "$x$"\n'])
def test_no_name_of_the_users_reaches_a_chart(keys):
    study = f"{CONTINUOUS}{keys}horizon = 1\narcs = {{ up.'$x$' = 1, '$x$'.up = 1 }}\n"
    answer = solve_file(StudyFile("a.toml", study + "[[variants]]\nname = '$y$'\narcs.up.'$x$' = 2"), None).answer
    assert [len(curve.lines) for curve in answer.curves] == [2] * (2 if keys else 1)
    assert "$" not in repr(answer.curves)
    assert "1. $y$" in repr(answer.tables)


def ring(size):
    return "[arcs]\nup.1 = 1\n" + "\n".join(f"{at}.{at + 1 if at < size - 1 else 'up'} = 1" for at in range(1, size))


PAIR = "arcs = { up.off = 1, off.up = 1 }\n"
VARIANT = '[[variants]]\nname = "v"\n'
MISTAKES = {
    "line 15, arcs.self-test: the probabilities out of 'self-test' sum to 0.99": DISPLAY.replace("0.85", "0.84"),
    "variants[2].arcs.pre-trip: the probabilities out of 'pre-trip' sum to 0.88": DISPLAY.replace("repair = 0.27,", ""),
    "'recovry' is no state of the chain. Did you mean 'recovery'": DISPLAY.replace(
        "recovery = 0.075", "recovry = 0.075"
    ),
    "absorbing: 'hiden' is no state of the chain. Did you mean 'hidden'": DISPLAY.replace('["hidden"]', '["hiden"]'),
    "start: 'hidden' is absorbing": DISPLAY.replace('"normal"', '"hidden"'),
    "start: the probabilities of the start sum to 0.9": DISPLAY.replace('"normal"', "{ normal = 0.9 }"),
    "horizon: in discrete time it counts steps": DISPLAY.replace("horizon = 10", "horizon = 1.5"),
    "arcs.normal.normal: a rate from a state to itself": DISPLAY.replace('"discrete"', '"continuous"'),
    "down: 'of' is no state": CONTINUOUS + PAIR + 'down = "of"',
    "arcs.up.off: -1 is not allowed": CONTINUOUS + PAIR.replace("1", "-1"),
    "arcs.up.off: true is not allowed": CONTINUOUS + PAIR.replace("1", "true"),
    "'share' is not a key here": CONTINUOUS + PAIR.replace("1", "{ rate = 1, share = 0.5 }"),
    "arcs.up.off: a rate or a link is no probability": DISCRETE + PAIR.replace("1", f"{{ {LOCK} }}"),
    "holding_times: in continuous time": CONTINUOUS + PAIR + "holding_times.up = 1",
    "holding_times: there is none for 'off'": DISCRETE + PAIR + "holding_times.up = 1",
    "the chain itself has none": DISCRETE + PAIR + VARIANT + "holding_times.up = 1",
    "variants[1]: it changes nothing": DISCRETE + PAIR + VARIANT,
    "variants[2].name: the name 'v' is taken": CONTINUOUS + PAIR + (VARIANT + "arcs.up.off = 2\n") * 2,
    "3,001 states, and the limit is 3,000": CONTINUOUS + ring(3001),
    "the limit with a horizon is 1,000": CONTINUOUS + "horizon = 1\n" + ring(1001),
}


@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_is_named_before_anything_is_solved(words):
    with pytest.raises(InputError) as refused:
        StudyFile("study.toml", MISTAKES[words]).checked()
    assert words in str(refused.value)


def test_too_much_work_and_mixed_units_are_refused(refusal):
    variants = "".join(f'\n[[variants]]\nname = "{rate}"\narcs.up.1 = {rate}' for rate in range(2, 8))
    assert "take 7 solutions" in refusal(CONTINUOUS + "horizon = 1\n" + ring(1000) + variants)
    arcs = 'arcs = { up.off = { rate = 1, usage_unit = "km" }, off.up = { rate = 1, usage_unit = "hours" } }'
    assert "arcs.off.up: it is in hours, but the rest of the study is in km" in refusal(CONTINUOUS + arcs)


@pytest.fixture(scope="module")
def doors(new_fleet):
    units = "".join(f"\nU{unit},regional-coach,2021-01-01" for unit in range(2000))
    claims = "".join(f"\nC{at},U{at},{'lock' if at % 3 else 'leaf'},2022-{at % 12 + 1:02}-05" for at in range(45))
    tables = {
        "units": f"unit_id,product,in_service_date{units}",
        "claims": f"claim_id,unit_id,component,failure_date{claims}",
    }
    return new_fleet().write(**tables).run(steps=("rates",))


def test_a_linked_rate_that_is_split_moves_as_one(solve, doors):
    study = re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1]
    result, back = solve(study, "--project", doors.folder), tomllib.loads(study)["arcs"]["repair"]["working"]
    row = doors.value("select indicators from indicators where product = 'regional-coach' and component = 'lock'")

    def mean(rate, coverage):
        return (1 / rate + coverage / back) / (1 - coverage)

    for end, rate in (("", row["rate"]), ("_lower", row["rate_upper"]), ("_upper", row["rate_lower"])):
        assert result[f"mean_time{end}"] == close(mean(rate, 0.9))
    for end in ("", "_lower", "_upper"):
        rate = row[f"rate{end}"]
        assert result["variants"][0][f"mean_ratio{end}"] == close(mean(rate, 0.99) / mean(rate, 0.9))
        down = rate * (0.1 / 1e-4 + 1 / back)
        assert result[f"down_share{end}"] == close(down / (1 + down))
    assert "or 10 times as long," in result["answer"]


def test_two_estimates_give_an_event_and_its_opposite_one_range(solve, doors):
    arcs = f"arcs.up = {{ a = {{ {LOCK} }}, b = {{ {LEAF} }} }}"
    result = solve(f'{CONTINUOUS}absorbing = ["a", "b"]\nhorizon = 3e5\n{arcs}', "--project", doors.folder)
    up = result["states"][0]
    assert up["at_horizon"] == close(math.exp(-3e5 * sum(used["figures"]["rate"] for used in result["estimates"])))
    assert up["at_horizon_lower"] < up["at_horizon"] < up["at_horizon_upper"]
    assert 1 - result["absorbed_by_horizon_lower"] == close(up["at_horizon_upper"], 1e-9)
    assert 1 - result["absorbed_by_horizon_upper"] == close(up["at_horizon_lower"], 1e-9)
