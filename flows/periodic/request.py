"""What a periodic report is asked for, and what comes of it."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from failflow.errors import InputError
from failflow.periods import Period

FORMATS = ("html", "pdf", "xlsx")


class NoRecords(InputError):
    """The scope had nothing in service in the period."""


class PeriodNotOver(InputError):
    """The last run ends before the period does."""


@dataclass(frozen=True)
class Request:
    """``where`` pairs attributes of the units with their values. With no period, it is the last complete month."""

    period: Period | None = None
    formats: tuple[str, ...] = ("html",)
    product: str | None = None
    where: tuple[tuple[str, str], ...] = ()
    as_of: date | None = None
    revise: bool = False
    revision: int | None = None
    allow_incomplete: bool = True


@dataclass(frozen=True)
class Issued:
    """``is_new`` is false where an earlier issue was written out again. ``summary`` holds its opening sentences."""

    period: Period
    scope: str
    revision: int
    is_new: bool
    paths: tuple[Path, ...]
    summary: tuple[str, ...]
    notes: tuple[str, ...] = ()
