"""How complete the recent months are, from the delays between failures and their reports."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context
from failflow.models.arrays import Floats, Integers, Strings
from failflow.models.forecast import chain_ladder

CLOSED_SHARE = 0.98  # From here on a month counts as fully reported.
_LONGEST_DELAY = 24  # months
_AGES = _LONGEST_DELAY + 12
_FEWEST_FOR_FLEET = 10
_FEWEST_FOR_PRODUCT = 100
_LONGEST_SILENCE = 45  # days
_MISTYPED_SHARE = 0.001

# A failure is known from its first report or repair. A claim without a usable reported_date tells no delay.
_KNOWN = """
with claimed as (
    select failure_id, min(reported_date) filter (reported_date >= failure_date) as reported_date
    from counted.claims where failure_date >= $since group by failure_id
),
repaired as (
    select failure_id, min(started_at)::date as repair_date
    from counted.repairs where started_at >= $since group by failure_id
)
select
    product, failure_date, reported_date is not null as is_reported,
    case when reported_date is not null or claimed.failure_id is null
        then greatest(failure_date, least(reported_date, repair_date)) end as known_date,
    count(*) as failures
from counted.failures join counted.cohorts using (cohort_id)
left join claimed using (failure_id) left join repaired using (failure_id)
where failure_date >= $since
group by all
"""


@dataclass(frozen=True)
class Reporting:
    """Matrices of (cohort, month)."""

    share: Floats
    relative_variance: Floats
    basis: Strings
    """Whose delays were used: `product` or `fleet`; or why none: `no-reported-date`, `few-reports`."""


@dataclass(frozen=True)
class Delays:
    """The reporting of the months up to that of the run's end, and of one after. The outer two stand for all beyond."""

    first_month: int
    reporting: Reporting

    def __getitem__(self, cohorts: slice) -> "Delays":
        return Delays(self.first_month, Reporting(*(values[cohorts] for values in vars(self.reporting).values())))

    def of(self, months: Sequence[date]) -> Reporting:
        numbers = np.array([month_number(month) for month in months], dtype=np.int64)
        columns = np.clip(numbers - self.first_month, 0, _AGES)
        return Reporting(*(values.take(columns, axis=1) for values in vars(self.reporting).values()))


def read_delays(connection: DuckDBPyConnection, context: Context) -> Delays:
    """Delays pool the products, so a batch of cohorts is handed its part of this."""
    first = month_number(context.as_of) - _AGES + 1
    return Delays(first, _reporting(connection, context, np.arange(first, first + _AGES + 1)))


def reported_shares(connection: DuckDBPyConnection, context: Context, months: Sequence[date]) -> Floats:
    """(cohort, month): the share of the month's failures before `as_of` that is expected to be counted already.

    It is above 0. It is 1 where there is no `reported_date`, for old months, and for months yet to begin.
    """
    return read_reporting(connection, context, months).share


def read_reporting(connection: DuckDBPyConnection, context: Context, months: Sequence[date]) -> Reporting:
    """The shares of `reported_shares`, with their uncertainty and what they rest on."""
    return read_delays(connection, context).of(months)


def _reporting(connection: DuckDBPyConnection, context: Context, numbers: Integers) -> Reporting:
    as_of = context.as_of
    cohorts = connection.sql("select product from counted.cohorts order by cohort_id").pl()["product"]
    shape = (len(cohorts), len(numbers))
    share, variance, basis = np.ones(shape), np.zeros(shape), np.full(shape, "no-reported-date")
    if not connection.sql("select 1 from counted.claims where reported_date is not null limit 1").fetchall():
        return Reporting(share, variance, basis)

    since = date(max(as_of.year - _AGES // 12, 1), as_of.month, 1)
    known = connection.sql(_KNOWN, params={"since": since}).pl()
    undated = known.group_by("product").agg(pl.col("is_reported").any()).filter(~pl.col("is_reported"))["product"]
    known = known.filter(~pl.col("product").is_in(undated.implode())).drop_nulls("known_date")
    if known.is_empty():
        return Reporting(share, variance, basis)

    end = _end_of_reports(known, as_of)
    products = cohorts.unique().sort()
    failed, told = pl.col("failure_date"), pl.col("known_date")
    # Every month is looked at on the same day of the month as now, so claims that come in monthly batches do no harm.
    known = known.with_columns(
        group=pl.col("product").replace_strict(products, range(len(products)), return_dtype=pl.Int64),
        age=month_number(end) - month_numbers(failed),
        delay=month_numbers(told) - month_numbers(failed) + (told.dt.day() >= end.day),
    ).filter(failed < as_of.replace(day=1), pl.col("age") < _AGES, pl.col("delay") <= _LONGEST_DELAY)

    ages = np.clip(month_number(end) - numbers, 0, _AGES - 1)
    group = np.asarray(cohorts.replace_strict(products, range(len(products)), return_dtype=pl.Int64))
    dated = ~cohorts.is_in(undated.implode()).to_numpy()
    # The month in progress is held against the same first days of earlier months.
    for columns, rows in (
        (numbers < month_number(as_of), known),
        (numbers == month_number(as_of), known.filter(failed.dt.day() < as_of.day)),
    ):
        triangle = np.zeros((len(products) + 1, _AGES, _LONGEST_DELAY + 1))
        place = tuple(rows[name].to_numpy() for name in ("group", "age", "delay"))
        np.add.at(triangle, place, rows["failures"].to_numpy())
        triangle[-1] = triangle.sum(axis=0)
        ladder = chain_ladder(triangle)
        if triangle[-1].sum() < _FEWEST_FOR_FLEET:
            basis[np.ix_(dated, columns)] = "few-reports"
            continue
        own = ladder.failures_used[group[dated]] >= _FEWEST_FOR_PRODUCT
        source = np.ix_(np.where(own, group[dated], -1), ages[columns])
        cells = np.ix_(dated, columns)
        share[cells], variance[cells] = ladder.share[source], ladder.relative_variance[source]
        basis[cells] = np.where(own, "product", "fleet")[:, None]
    return Reporting(share, variance, basis)


def month_number(day: date) -> int:
    return day.year * 12 + day.month - 1


def month_numbers(days: pl.Expr) -> pl.Expr:
    return days.dt.year() * 12 + days.dt.month() - 1


def _end_of_reports(known: pl.DataFrame, as_of: date) -> date:
    """The first day whose reports are not in the records.

    A failure before `as_of` counts even if it was reported later, so a run for an earlier day lacks less or nothing.
    The very latest dates, and those after a long silence, may be mistyped and do not move the end.
    """
    last_year = known.filter(pl.col("failure_date") >= as_of - timedelta(365))["failures"].sum()
    later = (
        known.filter(pl.col("known_date") >= as_of).group_by("known_date").agg(pl.sum("failures")).sort("known_date")
    )
    days = later["known_date"].to_numpy()
    unbroken = np.logical_and.accumulate(np.diff(days, prepend=np.datetime64(as_of)).astype(int) <= _LONGEST_SILENCE)
    from_then_on = np.cumsum((later["failures"].to_numpy() * unbroken)[::-1])[::-1]
    trusted = days[from_then_on > _MISTYPED_SHARE * float(last_year)]
    return trusted[-1].item() + timedelta(1) if trusted.size else as_of
