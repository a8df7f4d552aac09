"""Count false alerts on a healthy fleet, and see how soon real problems are caught: python benchmarks/alerts.py

It prints the tables of docs/methods/alerts.md. All levels are those of a fleet of 1,000 cohorts, unless --cohorts says
otherwise. The parts `healthy`, `rise`, `batch` and `unit` replay simulated arrays. The part `runs` writes the benchmark
fleet and runs failflow on it month after month.
"""

import argparse
import tempfile
from datetime import date
from pathlib import Path

import fleet as benchmark_fleet
import numpy as np
from simulations._replay import MONTH, Cohorts, RiseReplay, scale_for, simulate_cohorts

from failflow.flows.run import run_project
from failflow.models.alerts import alert_level
from failflow.project import Project
from failflow.settings import Analysis
from failflow.warehouse.connection import open_to_read

MONTHS = 60
DELIVERY_MONTHS = 48
UNITS = 1000
TRIALS = 200


def cohorts_with(random: np.random.Generator, failures: np.ndarray, *, months: int = MONTHS, **options) -> Cohorts:
    """As in fleet.py: shapes from 0.6 to 3.5, a season in one cohort of five, and deliveries over four years."""
    count = len(failures)
    first_day = options.pop("first_day", random.uniform(0, DELIVERY_MONTHS * MONTH, (count, UNITS)))
    pace = random.lognormal(0, 0.25, first_day.shape)
    shape = np.exp(random.uniform(np.log(0.6), np.log(3.5), count))
    season = np.where(random.random(count) < 0.2, random.uniform(0.3, 0.7, count), 0)
    usage = pace * (MONTHS * MONTH - first_day)
    scale = np.array([scale_for(*law) for law in zip(failures / first_day.shape[1], shape, usage, strict=True)])
    laws = {"shape": shape[:, None], "scale": scale[:, None], "season": season[:, None]}
    return simulate_cohorts(random, first_day, months, pace=pace, **laws, **options)


def healthy(random: np.random.Generator, levels: dict[str, float], count: int) -> None:
    print("\n| Healthy fleet | Months | Rises | Batches | Units | New alerts a month |\n|---|--:|--:|--:|--:|--:|")
    for name, months, options in (
        ("Like the benchmark fleet, in its first year", range(4, 12), {}),
        ("In its fifth year", range(48, 60), {}),
        ("Its units differ by 50%", range(42, 54), {"factor": random.lognormal(-0.11, 0.47, (count, UNITS))}),
        ("Its months differ by 20%", range(48, 56), {"calendar": random.lognormal(-0.02, 0.2, (count, MONTHS))}),
    ):
        failures = random.lognormal(0, 1.3, count)
        cohorts = cohorts_with(
            random, failures * UNITS * benchmark_fleet.FAILURES_PER_ITEM / failures.mean(), **options
        )
        replay = RiseReplay(cohorts, levels["rate-rise"])
        # What the first look finds counts too.
        bad_batches, bad_units = set(), set()
        for month in months:
            replay.month(month)
            batches, units = cohorts.until(month + 1).search(levels["bad-batch"], replay.season)
            bad_batches |= set(batches.group[batches.p_value <= levels["bad-batch"]])
            bad_units |= set(units.unit[units.p_value <= levels["bad-unit"]])
        found = [len(replay.raised), len(bad_batches), len(bad_units)]
        print(
            f"| {name} | {len(months)} | {' | '.join(map(str, found))} | {sum(found) / len(months):.2f} |", flush=True
        )


def rise(random: np.random.Generator, levels: dict[str, float], count: int) -> None:
    print("\n| Failures a month | Median days | Within 1 month | 3 | 6 | 12 | Called over | Raised twice |")
    print("|--:" * 8 + "|")
    start = DELIVERY_MONTHS
    cohorts = cohorts_with(
        random, np.geomspace(20, 4000, 3 * TRIALS), calendar=np.where(np.arange(MONTHS) >= start, 2.0, 1.0)
    )
    replay = RiseReplay(cohorts, levels["rate-rise"])
    for month in range(start, MONTHS):
        # Every third night until a cohort is caught, then monthly, to see that it stays one alert.
        caught = np.array(sorted({group for group, _ in replay.raised}), dtype=np.int64)
        replay.month(month, nights=10, groups=np.setdiff1d(np.arange(cohorts.groups), caught))
        replay.month(month, nights=1, groups=caught)
    days, alerts = np.full(cohorts.groups, np.inf), np.zeros(cohorts.groups)
    for group, day in replay.raised:
        days[group], alerts[group] = min(days[group], day - start * MONTH), alerts[group] + 1
    is_over = np.isin(np.arange(cohorts.groups), [group for group, *_, goes_on in replay.known if not goes_on])
    before = replay.failures[:, start - 12 : start].sum(axis=(1, 2)) / 12
    for low, high in ((0.5, 2), (2, 5), (5, 10), (10, 20), (20, 50), (50, 200)):
        rows = (before >= low) & (before < high)
        median = np.median(days[rows])
        within = " | ".join(f"{np.mean(days[rows] <= months * MONTH):.0%}" for months in (1, 3, 6, 12))
        shown = f"{median:.0f}" if np.isfinite(median) else "over 360"
        wrong = f"{is_over[rows].sum()} of {rows.sum()} | {np.sum(alerts[rows] > 1)}"
        print(f"| {low:g} to {high} | {shown} | {within} | {wrong} |", flush=True)


def batch(random: np.random.Generator, levels: dict[str, float], count: int) -> None:
    factors = (2, 3, 5)
    print(f"\n| Failures that the month should have | {' | '.join(f'{n} times the hazard' for n in factors)} |")
    print("|--:|--:|--:|--:|")
    month = np.arange(600) // 25 * 2  # 24 production months of 25 units
    for failures in (2, 5, 20):
        found = []
        for factor in factors:
            first_day = (month + random.random((TRIALS, len(month)))) * MONTH
            hazard = np.where(month == 20, factor, 1)
            cohorts = cohorts_with(random, np.full(TRIALS, 24.0 * failures), first_day=first_day, factor=hazard)
            batches, _ = cohorts.search(levels["bad-batch"])
            is_right = (batches.p_value <= levels["bad-batch"]) & (batches.first <= 20) & (batches.last >= 20)
            found.append(f"{is_right.sum() / TRIALS:.0%}")
        print(f"| {failures} | {' | '.join(found)} |", flush=True)


def unit(random: np.random.Generator, levels: dict[str, float], count: int) -> None:
    factors, units = (5, 10, 20), 300
    print(f"\n| Failures of a normal unit | Units differ by | {' | '.join(f'{n} times the rate' for n in factors)} |")
    print("|--:|--:|--:|--:|--:|")
    for failures, sigma in ((0.5, 0), (2, 0), (10, 0), (2, 0.47)):
        found = []
        for factor in factors:
            hazard = random.lognormal(-(sigma**2) / 2, sigma, (TRIALS, units))
            hazard[:, 0] = factor
            first_day, scale = np.zeros((TRIALS, units)), MONTHS * MONTH / failures
            cohorts = simulate_cohorts(random, first_day, MONTHS, shape=1, scale=scale, factor=hazard)
            _, bad = cohorts.search(levels["bad-batch"])
            found.append(f"{np.sum((bad.p_value <= levels['bad-unit']) & (bad.unit % units == 0)) / TRIALS:.0%}")
        print(f"| {failures:g} | {np.sqrt(np.expm1(sigma**2)):.0%} | {' | '.join(found)} |", flush=True)


def runs(random: np.random.Generator, levels: dict[str, float], count: int) -> None:
    """The fleet's targets are drawn at random, so many are truly missed. What followed judges each alert."""
    print("\n| As of | New rises, batches and units | New targets at risk | Of these, not missed after all |")
    print("|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        project, products = Project(Path(folder)), max(count // 50, 1)
        benchmark_fleet.write_fleet(project.folder, products=products, units=UNITS * products)
        raised = {}
        for as_of in (date(2025, 1, 1), date(2025, 3, 21), date(2025, 6, 11)):
            run_project(project, as_of=as_of, steps=("rates", "forecast", "alerts"), use_prefect=False)
            with open_to_read(project.warehouse) as connection:
                raised[as_of] = connection.execute(
                    "select kind, product, component, from_month, to_month from alerts where is_new"
                ).fetchall()
        run_project(project, as_of=benchmark_fleet.AS_OF, steps=("rates",), use_prefect=False)
        with open_to_read(project.warehouse) as connection:
            for as_of, alerts in raised.items():
                targets = [alert[1:] for alert in alerts if alert[0] == "target-at-risk"]
                query = """select sum(exposure) >= sum(failures) * any_value(target_mtbf)
                    from monthly_rates join cohorts using (product, component)
                    where product = ? and component = ? and month between ? and ?"""
                kept = sum(connection.execute(query, target).fetchall()[0][0] for target in targets)
                print(f"| {as_of} | {len(alerts) - len(targets)} | {len(targets)} | {kept} |", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (healthy, rise, batch, unit, runs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; default: all")
    parser.add_argument("--cohorts", type=int, default=1000)
    options = parser.parse_args()
    if set(options.parts) - set(parts) or options.cohorts < 1:
        parser.error(f"the parts are {', '.join(parts)}, and a fleet needs a cohort")
    budget = Analysis().false_alerts_a_month
    levels = {kind: alert_level(kind, options.cohorts, budget) for kind in ("rate-rise", "bad-batch", "bad-unit")}
    for name in options.parts or parts:
        parts[name](np.random.default_rng(1), levels, options.cohorts)


if __name__ == "__main__":
    main()
