"""Simulated fleets whose future is known, forecast by the real loading and the real step."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from failflow.demo.lives import Fleet, Law, day_number, simulate_events
from failflow.demo.records import dates, serial_numbers
from failflow.flows.run import run_project
from failflow.models.arrays import Integers
from failflow.project import Project
from failflow.warehouse.connection import open_to_read

AS_OF = date(2025, 11, 1)
MONTHS = 12
_COHORTS_A_FLEET = 900
KINDS = ("random", "wear-out", "early failures", "seasonal", "seasonal wear-out", "repaired wear-out")


@dataclass(frozen=True)
class Product:
    """Units are delivered evenly over the first `delivery_months` of the `months` before the forecast."""

    name: str
    units: int
    months: int
    delivery_months: int
    mean_delay_days: float


PRODUCTS = (
    Product("young", 600, 18, 17, 10),
    Product("growing", 600, 40, 39, 30),
    Product("growing, prompt", 300, 50, 49, 0),
    Product("delivered", 600, 44, 18, 20),
    Product("old", 300, 84, 48, 45),
)


def write_fleet(folder: Path, random: np.random.Generator, components: range) -> pl.DataFrame:
    """Write the records as they stand on `AS_OF`, and return the true failures of each cohort and month."""
    now, end = day_number(AS_OF), day_number(AS_OF) + 31 * MONTHS
    units, claims, catalogue = [], [], []
    for product in PRODUCTS:
        first_day = now - 30 * product.months + random.integers(30 * product.delivery_months, size=product.units)
        names = f"{product.name} " + serial_numbers("U", product.units)
        fleet = Fleet(names, first_day, np.full(product.units, end), np.ones(product.units))
        units.append(pl.DataFrame({"unit_id": names, "product": product.name, "in_service_date": dates(first_day)}))
        for number in components:
            kind = KINDS[number % len(KINDS)]
            law = _law(random, kind, now - first_day, product.months)
            events = simulate_events(random, fleet, np.arange(product.units), law)
            day = events["day"].to_numpy()
            delay = random.geometric(1 / (1 + product.mean_delay_days), len(day)) - 1
            cohort = {"product": product.name, "component": f"{kind} {number}"}
            catalogue.append(cohort | {"on_failure": "repair" if law.repaired else "replace"})
            claim = {"unit_id": names.gather(events["unit"]), "failure_date": dates(day)}
            claims.append(
                pl.DataFrame(claim | {"reported_date": dates(day + delay)}).with_columns(
                    **{name: pl.lit(value) for name, value in cohort.items()}
                )
            )
    (folder / "inbox").mkdir(parents=True)
    (folder / "failflow.toml").write_text(f"[analysis]\nforecast_months = {MONTHS}\n", encoding="utf-8")
    pl.concat(units).write_csv(folder / "inbox/units.csv")
    pl.DataFrame(catalogue).write_csv(folder / "inbox/components.csv")
    failures = pl.concat(claims)
    failures.filter(pl.col("reported_date") < AS_OF).drop("product").write_csv(folder / "inbox/claims.csv")
    return failures.group_by("product", "component", month=pl.col("failure_date").dt.month_start()).len("actual")


def _law(random: np.random.Generator, kind: str, ages: Integers, months: int) -> Law:
    """A law that gives between 0.3 and 30 failures in a mean month, roughly."""
    shape = random.uniform(1.8, 3.5) if "wear-out" in kind else random.uniform(0.5, 0.8) if "early" in kind else 1.0
    failures = months * np.exp(random.uniform(np.log(0.3), np.log(30)))
    scale = (np.sum(ages.astype(float) ** shape) / failures) ** (1 / shape)
    season = random.uniform(0.3, 0.7) if "seasonal" in kind else 0.0
    return Law(shape, scale, season=season, repaired="repaired" in kind)


def forecast_fleets(random: np.random.Generator, cohorts: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """As `forecast_fleet`, for as many fleets as hold that many cohorts."""
    results = []
    for first in range(0, cohorts, _COHORTS_A_FLEET):
        numbers = range(first // len(PRODUCTS), min(first + _COHORTS_A_FLEET, cohorts) // len(PRODUCTS))
        with TemporaryDirectory() as folder:
            results.append(forecast_fleet(Path(folder), random, numbers))
    forecasts, recent = zip(*results, strict=True)
    return pl.concat(forecasts), pl.concat(recent)


def forecast_fleet(folder: Path, random: np.random.Generator, components: range) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The views `forecasts` and `recent_months`, with each month's `actual` failures.

    Forecasts also get `kind`, `ahead`, and two seasonal naive forecasts that know the late claims: `last_count` is the
    count of the same month a year before, and `last_rate` that month's rate times the exposure to come.
    """
    truth = write_fleet(folder, random, components)
    project = Project(folder)
    run_project(project, as_of=AS_OF, steps=("forecast",), use_prefect=False)
    with open_to_read(project.warehouse) as connection:
        forecasts, recent = (connection.sql(f"from {view}").pl() for view in ("forecasts", "recent_months"))
        usage = connection.sql("select product, month, usage from counted.product_months").pl()
    keys = ["product", "component", "month"]
    a_year_on = pl.col("month").dt.offset_by("1y")
    forecasts = (
        forecasts.join(truth, on=keys, how="left")
        .join(truth.with_columns(a_year_on).rename({"actual": "last_count"}), on=keys, how="left")
        .join(usage.with_columns(a_year_on), on=["product", "month"], how="left")
        .with_columns(pl.col("actual", "last_count").fill_null(0).cast(pl.Float64))
        .with_columns(
            last_rate=pl.col("last_count") / pl.col("usage") * pl.col("exposure"),
            kind=pl.col("component").str.replace(r" \d+$", ""),
            ahead=pl.col("month").rank("dense"),
        )
    )
    return forecasts.sort(keys), recent.join(truth, on=keys, how="left").with_columns(pl.col("actual").fill_null(0))
