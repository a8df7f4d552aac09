"""Spoil clean records in the ways that real ones are spoiled, without changing the true failures."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from failflow.demo.simulation import Records

ROWS_PER_KIND = 5
FIRST_DATA_LINE = 2


@dataclass(frozen=True)
class DirtyRow:
    """A spoiled row. `file` is relative to the project, and its header is line 1.

    `fate` is `rejected`, `superseded`, `not-a-failure`, or `flagged` for a meter reading.
    """

    file: str
    line: int
    kind: str
    fate: str


_FATES = {
    "unknown-unit": "rejected",
    "unreadable-date": "rejected",
    "before-service": "rejected",
    "repeated-claim-id": "superseded",
    "rejected": "not-a-failure",
    "cancelled": "not-a-failure",
    "no-fault-found": "not-a-failure",
    "replaced-meter": "flagged",
    "mistyped-reading": "flagged",
}


def add_dirt(random: np.random.Generator, records: Records) -> tuple[Records, tuple[DirtyRow, ...]]:
    oldest = records.units.filter(pl.col("retired_date").is_null()).sort("in_service_date", "unit_id")["unit_id"]
    new_meter_unit, mistyped_unit = oldest[0], oldest[1]
    readings = _dirty_readings(records.readings, new_meter_unit=new_meter_unit, mistyped_unit=mistyped_unit)
    # The true distance of this coach is no longer on any meter.
    claims = records.claims.with_columns(pl.when(pl.col("unit_id") != new_meter_unit).then("usage"))
    claims = _dirty_claims(random, replace(records, claims=claims))
    dirty_rows = tuple(
        DirtyRow(f"inbox/{name}.csv", line, kind, _FATES[kind])
        for name, table in (("claims", claims), ("readings", readings))
        for line, kind in table.select("dirt").with_row_index(offset=FIRST_DATA_LINE).drop_nulls().iter_rows()
    )
    return replace(records, claims=claims.drop("dirt"), readings=readings.drop("dirt")), dirty_rows


def _dirty_readings(readings: pl.DataFrame, *, new_meter_unit: str, mistyped_unit: str) -> pl.DataFrame:
    """One meter starts again from 0 just after a reading, and one reading gains a digit."""
    usage, visit, halfway = pl.col("usage"), pl.int_range(pl.len()).over("unit_id"), 36
    on_new_meter = (pl.col("unit_id") == new_meter_unit) & (visit >= halfway)
    mistyped = (pl.col("unit_id") == mistyped_unit) & (visit == halfway)
    last_on_old_meter = readings.filter(unit_id=new_meter_unit)["usage"][halfway - 1]
    return readings.with_columns(
        usage=pl.when(on_new_meter).then(usage - last_on_old_meter).when(mistyped).then(usage * 10).otherwise(usage),
        dirt=pl.when(on_new_meter & (visit == halfway))
        .then(pl.lit("replaced-meter"))
        .when(mistyped)
        .then(pl.lit("mistyped-reading")),
    )


def _dirty_claims(random: np.random.Generator, records: Records) -> pl.DataFrame:
    """Insert spoiled copies of some claims, each just above its original."""
    claims = records.claims.with_row_index("place").with_columns(pl.col("failure_date").cast(pl.String))
    # Stay away from items with a repair that names no claim: it could be matched to the spoiled one.
    unlinked = records.repairs.filter(pl.col("claim_id").is_null())
    originals = (
        claims.join(unlinked, on=["unit_id", "component", "position"], how="anti")
        .join(records.units.select("unit_id", "in_service_date"), on="unit_id")
        .sort("place")
    )
    new_id = {"claim_id": pl.col("claim_id") + "A"}
    no_meter = {"usage": pl.lit(None, dtype=pl.Int64)}
    changes = {
        "unknown-unit": new_id | {"unit_id": pl.col("unit_id").str.replace("-", "-9")},
        "unreadable-date": new_id | {"failure_date": pl.lit("see job card")},
        "before-service": new_id
        | no_meter
        | {"failure_date": pl.col("in_service_date").dt.offset_by("-40d").cast(pl.String)},
        "repeated-claim-id": {"cost": pl.lit(None, dtype=pl.Float64)},
    } | {status: new_id | {"status": pl.lit(status)} for status in ("rejected", "cancelled", "no-fault-found")}
    chosen = random.choice(originals.height, (len(changes), ROWS_PER_KIND), replace=False)
    spoiled = [
        originals[rows].with_columns(dirt=pl.lit(kind), **change).drop("in_service_date")
        for rows, (kind, change) in zip(chosen, changes.items(), strict=True)
    ]
    return pl.concat([*spoiled, claims], how="diagonal").sort("place", maintain_order=True).drop("place")
