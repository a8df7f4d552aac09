"""The sections on lives, repairs, late claims, changes and mixes, on a simulated fleet that has them all."""

import csv
import math
import re
from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from failflow.flows.steps import STEPS
from failflow.reports.content import Profile
from failflow.reports.laws import hazard
from failflow.reports.nightly import describe_fleet
from failflow.warehouse.connection import open_to_read

START, CHANGE, AS_OF = date(2020, 1, 1), date(2022, 7, 1), date(2024, 1, 1)
SETTINGS = f"""
[fleet]
compare_by = ["site"]
claims_stop_with_warranty = false
[analysis]
regress_on = ["site"]
correlate = ["load", "failure_rate"]
[[changes]]
name = "<b>new seal</b>"
date = {CHANGE}
components = ["seal"]
"""


def lives(random, component, is_coastal, day):
    """A life in days, and the mode that ends it."""
    if component == "seal":
        return random.exponential(300 if day < CHANGE else 1200), "leak"
    if component == "motor":
        return min((900 * random.weibull(4), "worn"), (3000 * random.weibull(0.6), "short"))
    rust = random.random() < (0.8 if is_coastal else 0.2)
    return random.exponential(200 if is_coastal else 600), "rust" if rust else "crack"


@pytest.fixture(scope="module")
def fleet(new_fleet):
    random, fleet = np.random.default_rng(0), new_fleet().write(SETTINGS)
    units = [("unit_id", "product", "in_service_date", "warranty_end_date", "site", "load")]
    claims = [("unit_id", "component", "failure_date", "reported_date", "failure_mode", "cost")]
    for unit in range(300):
        first, is_coastal = START + timedelta(3 * unit), unit % 2
        load = round(10 + 5 * is_coastal + random.normal(), 1)
        units.append((unit, "tram", first, first + timedelta(1460), ("inland", "<i>coast</i>")[is_coastal], load))
        for component in ("seal", "motor", "hinge"):
            day = first
            while True:
                life, mode = lives(random, component, is_coastal, day)
                if (day := day + timedelta(math.ceil(min(life, 5000)))) >= AS_OF:
                    break
                if (reported := day + timedelta(int(random.exponential(25)))) < AS_OF:
                    claims.append((unit, component, day, reported, mode, 100))
    for name, rows in (("units", units), ("claims", claims)):
        with (fleet.project.inbox / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
    return fleet.run("2023-06-01", steps=("forecast",)).run(str(AS_OF), steps=STEPS[:-1])


@pytest.fixture(scope="module")
def page(fleet, show):
    return show(fleet).page


def table(page, section, heading):
    [found] = [table for table in page.section(section).find("table") if heading in table.texts("th")]
    return found.rows()[1:]


def first_number(text):
    return float(re.search(r"\d[\d,]*(\.\d+)?", text)[0].replace(",", ""))


def test_every_figure_has_words_and_names_stay_text(page):
    assert not re.search(r"\b(nan|None|inf|null)\b|of the status", page.text)
    assert not {"b", "i"} & {element.tag for element in page.walk()}


def test_the_table_of_laws_holds_the_views_lives(fleet, page):
    shown = {row[0].split()[0]: row for row in table(page, "lives", "Law")}
    for component, b10_life in fleet.rows("select component, b10_life from life_fits where chosen"):
        assert first_number(shown[f"tram/{component}"][3]) == pytest.approx(b10_life, rel=0.05)
    assert "no law fits" in shown["tram/motor"][-1]


def test_only_modes_that_age_differently_are_listed(page):
    shapes = {row[1]: first_number(row[3]) for row in table(page, "lives", "Mode") if row[0] == "tram/motor"}
    assert shapes == pytest.approx({"worn": 4, "short": 0.6}, rel=0.15)
    assert "leak" not in page.section("lives").text


def test_the_site_shows_in_the_regression_the_curves_and_the_mix(page):
    [(cohort, term, ratio, _)] = table(page, "lives", "Hazard ratio")
    assert (cohort, term) == ("tram/hinge", "site is inland against <i>coast</i>")
    assert first_number(ratio) == pytest.approx(1 / 3, rel=0.15)
    [curves] = table(page, "repairs", "Difference")
    assert curves[1].startswith("site <i>coast</i> against site inland")
    [mix] = table(page, "comparisons", "Mix")
    assert mix[2].startswith(("rust where site is <i>coast</i>", "crack where site is inland"))
    assert first_number(mix[2]) == pytest.approx(80, abs=5)


def test_the_load_goes_with_the_failures_of_the_hinge(page):
    assert [row[0] for row in table(page, "comparisons", "Pair")] == ["tram/hinge", "tram all components"]


def test_the_change_is_an_improvement_and_no_difference_between_groups(page):
    results = {row[2]: row for row in table(page, "comparisons", "Change")}
    life = results["Parts fitted since hazard ratio"]
    assert life[4].startswith("New parts last longer")
    assert first_number(life[3]) == pytest.approx(0.25, rel=0.3)
    assert "new seal" not in page.section("attention").text


def test_late_claims_are_drawn_apart_and_tabulated(fleet, page):
    with open_to_read(fleet.project.warehouse) as connection:
        sections = describe_fleet(connection, title="").sections
    profiles = (block for section in sections for block in section.blocks if isinstance(block, Profile))
    [chart] = (profile.charts[0] for profile in profiles if profile.cohort.component == "hinge")
    assert max(chart.observed) < min(chart.corrected) <= max(chart.corrected) == date(2023, 12, 1)
    month, reported, expected = table(page, "forecasts", "Failures on record")[-1]
    # An exponential delay of mean 25 days leaves (25 / 31) (1 - exp(-31 / 25)) of a month's claims to come.
    assert month == "Dec 2023"
    assert first_number(reported) / first_number(expected) == pytest.approx(
        1 - 25 / 31 * -math.expm1(-31 / 25), abs=0.05
    )


def test_warranty_and_track_record_are_the_views(fleet, page):
    [(product, claims, cost, *_)] = table(page, "forecasts", "Units covered")
    assert product == "tram"
    assert first_number(claims) == round(fleet.value("select claims from warranty_totals where product is null"))
    assert first_number(cost) == pytest.approx(100 * first_number(claims), rel=0.02)
    june = fleet.value("select count(*) from failures where date_trunc('month', failure_date) = date '2023-06-01'")
    assert table(page, "forecasts", "Within bounds")[0][2].endswith(f"/ {june}")


@pytest.mark.parametrize(
    ("law", "survival"),
    [
        ("weibull", stats.weibull_min(1.7, scale=80).sf),
        ("lognormal", stats.lognorm(1.7, scale=80).sf),
        ("log-logistic", stats.fisk(1.7, scale=80).sf),
        ("defective-weibull", lambda age: 1 - 0.3 * stats.weibull_min(1.7, scale=80).cdf(age)),
    ],
)
def test_each_law_is_drawn_by_its_own_formula(law, survival):
    fit = {"distribution": law, "shape": 1.7, "scale": 80, "defective_share": 0.3}
    for age in (0, 5, 80, 400):
        assert math.exp(-hazard(fit, age)) == pytest.approx(survival(age))
