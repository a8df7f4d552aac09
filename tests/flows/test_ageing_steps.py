"""The age table, the aged rates, the warranty forecast and the Nevada table, from files to views."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from failflow.demo.lives import Fleet, Law, day_number, simulate_events
from failflow.demo.records import dates, serial_numbers
from failflow.flows.steps.age_table import read_age_table
from failflow.flows.steps.context import Context, read_months
from failflow.flows.steps.forecast import warranty
from failflow.flows.steps.forecast.ageing import aged_rates
from failflow.settings_file import read_settings
from failflow.warehouse.connection import open_to_write

AS_OF = date(2024, 1, 1)
NOW = day_number(AS_OF)
LAWS = {
    "early": (Law(0.6, 300_000), None),
    "mended": (Law(2, 50_000, repaired=True), None),
    "serviced": (Law(3, 40_000), 30_000),
    "worn": (Law(3, 60_000), None),
}
CATALOGUE = "component,parent,on_failure\n" + "\n".join(
    f"{name},all,{'repair' if law.repaired else 'replace'}" for name, (law, _) in LAWS.items()
)
LIMIT_DAYS, LIMIT_KM = 1461, 150_000


def call(fleet, work, as_of=AS_OF, **options):
    with open_to_write(fleet.project.warehouse) as connection:
        return work(connection, Context(read_settings(fleet.project.settings_file), as_of, fleet.folder), **options)


def forecast(fleet, as_of=AS_OF):
    call(fleet.run(as_of.isoformat()), warranty.run, as_of)
    return fleet


@pytest.fixture(scope="module")
def truth():
    """Units delivered over three years, and all that happens to them until five years after the run."""
    random = np.random.default_rng(1)
    size = 1200
    first_day, pace = random.integers(NOW - 1095, NOW, size), np.round(random.lognormal(4.6, 0.4, size))
    units = Fleet(serial_numbers("U", size), first_day, np.full(size, NOW + 1826), pace)
    events = pl.concat(
        simulate_events(random, units, np.arange(size), law, service_interval=interval).with_columns(
            component=pl.lit(name)
        )
        for name, (law, interval) in LAWS.items()
    )
    unit = events["unit"].to_numpy()
    days = events["day"].to_numpy() - first_day[unit]
    return units, events.with_columns(
        unit_id=units.unit_id.gather(unit),
        date=dates(events["day"].to_numpy()),
        is_covered=(days <= LIMIT_DAYS) & (days * pace[unit] <= LIMIT_KM),
        delay=random.integers(0, 90, len(unit)),
    )


def written(fleet, units, events, *, reported=()):
    register = pl.DataFrame({"unit_id": units.unit_id, "in_service_date": dates(units.first_day)})
    failures = events.filter("failed")
    return fleet.write(
        '[fleet]\nusage_unit = "km"\nclaims_stop_with_warranty = false',
        components=CATALOGUE,
        units=register.with_columns(
            warranty_end_date=dates(units.first_day + LIMIT_DAYS), warranty_usage=LIMIT_KM
        ).write_csv(),
        readings=register.select("unit_id", date=dates(units.first_day + 1), usage=units.pace.astype(int)).write_csv(),
        claims=failures.select("unit_id", "component", *reported, failure_date="date", cost=100).write_csv(),
        repairs=events.filter(~pl.col("failed"))
        .select("unit_id", "component", started_at="date", action=pl.lit("preventive_replace"))
        .write_csv(),
    )


@pytest.fixture(scope="module")
def simulated(truth, new_fleet):
    units, events = truth
    return forecast(written(new_fleet(), units, events.filter(pl.col("day") < NOW)))


@pytest.fixture(scope="module")
def rates(simulated):
    return call(simulated, aged_rates, past=18, coming=24)


def test_the_age_table_adds_up_to_the_monthly_counts(fleet):
    # A late entry, a retirement, two items a unit, a life of no length, and a meter that is ahead of the readings.
    fleet.write(
        '[fleet]\nusage_unit = "km"\nrecords_from = 2018-01-01\nmerge_same_day = false',
        components="component,quantity\npump,2",
        units="unit_id,in_service_date,retired_date\nA,2015-01-01,\nB,2021-03-10,2023-06-15\nC,2023-11-20,",
        readings="unit_id,date,usage\nA,2019-01-01,9000\nA,2023-01-01,30000\nB,2022-03-10,3650\nC,2023-11-30,100",
        claims="""
        unit_id,component,position,failure_date,usage
        A,pump,L,2018-05-01,
        A,pump,L,2022-05-01,
        A,pump,L,2022-05-01,
        B,pump,R,2023-06-15,
        C,pump,L,2024-01-10,700
        """,
    ).run("2024-01-15")
    table = call(fleet, read_age_table, date(2024, 1, 15))
    months = call(fleet, lambda connection, _: read_months(connection)).filter(pl.col("month") <= AS_OF)
    assert table.months[[1, -1]].tolist() == [date(2020, 1, 1), AS_OF]
    for name in ("failures", "exposure"):
        assert getattr(table, name)[0].sum(axis=1) == pytest.approx([months[name][:-49].sum(), *months[name][-49:]])
    # Only A's two first parts are of unknown age, and one of them failed.
    assert table.failures[0, :, -1].sum() == 1
    kept = call(fleet, read_age_table, date(2024, 1, 15))
    assert all(np.array_equal(getattr(kept, name), getattr(table, name)) for name in ("failures", "exposure", "edges"))


def test_the_coming_two_years_agree_with_what_then_happened(truth, rates):
    units, events = truth
    starts = (np.datetime64(AS_OF, "M") + np.arange(25)).astype("datetime64[D]").astype(int)
    exposure = units.pace.sum() * np.diff(starts)
    for series, name in enumerate(LAWS, start=1):
        came, _ = np.histogram(events.filter("failed", component=name)["day"], starts - 0.5)
        expected = rates.future[series] * exposure
        for year in (slice(0, 12), slice(12, 24)):
            error = (expected * rates.future_relative_variance[series] ** 0.5)[year].sum()
            assert abs(came[year].sum() - expected[year].sum()) < 3 * (expected[year].sum() + error**2) ** 0.5, name
            assert error < 0.1 * expected[year].sum()
    assert rates.future[0] == pytest.approx(rates.future[1:].sum(axis=0))


def test_past_forecasts_follow_a_fleet_that_is_still_being_delivered(simulated, rates):
    table = call(simulated, read_age_table)
    failures, exposure = (x[1:, -19:-1].sum(axis=2) for x in (table.failures, table.exposure))
    for lead in range(3):
        expected = rates.past[1:, :, lead] * exposure
        assert expected.sum(axis=1) == pytest.approx(failures.sum(axis=1), rel=0.12)
        assert ((failures - expected) ** 2 / expected).mean() < 1.6


def test_a_past_forecast_does_not_peek(truth, rates, fleet):
    units, events = truth
    origin = day_number(date(2023, 7, 1))
    changed = events.filter((pl.col("day") < origin) | ((pl.col("day") < NOW) & (pl.col("unit") % 3 == 0)))
    other = call(written(fleet, units, changed).run(), aged_rates, past=18, coming=3)
    for lead in range(3):
        # July is month 12. A forecast at this lead from July or earlier reaches month 12 + lead.
        until = 13 + lead
        assert other.past[:, :until, lead] == pytest.approx(rates.past[:, :until, lead], rel=1e-9)
        assert (other.past[:, until + 2, lead] != rates.past[:, until + 2, lead]).all()


def test_no_rate_comes_before_the_first_failure_or_without_ages(small_fleet):
    past = call(small_fleet.write("").run(), aged_rates, past=60, coming=3).past[0]
    assert np.isnan(past[:51, 0]).all()
    # On 1 April there had been one failure in 2 x 90 days.
    assert np.diagonal(past[51:]) == pytest.approx([1 / 180] * 3)
    unregistered = small_fleet.write(units="unit_id,in_service_date", claims="unit_id,failure_date\nA,2023-03-01")
    unregistered.remove("units").project.warehouse.unlink()
    assert np.isnan(call(unregistered.run(), aged_rates, past=3, coming=3).future).all()


def test_the_warranty_forecast_holds_the_claims_that_then_came(truth, simulated):
    came = truth[1].filter("failed", "is_covered", pl.col("day") >= NOW)
    rows = simulated.rows(
        "select component, claims, claims_lower, claims_upper, cost, method from warranty_forecasts order by all"
    )
    for name, claims, lower, upper, cost, _ in rows:
        actual = len(came if name == "all" else came.filter(component=name))
        assert abs(actual - claims) < upper - lower < 0.35 * claims, name
        assert cost == pytest.approx(100 * claims)
    assert [row[-1] for row in rows] == ["sum-of-parts", "weibull-renewal", "power-law", *["weibull-renewal"] * 2]
    totals = simulated.rows("select product, claims, claims_upper from warranty_totals")
    assert totals == [(product, pytest.approx(rows[0][1]), rows[0][3]) for product in ("fleet", None)]
    assert rows[0][3] < sum(row[3] for row in rows[1:])


def test_claims_that_are_not_yet_reported_are_added_and_do_not_lower_the_forecast(truth, simulated, fleet):
    units, events = truth
    past = events.filter(pl.col("day") < NOW).with_columns(reported_date=pl.col("date") + pl.duration(days="delay"))
    is_late = pl.col("failed") & (pl.col("reported_date") >= AS_OF)
    forecast(written(fleet, units, past.filter(~is_late), reported=["reported_date"]))
    query = "select claims_unreported, claims_to_fail, claims from warranty_totals where product is null"
    [(unreported, to_fail, claims)] = fleet.rows(query)
    assert unreported == pytest.approx(len(past.filter(is_late, "is_covered")), rel=0.15)
    assert to_fail == pytest.approx(simulated.rows(query)[0][1], rel=0.03)
    assert claims == pytest.approx(unreported + to_fail)


def test_each_unit_counts_until_its_first_limit(fleet):
    fleet.write(
        '[fleet]\nusage_unit = "km"\nclaims_stop_with_warranty = false',
        components="product,component,quantity,failure_cost\ncar,pump,2,\ncar,seal,1,50\nvan,pump,1,\nold,pump,1,",
        units="""
        unit_id,product,in_service_date,retired_date,warranty_end_date,warranty_usage
        by-date,car,2023-01-01,,2024-01-11,99999
        by-usage,car,2023-01-01,,2030-01-01,4000
        used-up,car,2023-01-01,,2030-01-01,3000
        retired,car,2023-01-01,2024-01-01,2030-01-01,
        none,car,2023-01-01,,,
        endless,car,2023-01-01,,9999-12-31,
        van,van,2023-01-01,,,
        old,old,2023-01-01,,2023-06-01,
        """,
        readings="unit_id,date,usage\nby-date,2023-01-11,100\nvan,2023-01-11,100\nold,2023-01-11,100",
        claims="unit_id,component,failure_date\nnone,pump,2023-05-01\nby-date,pump,2023-08-01\nvan,pump,2023-08-01",
    )
    assert forecast(fleet).rows(
        "select covered_exposure, claims, units_covered, units_without_warranty, units_without_end, covered_until, "
        "method, cost, status from warranty_forecasts where product = 'car' and component = 'pump'"
    ) == [(900, pytest.approx(2 * 450 / 21900), 2, 1, 1, date(2024, 2, 5), "constant-rate", None, "no-cost")]
    assert fleet.rows(
        "select product, claims, claims_lower, claims_upper, cost_upper, status from warranty_forecasts "
        "where product <> 'car' or component = 'seal' order by product"
    ) == [
        ("car", None, 0, 0, 0, "no-failures"),
        ("old", 0, 0, 0, 0, "ok"),
        ("van", None, None, None, None, "no-warranty"),
    ]
    assert fleet.rows("select claims, units_without_warranty, status from warranty_totals where product is null") == [
        (pytest.approx(2 * 450 / 21900), 2, "no-cost")
    ]


@pytest.mark.parametrize("end", ["2026-01-01", "2023-06-01"])
def test_a_fleet_without_failures_gets_an_upper_bound_unless_its_warranties_are_over(fleet, end):
    fleet.write(
        "[fleet]\nclaims_stop_with_warranty = true",
        components="component,failure_cost\nunit,10",
        units=f"unit_id,in_service_date,warranty_end_date\nA,2023-01-01,{end}",
    )
    [(claims, upper, cost, marked, status)] = forecast(fleet).rows(
        "select claims, claims_upper, cost_upper, is_extrapolated, status from warranty_forecasts"
    )
    if end < "2024":
        assert (claims, upper, cost, status) == (0, 0, 0, "ok")
    else:
        # A constant rate alone would allow 7: wear-out cannot be ruled out.
        assert (claims, marked, status) == (None, True, "no-failures")
        assert upper > 7
        assert cost > 70


def test_without_a_warranty_there_are_no_rows(small_fleet):
    forecast(small_fleet.write(""))
    assert small_fleet.rows("from warranty_forecasts") == small_fleet.rows("from warranty_totals") == []


def test_the_nevada_table(fleet):
    fleet.write(
        components="component,quantity\npump,2",
        units="unit_id,in_service_date,retired_date\nA,2023-09-05,\nB,2023-09-30,2023-10-20\nC,2023-11-01,",
        claims="unit_id,component,position,failure_date\nA,pump,L,2023-09-09\nA,pump,L,2023-11-02\nA,pump,R,2023-11-03",
    ).run()
    assert fleet.rows(
        "select month(in_service_month), items, month(failure_month), months_in_service, failures, first_failures, "
        "suspensions from nevada order by 1, 3"
    ) == [
        (9, 4, 9, 0, 1, 1, 0),
        (9, 4, 10, 1, 0, 0, 2),
        (9, 4, 11, 2, 2, 1, 0),
        (9, 4, 12, 3, 0, 0, 0),
        (11, 2, 11, 0, 0, 0, 0),
        (11, 2, 12, 1, 0, 0, 2),
    ]
    fleet.write("[fleet]\nrecords_from = 2023-11-01").run("2023-12-15")
    assert fleet.rows(
        "select month(failure_month), failures, first_failures, is_complete from nevada where items = 4 or "
        "month(in_service_month) = 9 order by 1"
    ) == [(11, 2, None, True), (12, 0, None, False)]


def test_where_claims_stop_with_the_warranty_the_monthly_rates_add_up_to_the_warranty_forecast(truth, fleet):
    units, events = truth
    written(fleet, units, events.filter(pl.col("day") < NOW))
    forecast(fleet.write('[fleet]\nusage_unit = "km"\nclaims_stop_with_warranty = true'))
    starts = (np.datetime64(AS_OF, "M") + np.arange(50)).astype("datetime64[D]").astype(int)
    ends = units.first_day + np.minimum(LIMIT_DAYS, LIMIT_KM / units.pace)
    exposure = np.diff(np.minimum(starts[:, None], ends) @ units.pace)
    by_month = np.nansum(call(fleet, aged_rates, past=1, coming=49).future * exposure, axis=1)
    assert by_month == pytest.approx(fleet.column("select claims from warranty_forecasts order by component"), rel=0.02)
