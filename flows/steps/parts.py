"""Single parts: their histories, and those that are in service at the end of the run."""

from collections.abc import Iterable

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.models.arrays import Integers
from failflow.models.repair import Histories, failure_histories


def read_spells(connection: DuckDBPyConnection, cohort_ids: Iterable[int] | None = None) -> pl.DataFrame:
    """The stretches between events, in their stored order: by item and time. A life starts each part."""
    wanted = "true" if cohort_ids is None else f"cohort_id in ({', '.join(map(str, [-1, *cohort_ids]))})"
    # A long list becomes a join, which need not keep the order.
    spells = connection.sql(
        f"""select rowid as number, cohort_id::bigint as cohort_id, unit_key, slot, entry_age::double as entry_age,
            age::double as age, failed, coalesce(renews, false) as renews, is_life, count, is_age_known,
            installed_at::double as installed_at, end_date
        from counted.spells where {wanted}"""
    ).pl()
    return (spells if spells["number"].is_sorted() else spells.sort("number")).drop("number")


def part_histories(spells: pl.DataFrame, groups: int) -> tuple[Histories, Integers]:
    """Return the parts of known age, each from its installation to its replacement, and their units."""
    spells = spells.filter("is_age_known")
    is_life, failed = spells["is_life"].to_numpy(), spells["failed"].to_numpy()
    parts, part = spells.filter("is_life"), np.cumsum(is_life) - 1
    # A life of no length is lengthened by half a day's use, which can put it past the part's next failure.
    age = np.maximum(spells["age"].to_numpy(), parts["age"].to_numpy()[part])
    histories = failure_histories(
        np.maximum.reduceat(age, np.flatnonzero(is_life)),
        part[failed],
        age[failed],
        entry_age=parts["entry_age"],
        items=parts["count"],
        group=parts["cohort_id"],
        groups=groups,
    )
    return histories, parts["unit_key"].to_numpy()


def read_in_service(connection: DuckDBPyConnection) -> pl.DataFrame:
    """The units that are still observed, with their age at the end of the run and the days until that ends."""
    return connection.sql(
        """select unit_key, unit_id, product, pace::double as pace, planned_end_day - as_of_day as days_left,
            (units.exit_age + pace * (as_of_day - exit_day))::double as unit_age
        from counted.units join counted.usage_windows using (unit_key) where planned_end_day > as_of_day
        order by unit_key"""
    ).pl()


def installed_parts(spells: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """The part now in each item of ``units``. Those of a unit that no record names share a row, with no slot.

    `age` is null where it is unknown, and `repaired_at` is the age at the last repair.
    """
    is_last = pl.any_horizontal(
        pl.col(key).ne_missing(pl.col(key).shift(-1)) for key in ("cohort_id", "unit_key", "slot")
    )
    age, renews = pl.col("age"), pl.col("renews")
    since = pl.col("installed_at") + pl.when(renews).then(age).otherwise(0)
    return (
        spells.filter(is_last)
        .join(units.select("unit_key", "pace", "days_left", "unit_age"), on="unit_key", maintain_order="left")
        .select(
            *("cohort_id", "unit_key", "slot", "count", "pace", "days_left"),
            age=pl.when(pl.col("is_age_known") | renews).then((pl.col("unit_age") - since).clip(0)),
            repaired_at=pl.when(renews).then(0).when("failed").then(age).when("is_life").then(0).otherwise("entry_age"),
        )
    )
