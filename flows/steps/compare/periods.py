"""Cut the records of some cohorts into the periods before and after a date. Days are counted from 1970-01-01."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context
from failflow.flows.steps.delays import reported_shares
from failflow.flows.steps.usage import Usage, month_starts
from failflow.models.arrays import Floats, Integers
from failflow.models.rates.columns import ratio, totals

AFTER, BEFORE = 0, 1
# Months are left out from the first that is less complete than this. The others are discounted.
LEAST_REPORTED = 0.9
_MONTHS = 36
_EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Periods:
    """The two periods of one change, for all cohorts."""

    usage: Usage
    day: float
    until: Floats  # per cohort, the first day left out
    shares: Floats  # per period and cohort, the share of the failures that is reported

    def edges(self, cohort: Integers, period: int | None) -> tuple[Floats, Floats]:
        """Return the first day of a period, or of both together, and the first day after it."""
        until = self.until[cohort]
        middle = np.minimum(self.day, until)
        return middle if period == AFTER else np.full_like(until, -np.inf), middle if period == BEFORE else until

    def usage_on(self, days: Floats, unit_key: Integers) -> Floats:
        rows, usage = self.usage.row_of[unit_key], np.empty_like(days)
        for day in np.unique(days):
            is_on = days == day
            usage[is_on] = self.usage.observed(day)[rows[is_on]]
        return usage

    def cut(self, spells: pl.DataFrame, period: int | None) -> pl.DataFrame:
        """Return what lies in the period of each spell. Dates place the failures, and usage cuts the ages."""
        start, end = self.edges(spells["cohort_id"].to_numpy(), period)
        first, last, entry_age, age, installed_at, unit_key = (
            spells[name].to_numpy()
            for name in ("first_day", "last_day", "entry_age", "age", "installed_at", "unit_key")
        )

        def age_on(days: Floats) -> Floats:
            # A failure has the age at which its day starts, so that very age belongs to the period that then begins.
            return np.clip(self.usage_on(days, unit_key) * (1 - 1e-12) - installed_at, entry_age, age)

        low, high = np.where(first >= start, entry_age, age_on(start)), np.where(last < end, age, age_on(end))
        failed = spells["failed"].to_numpy() & (last < end)
        # Where dates and meters disagree, or two failures share an age, the item was at risk at least as it failed.
        low = np.where(failed, np.minimum(low, np.nextafter(high, 0)), low)
        is_inside = (first < end) & (last >= start) & (low < high)
        return spells.with_columns(entry_age=low, age=high, failed=failed).filter(is_inside)


def find_periods(connection: DuckDBPyConnection, context: Context, usage: Usage, change_date: date) -> Periods:
    starts = np.minimum(month_starts(context.as_of, -_MONTHS, 1), usage.as_of_day)
    months = month_starts(context.as_of, -_MONTHS, 0).astype("datetime64[D]").tolist()
    reported = reported_shares(connection, context, months)
    is_kept = np.logical_and.accumulate(reported >= LEAST_REPORTED, axis=1)
    until, day = starts[is_kept.sum(axis=1)], float((change_date - _EPOCH).days)

    of_cohorts = connection.sql("select product from counted.cohorts order by cohort_id").pl()["product"]
    products, number = np.unique(pl.concat([of_cohorts, usage.units["product"]]).to_numpy(), return_inverse=True)
    cohort_product, unit_product = np.split(number, [len(of_cohorts)])

    def used_until(days: Floats) -> Floats:
        """By cohort and day."""
        sums = [totals(unit_product, usage.observed(each), products.size) for each in days]
        return np.array(sums).T[cohort_product]

    shares = np.ones((2, until.size))
    if (reported < 1).any():
        # The first column is all that came before these months, which is complete.
        days = np.concatenate([[-np.inf], starts])
        weight, share = (np.hstack([np.ones((until.size, 1)), table]) for table in (is_kept, reported))
        for period, edges in ((AFTER, np.maximum(days, day)), (BEFORE, np.minimum(days, day))):
            used = np.diff(used_until(edges), axis=1) * weight
            shares[period] = ratio((used * share).sum(axis=1), used.sum(axis=1), 1)
    return Periods(usage, day, until, np.clip(shares, LEAST_REPORTED, 1))


def read_spells(connection: DuckDBPyConnection, cohorts: list[int]) -> pl.DataFrame:
    """The spells whose ages are known, in the fixed order that makes sums repeat to the last digit."""
    return connection.sql(
        """select
            cohort_id, unit_key, spells.entry_age::double as entry_age, age::double as age, failed, count, is_life,
            installed_at::double as installed_at,
            start_date - date '1970-01-01' as first_day,
            coalesce(end_date, exit_date) - date '1970-01-01' as last_day,
            if(is_original, in_service_date, start_date) - date '1970-01-01' as fitted_day
        from counted.spells join counted.units using (unit_key)
        where spells.is_age_known and cohort_id in (select unnest(?::integer[]))
        order by cohort_id, unit_key, slot, step""",
        params=[cohorts],
    ).pl()
