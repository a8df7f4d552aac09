"""Late claims, and the forecasts' own record, through the real run."""

from datetime import date, timedelta

import numpy as np
import pytest

from failflow.flows.steps.context import Context
from failflow.flows.steps.delays import read_reporting
from failflow.settings import Settings
from failflow.warehouse.connection import open_to_read

START = date(2022, 1, 1)
STEP = ("forecast",)


def days_before(end):
    return [START + timedelta(day) for day in range((end - START).days)]


def in_a_batch(day):
    """The last day of the month."""
    return (day.replace(day=28) + timedelta(4)).replace(day=1) - timedelta(1)


@pytest.fixture(scope="module")
def late(new_fleet):
    """Each unit fails every day. The records were exported on 21 November 2023, and hold one mistyped year."""
    end = date(2023, 11, 21)
    reports = {
        "slow1": lambda day: day,
        "slow2": lambda day: day + timedelta(40),
        "batch": in_a_batch,
        "mended": lambda day: day + timedelta(40),
    }
    claims = [
        f"{unit}{day},{unit},{day},{report(day)}"
        for unit, report in reports.items()
        for day in days_before(end)
        if report(day) < end
    ]
    claims += [f",undated,{day}," for day in days_before(end)]
    claims += [",rare,2023-02-01,2023-02-01", ",rare,2023-10-05,2032-10-05"]
    repairs = [f"{f'mended{day}' if reports['mended'](day) < end else ''},mended,{day}" for day in days_before(end)]
    units = [f"{unit},{unit.rstrip('12')},{START}" for unit in (*reports, "undated", "rare")]
    fleet = new_fleet().write(
        units="\n".join(["unit_id,product,in_service_date", *units]),
        claims="\n".join(["claim_id,unit_id,failure_date,reported_date", *claims]),
        repairs="\n".join(["claim_id,unit_id,started_at", *repairs]),
    )
    return fleet.run(str(end), ("rates", *STEP))


def recent(fleet, product, columns):
    return fleet.rows(f"select {columns} from recent_months where product = '{product}' order by month")


def test_incomplete_months_are_scaled_to_their_true_count(late):
    rows = np.array(recent(late, "slow", "month(month), reported_failures, failures, lower, upper"))
    assert rows[:, :2].tolist() == [[8, 62], [9, 60], [10, 31 + 11], [11, 20]]
    truth = np.array([62, 60, 62, 40])
    np.testing.assert_allclose(rows[:, 2], truth, rtol=0.02)
    assert np.all((rows[:, 3] <= truth) & (truth <= rows[:, 4]))


def test_an_incomplete_month_does_not_lower_the_forecast(late):
    rates = late.column("select rate from forecasts where product = 'slow'")
    assert rates == pytest.approx([1] * 7, rel=0.005)


def test_monthly_batches_leave_past_months_whole_and_this_one_untold(late):
    assert recent(late, "batch", "failures, status")[-2:] == [(31, "ok"), (None, "too-early")]


def test_a_failure_is_known_from_its_repair(late):
    assert set(recent(late, "mended", "reported_share, basis")) == {(1, "product")}


def test_a_product_with_few_claims_takes_the_delays_of_the_fleet(late):
    share, basis = recent(late, "rare", "reported_share, basis")[-2]
    assert (share, basis) == (pytest.approx((4 * 31 - 20) / (4 * 31), abs=0.02), "fleet")


def test_without_reported_date_nothing_is_corrected_and_the_view_says_so(late):
    assert set(recent(late, "undated", "reported_share, failures, status")) == {(None, None, "no-reported-date")}
    assert late.column("select distinct rate from forecasts where product = 'undated'") == [1]


def test_claims_reported_after_an_earlier_as_of_are_not_made_up_for_again(late):
    """They are counted already. Only what the export lacks is missing."""
    with open_to_read(late.project.warehouse) as connection:
        products = [product for (product,) in connection.sql("select product from counted.cohorts").fetchall()]
        context = Context(Settings(), date(2023, 11, 1), late.project.report)
        shares = read_reporting(connection, context, [date(2023, 9, 1), date(2023, 10, 1)]).share
    np.testing.assert_allclose(shares[products.index("slow")], [1, 42 / 62], rtol=0.04)


def test_a_month_that_awaits_claims_is_not_closed(late):
    closed = dict(late.rows("select product, month(closed_before) from history.closed_months"))
    assert (closed["slow"], closed["batch"], closed["undated"]) == (10, 11, 11)


def test_forecasts_are_kept_replaced_and_scored(fleet):
    """A fails every day until June, and then no more. B enters service on 10 May, and fails twice that month."""
    days = "".join(f"A,{day}\n" for day in days_before(date(2022, 6, 1)))
    fleet.write(
        "[analysis]\nforecast_months = 3",
        units=f"unit_id,in_service_date\nA,{START}\nB,2022-05-10",
        claims=f"unit_id,failure_date\n{days}B,2022-05-11\nB,2022-05-12",
    )
    scores = """select month(month), months_ahead, failures, actual, new_unit_failures, error, is_inside
        from forecast_scores where as_of = '2022-05-01' order by all"""
    assert fleet.run("2022-05-01", STEP).rows(scores) == []
    expected = [(5, 1, 31, 31, 2, 0, True), (6, 2, 30, 0, 0, 30, False)]
    assert fleet.run("2022-07-15", STEP).rows(scores) == expected

    # Other settings drop the step's results, and not its record.
    fleet.write("[analysis]\nforecast_months = 3\nlevel = 0.8").run("2022-07-16", ("rates",))
    assert (fleet.value("select count(*) from forecasts"), fleet.rows(scores)) == (0, expected)

    fleet.run("2022-05-01", STEP)
    made = "select month(as_of), run_id, level, is_replay, count(*) from forecast_history group by all order by all"
    assert fleet.rows(made) == [(5, 4, 0.8, True, 3), (7, 2, 0.9, False, 4)]
    assert fleet.rows("from forecast_scores") == []


def test_monthly_rates_mark_and_correct_the_months_that_lack_claims(late):
    rows = late.rows(
        """select month(month), is_complete, rate, corrected_rate from monthly_rates
        where product = 'slow' and month >= '2023-09-01' order by month"""
    )
    assert [row[:2] for row in rows] == [(9, True), (10, False), (11, False)]
    # The truth is one failure a day.
    assert [row[2] for row in rows] == pytest.approx([1, 42 / 62, 0.5])
    assert [row[3] for row in rows] == pytest.approx([1, 1, 1], rel=0.02)
