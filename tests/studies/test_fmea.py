"""The study `fmea`, typed and linked."""

import pytest
from scipy.stats import chi2

from failflow.flows.studies.kinds import example_of

KIND = 'kind = "fmea"\n'


def scores(**modes):
    rows = [
        f'{{ mode = "{mode}", expert = "{expert}", severity = {own[0]}, occurrence = {own[1]}, detection = {own[2]} }}'
        for mode, table in modes.items()
        for expert, own in zip("ABCDEFGH", table, strict=False)
    ]
    return f"scores = [{', '.join(rows)}]\n"


TWO = scores(leak=[(5, 2, 5)], crack=[(6, 6, 6)])


def test_the_example_holds_the_published_mode_and_a_dissent_stays_visible(solve):
    result = solve(example_of("fmea"))
    leak, crack, wear = result["modes"]
    assert (crack["rpn"], crack["raw_rpn"], crack["own_rpn_mean"]) == pytest.approx((72.01166, 90.29297, 74))
    assert [own["gap"] for own in result["outliers"]] == pytest.approx([8 - 38 / 7, 5 - 10 / 7, 2 - 65 / 7])
    assert result["experts_to_ask"] == ["G"]
    assert any("high severity was set aside" in caveat and "bracket crack" in caveat for caveat in result["caveats"])
    assert [(own["rate_rank"], own["cost_rank"]) for own in (leak, crack, wear)] == [(2, 1), (3, 2), (1, 3)]
    assert [own["underrated_against"] for own in (leak, crack, wear)] == [[], [], ["seal leak"]]
    assert "“seal leak” leads, but the bounds do not set it apart from “bracket crack”" in result["answer"]
    assert leak["field"]["cost_rate_upper"] == pytest.approx(1200 * chi2.ppf(0.95, 30) / 800_000)


def test_a_verdict_that_rests_on_the_screening_says_so(solve):
    result = solve(KIND + "rpn_limit = 125\n" + scores(a=[(4, 5, 6)] * 3 + [(9, 5, 6)], b=[(5, 5, 5)], c=[(9, 2, 2)]))
    assert [(own["name"], own["verdict"]) for own in result["modes"]] == [
        ("b", "not-acceptable"),
        ("a", "depends-on-screening"),
        ("c", "acceptable"),
    ]
    assert "With all scores, it is highest for “a”." in result["answer"]
    assert any("grave effect" in caveat and "“c”" in caveat for caveat in result["caveats"])
    assert any("under three scores" in caveat and "“b”, “c”" in caveat for caveat in result["caveats"])
    assert solve(KIND + TWO)["modes"][0]["verdict"] is None


def test_small_gaps_and_pairs_get_caveats(solve):
    text = KIND + scores(a=[(5, 5, 5)] * 3 + [(5, 6, 5)], b=[(5, own, 5) for own in (3, 3, 4, 4, 3, 4, 9, 9)])
    result = solve(text)
    assert [(own["expert"], own["is_removed"]) for own in result["outliers"]] == [
        ("D", True),
        ("G", False),
        ("H", False),
    ]
    assert all(any(word in caveat for caveat in result["caveats"]) for word in ("least_gap", "remove_pairs"))
    assert [own["rpn"] for own in solve(text + "least_gap = 2\nremove_pairs = true")["modes"]] == [131.25, 87.5]


def test_the_user_s_own_scale_scores_the_field_rate(solve):
    field = 'field = [{ mode = "leak", failures = 3, exposure = 1 }]\noccurrence_rates = [1, 2, 3, 4, 5, 6, 7, 8, 9]'
    own = solve(KIND + TWO + field)["modes"][1]["field"]
    # The bounds of 3 failures are 0.82 and 7.75.
    assert (own["rpn"], own["rpn_lower"], own["rpn_upper"], own["cost_rate"]) == (100, 25, 200, None)


def test_scores_from_a_file_may_leave_a_factor_out(solve, tmp_path):
    (tmp_path / "scores.csv").write_text("Mode,Expert,Severity,Occurrence,Detection\nleak,1,4,2,3\nleak,2,6,,5\n")
    [mode] = solve(KIND + 'scores = { file = "scores.csv" }')["modes"]
    assert (mode["rpn"], mode["own_rpn_max"]) == (40, 24)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (scores(a=[(11, 1, 1)]), "scores[1].severity"),
        (scores(a=[(1, 0, 1)]), "scores[1].occurrence"),
        (scores(a=[(1, 1, 1)], A=[(1, 1, 1)]), "'A' is also written 'a'"),
        (scores(a=[(1, 1, 1)] * 2).replace('"B"', '"A"'), "'A' scores 'a' twice"),
        ('scores = [{ mode = "a", expert = "A", severity = 1, detection = 1 }]', "nobody scores the occurrence"),
        (TWO + "significance = 5", "significance"),
        (TWO + 'field = [{ mode = "leek", failures = 1, exposure = 1 }]', "Did you mean 'leak'"),
        (TWO + 'field = [{ mode = "leak", failures = 1 }]', "failures gives no frequency"),
        (TWO + "occurrence_rates = [1, 2, 3, 4, 5, 6, 7, 8, 9]", "Add field"),
        (TWO + 'field = [{ mode = "leak", from = "a/b" }]', "it needs a warehouse"),
    ],
)
def test_refusals(refusal, text, words):
    assert words in refusal(KIND + text)


def test_the_records_give_frequency_cost_and_the_modes_that_were_missed(solve, new_fleet):
    modes = ["Leak"] * 10 + ["leak"] * 10 + ["noise"] * 3 + [""] * 2
    units = "unit_id,in_service_date\n" + "\n".join(f"{unit},2021-01-01" for unit in range(60))
    claims = "unit_id,failure_date,failure_mode,cost\n" + "\n".join(
        f"{unit},2021-{1 + unit % 12:02}-15,{mode},{100 + 10 * unit}" for unit, mode in enumerate(modes)
    )
    fleet = new_fleet().write(units=units, claims=claims).run("2022-01-01")
    rows = ", ".join(
        f'{{ mode = "{mode}", from = "fleet/unit", failure_mode = "{mode}" }}' for mode in ("leak", "crack")
    )
    result = solve(f"{KIND}{TWO}field = [{rows}]", "--project", fleet.folder)
    crack, leak = (own["field"] for own in result["modes"])
    days = 60 * 365
    assert [leak[key] for key in ("rate", "rate_lower", "cost", "cost_rate")] == pytest.approx(
        [20 / days, chi2.ppf(0.05, 40) / 2 / days, 195, 3900 / days]
    )
    assert leak["cost_rate_lower"] < leak["rate_lower"] * 195 < leak["rate_upper"] * 195 < leak["cost_rate_upper"]
    assert (crack["rate"], crack["rate_upper"], crack["cost"]) == (0, pytest.approx(2.995732 / days), None)
    assert result["modes"][1]["underrated_against"] == ["crack"]
    assert result["unscored_modes"] == [{"cohort": "fleet/unit", "failure_mode": "noise", "failures": 3}]
    assert [own["size"] for own in result["estimates"]] == [20, 0]
    assert all(any(words in own for own in result["caveats"]) for words in ("for 2 failures", "the mode 'crack'"))
    whole = solve(f'{KIND}{TWO}field = [{{ mode = "leak", from = "fleet/unit", cost = 2 }}]', "--project", fleet.folder)
    assert whole["modes"][1]["field"]["cost_rate"] == pytest.approx(50 / days)
