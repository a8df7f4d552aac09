"""Failures and exposure of each cohort by calendar month and by the part's age. Forecasts and alerts share it."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from failflow.flows.batches.plan import cohort_batches, within
from failflow.flows.batches.workers import Found
from failflow.flows.steps.batches import start_batches
from failflow.flows.steps.context import Context
from failflow.flows.steps.usage import Usage, month_starts, read_usage
from failflow.models.ageing import age_edges, tabulate_ages
from failflow.models.arrays import Floats
from failflow.transforms.storing import append

RECENT_MONTHS = 48
_SPELLS_IN_CACHE = 150_000


@dataclass(frozen=True)
class AgeTable:
    """``failures`` and ``exposure`` are ``[cohort, month, bin]``, of the cohort's own items: an assembly's parts are
    not added to it.

    Month 0 pools all that lies before the `RECENT_MONTHS` complete months, and the last is the month of the run's end,
    which is empty if the run ends on its first day. Bin b holds the ages above ``edges[cohort, b]`` up to the next
    edge; the last bin has no edges and holds the parts of unknown age.
    """

    months: NDArray[np.datetime64]  # The first day of each month; NaT for the pooled one.
    oldest: Floats  # What the edges are made from.
    edges: Floats
    failures: Floats
    exposure: Floats


def read_age_table(connection: DuckDBPyConnection, context: Context) -> AgeTable:
    """The first call after a load computes the table and keeps it in `counted`."""
    if not _is_kept(connection):
        keep_age_table(connection, start_batches(connection, context, _tabulated)(connection)["age_table"])
    return _dated(context, *_unpacked(connection.sql("from counted.age_table order by cohort_id").pl()))


def new_age_table(connection: DuckDBPyConnection, context: Context) -> AgeTable:
    return _dated(context, *_tabulate(connection, context))


def packed(table: AgeTable) -> pl.DataFrame:
    """One row for each cohort. Its cells that hold something are packed into bytes: lists are slow to store."""
    cohorts = len(table.oldest)
    rows = pl.DataFrame({"cohort_id": np.arange(cohorts), "oldest": table.oldest})
    for name, cells in (("failures", table.failures), ("exposure", table.exposure)):
        is_used = cells > 0
        marks = np.packbits(is_used.reshape(cohorts, -1), axis=1)
        values = np.split(cells[is_used].astype("<f8"), np.cumsum(is_used.sum(axis=(1, 2)))[:-1])
        rows = rows.with_columns(pl.Series(f"has_{name}", map(bytes, marks)), pl.Series(name, map(bytes, values)))
    return rows


def keep_age_table(connection: DuckDBPyConnection, rows: pl.DataFrame) -> None:
    packing = "blob using compression uncompressed"  # Trying takes long, and saves an eighth.
    connection.execute(
        f"""create or replace table counted.age_table (
            cohort_id bigint, oldest double,
            has_failures {packing}, failures {packing}, has_exposure {packing}, exposure {packing}
        )"""
    )
    append(connection, "counted.age_table", rows)


def _is_kept(connection: DuckDBPyConnection) -> bool:
    return bool(
        connection.sql(
            "from duckdb_tables() where database_name = current_database() "
            "and schema_name = 'counted' and table_name = 'age_table'"
        ).fetchall()
    )


def _tabulated(connection: DuckDBPyConnection, context: Context) -> Found:
    return {"age_table": packed(new_age_table(connection, context))}


def _dated(context: Context, oldest: Floats, failures: Floats, exposure: Floats) -> AgeTable:
    months = month_starts(context.as_of, -RECENT_MONTHS - 1, 0).astype("datetime64[D]")
    months[0] = np.datetime64("NaT", "D")
    return AgeTable(months, oldest, age_edges(oldest), failures, exposure)


def _tabulate(connection: DuckDBPyConnection, context: Context) -> tuple[Floats, Floats, Floats]:
    usage = read_usage(connection)
    starts = month_starts(context.as_of, -RECENT_MONTHS, 0)
    # The oldest that a part can be, from the units' usage alone: edges must tell nothing about the failures.
    oldest = (
        connection.sql(
            """with reach as (
            select
                product,
                max(windows.exit_age - entry_age) as watched,
                max(windows.exit_age) filter (is_age_known) as since_new
            from counted.units join counted.usage_windows as windows using (unit_key) group by product
        )
        select coalesce(nullif(greatest(watched, if(may_be_renewed_unseen, 0, since_new)), 0), 1)::double as oldest
        from counted.cohorts join counted.cohort_lives using (cohort_id) join reach using (product)
        order by cohort_id"""
        )
        .pl()["oldest"]
        .to_numpy()
    )
    readings = usage.observed_on(starts)
    failures, exposure = np.zeros((2, len(oldest), RECENT_MONTHS + 2, age_edges(oldest).shape[1]))
    for cohorts in cohort_batches(connection, most=_SPELLS_IN_CACHE):
        rows = slice(cohorts.start, cohorts.stop)
        spells = _read_spells(connection, cohorts, usage)
        unit, day = spells["unit"].to_numpy(), spells["day"].to_numpy()
        is_used = np.bincount(unit, minlength=len(usage.units)) > 0
        failed_in = np.full(len(day), -1)
        failed_in[~np.isnan(day)] = np.searchsorted(starts, day[~np.isnan(day)], side="right")
        failures[rows], exposure[rows] = tabulate_ages(
            readings[:, is_used],
            group=spells["cohort_id"].to_numpy().astype(np.int64) - cohorts.start,
            unit=(is_used.cumsum() - 1)[unit],
            failed_in=failed_in,
            oldest=oldest[rows],
            **{name: spells[name].to_numpy() for name in ("installed_at", "entry_age", "age", "count", "is_age_known")},
        )
    return oldest, failures, exposure


def _read_spells(connection: DuckDBPyConnection, cohorts: range, usage: Usage) -> pl.DataFrame:
    spells = connection.sql(
        f"""select cohort_id, unit_key, slot, installed_at::double as installed_at, entry_age::double as entry_age,
            age::double as age, count::double as count, is_age_known,
            case when failed then end_date - date '1970-01-01' end as day
        from counted.spells where {within(cohorts)}"""
    ).pl()
    unit = usage.row_of[spells["unit_key"].to_numpy()]
    # A life of no length was given half a day, which is no exposure: a spell ends where the item's next one starts.
    is_followed = pl.all_horizontal(pl.col(name) == pl.col(name).shift(-1) for name in spells.columns[:3])
    next_start = (pl.col("installed_at") + pl.col("entry_age")).shift(-1)
    end = pl.when(is_followed).then(next_start).otherwise(usage.units["exit_age"].gather(unit))
    age = pl.min_horizontal("age", pl.max_horizontal(end - pl.col("installed_at"), "entry_age"))
    return spells.with_columns(age=age, unit=unit)


def _unpacked(rows: pl.DataFrame) -> tuple[Floats, Floats, Floats]:
    oldest = rows["oldest"].to_numpy()
    failures, exposure = np.zeros((2, len(rows), RECENT_MONTHS + 2, age_edges(oldest).shape[1]))
    for name, table in (("failures", failures), ("exposure", exposure)):
        marks = np.frombuffer(b"".join(rows[f"has_{name}"]), dtype=np.uint8).reshape(len(rows), -1)
        is_used = np.unpackbits(marks, axis=1, count=table[0].size).view(np.bool_).reshape(table.shape)
        table[is_used] = np.frombuffer(b"".join(rows[name]), dtype="<f8")
    return oldest, failures, exposure
