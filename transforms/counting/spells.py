"""Cut each item's history into spells. SQL would sort every row twice for this, and be far slower.

A spell runs from an item's entry or one of its events to the next event, or to the end of observation, where `renews`
and `end_date` are null. Ages are the part's; add `installed_at` for the unit's. A part's first spell is its life. Only
a later spell can have no length: its failure came at the age of the one before. The items of a unit that no record
names share one row, which has no `slot`.
"""

from itertools import pairwise

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.transforms.background import Background
from failflow.transforms.staging.mapping import MOST_OF_ONE_COMPONENT
from failflow.transforms.storing import append

_ROWS_AT_ONCE = 500_000
_NO_SLOT = MOST_OF_ONE_COMPONENT + 1
_ITEM = ("cohort_id", "unit_key", "slot")


def fill_spells(connection: DuckDBPyConnection, background: Background) -> None:
    """Fill `counted.spells` from `item_events`, in the order of cohort, unit, slot and step.

    `counted.cohort_sizes` says how many each cohort has.
    """
    cohorts = connection.sql(
        """select
            cohort_id, product, if(has_items, quantity, 0) as items, may_be_renewed_unseen,
            units + coalesce(events, 0) as size
        from counted.cohorts join counted.cohort_lives using (cohort_id)
        join (select product, count(*) as units from counted.units group by product) using (product)
        left join (select cohort_id, count(*) as events from item_events group by cohort_id) using (cohort_id)
        order by cohort_id"""
    ).pl()
    # A row for every unit_key, so that it is the row's number.
    units = connection.sql(
        """select
            unit_key, units.product, units.entry_date, units.entry_age::double as entry_age,
            units.exit_age::double as exit_age, least_age::double as least_age, is_age_known,
            units.entry_date = units.in_service_date as is_seen_from_new
        from register left join counted.units using (unit_key) left join windows using (unit_key) order by unit_key"""
    ).pl()
    firsts = np.unique(cohorts["size"].cum_sum().to_numpy() // _ROWS_AT_ONCE, return_index=True)[1]
    spells = np.zeros(len(cohorts), dtype=np.int64)
    for first, end in pairwise([*firsts, len(cohorts)]):
        events = connection.sql(
            f"""select cohort_id, unit_key, slot, date as end_date, age::double as ended_at, is_failure as failed,
                renews, cause, if(is_failure, row_id, null) as failure_id
            from item_events where cohort_id >= {first} and cohort_id < {end}
            order by cohort_id, unit_key, slot, date, is_failure desc, renews, age, row_id"""
        ).pl()
        rows = _spells(_histories(events, cohorts[first:end], units), cohorts, units)
        background.append("counted.spells", rows)
        spells += np.bincount(rows["cohort_id"], minlength=len(cohorts))
    connection.execute("create table counted.cohort_sizes (cohort_id integer, spells bigint)")
    append(connection, "counted.cohort_sizes", cohorts.select("cohort_id", spells=spells))


def _histories(events: pl.DataFrame, cohorts: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """Each item's events, and then the end of its observation."""
    pairs = cohorts.select("cohort_id", "product", "items").join(
        units.select("product", "unit_key"), on="product", maintain_order="left_right"
    )
    touched = events.select(_ITEM).filter(pl.any_horizontal(pl.col(_ITEM).ne_missing(pl.col(_ITEM).shift())))

    def pair(rows: pl.DataFrame) -> pl.Series:
        return rows["cohort_id"].cast(pl.Int64) * len(units) + rows["unit_key"]

    named = np.bincount(pair(pairs).search_sorted(pair(touched)), minlength=len(pairs))
    others = pairs.select("cohort_id", "unit_key", count=pl.col("items") - named).filter(pl.col("count") > 0)
    ends = pl.concat([touched, others], how="diagonal")
    ends = ends.with_columns(ended_at=units["exit_age"].gather(ends["unit_key"]), failed=False)
    rows = pl.concat([events, ends], how="diagonal", rechunk=True)
    item = pair(rows) * (_NO_SLOT + 1) + rows["slot"].fill_null(_NO_SLOT)
    # A stable sort merges the three sorted runs in one pass.
    return rows[np.argsort(item.to_numpy(), kind="stable")]


def _spells(rows: pl.DataFrame, cohorts: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    number = pl.int_range(pl.len(), dtype=pl.Int32)
    # Both are null on the first row of an item, since the row before it is another's end.
    renewed, start_date = pl.col("renews").shift(), pl.col("end_date").shift()
    rows = rows.with_columns(
        step=number + 1 - pl.when(renewed.is_null()).then(number).forward_fill(),
        start_date=start_date,
        # After a failure that was only repaired, the part's life is over though it runs on.
        is_life=renewed.fill_null(True),
    )
    rows = rows.with_columns(ended_at=_greatest_so_far(rows["ended_at"], rows["step"]))
    rows = rows.with_columns(started_at=pl.when(pl.col("step") > 1).then(pl.col("ended_at").shift()))
    unit = units.drop("unit_key", "product", "exit_age")[rows["unit_key"]]
    installed_at = pl.col("started_at").gather(pl.when("is_life").then(number).forward_fill())
    rows = rows.hstack(unit).with_columns(installed_at=installed_at.fill_null(0), is_original=installed_at.is_null())

    may_be_renewed = pl.lit(cohorts["may_be_renewed_unseen"].gather(rows["cohort_id"]))
    is_first_part = pl.col("is_age_known") & (pl.col("is_seen_from_new") | ~may_be_renewed)
    rows = rows.with_columns(
        pl.col("start_date").fill_null(pl.col("entry_date")),
        entry_age=pl.coalesce("started_at", "entry_age") - pl.col("installed_at"),
        age=pl.col("ended_at") - pl.col("installed_at"),
        is_age_known=~pl.col("is_original") | is_first_part,
    )
    # The margin keeps rounding from making a life out of nothing.
    has_length = pl.col("age") - pl.col("entry_age") > 1e-6 * pl.col("least_age")
    # Where meters and readings disagree on the order of two events, the days between them tell the life.
    days = (pl.col("end_date") - pl.col("start_date")).dt.total_days()
    half_days = pl.when(~pl.col("is_life")).then(0).when("is_original").then(1).otherwise((2 * days).clip(1))
    return rows.select(
        *_ITEM,
        *("entry_age", "failed", "renews", "is_life", "cause", "failure_id", "is_age_known", "is_original"),
        *("installed_at", "start_date", "end_date"),
        step=pl.when(pl.col("slot").is_null()).then(0).otherwise("step"),
        age=pl.when(has_length).then("age").otherwise(pl.col("entry_age") + pl.col("least_age") * half_days),
        count=pl.col("count").fill_null(1).cast(pl.Int32),
    ).filter(rows.select(pl.col("failed") | has_length).to_series())


def _greatest_so_far(ages: pl.Series, steps: pl.Series) -> pl.Series:
    """Within each item, since a meter cannot put a later event before an earlier one."""
    greatest, step = ages.to_numpy(writable=True), steps.to_numpy()
    distance = 1
    while (rows := np.flatnonzero(step > distance)).size:
        greatest[rows] = np.maximum(greatest[rows], greatest[rows - distance])
        distance *= 2
    return pl.Series(greatest)
