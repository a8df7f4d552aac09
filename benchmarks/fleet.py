"""Write a simulated project to time failflow on: python benchmarks/fleet.py FOLDER

Each unit holds one of each component, which is replaced when it fails. The same arguments give the same files.
"""

import argparse
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import gamma

from failflow.demo.lives import Fleet, Law, day_number, simulate_events
from failflow.demo.records import (
    TIME_FORMAT,
    dates,
    locate,
    meter_readings,
    serial_numbers,
    sometimes_blank,
    work_times,
)
from failflow.models.arrays import Floats, Integers

AS_OF = date(2026, 1, 1)
FIRST_DELIVERY = date(2021, 1, 1)
LAST_DELIVERY = date(2024, 12, 31)
FAILURES_PER_ITEM = 0.44  # aimed at; about 0.4 come out
DEPOT_HOURS_FACTORS = {"East": 1.0, "North": 1.0, "South": 1.2}

SETTINGS = f"""\
# A simulated fleet for benchmarks. Run it with --as-of {AS_OF}.

[fleet]
usage_unit = "km"
compare_by = ["depot"]

[report]
title = "Simulated benchmark fleet"
"""
STUDIES = {
    "renewal": 'kind = "renewal"\nlife = LINK\nhorizon = 500_000',
    "interval": 'kind = "preventive-interval"\nlife = LINK\ncosts = LINK',
    "plan": 'kind = "replacement-plan"\nlife = LINK\nq = 0\nmonths = 60\nprice = 300\nusage_a_month = 6000\n'
    "labour_rate = 60\nrepair_hours = 3",
    "spares": 'kind = "spares"\ntime_unit = "days"\ntarget_availability = 0.95\n'
    'parts = [{ policy = "continuous", rate = LINK }]',
}


def write_fleet(
    folder: Path,
    *,
    products: int = 20,
    components: int = 50,
    units: int = 20_000,
    seed: int = 1,
    planning: bool = False,
) -> int:
    """Write the settings and the inbox under `folder`, and return the number of claims."""
    random = np.random.default_rng(seed)
    product = np.arange(units) % products
    end_day = day_number(AS_OF)
    fleet = Fleet(
        unit_id=serial_numbers("U", units),
        first_day=random.integers(day_number(FIRST_DELIVERY), day_number(LAST_DELIVERY) + 1, units),
        end_day=np.full(units, end_day),
        pace=random.uniform(100, 400, products)[product] * random.lognormal(0, 0.25, units),
    )
    depot = random.integers(len(DEPOT_HOURS_FACTORS), size=units)
    product_names = serial_numbers("P", products)
    catalogue = (
        product_names.to_frame("product")
        .join(serial_numbers("K", components).to_frame("component"), how="cross")
        .sort("product", "component")
    )
    cohort_product = np.repeat(np.arange(products), components)
    laws = _laws(random, fleet, [np.flatnonzero(product == index) for index in cohort_product])
    catalogue = _priced(random, catalogue, laws)

    events = pl.concat(
        simulate_events(random, fleet, np.flatnonzero(product == cohort_product[cohort]), law).with_columns(
            cohort=cohort
        )
        for cohort, law in enumerate(laws)
    )
    events = locate(fleet, events.sort("day", "unit", "cohort"))
    count, cohort = events.height, events["cohort"].to_numpy()
    events = events.with_columns(claim_id=serial_numbers("C", count), component=catalogue["component"].gather(cohort))
    human = random.random(count) < random.uniform(0.05, 0.5, len(laws))[cohort]
    hours = random.lognormal(0.7, 0.5, len(laws))[cohort]
    hours *= np.array(list(DEPOT_HOURS_FACTORS.values()))[depot[events["unit"].to_numpy()]]

    tables = {
        "units": pl.DataFrame(
            {
                "unit_id": fleet.unit_id,
                "product": product_names.gather(product),
                "in_service_date": dates(fleet.first_day),
                "depot": pl.Series(list(DEPOT_HOURS_FACTORS)).gather(depot),
            }
        ),
        "components": catalogue,
        "claims": events.select(
            "claim_id",
            "unit_id",
            "component",
            failure_date="date",
            usage=sometimes_blank(random, events["usage"], share=0.1),
            status=pl.lit("accepted"),
            cause=pl.when(pl.Series(human)).then(pl.lit("human")).otherwise(pl.lit("technical")),
            cost=(catalogue["failure_cost"].gather(cohort) * pl.Series(random.uniform(0.75, 1.25, count))).round(2),
        ),
        "repairs": events.select(
            serial_numbers("R", count).alias("repair_id"),
            "claim_id",
            "unit_id",
            "component",
            *work_times(random, events["day"].to_numpy(), hours, end_day=end_day),
            action=pl.lit("replace"),
        ),
        "readings": meter_readings(random, fleet, every_days=91),
    }
    if planning:
        tables |= _planning(random, fleet, catalogue, laws)
        (folder / "studies").mkdir(parents=True, exist_ok=True)
        busiest = catalogue.row(int(np.bincount(cohort)[:components].argmax()), named=True)
        link = f'{{ from = "{busiest["product"]}/{busiest["component"]}" }}'
        for name, text in STUDIES.items():
            (folder / "studies" / f"{name}.toml").write_text(text.replace("LINK", link), encoding="utf-8")
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    (folder / "failflow.toml").write_text(SETTINGS, encoding="utf-8")
    for kind, table in tables.items():
        table.write_csv(folder / "inbox" / f"{kind}.csv", datetime_format=TIME_FORMAT)
    return count


def _planning(
    random: np.random.Generator, fleet: Fleet, catalogue: pl.DataFrame, laws: list[Law]
) -> dict[str, pl.DataFrame]:
    """A price and a lead time for every part, an interval for every other, and five more parts measured yearly."""
    count = len(laws)
    intervals = np.array([law.scale for law in laws]) * np.where(np.arange(count) % 2, 0.8, np.nan)
    catalogue = catalogue.with_columns(
        unit_price=pl.col("preventive_cost") / 2,
        lead_time_days=random.integers(7, 120, count),
        service_interval=pl.Series(intervals.round(), nan_to_null=True),
    )
    names = serial_numbers("W", 5).to_frame("component")
    wearing = catalogue.group_by("product").first().drop("component", "service_interval").join(names, how="cross")
    days = fleet.first_day[:, None] + 365 * np.arange(1, 6)
    unit, year = np.nonzero(days < fleet.end_day[:, None])
    visits = locate(fleet, pl.DataFrame({"unit": unit, "day": days[unit, year]}))
    measurements = pl.concat(
        visits.select("unit_id", "date", component=pl.lit(name)).with_columns(
            wear=(
                visits["usage"] * 1e-6 * random.lognormal(0, 0.2, fleet.pace.size)[unit]
                + random.normal(0, 0.01, unit.size)
            ).round(3)
        )
        for name in names["component"]
    )
    components = pl.concat(
        [catalogue, wearing.with_columns(wear_limit=0.6).sort("product", "component")], how="diagonal"
    )
    return {"components": components, "measurements": measurements}


def _laws(random: np.random.Generator, fleet: Fleet, cohort_units: list[Integers]) -> list[Law]:
    """Shapes from 0.6 to 3.5, a season in one cohort of five, and failure counts that span three decades."""
    count = len(cohort_units)
    wanted = random.lognormal(0, 1.3, count)
    wanted *= FAILURES_PER_ITEM / wanted.mean()
    shapes = np.exp(random.uniform(np.log(0.6), np.log(3.5), count))
    seasons = np.where(random.random(count) < 0.2, random.uniform(0.3, 0.7, count), 0)
    distance = fleet.pace * (fleet.end_day - fleet.first_day)
    return [
        Law(shape=shape, scale=_scale(distance[units], shape, failures), season=season)
        for units, shape, failures, season in zip(cohort_units, shapes, wanted, seasons, strict=True)
    ]


def _scale(distance: Floats, shape: float, failures_per_item: float) -> float:
    """The scale at which items that run `distance` fail about `failures_per_item` times.

    The count is near the cumulative hazard while it is small, and near distance over mean life once it is large.
    """
    by_hazard = (np.mean(distance**shape) / failures_per_item) ** (1 / shape)
    by_mean_life = distance.mean() / failures_per_item / gamma(1 + 1 / shape)
    return min(by_hazard, by_mean_life) if shape > 1 else max(by_hazard, by_mean_life)


def _priced(random: np.random.Generator, catalogue: pl.DataFrame, laws: list[Law]) -> pl.DataFrame:
    count = len(laws)
    mean_life = np.array([law.scale * gamma(1 + 1 / law.shape) for law in laws])
    preventive_cost = np.ceil(random.lognormal(5.5, 0.8, count))
    return catalogue.with_columns(
        quantity=1,
        on_failure=pl.lit("replace"),
        target_mtbf=np.ceil(mean_life * random.lognormal(0, 0.4, count)).astype(np.int64),
        target_mttr_hours=4,
        failure_cost=np.ceil(preventive_cost * random.uniform(2, 12, count)),
        preventive_cost=preventive_cost,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    for name, default in (("products", 20), ("components", 50), ("units", 20_000), ("seed", 1)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--planning", action="store_true", help="add what wear, spares and studies need")
    options = parser.parse_args()
    if not 1 <= options.products <= options.units or options.components < 1:
        parser.error("give at least one product and one component, and at least as many units as products")
    claims = write_fleet(**vars(options))
    print(f"{options.products * options.components:,} cohorts, {options.units:,} units, {claims:,} claims with repairs")


if __name__ == "__main__":
    main()
