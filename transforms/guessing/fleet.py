"""The [fleet] table: the unit of usage, the warranty, the start of the records and what to compare by."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from failflow.transforms.guessing.columns import date_of
from failflow.transforms.guessing.kinds import Guess, service_year
from failflow.transforms.guessing.lines import Lines, shown
from failflow.transforms.guessing.source import is_meter, warranty_length
from failflow.wording import counted, listed

_USAGE_UNITS = ("km", "miles", "hours", "cycles")
_MOST_FACTORS = 5
_MOST_LABELS = 30
_EPOCH = date(1970, 1, 1)


def write_fleet(guesses: Sequence[Guess]) -> Lines:
    lines = Lines()
    lines.literal("[fleet]")
    kinds = {guess.kind for guess in guesses}
    if not kinds & {"claims", "repairs"}:
        lines.check("No file of claims or repairs was recognised, so a run would find no failures.")
    if "units" not in kinds:
        lines.check(
            "No register of units was recognised. Without one, units that never failed are unseen, rates are "
            "overstated and ages are unknown. Add a file with each unit and the day it entered service."
        )
    _write_usage_unit(lines, guesses)
    _write_warranty(lines, guesses)
    _write_records_from(lines, guesses)
    _write_compare_by(lines, guesses)
    return lines


def _write_usage_unit(lines: Lines, guesses: Sequence[Guess]) -> None:
    meters = [column for guess in guesses if (column := guess.column("usage")) and column.variety and is_meter(guess)]
    if not meters:
        lines.set("usage_unit", "days", "No meter was found, so ages are in calendar days.")
        return
    meters += [column for guess in guesses if (column := guess.column("warranty_usage"))]
    headers = listed(list(dict.fromkeys(shown(column.header) for column in meters)))
    named = [unit for unit in _USAGE_UNITS if any(unit in column.topics for column in meters)]
    if len(named) == 1 and not any("thousands" in column.topics for column in meters):
        lines.set("usage_unit", named[0], f"From {headers}.")
        return
    if not named:
        doubt = f"The meters ({headers}) do not name their unit. Turn on its line."
    else:
        doubt = (
            f"The meters ({headers}) are in thousands or in several units. Bring them to one with derive.usage in "
            "place of columns.usage, and turn on its line."
        )
    lines.check(f"{doubt} Until then ages, targets and intervals are in calendar days.")
    is_distance = any("distance" in column.topics for column in meters)
    for unit in named or _USAGE_UNITS[: 2 if is_distance else None]:
        lines.offer("usage_unit", unit)


def _write_warranty(lines: Lines, guesses: Sequence[Guess]) -> None:
    for guess in (guess for guess in guesses if guess.kind == "units"):
        columns = (guess.column("warranty_end_date"), guess.column("warranty_usage"), warranty_length(guess))
        if any(column and column.variety for column in columns):
            lines.check(
                "Units have a warranty. Are failures still recorded after it ends? Turn on one of these lines. "
                "Until then the run stops."
            )
            lines.offer("claims_stop_with_warranty", True, "No: a unit is observed only while under warranty.")
            lines.offer("claims_stop_with_warranty", False, "Yes.")
            return


def _write_records_from(lines: Lines, guesses: Sequence[Guess]) -> None:
    logs = [day.dates for guess in guesses if guess.kind in ("claims", "repairs") and (day := date_of(guess.choices))]
    entries = [_entry_days(guess) for guess in guesses if guess.kind == "units"]
    if not logs or not entries:
        return
    days = pl.concat(logs).drop_nulls().cast(pl.Int64).sort().to_numpy()
    entered = pl.concat(entries).drop_nulls().cast(pl.Int64).to_numpy()
    if not len(days) or not len(entered):
        return
    first = _first_regular(days)
    start = _EPOCH + timedelta(int(days[first]))

    def exposure(day: int) -> float:
        return float(np.maximum(day - entered, 0).sum())

    # At the log's early rate, how many records should the time before it have brought?
    early = min(len(days) - 1, first + max(10, len(days) // 10))
    before = exposure(days[first])
    missing = (early - first) * before / max(exposure(days[early]) - before, 1)
    waits = days[first] - entered[entered < days[first]]
    if missing < 5 + 3 * first or not len(waits) or np.quantile(waits, 0.9) < 180:
        return
    usual_gap = (days[early] - days[first]) / max(early - first, 1)
    round_days = (start.replace(month=1, day=1), start.replace(day=1), start)
    start = next(day for day in round_days if (start - day).days <= 3 * usual_gap)
    strays = int((days < (start - _EPOCH).days).sum())
    found = (
        f"The records start about {start}{f' ({strays:,} are earlier)' if strays else ''}, when "
        f"{counted(len(waits), 'unit')} had been in service for a median of {np.median(waits) / 365.25:.1f} years."
    )
    # A log that is switched on starts at full pace. Wear-out creeps in, and then the quiet years are real.
    middle = (first + len(days)) // 2
    later_rate = (middle - first) / max(exposure(days[middle]) - before, 1)
    if missing >= 30 and middle > early and missing / before >= 0.7 * later_rate:
        lines.check(f"{found} This line leaves out the time before. Delete it if failures were recorded then too.")
        lines.set("records_from", start)
    else:
        lines.check(f"{found} If earlier failures were not recorded, turn this line on, or rates will be too low.")
        lines.offer("records_from", start)


def _entry_days(guess: Guess) -> pl.Series:
    if column := guess.column("in_service_date"):
        return column.dates
    year = service_year(guess.layout)
    number = pl.lit(year.values if year else None).cast(pl.Int32, strict=False)
    full = number + pl.when(number >= 100).then(0).when(number > date.today().year % 100).then(1900).otherwise(2000)
    return pl.select(pl.date(pl.when(full.is_between(1800, 2200)).then(full), 7, 1)).to_series()


def _first_regular(days: NDArray[np.int64]) -> int:
    """Return how many stray records precede the log proper, by the likeliest step in the rate of its first quarter."""
    quarter = len(days) // 4
    strays = np.arange(1, len(days) // 20 + 1)
    if not len(strays):
        return 0
    sparse = strays / np.maximum(days[strays] - days[0], 1)
    dense = (quarter - strays) / np.maximum(days[quarter] - days[strays], 1)
    best = int(np.argmax(strays * np.log(sparse) + (quarter - strays) * np.log(dense)))
    return int(strays[best]) if dense[best] > 10 * sparse[best] else 0


def _write_compare_by(lines: Lines, guesses: Sequence[Guess]) -> None:
    found = {}
    for guess in guesses:
        # Only a unit's attributes, and those of timed repairs, can be compared.
        if guess.kind != "units" and "finished_at" not in guess.choices:
            continue
        used = {choice.column for choice in guess.choices.values()}
        for column in guess.layout.columns.values():
            if column in used or not 2 <= column.variety <= min(_MOST_LABELS, len(column.sample) / 3):
                continue
            is_amount = column.topics & {"status", "warranty", "month", "year", "cost", "price", "quantity", "meter"}
            if column.filled > 0.8 and not (column.is_date or column.is_lopsided or is_amount):
                found[column.key] = column
    ranked = sorted(found.values(), key=lambda column: (not column.topics & {"batch", "site"}, column.is_number))
    if chosen := ranked[:_MOST_FACTORS]:
        sizes = ", ".join(f"{shown(column.header)} ({len(column.counts)} values)" for column in chosen)
        lines.comment(f"To compare lives, rates and repair times between groups, keep any of these: {sizes}.")
        lines.offer("compare_by", [column.header for column in chosen])
