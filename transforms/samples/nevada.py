"""Turn a Nevada table, of returns by month of shipment and month of return, into lives in months.

A wide table has a row for each shipment and a column for each calendar month, or for each number of months in service.
A long one has a row for each cell, as the view `nevada` has.
"""

import re

import polars as pl

from failflow.errors import InputError
from failflow.transforms.parsing import clean_text, fold_name
from failflow.transforms.samples.table import Table
from failflow.wording import listed

_ITEMS = ("items", "shipped", "quantity", "sales", "sold", "units")
_MONTH = ("in_service_month", "month", "ship_month", "shipment_month", "sales_month", "production_month")
_RETURNS = ("first_failures", "failures", "returns")
_GROUPS = ("group", "product", "component")
_TOTALS = ("total", "totals", "sum", "summe", "gesamt", "итого", "всего")
_SHIPMENT = ("group", "month", "shipment")


def is_nevada(table: Table) -> bool:
    return table.position(*_ITEMS) is not None and len(table.header) > 2


def read_nevada(table: Table) -> pl.DataFrame:
    """A bad cell stops the reading: without it, the survivors of its row would be wrong too."""
    _require(table, pl.lit(table.rows["fault"]))
    items_at, groups_at = table.position(*_ITEMS), [at for at in map(table.position, _GROUPS) if at is not None]
    month_at = table.position(*_MONTH)
    if month_at is None:
        month_at = next(at for at in range(len(table.header) + 1) if at != items_at and at not in groups_at)
        if month_at == len(table.header):
            raise table.lacks(_MONTH[0], "A Nevada table needs the month of each shipment.")
    months = table.dates(table.text(month_at), month_at)
    _require(table, table.unreadable(month_at, months, "month such as 2025-01 (for others, give --date-format)"))
    names = [pl.lit(table.text(at, is_name=True)) for at in groups_at]
    shipments = table.rows.select(
        "line",
        group=pl.concat_str(names, separator="/", ignore_nulls=True) if names else pl.lit(None, pl.String),
        month=_month_numbers(months),
        items=_counts(table, items_at),
    )
    is_blank = (shipments["month"] + shipments["items"]).is_null()
    _require(table, pl.when(pl.lit(is_blank)).then(pl.lit("the month or the number of items is blank. Fill it in.")))
    if shipments.is_empty():
        raise InputError(table.place, "the Nevada table has no rows", "Add a row for each month of shipment.")

    if (elapsed_at := table.position("months_in_service")) is not None:
        cells = _long_cells(table, shipments, elapsed_at)
    else:
        taken = {items_at, month_at, *groups_at}
        cells = _wide_cells(table, shipments, [at for at in range(len(table.header)) if at not in taken])
    return _lives(table, cells)


def _long_cells(table: Table, shipments: pl.DataFrame, elapsed_at: int) -> pl.DataFrame:
    if (returns_at := table.position(*_RETURNS)) is None:
        raise table.lacks(_RETURNS[0], "A long Nevada table needs the returns of each cell.")
    cells = shipments.with_columns(
        elapsed=_counts(table, elapsed_at),
        returns=_counts(table, returns_at),
        removed=_counts(table, table.position("suspensions")).fill_null(0),
        shipment=0,
    )
    faults = pl.coalesce(
        pl.when((pl.col("elapsed") + pl.col("returns")).is_null()).then(
            pl.lit(f"months_in_service or {table.header[returns_at]} is blank. Fill it in, or leave the shipment out.")
        ),
        pl.when(~pl.struct(*_SHIPMENT, "elapsed").is_first_distinct()).then(
            pl.lit("an earlier row has the same months. Add the two up, or tell them apart by group.")
        ),
        pl.when(pl.col("items") != pl.col("items").first().over(_SHIPMENT)).then(
            pl.lit("an earlier row gives this month another number of items. Make them equal.")
        ),
    )
    _require(table, pl.lit(cells.select(faults).to_series()))
    is_open = table.text(table.position("is_complete")).str.to_lowercase().is_in(["false", "0"])
    return cells.filter(~is_open.fill_null(False))


def _wide_cells(table: Table, shipments: pl.DataFrame, positions: list[int]) -> pl.DataFrame:
    positions = [at for at in positions if table.header[at] and fold_name(table.header[at]) not in _TOTALS]
    headers = [table.header[at] for at in positions]
    if not headers:
        raise InputError(table.header_place, "the Nevada table has no months of return", "Add a column for each.")
    if all(re.fullmatch(r"\d{1,3}", header) for header in headers):
        numbers, start = list(map(int, headers)), pl.lit(0)
    else:
        numbers, start = _month_numbers(table.dates(clean_text(pl.Series(headers)))).to_list(), pl.col("month")
    if unknown := [repr(header) for header, number in zip(headers, numbers, strict=True) if number is None]:
        raise InputError(
            table.header_place,
            f"in a Nevada table, {listed(unknown)} must be a month of return",
            "Write months as 2025-01, give --date-format, or number all columns by months in service.",
        )
    if sorted(numbers) != list(range(min(numbers), min(numbers) + len(numbers))):
        raise InputError(table.header_place, "a month of return is missing or repeated", "Give each one column.")

    cells = pl.concat(
        shipments.with_columns(elapsed=(number - start).cast(pl.Int64), returns=_counts(table, at), shipment="line")
        for at, number in zip(positions, numbers, strict=True)
    )
    elapsed, returns = pl.col("elapsed"), pl.col("returns")
    for line in cells.filter(elapsed < 0, returns > 0)["line"].head(1):
        raise InputError(f"{table.place}, line {line}", "it has returns before its month", "Correct the row.")
    cells = cells.filter(elapsed >= 0).with_columns(removed=0)
    if (cells["returns"] == 0).any():
        # Whoever writes zeros leaves blank what was not seen, such as the months after a warranty.
        is_seen = elapsed <= elapsed.filter(returns.is_not_null()).max().over(_SHIPMENT)
        table.account.notes.append(f"{table.place}: each shipment is taken as seen up to its last filled cell.")
    else:
        reached = pl.col("month") + elapsed
        last = reached.filter(returns.is_not_null()).max() if start.meta.is_literal() else reached.max()
        is_seen = reached <= last.fill_null(reached.min())
        table.account.notes.append(f"{table.place}: it holds no 0, so blank cells are taken as 0 up to its last month.")
    cells = cells.filter(is_seen)
    return cells if (cells["elapsed"].filter(cells["returns"].is_not_null()) == 0).any() else cells.filter(elapsed > 0)


def _lives(table: Table, cells: pl.DataFrame) -> pl.DataFrame:
    elapsed, returns = pl.col("elapsed"), pl.col("returns").fill_null(0)
    has_first_month = (cells["elapsed"] == 0).any()
    shift = 0.5 if has_first_month else 0.0
    table.account.notes.append(
        f"{table.place}: a Nevada table. Ages are in months, from the {'middle' if shift else 'end'} of the month of "
        f"shipment, which has {'cells of its own' if shift else 'no cell'}. The last month is taken as complete."
    )
    # In a shipment's last month, its suspensions are the survivors.
    cells = cells.with_columns(pl.when(elapsed < elapsed.max().over(_SHIPMENT)).then("removed").otherwise(0))
    survivors = cells.group_by(_SHIPMENT, maintain_order=True).agg(
        pl.col("line").first(),
        first=elapsed.min(),
        age=elapsed.max() + shift,
        count=pl.col("items").first() - returns.sum() - pl.col("removed").sum(),
        is_unbroken=elapsed.max() - elapsed.min() + 1 == pl.len(),
    )
    for broken, cause, remedy in (
        (pl.col("count") < 0, "its returns exceed its items", "Count only the first return of each item."),
        (~pl.col("is_unbroken"), "its shipment lacks a month in service", "Add a row for each, also with 0 returns."),
        (pl.col("first") > 1, "its first months in service are missing", "Add them, or leave the shipment out."),
    ):
        for line in survivors.filter(broken)["line"].head(1):
            raise InputError(f"{table.place}, line {line}", cause, remedy)
    failures = cells.select(
        "group", age=elapsed + shift, count=returns, last_good_age=(elapsed + shift - 1).clip(0), failed=True
    )
    removed = cells.select("group", age=((elapsed + shift - 1).clip(0) + elapsed + shift) / 2, count="removed")
    suspensions = pl.concat([survivors.select(removed.columns), removed], how="vertical_relaxed")
    lives = pl.concat([failures, suspensions.with_columns(last_good_age="age", failed=False)], how="vertical_relaxed")
    return lives.with_columns(entry_age=0.0, is_rejected=False)


def _counts(table: Table, position: int | None) -> pl.Series:
    numbers = table.numbers(position)
    counts = numbers.set((numbers < 0) | (numbers > 1e12) | (numbers != numbers.floor()), None)
    _require(table, table.unreadable(position, counts, "count"))
    return counts.cast(pl.Int64)


def _month_numbers(dates: pl.Series) -> pl.Series:
    return dates.dt.year().cast(pl.Int64) * 12 + dates.dt.month()


def _require(table: Table, reasons: pl.Expr) -> None:
    for line, reason in table.rows.select("line", reason=reasons).drop_nulls().head(1).iter_rows():
        cause, _, remedy = reason.rpartition(". ")
        raise InputError(f"{table.place}, line {line}", cause, remedy)
