"""A simulated fleet whose first years go through the whole pipeline, with the truth kept beside the advice."""

import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scipy import stats

import failflow
from failflow.flows.run import run_project
from failflow.models.arrays import Floats
from failflow.project import Project

START, DAYS = date(2020, 1, 1), 1461
LEAD_TIME_DAYS, PERIOD_DAYS = 60, 30
UNITS = {"small": 15, "medium": 60, "large": 300}


@dataclass
class Cohort:
    """Ages are in days. A preventive renewal costs 1. ``ages`` are those of the parts at the end of the first years."""

    product: str
    name: str
    family: str
    law: Any
    failure_cost: float
    interval: float
    ages: Floats
    advice: dict[str, Any]
    stock: dict[str, Any]

    @property
    def advised(self) -> float:
        """Where there is no advice, today's practice goes on."""
        return self.advice["service_interval"] or (np.inf if self.advice["policy"] else self.interval)

    def cost_rate(self, interval: Floats | float) -> Floats:
        """The true long-run cost, by the trapezoid rule."""
        if self.family == "repaired":
            return (1 - self.failure_cost * self.law.logsf(interval)) / interval
        ages = np.append(0, np.geomspace(self.law.ppf(1e-7), self.law.isf(1e-10), 4000))
        surviving = self.law.sf(ages)
        lived = np.append(0, np.cumsum(np.diff(ages) * (surviving[1:] + surviving[:-1]) / 2))
        return (1 + (self.failure_cost - 1) * self.law.cdf(interval)) / np.interp(interval, ages, lived)

    @property
    def best(self) -> float:
        intervals = np.append(np.inf, self.law.ppf(np.linspace(0.002, 0.998, 499)))
        return intervals[self.cost_rate(intervals).argmin()]

    def future(self, random: np.random.Generator, interval: float, days: float) -> tuple[int, int]:
        """The failures and the preventive renewals of the next days. A part past the interval is renewed at once."""
        lives = self.law.isf(self.law.sf(self.ages) * random.random(self.ages.size))
        due = np.maximum(interval, self.ages)
        now, failures, renewals = np.minimum(lives, due) - self.ages, 0, 0
        failed = lives < due
        while (is_within := now <= days).any():
            failures, renewals = failures + (is_within & failed).sum(), renewals + (is_within & ~failed).sum()
            lives = self.law.ppf(random.random(now.size))
            now, failed = now + np.minimum(lives, interval), lives < interval
        return failures, renewals


def advised_fleet(
    random: np.random.Generator, each: int, families: tuple[str, ...]
) -> tuple[list[Cohort], pl.DataFrame]:
    """Return ``each`` cohorts of every family and fleet size, and the work list.

    Shapes run from 0.7 to 4, median lives from 1.5 to 6 years, and a failure costs 2 to 12 renewals. Half of the
    replaced parts have an interval today, guessed between 0.3 and 2 median lives.
    """
    cohorts, events, units = [], [], []
    for product, count in UNITS.items():
        starts = random.integers(0, DAYS // 2, count)
        names = pl.Series([f"{product}-{unit}" for unit in range(count)])
        units.append(pl.DataFrame({"unit_id": names, "product": product, "in_service_date": _dates(starts)}))
        for number, family in enumerate(np.repeat(families, each).tolist()):
            shape, median = np.exp(random.uniform(np.log([0.7, 550]), np.log([4, 2200])))
            law = stats.weibull_min(shape, scale=median / np.log(2) ** (1 / shape))
            law = stats.lognorm(1 / shape, scale=median) if family == "lognormal" else law
            has_interval = number % 2 and family != "repaired"
            interval = np.round(median * np.exp(random.uniform(np.log(0.3), np.log(2)))) if has_interval else np.inf
            fitted, now = starts.astype(float), starts.astype(float)
            while (is_running := now < DAYS).any():
                life = law.isf(np.exp(law.logsf(np.minimum(now, DAYS) - fitted) - random.exponential(size=count)))
                now = np.where(is_running, np.maximum(fitted + np.minimum(np.round(life), interval), now + 1), now)
                seen = is_running & (now < DAYS)
                action = np.where(
                    life < interval, "repair" if family == "repaired" else "replace", "preventive_replace"
                )
                columns = {
                    "unit_id": names.filter(seen),
                    "started_at": _dates(now[seen]),
                    "action": action[seen].tolist(),
                }
                events.append(
                    pl.DataFrame(columns, schema_overrides={"action": pl.String}).with_columns(
                        component=pl.lit(f"K{number}")
                    )
                )
                fitted = fitted if family == "repaired" else np.where(seen, now, fitted)
            # A part that is due on the run's last morning has not been renewed yet.
            ages = np.minimum(DAYS - fitted, interval - 1e-9)
            cohorts.append(Cohort(product, f"K{number}", family, law, random.uniform(2, 12), interval, ages, {}, {}))

    catalogue = pl.DataFrame(
        {
            "product": cohort.product,
            "component": cohort.name,
            "on_failure": "repair" if cohort.family == "repaired" else "replace",
            "failure_cost": cohort.failure_cost,
            "preventive_cost": 1,
            "service_interval": str(cohort.interval) if np.isfinite(cohort.interval) else "",
            "lead_time_days": LEAD_TIME_DAYS,
        }
        for cohort in cohorts
    )
    with tempfile.TemporaryDirectory() as folder:
        project = Project(Path(folder))
        project.inbox.mkdir()
        for name, table in (("units", pl.concat(units)), ("components", catalogue), ("repairs", pl.concat(events))):
            table.write_csv(project.inbox / f"{name}.csv")
        run_project(project, as_of=_dates(np.array([DAYS]))[0], steps=("maintenance", "spares"), use_prefect=False)
        advice, stocks, work = map(
            failflow.open_project(folder).polars, ("maintenance_advice", "spare_stocks", "work_list")
        )
    for cohort in cohorts:
        cohort.advice, cohort.stock = (
            view.filter(product=cohort.product, component=cohort.name).row(0, named=True) for view in (advice, stocks)
        )
    return cohorts, work


def _dates(days: Floats) -> pl.Series:
    return pl.Series(np.datetime64(START) + days.astype(int))
