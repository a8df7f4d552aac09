"""The study `route-risk`, typed and linked."""

import math

import pytest
from scipy.stats import chi2

from failflow.flows.studies.kinds import example_of

EXAMPLE = example_of("route-risk")
HEAD = 'kind = "route-risk"\ndirections = 1\ndistance_order = 1\ntime_order = 1\n'
SECTION = 'sections = [{ name = "a", length = 100, speed = 50, headway = 0.5 }]\n'


def small(count=2, sections=SECTION):
    return f'{HEAD}{sections}hazards = [{{ name = "flood", yearly_count = {count}, extent = 25, duration = 0.5 }}]\n'


def struck(count):
    return (1 - math.exp(-2 * count / 8760)) * (1 - 1 / math.e) ** 2


def test_the_papers_route_and_its_money(solve):
    result = solve(EXAMPLE)
    assert (result["weighted_probability"], result["probability"]) == pytest.approx((4.295e-4, 4.143e-3), 2e-4)
    assert (result["mean_loss"], result["weighted_money_risk"]) == pytest.approx((466215.75, 200.26), abs=0.005)
    assert result["sections"][0]["name"] == "Komsomolskaya - Krivenkovskaya"
    assert "commoner case for “hurricane”" in result["caveats"][1]
    assert solve(EXAMPLE.replace("growth = 0.1", "growth = 0.12"))["mean_loss"] == pytest.approx(656550.82, abs=0.005)


def test_sections_from_a_file_with_counts_of_their_own(solve, tmp_path):
    (tmp_path / "s.csv").write_text("name,length,speed,headway,yearly_counts.flood\n1,100,50,0.5,\n2,100,50,0.5,6\n")
    result = solve(small(sections='sections = { file = "s.csv" }\n'))
    assert {one["name"]: one["probability"] for one in result["sections"]} == pytest.approx(
        {"2": struck(6), "1": struck(2)}
    )
    assert (result["money_risk"], "“2” carries most: 75%" in result["answer"]) == (None, True)


def test_a_typed_loss_is_indexed(solve):
    result = solve(small() + "loss = 100\nprice_year = 2020\nyear = 2022\ngrowth = 0.5")
    assert result["money_risk"] == pytest.approx(225 * struck(2))


@pytest.fixture(scope="module")
def project(new_fleet):
    claims = """
        unit_id,failure_date,failure_mode,severity,cost
        A,2020-03-01,Flood,major,1000
        B,2020-03-01,flood,minor,100
        B,2020-03-02,flood,minor,
        A,2021-07-01,flood,minor,400
        A,2021-09-01,wear,minor,7
    """
    units = "unit_id,in_service_date\nA,2020-01-01\nB,2020-02-01"
    return "--project", new_fleet().write(units=units, claims=claims).run("2024-01-01").folder


def test_recorded_events_count_once_and_costs_are_indexed_from_their_years(solve, project):
    link = '{ from = "fleet/unit", failure_mode = "flood" }'
    result = solve(f"{small(link)}loss = {link}\nyear = 2021\ngrowth = 1", *project)
    counts = 2 / 4, chi2.ppf(0.05, 4) / 8, chi2.ppf(0.95, 6) / 8
    assert [result[f"probability{end}"] for end in ("", "_lower", "_upper")] == pytest.approx(list(map(struck, counts)))
    assert result["severities"] == [
        {"name": "major", "share": pytest.approx(1 / 3), "loss": 2000},
        {"name": "minor", "share": pytest.approx(2 / 3), "loss": 300},
    ]
    assert result["money_risk_lower"] < result["money_risk"] == pytest.approx(2600 / 3 * struck(0.5))
    assert [one["size"] for one in result["estimates"]] == [2, 3]
    assert all(words in " ".join(result["caveats"]) for words in ("1 failure with no cost", "may be far higher"))


def test_records_that_cannot_tell(refusal, project):
    assert "Its modes are flood, wear" in refusal(small('{ from = "fleet/unit", failure_mode = "snow" }'), *project)
    assert "1 failure with a cost, of mean 7" in refusal(
        small() + 'loss = { from = "fleet/unit", failure_mode = "wear" }', *project
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (EXAMPLE.replace("weight = 0.83", "weight = 0.8"), "hazards: their weights sum to 0.97"),
        (EXAMPLE.replace("share = 0.89", "share = 0.8"), "severities: their shares sum to 0.91"),
        (EXAMPLE.replace("price_year = 2000", ""), "go together"),
        (EXAMPLE.replace("growth = 0.1", "growth = 10"), "growth"),
        (EXAMPLE + "loss = 5", "Keep one"),
        (small() + "year = 2020", "no loss to index"),
        (small() + 'loss = { from = "a/b" }\nprice_year = 2020', "their own years"),
        (small('{ from = "a/b" }'), "every failure would count"),
        (small().replace("speed = 50", "speed = 50, return_speed = 9"), "no way back"),
        (small().replace("speed = 50", "speed = 50, yearly_counts = { flod = 1 }"), "Did you mean 'flood'"),
        (small().replace("time_order = 1", ""), "'time_order' is missing"),
    ],
    ids=lambda value: value[-24:],
)
def test_refusals(refusal, text, words):
    assert words in refusal(text)
