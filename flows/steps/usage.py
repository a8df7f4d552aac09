"""Each unit's usage on any day, past or to come. Days are counted from 1970-01-01."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.models.arrays import Floats, Integers


@dataclass(frozen=True)
class Usage:
    """Arrays have one value for each row of ``units``; ``row_of[unit_key]`` is that row."""

    units: pl.DataFrame
    row_of: Integers
    as_of_day: float
    _segments: pl.DataFrame
    _first_segment: Integers

    def observed(self, day: float | Floats) -> Floats:
        """The unit's age at the start of a day, held at its entry before its window and at its exit after it."""
        units, segments = self.units, self._segments
        within = np.clip(day, units["entry_day"].to_numpy(), units["exit_day"].to_numpy())
        from_day = segments["from_day"].to_numpy()
        begun = from_day <= np.repeat(within, np.diff(self._first_segment, append=len(segments)))
        last = self._first_segment + np.add.reduceat(begun, self._first_segment, dtype=np.int64) - 1
        read = segments["from_usage"].to_numpy()[last] + segments["pace"].to_numpy()[last] * (within - from_day[last])
        # What a unit's last event shows beyond its readings belongs to the day of that event.
        return read + np.where(units["last_event_day"].to_numpy() < day, units["beyond_readings"].to_numpy(), 0)

    def days_observed(self, day: float | Floats) -> Floats:
        """The days of the unit's window that lie before a day."""
        entry, exit_day, whole = (self.units[name].to_numpy() for name in ("entry_day", "exit_day", "days"))
        extra = np.where(self.units["last_event_day"].to_numpy() < day, whole - (exit_day - entry), 0)
        return np.clip(day, entry, exit_day) - entry + extra

    def to_come(self, day: float | Floats, *, until: str = "planned_end_day") -> Floats:
        """Usage from the end of the run to the start of a day, at the unit's mean pace, up to the column ``until``."""
        days = np.minimum(day, self.units[until].to_numpy()) - self.as_of_day
        return self.units["pace"].to_numpy() * np.maximum(days, 0)


def read_usage(connection: DuckDBPyConnection) -> Usage:
    units = connection.sql(
        """select
            unit_key, product, pace::double as pace, entry_age::double as entry_age, units.exit_age::double as exit_age,
            entry_day, exit_day, as_of_day, planned_end_day, has_warranty, covered_until_day, days::double as days,
            (units.exit_age - usage_windows.exit_age)::double as beyond_readings,
            coalesce(last_event_date - date '1970-01-01', 0) as last_event_day
        from counted.units join counted.usage_windows using (unit_key) order by unit_key"""
    ).pl()
    segments = connection.sql("from counted.usage_segments order by unit_key, from_day").pl()
    keys = units["unit_key"].to_numpy()
    row_of = np.zeros(keys[-1] + 1, dtype=np.int64)
    row_of[keys] = np.arange(len(keys))
    return Usage(units, row_of, units["as_of_day"][0], segments, np.searchsorted(segments["unit_key"].to_numpy(), keys))


def month_starts(as_of: date, first: int, last: int) -> Floats:
    """The first days of the months ``first`` to ``last``, counted from the month of ``as_of``."""
    months = np.datetime64(as_of, "M") + np.arange(first, last + 1)
    return months.astype("datetime64[D]").astype(np.float64)
