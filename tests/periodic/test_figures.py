"""A period's figures, against sums made here and against closed forms."""

import re
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from scipy.stats import binomtest

from failflow import InputError
from failflow.flows.steps import STEPS
from failflow.periods import Period

ANALYSES = STEPS[:-1]


@pytest.mark.parametrize(
    ("text", "name", "end", "previous"),
    [
        ("2024-2", "2024-02", date(2024, 3, 1), "2024-01"),
        (" 2025-q1", "2025-Q1", date(2025, 4, 1), "2024-Q4"),
        ("2025-12", "2025-12", date(2026, 1, 1), "2025-11"),
        ("2025", "2025", date(2026, 1, 1), "2024"),
    ],
)
def test_periods(text, name, end, previous):
    period = Period.parse(text)
    assert (period.name, period.end, period.previous.name) == (name, end, previous)
    assert Period.last_complete(end, period.length) == period == period.previous.following


@pytest.mark.parametrize("text", ["2025-13", "2025-Q5", "25-11", "2025-11-01", "", "0000", "２０２５"])
def test_a_malformed_period_is_refused(text):
    with pytest.raises(InputError, match="2025-Q4"):
        Period.parse(text)


def test_four_failures_in_100_000_hours(fleet, issue, sheets):
    """Only June counts. Chi-square tables give the bounds."""
    repairs = [("05-31", 9), ("06-01", 2), ("06-10", 3), ("06-20", 5), ("06-30", 6), ("07-01", 9)]
    fleet.write(
        '[fleet]\nusage_unit = "hours"',
        units="unit_id,in_service_date\nA,2023-01-01",
        components="component,quantity,target_mtbf\nfan,200,5000",
        readings="unit_id,date,usage\nA,2023-06-01,1000\nA,2023-07-01,1500\nA,2023-07-10,1600",
        repairs="unit_id,component,started_at,finished_at\n"
        + "\n".join(f"A,fan,2023-{day} 01:00,2023-{day} {1 + hours:02}:00" for day, hours in repairs),
    ).run("2023-07-10", ANALYSES)
    found = sheets(issue(fleet).paths[0])
    [row], [history] = found["period_indicators"], found["history_indicators"]
    assert [row[name] for name in ("failures", "exposure", "mtbf", "mttr_hours")] == pytest.approx([4, 1e5, 25_000, 4])
    assert (row["mtbf_lower"], row["mtbf_upper"]) == pytest.approx((10_924.8, 73_189.4), abs=0.05)
    assert (row["availability"], row["verdict"]) == (pytest.approx(0.99984003, abs=5e-9), "met")
    assert (history["failures"], history["exposure"]) == (5, pytest.approx(300_000))
    assert "June 2023" in found["Summary"]


@pytest.fixture(scope="module")
def year(customers, issue, sheets):
    fleet = customers()
    return fleet, sheets(issue(fleet, "2023").paths[0])


def test_a_year_is_the_sum_of_its_months(year):
    fleet, found = year
    months = fleet.rows(
        "select sum(failures), sum(exposure) from monthly_rates where year(month) = 2023 "
        "group by product, component order by product, component"
    )
    rows = [(row["failures"], row["exposure"]) for row in found["period_indicators"]]
    assert np.array(rows) == pytest.approx(np.array(months, float))


@pytest.mark.parametrize(("sheet", "span"), [("warranty_split", "history"), ("production_months", None)])
def test_a_breakdown_adds_up_to_the_whole(year, sheet, span):
    fleet, found = year
    rows = [row for row in found[sheet] if row.get("span") == span]
    assert sum(row["failures"] for row in rows) == fleet.value("select count(*) from failures")
    assert sum(row["exposure"] for row in rows) == pytest.approx(fleet.value("select sum(observed_usage) from units"))


def test_the_warranty_ends_by_date_or_by_usage(year):
    fleet, found = year
    failures = fleet.rows(
        """select failure_date <= warranty_end_date, unit_age <= warranty_usage, cost
        from failures join units using (product, unit_id) where year(failure_date) = 2023"""
    )
    assert len({row[:2] for row in failures}) == 4
    under = [row for row in found["warranty_split"] if (row["span"], row["cover"]) == ("period", "under-warranty")]
    covered = [cost for by_date, by_usage, cost in failures if by_date and by_usage]
    assert [sum(row[name] for row in under) for name in ("failures", "cost")] == [len(covered), sum(covered)]


def test_a_tile_holds_the_failures_of_its_months(year):
    fleet, found = year
    tile = max(found["production_months"], key=lambda row: row["failures"])
    assert tile["made_months"] == 1
    failures = fleet.rows(
        "select product, in_service_date, failure_date from failures join units using (product, unit_id)"
    )
    inside = [
        (product, datetime(began.year, began.month, 1)) == (tile["product"], tile["made_from"])
        and 0 <= (failed - began).days / 30.4375 - tile["service_from"] < tile["service_months"]
        for product, began, failed in failures
    ]
    assert tile["failures"] == sum(inside)


def steady(fleet, counts, delay=lambda number: 0, since="2022-01-01", target=100):
    """300 units, with so many failures in each month up to December 2023. Each failure is on another unit."""
    claims = []
    for month, count in enumerate(counts, 2024 * 12 - len(counts)):
        for number in range(count):
            day = date(month // 12, month % 12 + 1, 1 + number % 28)
            if (reported := day + timedelta(delay(number))) < date(2024, 1, 1):
                claims.append(f"{len(claims) % 300},{day},{reported}")
    return fleet.write(
        units="unit_id,in_service_date\n" + "\n".join(f"{unit},{since}" for unit in range(300)),
        components=f"component,target_mtbf\nunit,{target}",
        claims="unit_id,failure_date,reported_date\n" + "\n".join(claims),
    ).run(steps=ANALYSES)


def test_a_rise_is_found_by_the_exact_test(fleet, issue, sheets):
    found = sheets(issue(steady(fleet, [20] * 23 + [60])).paths[0])
    row = found["period_changes"][0]
    assert (row["failures"], row["failures_before"], row["failures_a_year_earlier"]) == (60, 20, 20)
    assert row["ratio"] == pytest.approx(60 / 31 / (20 / 30))
    assert row["p_value"] == pytest.approx(2 * binomtest(60, 80, 31 / 61, alternative="greater").pvalue)
    assert "The failure rate has risen since November 2023, to 2.9 times" in found["Summary"]


def test_claims_that_are_still_to_come_are_no_improvement(fleet, issue, sheets):
    found = sheets(issue(steady(fleet, [120] * 24, lambda number: 31 * (number % 2))).paths[0])
    [row] = found["period_indicators"]
    assert (row["failures"], row["reported_share"]) == (60, pytest.approx(0.5, abs=0.02))
    # With all 120, the MTBF is 77 days.
    assert (row["mtbf_lower"] > 100, row["verdict"]) == (True, "undecided")
    assert "No change in the overall failure rate is shown" in found["Summary"]
    assert "claims are still to come" in found["Summary"]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"claims": "unit_id,failure_date\nA,2023-03-01\nA,2023-12-20\nB,2023-12-31"}, "because with no register"),
        ({"units": "unit_id,in_service_date\nA,2023-12-30"}, "one of them has no usage"),
        ({"units": "unit_id,in_service_date,warranty_usage\nA,1890-01-01,5"}, "nothing failed in either"),
    ],
)
def test_thin_records_say_what_cannot_be_told(fleet, issue, sheets, tables, words):
    fleet.write("[fleet]\nclaims_stop_with_warranty = false", **tables).run(steps=ANALYSES)
    book, page, _ = issue(fleet, formats=("xlsx", "html", "pdf")).paths
    assert words in sheets(book)["Summary"]
    assert not re.search(r"\b(nan|None|inf)\b(?! shown)", page.read_text("utf-8"))


def test_a_young_fleet_s_target_is_not_met_by_claims_that_are_still_to_come(fleet, issue, sheets):
    steady(fleet, [120] * 3, lambda number: 31 * (number % 2), since="2023-10-01", target=80)
    [row] = sheets(issue(fleet).paths[0])["history_indicators"]
    assert (row["mtbf_lower"] > 80, row["verdict"]) == (True, "undecided")
