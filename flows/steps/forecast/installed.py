"""The parts that are installed, and the law that they follow, as both stood at the start of any recent month."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.batches.plan import cohort_batches, within
from failflow.flows.steps.age_table import RECENT_MONTHS, AgeTable, read_age_table
from failflow.flows.steps.context import Context
from failflow.flows.steps.delays import Delays, read_delays
from failflow.flows.steps.usage import Usage, month_starts, read_usage
from failflow.models.ageing import AgeingLaw, age_bins, fit_ageing
from failflow.models.arrays import Floats, Integers


@dataclass(frozen=True)
class Installed:
    """Periods are the months of the age table."""

    usage: Usage
    table: AgeTable
    reported_share: Floats
    """(cohort, period)"""
    reported_share_variance: Floats
    _is_replaced: Floats
    _items: pl.DataFrame
    _renewals: pl.DataFrame

    @property
    def reported_exposure(self) -> Floats:
        """The exposure whose failures are in the records by now."""
        return self.table.exposure * self.reported_share[:, :, None]

    @property
    def items(self) -> tuple[Integers, Integers, Floats]:
        """The cohort, the row in `usage.units` and the count of each row of like items."""
        return self._items["cohort_id"].to_numpy(), self._items["unit"].to_numpy(), self._items["count"].to_numpy()

    @property
    def oldest(self) -> Floats:
        return self.table.edges[:, -1]

    def states(self, periods: Collection[int]) -> Iterator[tuple[int, AgeingLaw, Floats]]:
        """Yield each of the periods, rising, with the law from all before it, and when each item's part was new.

        The period after the table's last has everything up to the end of the run.
        """
        table, oldest = self.table, self.oldest
        installed_at = self._items["installed_at"].to_numpy(writable=True)
        failures, exposure, removals = np.zeros((3, *table.failures[:, 0].shape))
        replaced = np.zeros(len(oldest))
        by_period = self._renewals.partition_by("period", as_dict=True)
        for period in range(len(table.months)):
            failures += table.failures[:, period]
            exposure += table.exposure[:, period] * self.reported_share[:, period, None]
            if (period,) in by_period:
                names = ("item", "at", "cohort_id", "bin", "failed")
                item, at, cohort, bins, failed = (by_period[period,][name].to_numpy() for name in names)
                np.fmax.at(installed_at, item, at)
                np.add.at(replaced, cohort[failed], 1)
                np.add.at(removals, (cohort[~failed], bins[~failed]), 1)
            if period + 1 in periods:
                # What the catalogue says is done on a failure counts as one failure more.
                renewed_share = (replaced + self._is_replaced) / (failures.sum(axis=1) + 1)
                law = fit_ageing(failures, exposure, oldest=oldest, renewed_share=renewed_share, removals=removals)
                yield period + 1, law, installed_at


def read_installed(connection: DuckDBPyConnection, context: Context) -> Installed:
    return installed_by(connection, context, read_age_table(connection, context), read_delays(connection, context))


def installed_by(connection: DuckDBPyConnection, context: Context, table: AgeTable, delays: Delays) -> Installed:
    usage, reporting = read_usage(connection), delays.of(table.months[1:].tolist())
    is_replaced = connection.sql("select on_failure = 'replace' from counted.cohorts order by cohort_id").pl()
    items, renewals, earlier = [], [], 0
    for cohorts in cohort_batches(connection):
        own, renewed = _read_items(connection, context, cohorts, usage, table.edges[:, -1])
        items.append(own)
        renewals.append(renewed.with_columns(pl.col("item") + earlier))
        earlier += len(own)
    return Installed(
        usage,
        table,
        np.pad(reporting.share, ((0, 0), (1, 0)), constant_values=1),
        np.pad(reporting.relative_variance, ((0, 0), (1, 0))),
        is_replaced.to_series().to_numpy().astype(np.float64),
        pl.concat(items, rechunk=True),
        pl.concat(renewals),
    )


def _read_items(
    connection: DuckDBPyConnection, context: Context, cohorts: range, usage: Usage, oldest: Floats
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the rows of like items, and the renewals of their parts."""
    spells = connection.sql(
        f"""select cohort_id, unit_key, slot, count, is_age_known, failed, renews, installed_at::double as installed_at,
            age::double as age, case when renews then end_date - date '1970-01-01' end as day
        from counted.spells where {within(cohorts)}"""
    ).pl()
    is_first = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in spells.columns[:3])
    spells = spells.with_columns(is_first=is_first, item=is_first.cum_sum() - 1)
    items = spells.select(
        pl.col("cohort_id").cast(pl.Int64),
        pl.col("count").cast(pl.Float64),
        unit=usage.row_of[spells["unit_key"].to_numpy()],
        installed_at=pl.when("is_age_known").then("installed_at").otherwise(np.nan),
    ).filter(spells["is_first"])
    ended = spells.filter("renews")
    renewals = ended.select("item", "cohort_id", "failed", at=pl.col("installed_at") + pl.col("age")).with_columns(
        period=np.searchsorted(month_starts(context.as_of, -RECENT_MONTHS, 0), ended["day"].to_numpy(), side="right"),
        bin=age_bins(ended["age"].to_numpy(), oldest[ended["cohort_id"].to_numpy()], ended["is_age_known"].to_numpy()),
    )
    return items, renewals


def read_members(connection: DuckDBPyConnection) -> tuple[Integers, Integers]:
    """Pairs of a cohort or assembly, and a cohort that counts towards it."""
    members = connection.sql("select cohort_id, member_id from counted.members order by all").pl().cast(pl.Int64)
    return members["cohort_id"].to_numpy(), members["member_id"].to_numpy()
