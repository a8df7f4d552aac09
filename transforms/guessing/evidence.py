"""What values show that headers do not: links between tables, and meters."""

import polars as pl

from failflow.transforms.guessing.layouts import Column, Layout

_MOST_KEYS = 8
_MOST_PAIRS = 20_000


def keys_of(layout: Layout) -> list[Column]:
    """Return the columns that could identify a row, those that say so first."""
    found = [column for column in layout.columns.values() if could_identify(column) and column.is_key]
    return sorted(found, key=lambda column: not column.topics & {"unit", "id"})[:_MOST_KEYS]


def could_identify(column: Column) -> bool:
    if column.topics & {"cost", "price", "meter", "km", "hours", "description"} and "id" not in column.topics:
        return False
    return column.filled > 0.1 and not column.is_date and not column.fits(r"^-?[0-9]+[.,][0-9]+$|^.{60}")


def link(column: Column, key: Column) -> float:
    """Return from 0 to 1 how surely a column names the rows that a key identifies.

    This is the share of its distinct values found in the key. Whole numbers meet by chance, so where the key holds
    most numbers of its range, the share counts only as far as the column also covers the key, and never fully.
    """
    if not could_identify(column) or column.is_row_number:
        return 0.0
    found = key.distinct.is_in(column.sample.unique().implode()).sum()
    share = float(found) / column.variety
    if not share:
        return 0.0
    numbers = key.distinct.cast(pl.Int64, strict=False).drop_nulls().sort()
    if 2 * len(numbers) < len(key.distinct):
        return share
    middle = numbers[len(numbers) // 10 : len(numbers) - len(numbers) // 10]
    density = len(middle) / (middle[-1] - middle[0] + 1)
    if density < 0.5:
        return max(0.0, (share - density) / (1 - density))
    return 0.6 * share * min(1.0, 2 * float(found) / min(len(numbers), len(column.sample)))


def rising_share(unit: Column, date: Column, number: Column) -> float | None:
    """Return the share of a unit's steps in time at which a number rises, or None with too few steps to tell."""
    frame = pl.DataFrame({"unit": unit.values, "date": date.dates, "number": number.numbers})
    if len(frame) > _MOST_PAIRS:
        some = unit.distinct.sort().head(max(1, len(unit.distinct) * _MOST_PAIRS // len(frame)))
        frame = frame.filter(pl.col("unit").is_in(some.implode()))
    days = frame.drop_nulls().group_by("unit", "date").agg(pl.max("number")).sort("unit", "date")
    steps = days.select(pl.col("number").diff().over("unit")).to_series().drop_nulls()
    steps = steps.filter(steps != 0)
    return float((steps > 0).sum()) / len(steps) if len(steps) >= 8 else None


def clashes(identifier: pl.Series, unit: pl.Series) -> int:
    """Count the identifiers that stand on more than one unit, whose rows would supersede each other."""
    frame = pl.DataFrame({"identifier": identifier, "unit": unit}).drop_nulls()
    units = frame.filter(pl.col("identifier").is_duplicated()).group_by("identifier").agg(pl.n_unique("unit"))
    return int((units["unit"] > 1).sum())
