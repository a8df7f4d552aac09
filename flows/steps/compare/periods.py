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
from failflow.models.compare.seasons import season_ratio
from failflow.models.rates.columns import ratio
from failflow.transforms.counting.count import OLD_EXPORT_DAYS

AFTER, BEFORE = 0, 1
# Months are left out from the first that is in progress or less complete than this. The others are discounted.
LEAST_REPORTED = 0.9
# A silence in which this many failures were due has a chance of one in a thousand.
_MOST_MISSED = 7
_EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Periods:
    """The two periods of one change, for all cohorts."""

    usage: Usage
    day: float
    # Per cohort: the first day of `before`, the first of `after`, the first left out, and the first with any usage.
    since: Floats
    middle: Floats
    until: Floats
    first_used: Floats
    shares: Floats  # per period and cohort, the share of the failures that is reported
    season_ratio: Floats  # per cohort, what the seasons alone would make of after over before
    season_variance: Floats  # of its log

    def edges(self, cohort: Integers, period: int) -> tuple[Floats, Floats]:
        """Return the first day of a period and the first day after it."""
        start, end = (self.middle, self.until) if period == AFTER else (self.since, self.middle)
        return start[cohort], end[cohort]

    def earlier(self) -> "Periods":
        """Return two periods that both lie before the change. They are whole years, so that seasons play no part."""
        length = np.round(np.maximum(self.middle - self.first_used, 0) // (2 * 365) * 365.25)
        ones, end = np.ones_like(self.shares), self.middle
        return Periods(
            self.usage, self.day, end - 2 * length, end - length, end, self.first_used, ones, ones[0], 0 * ones[0]
        )

    def usage_on(self, days: Floats, unit_key: Integers) -> Floats:
        rows, usage = self.usage.row_of[unit_key], np.empty_like(days)
        for day in np.unique(days):
            is_on = days == day
            usage[is_on] = self.usage.observed(day)[rows[is_on]]
        return usage

    def pieces(self, spells: pl.DataFrame) -> pl.DataFrame:
        return pl.concat(
            self._cut(spells, period).with_columns(period=period, label=period) for period in (AFTER, BEFORE)
        )

    def _cut(self, spells: pl.DataFrame, period: int) -> pl.DataFrame:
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
    day = float((change_date - _EPOCH).days)
    used, failures = _read_months(connection, context)
    first = 1 - used.shape[1]
    starts = np.minimum(month_starts(context.as_of, first, 1), usage.as_of_day)
    reported = reported_shares(connection, context, month_starts(context.as_of, first, 0).astype("M8[D]").tolist())
    is_kept = np.logical_and.accumulate(reported >= LEAST_REPORTED, axis=1)
    is_kept &= month_starts(context.as_of, first + 1, 1) <= _end_of_records(connection, context)

    share_after = np.clip(ratio(starts[1:] - day, np.diff(starts), 0), 0, 1)
    sides = np.array([share_after, 1 - share_after])[:, None] * used * is_kept
    shares = ratio((sides * reported).sum(axis=2), sides.sum(axis=2), 1)
    season, variance = season_ratio(failures, used * is_kept * reported, share_after)
    until, first_used = starts[is_kept.sum(axis=1)], starts[(used > 0).argmax(axis=1)]
    since = np.full_like(until, -np.inf)
    return Periods(usage, day, since, np.minimum(day, until), until, first_used, shares, season, variance)


def _end_of_records(connection: DuckDBPyConnection, context: Context) -> float:
    """The end of the run, unless a fleet that fails often has lately fallen silent: its export is then old."""
    [(last, failures)] = connection.execute(
        "select max(failure_date), count(*) from counted.failures where failure_date >= ?::date - 365", [context.as_of]
    ).fetchall()
    silence = (context.as_of - last).days - 1 if failures else 0
    # After a longer silence the run ends at the last record, unless the user has vouched for a later day.
    is_old = silence <= OLD_EXPORT_DAYS and failures * silence / 365 > _MOST_MISSED
    return float((context.as_of - _EPOCH).days - silence * is_old)


def _read_months(connection: DuckDBPyConnection, context: Context) -> tuple[Floats, Floats]:
    """Return the units' usage and the failures, by cohort and by month up to that of `as_of`."""
    months = connection.sql(
        """with failed as (
            select cohort_id, date_trunc('month', failure_date)::date as month, count(*) as failures
            from counted.failures group by all
        )
        select cohort_id, date_diff('month', month, ?::date) as months_ago, usage, coalesce(failures, 0) as failures
        from counted.cohorts join counted.product_months using (product) left join failed using (cohort_id, month)
        where usage > 0 and months_ago >= 0""",
        params=[context.as_of],
    ).pl()
    [(cohorts,)] = connection.execute("select count(*) from counted.cohorts").fetchall()
    ago = months["months_ago"].to_numpy()
    tables = np.zeros((2, cohorts, ago.max(initial=0) + 1))
    tables[:, months["cohort_id"].to_numpy(), -1 - ago] = months.select("usage", "failures").to_numpy().T
    return tables[0], tables[1]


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
