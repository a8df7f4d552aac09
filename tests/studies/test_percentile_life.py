import math
from datetime import date, timedelta

import pytest
from scipy import stats

from failflow.flows.studies.kinds import example_of

KIND = 'kind = "percentile-life"\nsurviving_share = 0.9\nconfidence = 0.9\n'


def test_the_paper_s_estimate_meets_the_requirement_and_does_not_demonstrate_it(solve):
    result = solve(example_of("percentile-life"))
    assert (result["life"], result["life_lower"]) == pytest.approx((1520.0309, 457.5749))
    assert (result["verdict"], result["estimate_meets"], result["life_upper"]) == ("undecided", True, None)
    assert "but that is not demonstrated" in result["answer"]
    assert (result["items_needed"], result["is_extrapolated"]) == (4, False)


@pytest.mark.parametrize("shape", [1, 2.5])
def test_what_it_would_take_is_just_enough(solve, shape):
    def study(items, duration):
        return solve(
            f"{KIND}required_life = 900\nshape = {shape}\nfailures = 1\nitems = {items}\nduration = {duration}"
        )

    result = study(8, 1000)
    items, duration = result["items_needed"], result["duration_needed"]
    tests = (items, 1000), (items - 1, 1000), (8, duration), (8, duration * 0.999)
    assert [study(*test)["verdict"] for test in tests] == ["met", "undecided"] * 2


def test_an_exposure_alone(solve):
    result = solve(f"{KIND}failures = 0\nexposure = 10_000\nrequired_life = 1500")
    assert result["exposure_needed"] == pytest.approx(1500 * math.log(0.1) / math.log(0.9))
    assert (result["survival"], result["is_extrapolated"]) == (None, None)
    assert "extrapolation" in result["caveats"][0]


@pytest.mark.parametrize(
    ("items", "failures", "required", "verdict", "ending"),
    [
        (22, 0, 100, "met", "is demonstrated."),
        (100, 0, 200, "met", "rests on a constant failure rate, beyond the ages tested."),
        (5, 0, 10, "met", "rests on a constant failure rate."),
        (10, 6, 100, "not-met", "shown not to be met."),
        (10, 6, 50, "not-met", "rests on a constant failure rate."),
    ],
)
def test_a_verdict_says_when_it_rests_on_the_law(solve, items, failures, required, verdict, ending):
    result = solve(f"{KIND}items = {items}\nfailures = {failures}\nduration = 100\nrequired_life = {required}")
    assert (result["verdict"], result["answer"].endswith(ending)) == (verdict, True)
    assert result["is_extrapolated"] == ("extrapolation" in result["answer"]) == (items > 20)


def test_a_bound_just_short_of_the_requirement_is_not_rounded_onto_it(solve):
    assert (
        "at least 457.6." in solve(f"{KIND}items = 1\nfailures = 0\nduration = 10_000\nrequired_life = 458")["answer"]
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{KIND}items = 3\nfailures = 3\nduration = 1", "failures: every item failed"),
        (f"{KIND}items = 3\nduration = 1", "'failures' is missing"),
        (f"{KIND}items = 3\nfailures = 0\nexposure = 9", "'duration' is missing"),
        (f"{KIND}failures = 0\nexposure = 9\nduration = 10", "longer than all together"),
        (f'{KIND}items = 3\nduration = 1\nlives = {{ from = "a/b" }}', "the link in lives supplies it"),
        (KIND.replace("share = 0.9", "share = 90"), "0.9 for 90%"),
    ],
)
def test_refusals(refusal, text, words):
    assert words in refusal(text)


@pytest.fixture(scope="module")
def field(new_fleet):
    """Of 30 old units, one fails on day 50, one on day 20 and is scrapped, and one is sold on day 30.

    Ten young ones cannot have reached day 100, though two of them have failed. The product `worn` fails near day 300.
    """
    units = [
        f"old{number},mixed,2020-01-01,{retired}" for number, retired in enumerate(["", "2020-01-21", "2020-01-31"])
    ]
    units += [f"old{number},mixed,2020-01-01," for number in range(3, 30)]
    units += [f"young{number},mixed,2020-12-01," for number in range(10)]
    units += [f"worn{number},worn,2020-01-01," for number in range(40)]
    claims = ["old0,2020-02-20", "old1,2020-01-21", "old3,2020-10-01", "young0,2020-12-10", "young1,2020-12-20"]
    claims += [f"worn{number},{date(2020, 1, 1) + timedelta(240 + 3 * number)}" for number in range(40)]
    return (
        new_fleet()
        .write(
            units="\n".join(["unit_id,product,in_service_date,retired_date", *units]),
            claims="\n".join(["unit_id,failure_date", *claims]),
        )
        .run("2021-01-01", ("rates",))
    )


def test_lives_are_chosen_by_their_start_and_a_scrapped_unit_s_failure_counts(solve, field):
    result = solve(f'{KIND}duration = 100\nlives = {{ from = "mixed/unit" }}', "--project", field.folder)
    assert (result["items"], result["failures"], result["withdrawn"], result["usage_unit"]) == (29, 2, 1, "days")
    assert result["life_lower"] == pytest.approx(100 * math.log(0.9) / math.log(stats.beta.ppf(0.1, 27, 3)))
    assert result["survival_upper"] == pytest.approx(stats.beta.ppf(0.9, 29, 2))
    assert result["estimates"][0]["figures"]["failures"] == 2
    assert any(caveat.startswith("Left out: 1 life") for caveat in result["caveats"])


def test_records_that_show_wear_out_stop_an_extrapolation(solve, refusal, field):
    study = f'{KIND}lives = {{ from = "worn/unit" }}\nduration = '
    assert "show a Weibull shape of" in refusal(
        f"{study}50".replace("share = 0.9", "share = 0.5"), "--project", field.folder
    )
    near = solve(f"{study}250", "--project", field.folder)
    assert near["life_lower"] < 250 < near["life_upper"]
    assert any("Weibull shape" in caveat for caveat in near["caveats"])
    assert "outlasted 400 days" in refusal(f"{study}400", "--project", field.folder)
