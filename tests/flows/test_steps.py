"""The steps, from files to views."""

import csv
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from scipy.stats import lognorm, weibull_min
from statsmodels.stats.multitest import multipletests

from failflow.flows.steps import STEPS

START = date(2000, 1, 1)


def from_lives(fleet, lives, catalogue="component\npart"):
    """One unit for each (hours, failed): it runs a day, fails or not, and retires."""
    day = START + timedelta(1)
    return fleet.write(
        '[fleet]\nusage_unit = "hours"',
        components=catalogue,
        units="unit_id,in_service_date,retired_date\n"
        + "".join(f"{unit},{START},{day}\n" for unit in range(len(lives))),
        readings="unit_id,date,usage\n" + "".join(f"{unit},{day},{age}\n" for unit, (age, _) in enumerate(lives)),
        claims="unit_id,failure_date,component\n"
        + "".join(f"{unit},{day},part\n" for unit, (_, failed) in enumerate(lives) if failed),
    )


@pytest.mark.parametrize(
    ("targets", "verdict"),
    [("10000,", "met"), ("20000,", "undecided"), ("80000,", "not-met"), ("10000,1", "not-met"), (",", None)],
)
def test_indicators_match_the_chi_square_formulas(fleet, targets, verdict):
    """100,000 hours and four failures, with repairs of 2, 3, 5 and 6 hours."""
    from_lives(fleet, [(25_000, True)] * 4, f"component,target_mtbf,target_mttr_hours\npart,{targets}")
    start = datetime(2000, 1, 2, 8)
    repairs = "".join(
        f"{unit},part,{start},{start + timedelta(hours=hours)}\n" for unit, hours in enumerate((2, 3, 5, 6))
    )
    fleet.write(repairs="unit_id,component,started_at,finished_at\n" + repairs).run(steps=("rates",))
    [row] = fleet.rows("select rate, mtbf, mtbf_lower, mtbf_upper, mttr_hours from indicators")
    assert row == pytest.approx((4e-5, 25_000, 10_924.8, 73_189.4, 4), rel=1e-5)
    assert fleet.rows("select availability, verdict from indicators") == [
        (pytest.approx(0.99984003, abs=1e-8), verdict)
    ]


def test_availability_of_a_fleet_in_days_uses_calendar_hours(small_fleet):
    small_fleet.write(repairs="unit_id,started_at,finished_at\nA,2023-03-01 00:00+01:00,2023-03-01 13:00+02:00")
    assert small_fleet.run(steps=("rates",)).value("select availability from indicators") == pytest.approx(8760 / 8772)


def test_shock_absorbers_give_the_fit_of_lifelines_and_surpyval_from_files(fleet, public_data):
    with (public_data / "shock-absorbers/shockabsorber.csv").open() as file:
        from_lives(fleet, [(row["miles"], row["event"] == "Failure") for row in csv.DictReader(file)])
    fleet.run(steps=("life",))
    assert fleet.rows("select distribution, shape, scale, log_likelihood from life_fits where chosen") == [
        ("weibull", pytest.approx(3.160470), pytest.approx(27_718.72), pytest.approx(-123.9954, abs=1e-4))
    ]
    assert fleet.value("select min(survival) from survival_curves where age <= 20000") == pytest.approx(
        0.783752, abs=1e-6
    )


def test_no_maximum_gives_a_status_and_no_number(fleet):
    lives = [(900, True), (400, False), (650, False), (800, False)]
    from_lives(fleet, lives, "component,failure_cost,preventive_cost\npart,5,1").run(steps=STEPS)
    assert fleet.rows("select status, shape, scale, chosen from life_fits where distribution = 'weibull'") == [
        ("no-maximum", None, None, False)
    ]
    assert fleet.rows("select status, policy, service_interval from maintenance_advice") == [("no-fit", None, None)]
    assert set(fleet.rows("select status, failures from forecasts")) == {("no-complete-month", None)}


def test_a_fleet_without_failures_runs_every_step(fleet):
    units = "unit_id,in_service_date,depot\nA,2023-01-01,x\nB,2023-01-01,y"
    fleet.write("[fleet]\ncompare_by = 'depot'", units=units, claims="unit_id,failure_date").run(steps=STEPS)
    assert fleet.rows("select mtbf, mtbf_lower, status from indicators") == [
        (None, pytest.approx(730 / np.log(20)), "no-failures")
    ]
    assert set(
        fleet.rows("select status, shape, p_value from life_fits join (select p_value from comparisons) on true")
    ) == {("no-failures", None, None)}
    assert fleet.rows("select status, policy from maintenance_advice") == [("no-costs", None)]


def test_advice_from_a_large_sample_is_the_optimum_of_the_true_law(fleet):
    """Shape 2.5, scale 1000 and costs 5 and 1 have their optimum at 493.047, by quadrature and bounded search."""
    ages = weibull_min(2.5, scale=1000).ppf((np.arange(2000) + 0.5) / 2000)
    from_lives(fleet, [(f"{age:.2f}", True) for age in ages], "component,failure_cost,preventive_cost\npart,5,1")
    [row] = fleet.run(steps=("maintenance",)).rows("select service_interval, cost_rate, saving from maintenance_advice")
    run_to_failure = 5 / weibull_min(2.5, scale=1000).mean()
    assert row == pytest.approx((493.047, 0.00346204, 1 - 0.00346204 / run_to_failure), rel=2e-3)


@pytest.mark.parametrize(("spread", "policy"), [(0.4, "preventive"), (0.9, "run-to-failure")])
def test_lognormal_lives_are_not_taken_for_weibull_wear_out(fleet, spread, policy):
    """At a spread of 0.9 the Weibull fit still finds an interval, though none pays."""
    law = lognorm(spread, scale=1000)
    lives = [(f"{min(age, 2000):.2f}", age < 2000) for age in law.ppf((np.arange(1000) + 0.5) / 1000)]
    from_lives(fleet, lives, "component,failure_cost,preventive_cost\npart,5,1").run(steps=("maintenance",))
    ages = np.arange(1.0, 5000)
    rates = (1 + 4 * law.cdf(ages)) / np.cumsum(law.sf(ages - 0.5))
    assert fleet.value("select policy from maintenance_options where model = 'age-replacement'") == "preventive"
    assert fleet.rows("select model, policy, cost_rate from maintenance_advice") == [
        ("age-replacement-lognormal", policy, pytest.approx(min(rates.min(), 5 / law.mean()), rel=0.01))
    ]


def test_costs_come_from_the_records_where_the_catalogue_has_none(small_fleet):
    repairs = "unit_id,component,started_at,action,cost\nA,p,2023-02-01,replace,30\nB,p,2023-02-01,replace,50\n"
    small_fleet.remove("claims").write(
        repairs=repairs + "A,p,2023-03-01,preventive_replace,8\nA,p,2023-04-01,service,1"
    )
    assert small_fleet.run(steps=("maintenance",)).rows(
        "select failure_cost, preventive_cost, cost_source from maintenance_advice"
    ) == [(40, 8, "records")]


def test_the_month_in_progress_is_forecast_whole_and_is_no_history(fleet):
    """One failure a day until the end of May; the claims of June have not come in. Unit B retires in July."""
    days = "".join(f"{'AB'[day % 2]},{date(2023, 1, 1) + timedelta(day)}\n" for day in range(151))
    units = "unit_id,in_service_date,retired_date\nA,2023-01-01,\nB,2023-01-01,2023-07-11"
    fleet.write("[analysis]\nforecast_months = 3", units=units, claims="unit_id,failure_date\n" + days)
    fleet.run("2023-06-21", ("rates", "forecast"))
    assert fleet.rows("select month(month), exposure, failures, method, reason from forecasts order by all") == [
        (month, exposure, pytest.approx(exposure / 2), "constant-rate", "short-history")
        for month, exposure in ((6, 60), (7, 41), (8, 31), (9, 30))
    ]
    assert fleet.column("select month(month) from monthly_rates where not is_complete") == [6]


def test_each_measure_is_compared_and_q_values_are_benjamini_hochberg(fleet):
    random = np.random.default_rng(3)
    units = "".join(f"{unit},2023-01-01,{['North', 'South', ' south', 'East'][unit % 4]}\n" for unit in range(40))
    starts = (datetime(2023, 1, 2) + timedelta(int(day)) for day in random.integers(0, 360, 200))
    repairs = "".join(
        f"{random.integers(40)},{'ab'[index % 2]},{start},"
        f"{start + timedelta(minutes=int(random.integers(30, 600)))},{'xy'[index % 3 == 0]}\n"
        for index, start in enumerate(starts)
    )
    fleet.write(
        "[fleet]\ncompare_by = ['depot', 'crew']",
        units="unit_id,in_service_date,Depot\n" + units,
        repairs="unit_id,component,started_at,finished_at,crew\n" + repairs,
    ).run(steps=("compare",))
    assert fleet.rows(
        "select factor, measure, test, count(*) from comparisons where is_primary group by all order by all"
    ) == [
        ("crew", "repair_hours", "cucconi", 2),
        ("crew", "repair_hours", "lepage", 2),
        ("depot", "life", "log-rank", 6),
        ("depot", "rate", "two-rates", 6),
        ("depot", "repair_hours", "cucconi", 6),
        ("depot", "repair_hours", "lepage", 6),
    ]
    for p_values, q_values in fleet.rows("select list(p_value), list(q_value) from comparisons group by test"):
        assert q_values == pytest.approx(multipletests(p_values, method="fdr_bh")[1])


def test_results_of_steps_not_run_are_kept_and_marked_until_the_settings_change(small_fleet):
    origins = "select step, run_id, is_current from result_origins order by all"
    small_fleet.run(steps=("rates", "life")).run(steps=("rates",))
    assert small_fleet.rows(origins) == [("life", 1, True), ("rates", 2, True)]
    fits = small_fleet.rows("from life_fits")
    small_fleet.run("2024-02-01", ("rates",))
    assert small_fleet.rows(origins) == [("life", 1, False), ("rates", 3, True)]
    assert small_fleet.rows("from life_fits") == fits != []
    small_fleet.write("[analysis]\nlevel = 0.8").run(steps=("rates",))
    assert small_fleet.rows(origins) == [("rates", 4, True)]
    assert small_fleet.value("select count(*) from life_fits") == 0
