"""Simulate the clean records of the door fleet."""

from dataclasses import asdict, dataclass

import numpy as np
import polars as pl

from failflow.demo import doors
from failflow.demo.lives import Fleet, day_number, simulate_events
from failflow.demo.records import dates, locate, meter_readings, serial_numbers, sometimes_blank, work_times
from failflow.models.arrays import Floats, Integers

END_DAY = day_number(doors.AS_OF)


@dataclass(frozen=True)
class Records:
    """One table for each kind of record, named as its file is."""

    units: pl.DataFrame
    components: pl.DataFrame
    claims: pl.DataFrame
    repairs: pl.DataFrame
    readings: pl.DataFrame
    measurements: pl.DataFrame


def simulate_doors(random: np.random.Generator) -> tuple[Fleet, Records]:
    fleet, units = _coaches(random)
    unit = np.repeat(np.arange(units.height), len(doors.POSITIONS))
    in_bad_batch = (units["batch"] == doors.BAD_BATCH).to_numpy()[unit]
    in_bad_coach = (units["unit_id"] == doors.BAD_COACH).to_numpy()[unit]
    factors = {
        doors.BATCH_FAULT: np.where(in_bad_batch, doors.BAD_BATCH_RATE_FACTOR, 1.0),
        doors.SEASONAL: np.where(in_bad_coach, doors.BAD_COACH_RATE_FACTOR, 1.0),
    }

    roller_work = _roller_work(random, fleet, unit)
    work = [_part_work(random, fleet, unit, part, factors.get(part)) for part in doors.PARTS if part.law]
    events = locate(fleet, pl.concat([*work, roller_work], how="diagonal").sort("day", "component", "item"))
    events = events.with_columns(
        position=pl.Series(doors.POSITIONS).gather(events["item"] % len(doors.POSITIONS)),
        claim_id=pl.when("failed").then("C" + pl.col("failed").cum_sum().cast(pl.String).str.zfill(5)),
    )
    return fleet, Records(
        units=units,
        components=_catalogue(),
        claims=_claims(random, events.filter("failed")),
        repairs=_repairs(random, events),
        readings=meter_readings(random, fleet, every_days=30),
        measurements=events.drop_nulls("wear").select("unit_id", "component", "position", "date", "wear"),
    )


def _coaches(random: np.random.Generator) -> tuple[Fleet, pl.DataFrame]:
    products, each = len(doors.KM_A_DAY), doors.COACHES_PER_PRODUCT
    count = products * each
    deliveries = random.integers(day_number(doors.FIRST_DELIVERY), day_number(doors.LAST_DELIVERY), (products, each))
    first_day = np.sort(deliveries).ravel()
    end_day = np.full(count, END_DAY)
    retired = random.choice(count, doors.RETIRED_COACHES, replace=False)
    end_day[retired] = random.integers(first_day[retired] + 700, END_DAY - 30)
    pace = np.repeat(list(doors.KM_A_DAY.values()), each) * random.lognormal(0, 0.15, count)
    fleet = Fleet(serial_numbers("coach-", count), first_day, end_day, pace)
    units = pl.DataFrame(
        {
            "unit_id": fleet.unit_id,
            "product": np.repeat(list(doors.KM_A_DAY), each),
            "in_service_date": dates(first_day),
            "retired_date": dates(end_day),
            "warranty_end_date": dates(first_day + doors.WARRANTY_DAYS),
            "warranty_usage": np.full(count, doors.WARRANTY_KM),
            # Batches take turns along the deliveries, so none is older than another.
            "batch": np.resize(doors.BATCHES, count),
        }
    )
    return fleet, units.with_columns(pl.when(pl.col("retired_date") < doors.AS_OF).then("retired_date"))


def _catalogue() -> pl.DataFrame:
    assemblies = [{"component": name, "parent": parent} for name, parent in doors.ASSEMBLY_PARENTS.items()]
    parts = [asdict(part) | {"on_failure": _on_failure(part)} for part in doors.PARTS]
    rows = [
        {"product": product, "quantity": len(doors.POSITIONS), **entry}
        for product in doors.KM_A_DAY
        for entry in assemblies + parts
    ]
    columns = (
        *("product", "component", "parent", "quantity", "on_failure", "target_mtbf", "target_mttr_hours"),
        *("failure_cost", "preventive_cost", "service_interval", "unit_price", "lead_time_days", "wear_limit"),
    )
    return pl.DataFrame({column: [row.get(column) for row in rows] for column in columns})


def _on_failure(part: doors.Part) -> str:
    return "repair" if part.law and part.law.repaired else "replace"


def _part_work(
    random: np.random.Generator, fleet: Fleet, unit: Integers, part: doors.Part, factor: Floats | None
) -> pl.DataFrame:
    assert part.law is not None
    events = simulate_events(
        random, fleet, unit, part.law, hazard_factor=factor, service_interval=part.service_interval
    )
    return events.with_columns(
        component=pl.lit(part.component),
        action=pl.when("failed").then(pl.lit(_on_failure(part))).otherwise(pl.lit("preventive_replace")),
        failure_mode=pl.Series(random.choice(part.failure_modes, events.height)),
        median_hours=pl.lit(part.median_repair_hours),
        typical_cost=pl.when("failed").then(part.failure_cost).otherwise(part.preventive_cost),
    )


def _roller_work(random: np.random.Generator, fleet: Fleet, unit: Integers) -> pl.DataFrame:
    """Yearly inspections that measure wear. A roller found near its limit is replaced a week later."""
    part = doors.MEASURED
    fitted_day = fleet.first_day[unit]
    wear_per_km = doors.MEDIAN_WEAR_MM_PER_KM * random.lognormal(0, 0.2, unit.size)
    items = pl.DataFrame({"item": np.arange(unit.size), "unit": unit}).with_columns(
        failed=False, component=pl.lit(part.component)
    )
    inspection = items.with_columns(action=pl.lit("inspect"), median_hours=0.2, typical_cost=15)
    replacement = items.with_columns(
        action=pl.lit("preventive_replace"), median_hours=part.median_repair_hours, typical_cost=part.preventive_cost
    )
    work = []
    for year in range(1, (END_DAY - fleet.first_day.min()) // 365 + 1):
        day = fleet.first_day[unit] + 365 * year
        wear = wear_per_km * fleet.pace[unit] * (day - fitted_day) + random.normal(0, 0.02, unit.size)
        worn = (wear > 0.8 * doors.WEAR_LIMIT_MM) & (day + 7 < fleet.end_day[unit])
        work.append(inspection.with_columns(day=day, wear=wear.round(2)).filter(day < fleet.end_day[unit]))
        work.append(replacement.with_columns(day=day + 7).filter(worn))
        fitted_day = np.where(worn, day + 7, fitted_day)
        wear_per_km[worn] = doors.MEDIAN_WEAR_MM_PER_KM * random.lognormal(0, 0.2, worn.sum())
    return pl.concat(work, how="diagonal")


def _claims(random: np.random.Generator, failures: pl.DataFrame) -> pl.DataFrame:
    count = failures.height
    reported_day = np.minimum(failures["day"].to_numpy() + random.geometric(0.35, count) - 1, END_DAY - 1)
    return failures.select(
        "claim_id",
        "unit_id",
        "component",
        "position",
        failure_date="date",
        reported_date=dates(reported_day),
        usage=sometimes_blank(random, failures["usage"], share=0.1),
        status=pl.lit("accepted"),
        cause=pl.when("human").then(pl.lit("human")).otherwise(pl.lit("technical")),
        failure_mode="failure_mode",
        severity=pl.Series(random.choice(["minor", "major", "critical"], count, p=[0.7, 0.27, 0.03])),
        cost=(failures["typical_cost"] * pl.Series(random.uniform(0.75, 1.25, count))).round(2),
    )


def _repairs(random: np.random.Generator, events: pl.DataFrame) -> pl.DataFrame:
    # Any depot takes any job, so the slow one does not make a batch or a product look slow.
    depot = random.choice(doors.DEPOTS, events.height)
    hours = events["median_hours"].to_numpy() * np.where(depot == doors.SLOW_DEPOT, doors.SLOW_DEPOT_HOURS_FACTOR, 1)
    return events.select(
        serial_numbers("R", events.height).alias("repair_id"),
        sometimes_blank(random, events["claim_id"], share=0.1),
        "unit_id",
        "component",
        "position",
        *work_times(random, events["day"].to_numpy(), hours, end_day=END_DAY),
        "action",
        # A failure's cost stands on its claim alone, so that it cannot be counted twice.
        cost=pl.when(~pl.col("failed")).then("typical_cost"),
        depot=pl.Series(depot),
    )
