from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy import stats

KIND = 'kind = "normality"\nfalse_alarm = 0.05\ndraws = 1000\n'
HOURS = np.round(60 * np.random.default_rng(5).lognormal(1, 1, 30)) / 60


def test_a_skewed_sample_from_a_file_is_rejected_and_its_logarithms_are_not(solve, tmp_path):
    (tmp_path / "repairs.csv").write_text("\n".join(["job,hours", *(f"j,{hours}" for hours in HOURS)]))
    study = f'{KIND}sample = {{ file = "repairs.csv", column = "hours" }}\n'
    plain, logged = solve(study), solve(f"{study}logarithm = true")
    assert (plain["verdict"], logged["verdict"]) == ("rejected", "not-rejected")
    assert logged["p_value"] == pytest.approx(stats.shapiro(np.log(HOURS)).pvalue, rel=1e-5)
    assert plain["answer"].startswith("No:")
    assert "no proof" in logged["answer"]
    assert solve(study) == plain != solve(f"{study}seed = 1")


def test_heavy_ties_get_no_verdict_and_no_vote(solve):
    result = solve(f"{KIND}sample = {[1] * 8 + [2] * 20 + [3] * 8}")
    assert (result["verdict"], result["vote"]) == ("cannot-tell", "cannot-tell")
    assert "vote" not in result["answer"]


def test_a_panel(solve):
    result = solve(f"{KIND}sample = {HOURS.tolist()}\npanel = {{ tests = 3, error = 0.312, correlation = 0.645 }}")
    assert (result["panel"]["majority_error"], result["panel"]["all_wrong"]) == pytest.approx((0.29230153, 0.13921019))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "either sample or records"),
        ("sample = []", "its size is 0"),
        ("sample = [2, 2, 2, 2, 2, 2]", "all its values are equal"),
        ("sample = [1, 2, 0, 4, 5, 6]\nlogarithm = true", "sample[3]: 0 has no logarithm"),
        ('records = { from = "a/b", column = "age" }', "Lives are censored"),
        ('records = { from = "a/b", column = "forecast_error" }\nlogarithm = true', "may be negative"),
        ("sample = [1, 2, 3, 4, 5, 6]\npanel = { tests = 3, error = 31, correlation = 0 }", "panel.error"),
    ],
)
def test_refusals(refusal, text, words):
    assert words in refusal(KIND + text)


def test_samples_from_the_records(solve, refusal, fleet):
    starts = [datetime(2023, 1, 5) + timedelta(days=10 * number) for number in range(30)]
    repairs = [
        f"A,{start},{start + timedelta(minutes=round(60 * hours))},repair,{number**2}"
        for number, (start, hours) in enumerate(zip(starts, HOURS, strict=True))
    ]
    fleet.write(
        units="unit_id,in_service_date\nA,2023-01-01",
        repairs="\n".join(["unit_id,started_at,finished_at,action,cost", *repairs]),
    ).run("2023-12-01", ("rates",))

    def study(keys):
        return f'{KIND}records = {{ from = "fleet/unit", {keys} }}\n'

    latest = solve(study('column = "repair_hours", latest = 12'), "--project", fleet.folder)
    assert latest["statistic"] == pytest.approx(stats.shapiro(HOURS[-12:]).statistic)
    costs = solve(study('column = "cost"') + "logarithm = true", "--project", fleet.folder)
    assert costs["statistic"] == pytest.approx(stats.shapiro(np.log(np.arange(1, 30))).statistic)
    assert (costs["estimates"][0]["size"], "1 value of 0 or less" in costs["caveats"][-1]) == (29, True)
    assert "has 0 values of forecast_error" in refusal(study('column = "forecast_error"'), "--project", fleet.folder)
