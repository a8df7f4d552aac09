"""Savings, the work list and the spares, on a fleet whose law is known."""

from datetime import date, timedelta

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import nbinom, weibull_min

START, DAYS = date(2018, 1, 1), 2191
LAW = weibull_min(3, scale=600)
CATALOGUE = """component,quantity,on_failure,failure_cost,preventive_cost,service_interval,unit_price,lead_time_days
belt,2,replace,1000,200,800,50,60
pump,1,repair,300,500,,,60
seal,1,replace,100,90,300,2,30
valve,1,replace,,,,9,365
hose,1,replace,,,,,"""


def day(number):
    return START + timedelta(int(number))


@pytest.fixture(scope="module")
def run(new_fleet):
    """Belts are renewed at 800 days, and seals at 300 though they fail at random. Pumps get minimal repair."""
    random, rows, fitted = np.random.default_rng(0), [], {}
    starts = random.integers(0, DAYS - 100, 400)
    for unit, start in enumerate(starts.tolist()):
        for component, position, law, interval in (
            ("belt", "L", LAW, 800),
            ("belt", "R", LAW, 800),
            ("seal", "", weibull_min(1, scale=900), 300),
        ):
            now = start
            for life in np.ceil(law.rvs(40, random_state=random)):
                if now + min(life, interval) >= DAYS:
                    break
                now += min(life, interval)
                rows.append(
                    f"{unit},{component},{position},{day(now)},{'replace' if life < interval else 'preventive_replace'}"
                )
            fitted[str(unit), component, position or None] = now
        ages = np.ceil(900 * random.exponential(size=30).cumsum() ** 0.5)
        rows += [f"{unit},pump,,{day(start + age)},repair" for age in ages if start + age < DAYS]
    fleet = new_fleet().write(
        "[planning]\nservice_level = 0.99",
        units="unit_id,in_service_date\n" + "\n".join(f"{unit},{day(start)}" for unit, start in enumerate(starts)),
        components=CATALOGUE,
        repairs="unit_id,component,position,started_at,action\n" + "\n".join(rows),
    )
    fleet.belts = {
        (unit, position): DAYS - since for (unit, component, position), since in fitted.items() if component == "belt"
    }
    return fleet.run(str(day(DAYS)), ("maintenance", "spares", "report"))


def row(run, view, component):
    return run.value(f"select {view} from {view} where component = '{component}'")


def true_cost_rate(interval):
    return (200 + 800 * LAW.cdf(interval)) / quad(LAW.sf, 0, interval)[0]


def test_the_bounds_of_both_savings_hold_what_the_advice_truly_saves(run):
    advice = row(run, "maintenance_advice", "belt")
    for name, other in (("saving", np.inf), ("saving_against_current", 800)):
        true = 1 - true_cost_rate(advice["service_interval"]) / true_cost_rate(other)
        assert true - 0.06 < advice[f"{name}_lower"] < true < advice[f"{name}_upper"] < true + 0.06


def test_a_useless_interval_is_shown_to_cost_money(run):
    advice = row(run, "maintenance_advice", "seal")
    failed = 1 - np.exp(-1 / 3)
    true = 1 - 100 / 900 / ((90 + 10 * failed) / (900 * failed))
    assert advice["policy"] == "run-to-failure"
    assert 0 < advice["saving_against_current_lower"] < true < advice["saving_against_current_upper"]
    assert "interval would save money in 1 cohort: fleet/seal" in run.project.report.read_text("utf-8")


def test_a_repaired_part_is_weighed_up_to_the_greatest_age_seen(run):
    advice = row(run, "maintenance_advice", "pump")
    failures = np.array(run.column("select unit_age from failures where component = 'pump'"))
    ends = np.array(run.column("select exit_age from units"))
    shape = brentq(lambda k: 1 / k + np.log(failures).mean() - np.average(np.log(ends), weights=ends**k), 1, 3)
    scale = ((ends**shape).sum() / failures.size) ** (1 / shape)
    assert advice["service_interval"] == pytest.approx(scale * (500 / 300 / (shape - 1)) ** (1 / shape), rel=1e-4)
    rates = [(500 + 300 * (age / scale) ** shape) / age for age in (advice["service_interval"], ends.max())]
    assert advice["saving_lower"] < advice["saving"] == pytest.approx(1 - rates[0] / rates[1], rel=1e-3)
    age, chance, saving = run.rows(
        "select age, failure_chance, expected_saving from work_list where component = 'pump' limit 1"
    )[0]
    interval = advice["service_interval"]
    assert chance == pytest.approx(1 - np.exp((age**shape - (age + 30) ** shape) / scale**shape), rel=1e-3)
    assert saving == pytest.approx(
        300 * ((age + interval) ** shape - age**shape) / scale**shape - rates[0] * interval, rel=1e-3
    )


def test_the_list_holds_exactly_the_parts_that_are_due(run):
    interval = row(run, "maintenance_advice", "belt")["service_interval"]
    rows = run.rows(
        "select unit_id, position, age, due_date, failure_chance, "
        "expected_saving from work_list where component = 'belt'"
    )
    assert {(unit, position): age for unit, position, age, *_ in rows} == {
        item: age for item, age in run.belts.items() if age + 90 >= interval
    }
    for _, _, age, when, chance, saving in rows[::40]:
        due = max(age, interval)
        assert when == day(DAYS + due - age)
        assert chance == pytest.approx(1 - LAW.sf(age + 30) / LAW.sf(age), rel=0.1)
        true = (800 * LAW.sf(due) - true_cost_rate(interval) * quad(LAW.sf, due, np.inf)[0]) / LAW.sf(age)
        assert saving == pytest.approx(true, rel=0.04)


def test_the_list_is_ranked_by_saving(run):
    ranks, savings = zip(*run.rows("select rank, expected_saving from work_list"), strict=True)
    assert list(ranks) == list(range(1, len(ranks) + 1))
    assert list(savings) == sorted(savings, reverse=True)


def test_demand_follows_todays_ages(run):
    stock, ages = row(run, "spare_stocks", "belt"), np.array(list(run.belts.values()))
    is_planned = (ages < 800) & (ages + 60 >= 800)
    chances = np.where(is_planned, 1, 1 - LAW.sf(ages + 60) / LAW.sf(ages))
    assert (stock["planned"], stock["items"], stock["demand"]) == (
        is_planned.sum(),
        800,
        pytest.approx(chances.sum(), rel=0.06),
    )
    demands = (np.random.default_rng(0).random((20_000, 800)) < chances).sum(axis=1)
    assert np.quantile(demands, 0.99) <= stock["stock"] <= 1.15 * np.quantile(demands, 0.99)
    assert stock["stock_value"] == 50 * stock["stock"]


def test_a_part_that_never_failed_is_not_taken_to_be_failure_free(run):
    stock, exposure = row(run, "spare_stocks", "valve"), run.value("select sum(observed_usage) from units")
    law = nbinom(0.5, exposure / (exposure + 400 * 365))
    assert (stock["demand"], stock["stock"]) == (pytest.approx(law.mean()), law.ppf(0.99))
    assert [row(run, "spare_stocks", name)["status"] for name in ("pump", "hose")] == ["never-replaced", "no-lead-time"]


def test_a_recent_rise_raises_the_stock(fleet):
    """Sixty units of unknown age fail once in 5 days for three years, then once a day."""
    days = [*range(0, 1095, 5), *range(1095, 1460)]
    fleet.write(
        f"[fleet]\nrecords_from = {START}",
        units="unit_id,in_service_date\n" + "\n".join(f"{unit},2010-01-01" for unit in range(60)),
        components="component,lead_time_days\nlamp,30",
        claims="unit_id,component,failure_date\n"
        + "\n".join(
            f"{unit},lamp,{day(when)}"
            for unit, when in zip(np.random.default_rng(0).integers(60, size=len(days)), days, strict=True)
        ),
    ).run(str(day(1460)), ("spares",))
    assert fleet.value("select demand from spare_stocks") == pytest.approx(30, rel=0.15)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("failure_cost", [0, 300])
def test_a_repaired_part_with_a_cost_of_zero_gets_no_saving(fleet, failure_cost):
    ages = np.ceil(300 * np.random.default_rng(0).exponential(size=(5, 20)).cumsum(axis=1) ** 0.5)
    fleet.write(
        units="unit_id,in_service_date\n" + "\n".join(f"{unit},{START}" for unit in range(5)),
        components=f"component,on_failure,failure_cost,preventive_cost,service_interval\npump,repair,{failure_cost},0,200",
        claims="unit_id,component,failure_date\n"
        + "\n".join(f"{unit},pump,{day(age)}" for unit in range(5) for age in ages[unit] if age < 900),
    ).run(str(day(900)), ("maintenance",))
    assert fleet.rows("select status, current_cost_rate, saving_against_current from maintenance_advice") == [
        ("cost-not-positive", None, None)
    ]
