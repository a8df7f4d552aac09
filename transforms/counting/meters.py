"""Find mistyped readings and replaced meters, for all units at once.

Take the unit's usual pace out of its readings, and what is left (its *level*) changes slowly. A mistyped reading
leaves that level and the following ones return to it. After a replaced meter they never do.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class CleanMeters:
    usage: Floats  # Since the first meter started; NaN for a mistyped reading.
    is_replaced: NDArray[np.bool_]  # The first reading of a new meter.


def clean_meters(unit: NDArray[np.int64], day: Floats, meter: Floats, *, is_start: NDArray[np.bool_]) -> CleanMeters:
    """Clean readings that are sorted by unit and day, one a day. An ``is_start`` reading is never doubted."""
    usage = meter.copy()
    is_replaced = np.zeros(len(unit), dtype=bool)
    pace = _usual_pace(unit, day, meter)
    rows = np.arange(len(unit))
    # Each pass mends the first fall of every unit that still has one.
    while len(falls := _first_falls(unit[rows], usage[rows])):
        before, after = rows[falls], rows[falls + 1]
        level = usage[rows] - pace[rows] * day[rows]
        rejoins_past = _distance(level, unit[rows], falls + 1, [falls - 1, falls - 2])
        future_returns = _distance(level, unit[rows], falls, [falls + 2, falls + 3])
        expected = pace[after] * (day[after] - day[before])
        could_be_new = meter[after] <= 3 * expected
        is_last = np.isinf(future_returns)
        is_lasting = np.minimum(rejoins_past, future_returns) > (level[falls] - level[falls + 1]) / 2
        replaced = is_lasting & (meter[after] < 0.9 * meter[before]) & (could_be_new | ~is_last) & ~is_start[before]
        too_high = ~replaced & ~is_start[before] & (rejoins_past < future_returns) & ~(is_last & is_lasting)

        # The old meter ran on for a while unread, so the gap is bridged at the usual pace.
        bridge = np.maximum(expected, np.where(could_be_new, meter[after], 0))
        shift, first = np.zeros(unit.max() + 1), np.zeros(unit.max() + 1, dtype=np.intp)
        shift[unit[after]] = np.where(replaced, usage[before] + bridge - usage[after], 0)
        first[unit[after]] = after
        usage[rows] += np.where(rows >= first[unit[rows]], shift[unit[rows]], 0)
        # Rounding must not leave a fall behind.
        usage[after[replaced]] = np.maximum(usage[after[replaced]], usage[before[replaced]])
        is_replaced[after[replaced]] = True
        usage[np.where(too_high, before, after)[~replaced]] = np.nan
        rows = rows[np.isin(unit[rows], unit[after]) & ~np.isnan(usage[rows])]
    usage[_leaps_at_the_end(unit, day, usage)] = np.nan
    return CleanMeters(usage, is_replaced & ~np.isnan(usage))


def _usual_pace(unit: NDArray[np.int64], day: Floats, meter: Floats) -> Floats:
    """Return, on each row, the lower median of the unit's rising steps: a reading too high makes one step too fast."""
    step = pl.col("meter").diff() / pl.col("day").diff()
    return (
        pl.DataFrame({"unit": unit, "day": day, "meter": meter})
        .with_columns(step=pl.when(pl.col("unit").diff() == 0, step > 0).then(step))
        .select(pl.col("step").quantile(0.5, "lower").over("unit").fill_null(0.0))
        .to_series()
        .to_numpy()
    )


def _first_falls(unit: NDArray[np.int64], usage: Floats) -> Indices:
    falls = np.flatnonzero((unit[1:] == unit[:-1]) & (usage[1:] < usage[:-1]))
    return falls[np.unique(unit[falls], return_index=True)[1]]


def _distance(level: Floats, unit: NDArray[np.int64], rows: Indices, neighbours: list[Indices]) -> Floats:
    """Return how far each row's level is from the nearest of its neighbours; infinity where its unit has none."""
    others = np.stack(neighbours)
    inside = np.clip(others, 0, len(level) - 1)
    exists = (others == inside) & (unit[inside] == unit[rows])
    return np.where(exists, np.abs(level[inside] - level[rows]), np.inf).min(axis=0)


def _leaps_at_the_end(unit: NDArray[np.int64], day: Floats, usage: Floats) -> Indices:
    """Find last readings that are far too high, which no later fall can betray.

    Such a step is over five times as fast as any of the unit's two or more others, and adds a tenth to its total.
    """
    step = pl.col("usage").diff() / pl.col("day").diff()
    return (
        pl.DataFrame({"row": np.arange(len(unit)), "unit": unit, "day": day, "usage": usage})
        .filter(pl.col("usage").is_not_nan())
        .with_columns(step=pl.when(pl.col("unit").diff() == 0).then(step), previous=pl.col("usage").shift())
        .with_columns(is_last=(pl.col("unit").diff(-1) != 0).fill_null(True))
        .with_columns(earlier=pl.when(~pl.col("is_last"), pl.col("step") > 0).then("step"))
        .filter(
            "is_last",
            pl.col("earlier").count().over("unit") >= 2,
            pl.col("step") > 5 * pl.col("earlier").max().over("unit"),
            pl.col("usage") > 1.1 * pl.col("previous"),
        )["row"]
        .to_numpy()
    )
