"""The page and the headlines of whole runs."""

import re
from datetime import date

import pytest

from failflow.demo import doors as truth
from failflow.flows.steps import STEPS
from failflow.reports.content import Profile
from failflow.reports.nightly import describe_fleet
from failflow.warehouse.connection import open_to_read

NOT_A_FIGURE = re.compile(r"\b(nan|None|inf|null)\b|\bNaN\b|of the status")


def numbers(text):
    return [float(number.replace(",", "")) for number in re.findall(r"\d[\d,]*(?:\.\d+)?", text)]


def profiles_of(fleet):
    with open_to_read(fleet.project.warehouse) as connection:
        report = describe_fleet(connection, title="")
    return [block for section in report.sections for block in section.blocks if isinstance(block, Profile)]


def test_headlines_tell_what_the_simulation_hid(doors_shown):
    alert, target, renewal, batch, depot = doors_shown.headlines
    assert alert.startswith(f"1 new alert: unit {truth.BAD_COACH} keeps failing")
    assert target.startswith("2 cohorts miss their MTBF target")
    assert truth.SEASONAL.component in target
    assert truth.WEAR_OUT.component in renewal
    assert f"batch is {truth.BAD_BATCH}" in batch
    assert f"depot is {truth.SLOW_DEPOT}: typically" in depot
    assert numbers(depot)[0] == pytest.approx(truth.SLOW_DEPOT_HOURS_FACTOR, abs=0.11)
    assert f"{truth.EARLY.component}: Weibull shape 0.6" in doors_shown.page.section("attention").text


def test_the_slow_depot_is_one_item_and_chance_findings_are_none(doors_shown):
    titles = doors_shown.page.section("attention").texts("h3")
    assert [sum(factor in title for title in titles) for factor in ("depot", "batch")] == [1, 1]


def test_the_title_leads_and_attention_comes_first(doors_shown):
    assert doors_shown.page.texts("h1") == ["Train doors (simulated fleet)"]
    assert doors_shown.page.texts("h2")[:3] == ["Needs attention", "Work list", "Indicators"]


def test_indicators_are_the_views_figures_in_the_catalogues_tree(doors, doors_shown):
    _, *rows = doors_shown.page.section("indicators").find("table")[0].rows()
    assert [row[0] for row in rows[:3]] == ["door-system total", "control total", "controller"]
    shown = {row[0].removesuffix(" total"): row for row in rows}
    stored = doors.rows(
        """select component, failures, [mtbf, mtbf_lower, mtbf_upper], 100 * (1 - availability)
        from indicators where product = 'regional-coach' and failures > 10"""
    )
    assert len(stored) == 11
    for component, failures, mtbf, unavailability in stored:
        assert numbers(shown[component][1]) == [failures]
        assert numbers(shown[component][2]) == pytest.approx(mtbf, rel=0.05)
        assert 100 - numbers(shown[component][4])[0] == pytest.approx(unavailability, rel=0.05)
    verdicts = [shown[component][5] for component in ("seal", "lock", "emergency-release", "drive-belt")]
    assert [verdict.split(" MTBF")[0] for verdict in verdicts] == ["✗ Not met", "✓ Met", "? Undecided", "no target"]
    assert shown["guide-roller"][2].startswith("at least")


def test_cohorts_are_capped_and_the_rest_are_counted(doors_shown):
    section = doors_shown.page.section("cohorts")
    # The two repaired cohorts have a third chart.
    assert (len(section.find("article")), len(section.find("svg"))) == (12, 26)
    first = list(dict.fromkeys(name.split("/")[1] for name in section.texts("h3")))[:4]
    assert first == [part.component for part in (truth.SEASONAL, truth.WEAR_OUT, truth.BATCH_FAULT, truth.EARLY)]
    assert "Left out: 6 cohorts" in section.text


def test_the_account_adds_up_and_its_examples_are_real_lines(doors, doors_shown):
    files, reasons, _ = doors_shown.page.section("rows").find("table")
    rows, *fates = numbers(" ".join(files.rows()[-1]))
    assert rows == sum(fates) == doors.value("select count(*) from input_rows")
    assert sum(numbers(row[2])[0] for row in reasons.rows()[1:]) == sum(fates[1:])
    [(line, reason)] = doors.rows("select line, reason from rejected_rows order by line limit 1")
    assert f"Line {line}: {reason}" in reasons.text


@pytest.mark.parametrize("name", ["doors_shown", "odd_shown"])
def test_the_page_stands_alone_and_every_reference_resolves(request, name):
    shown = request.getfixturevalue(name)
    elements = list(shown.page.walk())
    ids = [element.attributes["id"] for element in elements if "id" in element.attributes]
    assert len(ids) == len(set(ids))
    references = re.findall(r"url\((.*?)\)", shown.html) + [
        value for element in elements for key, value in element.attributes.items() if key.endswith(("href", "src"))
    ]
    assert references
    assert set(references) <= {f"#{name}" for name in ids}
    assert not NOT_A_FIGURE.search(shown.page.text)


def test_users_text_stays_text(odd_shown, odd_names):
    page = odd_shown.page
    assert len(page.find("script")) == 1
    assert not {"b", "i", "u", "img", "hr"} & {element.tag for element in page.walk()}
    assert page.texts("h1") == page.texts("title") == ["</svg><script>"]
    names = {f"<i>tram</i>/{' '.join(name.split())}".replace("\u202e", "\ufffd") for name in odd_names}
    assert set(page.section("cohorts").texts("h3")) == names
    assert "where site is </td><img src=x>" in page.section("attention").text
    assert "'<hr>' is not in the register" in page.section("rows").text


def test_headlines_stay_short_single_lines(odd_shown, views):
    for component in ("long" * 60, "two\nlines"):
        figures = {"mtbf": 1e9, "mtbf_lower": 9e8, "mtbf_upper": 2e9, "target_mtbf": 3e9, "failures": 9, "units": 9}
        views.add("indicators", product="a\nb", component=component, mtbf_verdict="not-met", **figures)
    lines = odd_shown.headlines + views.headlines()
    assert len(lines) >= 4
    assert all(len(line) < 150 and "\n" not in line for line in lines)


def test_the_same_warehouse_gives_the_same_page(odd, odd_names, odd_shown, show):
    assert show(odd, odd_names[2]).html == odd_shown.html


def test_the_incomplete_month_is_drawn_only_as_a_forecast(odd):
    chart = profiles_of(odd)[0].charts[0]
    assert (max(chart.observed), min(chart.forecast)) == (date(2023, 11, 1), date(2023, 12, 1))
    assert "Dec 2023 is incomplete, with 2 failures so far" in chart.caption
    # Two failures in the 31 days of twelve units.
    assert chart.unit == "failures per 1,000 days"
    assert chart.observed[date(2023, 1, 1)].value == pytest.approx(1000 * 2 / (12 * 31))


def test_with_late_entry_the_chart_starts_where_the_curve_does(fleet):
    fleet.write(
        "[fleet]\nrecords_from = 2023-01-01",
        units="unit_id,in_service_date\nA,2022-01-01\nB,2022-01-01\nC,2021-01-01",
        claims="unit_id,failure_date\nA,2023-03-01\nC,2023-06-01",
    )
    [profile] = profiles_of(fleet.run(steps=("life",)))
    [chart] = profile.charts
    assert chart.first_age == 365
    assert "Of parts that reached 365 days" in chart.caption


def test_no_register_is_the_first_thing_said_and_missing_figures_are_explained(fleet, show):
    fleet.write(claims="unit_id,failure_date\nA,2023-03-01\nA,2023-06-01\nB,2023-04-01")
    shown = show(fleet.run(steps=STEPS[:-1]))
    assert "overstated" in shown.page.section("attention").texts("h3")[0]
    assert "understated" in shown.page.section("indicators").text
    assert "Cannot tell the law, because the parts' ages are unknown." in shown.page.section("cohorts").text
    assert shown.headlines == []
    assert not NOT_A_FIGURE.search(shown.page.text)


def test_steps_that_were_not_run_or_are_not_current_say_so(small_fleet, show):
    page = show(small_fleet.run(steps=("rates",)).run("2024-02-01", steps=("life",))).page
    assert "The rates step is from run 1, as of 2024-01-01." in page.section("attention").text
    assert "Not current" in page.section("indicators").text
    for section, step in (("advice", "maintenance"), ("forecasts", "forecast"), ("comparisons", "compare")):
        assert page.section(section).texts("p") == [f"The {step} step was not run."]


def test_a_run_of_the_report_alone_does_not_claim_that_all_is_well(small_fleet):
    html = small_fleet.run(steps=("report",)).project.report.read_text("utf-8")
    assert f"not run, and so could find nothing: {', '.join(STEPS[:-1])}" in html
    assert "in the results needs attention" not in html
