"""Apply the counting rules to staged records, and leave the result in the schema `counted`."""

from dataclasses import dataclass
from datetime import date, timedelta
from importlib.resources import files
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.errors import InputError
from failflow.settings import Settings
from failflow.transforms.background import in_background
from failflow.transforms.counting.meters import clean_meters
from failflow.transforms.counting.spells import fill_spells
from failflow.transforms.notice import Notice
from failflow.transforms.staging.stage import Staged

OLD_EXPORT_DAYS = 60
# Exact matches first; then a blank position, then a blank component, on either side.
_MATCHING_PASSES = (
    {"by_component": True, "by_position": True, "blank_side": "neither"},
    {"by_component": True, "by_position": False, "blank_side": "repair"},
    {"by_component": True, "by_position": False, "blank_side": "claim"},
    {"by_component": False, "by_position": False, "blank_side": "repair"},
    {"by_component": False, "by_position": False, "blank_side": "claim"},
)


@dataclass(frozen=True)
class Counted:
    as_of: date
    notices: list[Notice]


def count(
    connection: DuckDBPyConnection, staged: Staged, settings: Settings, *, as_of: date | None, today: date
) -> Counted:
    """Fill the empty schema `counted`. The view `sheet_places` must give each `sheet_id` its `place`.

    Where the records are only some units', a table `whole_fleet` may say what all records showed: the products that
    have a cohort, and the `pace` that their units without a meter were given.
    """
    fleet = settings.fleet
    has_register = "units" in staged.kinds_present
    _run(connection, "prepare")

    notices: list[Notice] = []
    if as_of is None:
        as_of, notices = _default_end(connection, today)
    elif as_of > today + timedelta(days=1):
        message = f"--as-of {as_of} is in the future. The time until then counts as free of failures. Check the date."
        notices = [Notice("warning", "future-end", message)]
    if fleet.records_from and fleet.records_from >= as_of:
        raise InputError(
            "failflow.toml, [fleet] records_from",
            f"{fleet.records_from} is not before the end of the run, {as_of}",
            "Correct it, or give a later --as-of.",
        )
    _set(
        connection,
        as_of=as_of,
        forecast_end=forecast_end(as_of, settings.analysis.forecast_months),
        in_days=fleet.usage_unit == "days",
        has_catalogue=_one(connection, "select exists (from staged.components)")[0],
        claims_stop_with_warranty=bool(fleet.claims_stop_with_warranty),
        merge_same_day=fleet.merge_same_day,
        original_parts=fleet.original_parts,
        compare_by=list(dict.fromkeys(fleet.compare_by)),
    )
    connection.execute("set variable records_from = ?::date", [fleet.records_from])
    connection.execute("set variable on_failure = ?::varchar", [fleet.on_failure])

    _run(connection, "dates")
    _run(connection, "units_from_register" if has_register else "units_from_records")
    _require_units(connection, as_of)
    has_warranty, has_usage_limit = _one(
        connection,
        "select count(warranty_end_date) + count(warranty_usage) > 0, count(warranty_usage) > 0 from register",
    )
    if has_warranty and fleet.claims_stop_with_warranty is None:
        raise InputError(
            "failflow.toml, [fleet] claims_stop_with_warranty",
            "units have a warranty, and the settings do not say whether failures are still recorded after it",
            "Add claims_stop_with_warranty = true under [fleet] if they are not, or false if they are.",
        )
    _set(
        connection,
        needs_meters=fleet.usage_unit != "days" or (has_usage_limit and bool(fleet.claims_stop_with_warranty)),
    )

    _run(connection, "candidates")
    _match_by_date(connection)
    _run(connection, "events")
    _clean_meters(connection)
    _run(connection, "usage")
    if _one(connection, "select count(*) from windows") == (0,):
        raise InputError(
            "failflow.toml, [fleet] usage_unit",
            f"it is {fleet.usage_unit}, but no reading, claim, repair or measurement shows a meter above 0",
            'Add inbox/readings.csv with unit_id, date and usage, or set usage_unit = "days".',
        )
    for script in ("cohorts", "ages", "failures", "lives"):
        _run(connection, script)
    with in_background(connection) as background:
        fill_spells(connection, background)
        _run(connection, "exposure")
        _run(connection, "accounts")
    return Counted(as_of, notices)


def forecast_end(as_of: date, months: int) -> date:
    """Return the day after the last forecast month. The month in progress comes on top of the horizon."""
    index = as_of.year * 12 + as_of.month - 1 + months + (as_of.day > 1)
    return date(index // 12, index % 12 + 1, 1)


def _default_end(connection: DuckDBPyConnection, today: date) -> tuple[date, list[Notice]]:
    # A register is often newer than the log, and tells nothing about failures; a date in the future is a typo.
    (last,) = _one(
        connection,
        """select coalesce(
            (select max(date) from dated where date <= $today),
            (select max(in_service_date) from staged.units where in_service_date <= $today)
        )""",
        {"today": today},
    )
    if last is None or (today - last).days <= OLD_EXPORT_DAYS:
        return today, []
    end = last + timedelta(days=1)
    message = (
        f"The last record is of {last}, over {OLD_EXPORT_DAYS} days ago, so the run ends on {end} and not today. "
        "If the records are complete to a later day, give it with --as-of."
    )
    return end, [Notice("warning", "old-records", message)]


def _require_units(connection: DuckDBPyConnection, as_of: date) -> None:
    if _one(connection, "select count(*) from register") != (0,):
        return
    examples = connection.execute(
        """select concat(place, ', line ', line), fates.reason
        from fates join staged.rows using (row_id) join sheet_places using (sheet_id)
        where fates.outcome <> 'superseded'
        order by kind is distinct from 'units', fates.outcome <> 'rejected', row_id limit 1"""
    ).fetchall()
    cause = f"no unit is left to observe before {as_of}"
    for place, reason in examples:
        raise InputError(place, f"{cause}; this is the first row that was left out", reason)
    raise InputError("inbox/", cause, "Add a file of units, or of dated claims or repairs, that has rows.")


def _match_by_date(connection: DuckDBPyConnection) -> None:
    for variables in _MATCHING_PASSES:
        _set(connection, **variables)
        while _one(connection, "select exists (from open_claims) and exists (from open_repairs)") == (True,):
            if _run(connection, "match_by_date") == [(0,)]:
                break


def _clean_meters(connection: DuckDBPyConnection) -> None:
    _run(connection, "meter_points")
    points = connection.sql("from meter_points").pl()
    unit, day, meter, is_start = (points[name].to_numpy() for name in ("unit_key", "day", "meter", "is_start"))
    clean = clean_meters(unit, day, meter.astype(np.float64), is_start=is_start)
    cleaned = points.with_columns(usage=pl.Series(clean.usage, nan_to_null=True), is_replaced=clean.is_replaced)
    connection.register("clean_points", cleaned.to_arrow())


def _run(connection: DuckDBPyConnection, script: str) -> list[tuple[Any, ...]]:
    """Run a script of this package, and return what its last statement selects."""
    return connection.execute((files(__package__) / "sql" / f"{script}.sql").read_text("utf-8")).fetchall()


def _one(connection: DuckDBPyConnection, query: str, parameters: object = None) -> tuple[Any, ...]:
    return connection.execute(query, parameters).fetchall()[0]


def _set(connection: DuckDBPyConnection, **variables: object) -> None:
    for name, value in variables.items():
        connection.execute(f"set variable {name} = ?", [value])
