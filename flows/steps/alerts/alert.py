"""What the searches of the step hand to each other."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import polars as pl

from failflow.flows.steps.delays import month_number
from failflow.models.arrays import Integers, Strings

RISE, BATCH, UNIT, TARGET = "rate-rise", "bad-batch", "bad-unit", "target-at-risk"


@dataclass(frozen=True)
class Earlier:
    """An alert as the last run that showed it left it. Months are numbered as by `month_number`."""

    alert_id: str
    kind: str
    product: str
    cohort_id: int
    unit_id: str | None
    month: int
    first: int
    last: int
    is_ongoing: bool
    first_raised: date
    last_ongoing: date


@dataclass(eq=False, kw_only=True)
class Alert:
    kind: str
    cohort_id: int
    month: int
    first: int  # With `last`, the months of the rise, of the forecast or of production.
    last: int
    observed: float
    expected: float
    p_value: float
    is_ongoing: bool
    earlier: Earlier | None = None
    # The units of a batch, or the one bad unit.
    unit_keys: Integers = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    unit_id: str | None = None
    cohort_ids: tuple[int, ...] = ()  # Those that the figures of a bad unit cover.
    is_whole_unit: bool = False
    attribute: str | None = None  # The attribute that dates a batch, with its values in the batch.
    values: tuple[str, ...] = ()
    are_ages_known: bool = True
    is_for_season: bool = False  # A target's allowance was raised for the season.
    explains: set[str] = field(default_factory=set)

    @property
    def ratio(self) -> float:
        return self.observed / max(self.expected, 1e-9)


def is_older(alert: Alert, cause: Alert) -> bool:
    """A rise cannot explain what was raised before it began."""
    return cause.kind == RISE and alert.earlier is not None and month_number(alert.earlier.first_raised) < cause.first


def checks(kind: str, cohort_ids: Integers, status: Strings, threshold: float) -> pl.DataFrame:
    """Rows of `alert_checks`."""
    rows = pl.DataFrame(
        {"cohort_id": cohort_ids, "status": status.tolist()}, {"cohort_id": pl.Int64, "status": pl.String}
    )
    return rows.with_columns(kind=pl.lit(kind), threshold=pl.when(status="ok").then(threshold))


def first_day(month: int) -> date:
    return date(month // 12, month % 12 + 1, 1)


def month_numbers(days: pl.Expr) -> pl.Expr:
    return days.dt.year().cast(pl.Int64) * 12 + days.dt.month() - 1
