"""Turn simulated events into the columns that a company would record."""

import numpy as np
import polars as pl

from failflow.demo.lives import Fleet
from failflow.models.arrays import Floats, Integers

DAY_MINUTES = 24 * 60
TIME_FORMAT = "%Y-%m-%d %H:%M:%S"


def dates(day: Integers) -> pl.Series:
    return pl.Series(day).cast(pl.Int32).cast(pl.Date)


def serial_numbers(prefix: str, count: int) -> pl.Series:
    return prefix + pl.int_range(1, count + 1, eager=True).cast(pl.String).str.zfill(len(str(count)))


def locate(fleet: Fleet, events: pl.DataFrame) -> pl.DataFrame:
    """Add `unit_id`, `date` and the meter's `usage` to rows that have `unit` and `day`."""
    unit, day = events["unit"].to_numpy(), events["day"].to_numpy()
    return events.with_columns(unit_id=fleet.unit_id.gather(unit), date=dates(day), usage=fleet.meter(unit, day))


def meter_readings(random: np.random.Generator, fleet: Fleet, *, every_days: int) -> pl.DataFrame:
    """Readings of every unit about `every_days` apart, in order of unit and date."""
    visits = np.arange(1, (fleet.end_day - fleet.first_day).max() // every_days + 2)
    slack = every_days // 6
    day = fleet.first_day[:, None] + every_days * visits
    day += random.integers(-slack, slack + 1, day.shape)
    in_service = day < fleet.end_day[:, None]
    readings = pl.DataFrame({"unit": np.nonzero(in_service)[0], "day": day[in_service]})
    return locate(fleet, readings).select("unit_id", "date", "usage")


def work_times(random: np.random.Generator, day: Integers, median_hours: Floats, *, end_day: int) -> list[pl.Series]:
    """`started_at` on the morning of `day`, and `finished_at` a lognormal time later but before `end_day`."""
    start = day * DAY_MINUTES + random.integers(6 * 60, 12 * 60, day.size)
    minutes = np.ceil(60 * median_hours * random.lognormal(0, 0.35, day.size)).astype(np.int64)
    finish = np.minimum(start + minutes, end_day * DAY_MINUTES - 1)
    return [
        pl.Series(name, minute * 60_000).cast(pl.Datetime("ms"))
        for name, minute in (("started_at", start), ("finished_at", finish))
    ]


def sometimes_blank(random: np.random.Generator, column: pl.Series, *, share: float) -> pl.Series:
    return column.clone().scatter(np.flatnonzero(random.random(column.len()) < share), None)
