"""Each unit's usage on any day, past or to come. Days are counted from 1970-01-01."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.batches.memory import once_a_batch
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
        within = self._within(day)
        begun = self._segments["from_day"].to_numpy() <= np.repeat(within, self._segment_counts)
        return self._read(day, within, np.add.reduceat(begun, self._first_segment, dtype=np.int64))

    def observed_on(self, days: Floats) -> Floats:
        """`observed` as (day, unit), for rising days. The segments are searched once for all of them."""
        from_day, units = self._segments["from_day"].to_numpy(), len(self.units)
        unit = np.repeat(np.arange(units), self._segment_counts)
        first_day = np.searchsorted(days, from_day)
        first_day[from_day <= self.units["entry_day"].to_numpy()[unit]] = 0
        first_day[from_day > self.units["exit_day"].to_numpy()[unit]] = len(days)
        begun = np.bincount(first_day * units + unit, minlength=(len(days) + 1) * units).reshape(-1, units)
        ages, so_far = np.empty((len(days), units)), np.zeros(units, dtype=np.int64)
        for row, day in enumerate(days):
            so_far += begun[row]
            ages[row] = self._read(day, self._within(day), so_far)
        return ages

    @property
    def _segment_counts(self) -> Integers:
        return np.diff(self._first_segment, append=len(self._segments))

    def _within(self, day: float | Floats) -> Floats:
        return np.clip(day, self.units["entry_day"].to_numpy(), self.units["exit_day"].to_numpy())

    def _read(self, day: float | Floats, within: Floats, segments_begun: Integers) -> Floats:
        last = self._first_segment + segments_begun - 1
        from_day, from_usage, pace = (
            self._segments[name].to_numpy()[last] for name in ("from_day", "from_usage", "pace")
        )
        # What a unit's last event shows beyond its readings belongs to the day of that event.
        is_after = self.units["last_event_day"].to_numpy() < day
        return from_usage + pace * (within - from_day) + np.where(is_after, self.units["beyond_readings"].to_numpy(), 0)

    def days_observed(self, day: float | Floats) -> Floats:
        """The days of the unit's window that lie before a day."""
        entry, exit_day, whole = (self.units[name].to_numpy() for name in ("entry_day", "exit_day", "days"))
        extra = np.where(self.units["last_event_day"].to_numpy() < day, whole - (exit_day - entry), 0)
        return np.clip(day, entry, exit_day) - entry + extra

    def to_come(self, day: float | Floats, *, until: str = "planned_end_day") -> Floats:
        """Usage from the end of the run to the start of a day, at the unit's mean pace, up to the column ``until``."""
        days = np.minimum(day, self.units[until].to_numpy()) - self.as_of_day
        return self.units["pace"].to_numpy() * np.maximum(days, 0)


@once_a_batch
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
