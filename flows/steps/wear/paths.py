"""From measurements and replacements to one path for each part, and the fit to those paths."""

from dataclasses import dataclass
from importlib.resources import files

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.parts import read_in_service
from failflow.models.arrays import Floats
from failflow.models.wear import WearFit, fit_wear, screen_readings

MOST_READINGS = 400  # Of one part. The filter takes them in turn, and more would tell no more.


@dataclass(frozen=True)
class Paths:
    """``fit`` has a path for each row of ``parts``, and ``limits`` a value for each cohort."""

    parts: pl.DataFrame
    readings: pl.DataFrame
    limits: Floats
    fit: WearFit

    @property
    def ages(self) -> Floats:
        """Today's for an installed part, else that at its last reading."""
        today = self.parts.select(pl.when("is_installed").then(pl.col("unit_age") - pl.col("installed_at")))
        return np.fmax(today.to_series().to_numpy(), self.fit.last_age)

    def chance_within(self, days: float | Floats) -> Floats:
        """That each installed part is at its limit within so many days."""
        pace, days_left, cohort = (self.parts[name].to_numpy() for name in ("pace", "days_left", "cohort_id"))
        chance = self.fit.chance_beyond(self.limits[cohort], self.ages + pace * np.minimum(days, days_left))
        return np.where(self.parts["is_installed"].to_numpy(), chance, np.nan)


def read_paths(connection: DuckDBPyConnection, level: float) -> Paths | None:
    """None where nothing is measured."""
    if not connection.execute("from counted.measurements limit 1").fetchall():
        return None
    connection.register("in_service", read_in_service(connection).to_arrow())
    connection.execute((files(__package__) / "sql" / "paths.sql").read_text("utf-8"))
    readings = connection.sql("from placed_readings order by item, renewals, age, date, row_id").pl()
    items = connection.sql("from wear_items order by item").pl()
    connection.unregister("in_service")
    limits = (
        connection.sql("select if(wear_limit > 0, wear_limit, null)::double from counted.cohorts order by cohort_id")
        .pl()
        .to_series()
        .to_numpy()
    )

    used = _screened(readings.filter(pl.col("left_out").is_null()), limits)
    keys = ["item", "renewals", "falls"]
    measured = used.group_by(keys).agg(
        pl.col("installed_at", "is_from_new").first(),
        has_jump=pl.col("is_jump").any(),
        last_read=pl.col("unit_age").max(),
    )
    unmeasured = (
        items.filter(pl.col("unit_age").is_not_null())
        .join(measured, on=["item", "renewals"], how="anti")
        .select("item", "renewals", "installed_at", "is_from_new", falls=0, has_jump=False)
    )
    parts = (
        pl.concat([measured, unmeasured], how="diagonal_relaxed")
        .sort(keys)
        .join(items.drop("installed_at", "is_from_new"), on="item", suffix="_today", maintain_order="left")
        .with_row_index("path")
        .with_columns(
            part=pl.int_range(1, pl.len() + 1).over("item"),
            is_inferred=pl.col("falls") > 0,
            is_installed=pl.col("item").is_last_distinct() & pl.col("unit_age").is_not_null(),
            may_be_replaced=(pl.col("unplaced_at") >= pl.max_horizontal("last_read", "installed_at")).fill_null(False),
        )
    )
    used = used.join(parts.select(*keys, "path", "part"), on=keys, maintain_order="left")
    kept = used.filter(pl.col("left_out").is_null())
    fit = fit_wear(
        kept["age"],
        kept["wear"],
        path=kept["path"],
        is_from_new=parts["is_from_new"],
        is_typical=~parts["has_jump"],
        group=parts["cohort_id"],
        groups=limits.size,
        level=level,
    )
    everything = pl.concat([used, readings.filter(pl.col("left_out").is_not_null())], how="diagonal_relaxed")
    return Paths(parts, everything.sort("item", "unit_age", "row_id"), limits, fit)


def _screened(readings: pl.DataFrame, limits: Floats) -> pl.DataFrame:
    """Mark strays, and count in `falls` the replacements that the readings show and the records do not."""
    recorded = ["item", "renewals"]
    firsts = readings.filter(pl.struct(recorded).is_first_distinct())
    found = screen_readings(
        readings["age"].to_numpy(),
        readings["wear"].to_numpy(),
        path=readings.select(pl.struct(recorded).rle_id().cast(pl.Int64)).to_series().to_numpy(),
        is_from_new=firsts["is_from_new"].to_numpy(),
        group=firsts["cohort_id"].to_numpy(),
        limit=limits,
    )
    readings = readings.with_columns(**vars(found)).with_columns(
        falls=pl.col("is_new_part").cum_sum().over(recorded).cast(pl.Int64)
    )
    is_skipped = (pl.int_range(pl.len()).reverse() % ((pl.len() - 1) // MOST_READINGS + 1) > 0).over(*recorded, "falls")
    return readings.with_columns(
        is_from_new=pl.col("is_from_new") & (pl.col("falls") == 0),
        left_out=pl.when("is_stray").then(pl.lit("stray")).when(is_skipped).then(pl.lit("thinned")),
    )
