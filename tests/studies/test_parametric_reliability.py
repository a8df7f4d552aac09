"""The study `parametric-reliability`, typed and linked."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from failflow.flows.studies.kinds.parametric_reliability._records import log_wear
from failflow.models.margins import parametric_reliability
from failflow.models.wear import fit_wear

KIND = 'kind = "parametric-reliability"\n'
NORMAL = "mean = 0, deviation = 1"


def study(*parameters, top=""):
    rows = ", ".join(f'{{ name = "p{number}", {own} }}' for number, own in enumerate(parameters, 1))
    return f"{KIND}{top}\nparameters = [{rows}]"


def test_parameters_from_a_file_are_ranked(solve, tmp_path):
    (tmp_path / "p.csv").write_text(
        "name,mean,deviation,lower_limit,upper_limit\nforce,50,4,36,\nload,0.8,0.05,,1\ngap,10,0.1,9.7,10.4\n"
    )
    result = solve(KIND + 'target = 0.998\nparameters = { file = "p.csv" }')
    assert [row["name"] for row in result["parameters"]] == ["gap", "force", "load"]
    assert (result["reliability"], result["weakest"]) == (pytest.approx(0.998354502912, 1e-11), "gap")
    assert result["trials_to_show"] == math.ceil(math.log(0.1) / math.log(0.998354502912))
    assert (result["estimate_meets_target"], result["demonstrated"]) == (True, False)


def test_an_estimate_its_bound_and_a_demonstration_are_three_things(solve):
    text = study(f"{NORMAL}, upper_limit = 3, sample_size = 5", top="target = 0.99\ntrials = TRIALS\nfailures = 0")
    for trials, is_shown in ((229, False), (230, True)):
        result = solve(text.replace("TRIALS", str(trials)))
        verdicts = [result[key] for key in ("estimate_meets_target", "bound_meets_target", "demonstrated")]
        assert verdicts == [True, False, is_shown]
        assert result["confidence_reached"] == pytest.approx(1 - 0.99**trials)


def test_dependence_can_lose_the_target(solve):
    result = solve(study(*[f"{NORMAL}, upper_limit = 0.8416"] * 2, top="target = 0.62"))
    assert "may miss it if the parameters are dependent" in result["answer"]


def test_a_target_alone_gives_its_run(solve):
    assert solve(KIND + "target = 0.9999")["trials_needed"] == 23025


@pytest.mark.parametrize(("trials", "failures", "least"), [(22, 0, 0.900628020211), (21, 0, 0.896150501947), (4, 4, 0)])
def test_what_trials_show(solve, trials, failures, least):
    result = solve(f"{KIND}target = 0.9\ntrials = {trials}\nfailures = {failures}")
    assert (result["demonstrated_reliability"], result["demonstrated"]) == (pytest.approx(least, 1e-9), least > 0.9)


def test_failures_can_contradict_the_design(solve):
    for limit, is_contradicted in ((4, True), (1.5, False)):
        result = solve(study(f"{NORMAL}, upper_limit = {limit}", top="trials = 20\nfailures = 2"))
        assert ("contradict" in result["answer"]) == is_contradicted


def test_no_tail_reads_as_a_certainty(solve):
    assert "is over 1 - 1e-300." in solve(study(f"{NORMAL}, upper_limit = 50"))["answer"]
    assert "is 1 - 6.221e-16." in solve(study(f"{NORMAL}, upper_limit = 8"))["answer"]


@pytest.mark.parametrize(("limit", "status"), [(3, "within-limits"), (2, "on-limit"), (1.5, "beyond-limits")])
def test_a_worst_case_gets_no_probability(solve, limit, status):
    result = solve(study(f"least = 1, greatest = 2, upper_limit = {limit}", top="target = 0.9"))
    assert (result["parameters"][0]["status"], result["parameters"][0]["upper_margin"]) == (status, limit - 2)
    assert (result["reliability"], result["estimate_meets_target"]) == (None, None)


def test_gaps_in_the_review_are_flagged(solve):
    parameters = f'{NORMAL}, upper_limit = 3, guards = "a"', f'{NORMAL}, guards = "b"'
    result = solve(study(*parameters, top='causes = ["a", "b", "c"]'))
    assert result["unguarded_causes"] == ["b", "c"]
    assert "leaves out 2 causes and 1 parameter" in result["answer"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (KIND, "asks nothing"),
        (KIND + "target = 1", "target: 1 is not allowed"),
        (KIND + "target = 0.9\nconfidence = 1", "confidence: 1 is not allowed"),
        (KIND + "trials = 5", "it goes with failures"),
        (KIND + "trials = 5\nfailures = 6", "failures: 6 of 5 cannot fail"),
        (KIND + 'records = { from = "a/b" }', "mission: a link needs"),
        (study("mean = 1"), "mean describes no parameter"),
        (study(f"{NORMAL}, least = 1"), "describes no parameter"),
        (study("mean = 1, deviation = 0"), "parameters[1].deviation: a value with no scatter"),
        (study(f"{NORMAL}, lower_limit = 2, upper_limit = 1"), "parameters[1].lower_limit"),
        (study("least = 2, greatest = 1"), "parameters[1].least"),
        (study(f"{NORMAL}, upper_limit = 3, drift = 1"), "mission: a parameter drifts"),
        (study(f"{NORMAL}, drift = 1, sample_size = 9"), "no bound for a parameter that drifts"),
        (study(f"{NORMAL}, sample_size = 1"), "parameters[1].sample_size"),
        (study(f'{NORMAL}, guards = "jam"', top='causes = ["jams"]'), "Did you mean 'jams'"),
    ],
)
def test_refusals(refusal, text, words):
    assert words in refusal(text)


RATES = 0.01 * np.exp(0.2 * stats.norm.ppf((np.arange(30) + 0.5) / 30))


@pytest.fixture(scope="module")
def measured(new_fleet):
    """Thirty units of a year, of which two fail early and one late, and five that are a month old."""
    start = date(2020, 1, 1)
    units = [f"{unit},{start if unit < 30 else '2020-12-01'}" for unit in range(35)]
    wear = [
        f"{unit},bush,{start + timedelta(days)},{rate * days:.5f}"
        for unit, rate in enumerate(RATES)
        for days in (60, 120, 180)
    ]
    fleet = new_fleet().write(
        units="\n".join(["unit_id,in_service_date", *units]),
        components="component,on_failure,wear_limit\npump,repair,\nbush,replace,3",
        claims="unit_id,component,failure_date\n0,pump,2020-02-01\n1,pump,2020-03-01\n2,pump,2020-11-01",
        measurements="\n".join(["unit_id,component,date,wear", *wear]),
    )
    return fleet.run("2021-01-01", ("wear",))


def test_a_young_unit_is_no_success(solve, refusal, measured):
    text = KIND + 'records = { from = "fleet/pump" }\nmission = '
    result = solve(text + "200", "--project", measured.folder)
    assert (result["trials"], result["failures"], result["estimates"][0]["figures"]["left_out"]) == (30, 2, 5)
    assert result["demonstrated_reliability"] == pytest.approx(stats.beta.ppf(0.1, 28, 3))
    unfailed = text.replace("pump", "bush") + "900"
    assert "reached the mission's age" in refusal(unfailed, "--project", measured.folder)


def test_measured_wear_is_a_parameter(solve, refusal, measured):
    result = solve(study('from = "fleet/bush"', top="mission = 200"), "--project", measured.folder)
    truth = stats.norm.sf(math.log(3 / 2) / 0.2)
    [(rate, spread)] = measured.rows("select wear_rate, rate_spread from wear_fits")
    law = stats.lognorm(math.sqrt(math.log1p((spread / rate) ** 2)), scale=rate**2 / math.hypot(rate, spread))
    assert (law.mean(), law.std(), result["failure_probability"]) == pytest.approx((rate, spread, law.sf(3 / 200)))
    assert 1.5 * truth < result["failure_bound"] < 4 * truth
    assert "has no wear rate" in refusal(
        study('from = "fleet/pump"', top="mission = 200"), "--project", measured.folder
    )


@pytest.mark.parametrize("error", [0.02, 0.3])
def test_the_bound_on_wear_covers(error):
    random, groups, parts = np.random.default_rng(0), 300, 25
    path = np.repeat(np.arange(groups * parts), 3)
    age = np.tile([1.0, 2, 3], groups * parts)
    wear = random.lognormal(0, 0.2, groups * parts)[path] * age + random.normal(0, error, age.size)
    fit = fit_wear(age, wear, path=path, group=np.repeat(np.arange(groups), parts))
    bounds = []
    for rate, upper, spread in zip(fit.mean_rate, fit.mean_rate_upper, fit.rate_spread, strict=True):
        row = {"wear_rate": rate, "wear_rate_upper": upper, "rate_spread": spread, "parts": parts, "level": 0.9}
        if found := log_wear(row, limit=math.exp(0.5), mission=1):
            bounds.append(parametric_reliability([found]).failure_bound)
    assert len(bounds) > 0.9 * groups
    assert np.mean(np.array(bounds) >= stats.norm.sf(2.5)) > 0.86
