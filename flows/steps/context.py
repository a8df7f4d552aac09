"""What every step is given, and the readings of the warehouse that several share."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.batches.memory import once_a_batch
from failflow.flows.batches.workers import Workers
from failflow.settings import Settings


@dataclass(frozen=True)
class Context:
    settings: Settings
    as_of: date
    report: Path  # Where the report waits until the run is published.
    studies: Path | None = None
    study_names: tuple[str, ...] | None = None  # Only these are solved, if given.
    workers: Workers | None = None  # This process alone, unless given.

    @property
    def level(self) -> float:
        return self.settings.analysis.level


@once_a_batch
def read_cohorts(connection: DuckDBPyConnection) -> pl.DataFrame:
    """One row for each cohort. `cohort_id` is the row's number, and the models' group index."""
    return connection.sql(
        "select * exclude (attributes) from counted.cohorts join counted.cohort_lives using (cohort_id) "
        "order by cohort_id"
    ).pl()


def read_months(connection: DuckDBPyConnection) -> pl.DataFrame:
    """Failures and exposure of each cohort and assembly by month, those still to come included."""
    return (
        connection.sql(
            """with failed as (
            select members.cohort_id, date_trunc('month', failure_date)::date as month, count(*) as failures
            from counted.failures join counted.members on members.member_id = failures.cohort_id
            group by all
        ),
        exposed as (
            select cohort_id, month, quantity * usage as exposure, quantity * planned_usage as planned_exposure,
                quantity * unit_days / day(last_day(month)) as items
            from counted.cohorts join counted.product_months using (product)
        )
        from exposed full join failed using (cohort_id, month) order by cohort_id, month"""
        )
        .pl()
        .fill_null(0)
    )


def life_arguments(lives: pl.DataFrame, groups: int, level: float) -> dict[str, Any]:
    """The arguments that every life model takes beside `age` and `failed`."""
    return {
        "entry_age": lives["entry_age"].to_numpy(),
        "count": lives["count"].to_numpy(),
        "group": lives["cohort_id"].to_numpy(),
        "groups": groups,
        "level": level,
    }


def columns_of(result: object, *names: str, **renamed: str) -> dict[str, Any]:
    """Turn fields of a model's result into columns; ``renamed`` maps a column's name to its field's."""
    fields = {name: name for name in names} | renamed
    return {name: _column(getattr(result, field)) for name, field in fields.items()}


def _column(values: Any) -> pl.Expr:
    if isinstance(values, np.ndarray) and values.dtype.kind == "U" and values.ndim == 1:
        return pl.lit(pl.Series(values.tolist(), dtype=pl.String))  # Four times as fast as from the array.
    return pl.lit(values)


def finite(*names: str) -> list[pl.Expr]:
    """Blank the infinite values of columns: no limit is no number."""
    return [pl.when(pl.col(name).is_finite()).then(name).alias(name) for name in names]


def date_after(as_of: date, days: pl.Expr) -> pl.Expr:
    """The day that falls so many days after the end of the run; null beyond a century."""
    return (pl.when(days < 36_525).then(days).floor().cast(pl.Int32) + (as_of - date(1970, 1, 1)).days).cast(pl.Date)
