"""The rules for what needs attention, on results written by hand."""

import math
import subprocess
import sys
from datetime import date

import pytest

from failflow.reports.attention import findings
from failflow.reports.differences import find_differences
from failflow.reports.results import Results

RATE = {
    "measure": "rate", "factor": "batch", "group_a": "A", "group_b": "B", "test": "two-rates", "p_value": 1e-6,
    "is_finding": True, "effect": 0.25, "effect_lower": 0.125, "effect_upper": 0.5, "size_a": 30, "size_b": 40,
    "summary_a": 1e-6, "summary_b": 4e-6, "is_against_rest": False,
}  # fmt: skip
HOURS = RATE | {"measure": "repair_hours", "factor": "depot", "test": "cucconi", "summary_a": 2, "summary_b": 3}
RENEWAL = {
    "policy": "preventive", "status": "ok", "service_interval": 1000, "saving": 0.4, "run_to_failure_cost_rate": 1,
    "is_extrapolated": False, "failures": 50, "interval_at_shape_lower": 1400, "interval_at_shape_upper": 900,
}  # fmt: skip
FIT = {"distribution": "weibull", "status": "ok", "failures": 20, "lives": 100}


def items(views):
    results = Results(views.connection)
    return list(findings(results, find_differences(results)))


def test_no_results_give_no_headline(views):
    assert views.headlines() == []


def test_the_worse_side_is_named_and_the_effect_turned_round(views):
    views.add("comparisons", **RATE)
    views.add("comparisons", **RATE | {"measure": "life", "test": "log-rank"})
    [item] = items(views)
    assert item.title == "Failures are more frequent where batch is B: 4 times the rate"
    [line] = item.lines
    assert line.text == "4 failures per million km in 40 units, against 1 in 30 for A; rate ratio 4.0 (2.0 to 8.0)."


def test_a_side_without_failures_gives_a_least_ratio(views):
    views.add("comparisons", **RATE | {"effect": 0, "effect_lower": 0, "summary_a": 0})
    [item] = items(views)
    assert item.title == "Failures are more frequent where batch is B"
    assert item.lines[0].text.endswith("rate ratio at least 2.")


def test_a_handful_of_units_is_no_headline_however_many_lives_they_had(views):
    views.add("comparisons", **RATE | {"size_b": 3, "is_finding": False})
    views.add("comparisons", **RATE | {"measure": "life", "test": "log-rank", "size_b": 300})
    assert views.headlines() == []
    assert [found.doubt for found in find_differences(Results(views.connection))] == ["a side has fewer than 10 units"]


def test_being_better_than_the_rest_needs_no_attention(views):
    views.add("comparisons", **RATE | {"group_b": "rest", "is_against_rest": True})
    assert views.headlines() == []
    [difference] = find_differences(Results(views.connection))
    assert difference.statement == "Failures are rarer where batch is A"


def test_odds_that_span_one_name_no_slower_side(views):
    views.add("comparisons", **HOURS | {"effect": 0.8, "effect_lower": 0.5, "effect_upper": 1.2})
    assert views.headlines() == ["Only the spread of repair times differs where depot is A, in tram/door."]


@pytest.mark.parametrize(("p_value", "kinds"), [(0.01, ["slower"]), (0.0001, ["slower", "slower"])])
def test_a_lone_finding_among_many_must_be_strong(views, p_value, kinds):
    for number in range(20):
        views.add("comparisons", **HOURS | {"component": f"part {number}", "p_value": 0.01})
    views.add("comparisons", **HOURS | {"group_b": "C", "p_value": p_value})
    assert [item.kind for item in items(views)] == kinds
    [headline] = views.headlines()
    assert "depot is B: typically 1.5 times the median time, in 20 cohorts" in headline


def test_repairs_of_no_time_on_one_side_give_no_ratio(views):
    separated = {"effect": math.inf, "effect_lower": 5, "effect_upper": math.inf, "summary_b": 0}
    views.add("comparisons", **HOURS | separated)
    assert views.headlines() == ["Repairs take longer where depot is A, in tram/door."]


@pytest.mark.parametrize(
    ("change", "kinds"),
    [
        ({}, ["preventive"]),
        ({"current_service_interval": 2000}, ["preventive"]),
        ({"saving": None}, ["preventive"]),
        ({"current_service_interval": 1050}, []),
        ({"is_extrapolated": True}, ["wear-out"]),
        ({"policy": None, "status": "no-costs"}, ["wear-out"]),
    ],
)
def test_wear_out_is_told_once_and_not_where_the_interval_is_already_in_use(views, change, kinds):
    views.add("life_fits", **FIT, shape=3, shape_lower=2, shape_upper=4)
    views.add("maintenance_advice", **RENEWAL | change)
    assert [item.kind for item in items(views)] == kinds


def test_advice_gives_todays_interval_and_says_what_the_saving_is_against(views):
    views.add("maintenance_advice", **RENEWAL, current_service_interval=2500)
    [item] = items(views)
    assert item.lines[0].text == (
        "renew at 1,000 km (today: 2,500 km) to save 40% against running to failure. This rests on 50 failures; "
        "the shape's bounds move the interval to 900 and 1,400."
    )


def test_intervals_rank_by_money_not_by_share(views):
    for component, saving, cost_rate in (("cheap", 0.9, 1), ("dear", 0.2, 100)):
        views.add("indicators", component=component, exposure=1e6)
        change = {"component": component, "saving": saving, "run_to_failure_cost_rate": cost_rate}
        views.add("maintenance_advice", **RENEWAL | change)
    [item] = items(views)
    assert [cohort.component for cohort in item.cohorts] == ["dear", "cheap"]


@pytest.mark.parametrize(
    ("shapes", "kinds"),
    [((0.4, 0.6, 0.9), ["early-failures"]), ((0.4, 0.6, 1.1), []), ((0, 0.6, None), []), ((0.9, 3, 5), [])],
)
def test_the_shapes_bounds_decide_not_its_estimate(views, shapes, kinds):
    views.add("life_fits", **FIT, **dict(zip(("shape_lower", "shape", "shape_upper"), shapes, strict=True)))
    assert [item.kind for item in items(views)] == kinds


@pytest.mark.parametrize(
    ("lower", "exposure", "months", "is_rise"),
    [(12, 100, 12, True), (9, 100, 12, False), (12, 200, 12, False), (12, 100, 11, False)],
    ids=["clear", "within the bounds", "only a larger fleet", "short history"],
)
def test_a_forecast_is_held_against_the_rate_of_the_last_twelve_months(views, lower, exposure, months, is_rise):
    for month in range(1, months + 1):
        views.add("monthly_rates", month=date(2025, month, 1), failures=10, exposure=100, reported_share=1)
    views.add("monthly_rates", month=date(2026, 1, 1), failures=0, exposure=90, reported_share=1)
    views.add("forecasts", month=date(2026, 1, 1), failures=20, lower=lower, upper=30, exposure=exposure)
    assert [line.endswith("20 failures in Jan 2026 against a usual 10.") for line in views.headlines()] == [
        True
    ] * is_rise


def test_months_that_lack_claims_do_not_make_the_forecast_a_rise(views):
    for month in range(1, 13):
        share = 1 if month <= 6 else 0.2
        views.add("monthly_rates", month=date(2025, month, 1), failures=100 * share, exposure=100, reported_share=share)
    views.add("forecasts", month=date(2026, 1, 1), failures=100, lower=85, upper=115, exposure=100)
    assert views.headlines() == []


def test_alerts_lead_new_ones_first_and_those_that_are_over_need_no_attention(views):
    alert = {"kind": "rate-rise", "is_ongoing": True, "is_new": False, "observed": 90, "expected": 10}
    views.add("maintenance_advice", **RENEWAL)
    views.add("alerts", **alert, message="old")
    views.add("alerts", **alert | {"is_ongoing": False}, message="over")
    views.add("alerts", **alert | {"is_new": True, "observed": 30}, component="pump", message="new")
    assert [line.text for line in items(views)[0].lines] == ["new", "old"]
    assert views.headlines()[0] == (
        "2 alerts, 1 of them new: e.g. rising rate in tram/pump, with 30 failures against 10 expected."
    )


@pytest.mark.parametrize(
    ("figures", "kinds"),
    [
        ({}, ["change"]),
        ({"drift": 0.5, "drift_lower": 0.4, "drift_upper": 0.6}, ["change"]),
        ({"drift": 1.8, "drift_lower": 1.2, "drift_upper": 2.5}, []),
        ({"effect": 0.5, "effect_lower": 0.4, "effect_upper": 0.6}, []),
        ({"is_finding": False}, []),
    ],
    ids=["worse", "against the drift", "as in earlier years", "better", "may be chance"],
)
def test_a_change_needs_attention_where_it_made_things_worse(views, figures, kinds):
    change = {"measure": "intensity", "factor": "new seal", "change_date": date(2024, 3, 1), "is_primary": True}
    views.add("comparisons", **RATE | change | {"effect": 2, "effect_lower": 1.5, "effect_upper": 3} | figures)
    assert [item.kind for item in items(views)] == kinds


def test_cohorts_that_got_worse_rank_by_their_clearest_finding(views):
    worse = RATE | {
        "change_date": date(2024, 3, 1),
        "is_primary": True,
        "effect": 2,
        "effect_lower": 1.5,
        "effect_upper": 3,
    }
    for component, measure, p_value in (("pump", "life", 1e-9), ("valve", "life", 1e-6), ("pump", "intensity", 1e-3)):
        views.add("comparisons", **worse | {"component": component, "measure": measure, "p_value": p_value})
    assert [cohort.component for cohort in items(views)[0].cohorts] == ["pump", "valve"]


def test_a_defective_share_is_not_also_told_as_early_failures(views):
    views.add("life_fits", **FIT, shape=0.3, shape_lower=0.2, shape_upper=0.4)
    share = {"defective_share": 0.05, "defective_share_lower": 0.04, "defective_share_upper": 0.06}
    views.add("life_fits", **FIT | {"distribution": "defective-weibull"}, chosen=True, **share)
    assert views.headlines() == ["In 1 cohort only a share of the parts fails: tram/door has about 5.0% defective."]


@pytest.mark.parametrize(
    ("model", "is_doubted"), [("age-replacement", True), ("minimal-repair", True), ("two-cause-independent", False)]
)
def test_advice_on_a_law_that_does_not_fit_says_so(views, model, is_doubted):
    views.add("life_fits", **FIT, shape=3, shape_lower=2, shape_upper=4, fit_verdict="does-not-fit")
    views.add("maintenance_advice", **RENEWAL, model=model)
    assert ("rejects the Weibull law" in items(views)[0].lines[0].text) == is_doubted


def test_headlines_import_nothing_heavy():
    code = "import sys, failflow.reports.attention; print({'matplotlib', 'jinja2', 'scipy'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_defective_share_of_parts_that_were_hardly_seen_young_is_no_finding(views):
    views.add("life_fits", **FIT | {"distribution": "defective-weibull"}, chosen=True, curve_caveat="thin-risk-set")
    assert views.headlines() == []
