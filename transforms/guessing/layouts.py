"""Tables that share a header, and what the values of each column look like."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath

import polars as pl

from failflow.transforms.guessing.words import topics
from failflow.transforms.parsing import AmbiguousFormat, clean_text, fold_name, parse_numbers, parse_times
from failflow.transforms.reading import Sheet

MOST_CODES = 40  # A column with more values than this is text, not codes.
_SAMPLE = 2_000
_TYPE_SAMPLE = 200
_MOST_FIT = 0.7


@dataclass(frozen=True, eq=False)
class Table:
    file: str
    sheet: Sheet

    @property
    def place(self) -> str:
        return self.file if self.sheet.name is None else f"{self.file}, sheet {self.sheet.name!r}"

    @cached_property
    def records(self) -> pl.DataFrame:
        return self.sheet.rows.filter(pl.col("skipped").is_null(), pl.col("fault").is_null())

    @cached_property
    def positions(self) -> dict[str, int]:
        """By folded header. A header that stands twice names no column."""
        keys = [fold_name(header) for header in self.sheet.header]
        counts = Counter(keys)
        return {key: position for position, key in enumerate(keys) if key and counts[key] == 1}

    @property
    def names(self) -> tuple[str, str]:
        return self.sheet.name or "", PurePosixPath(self.file).stem


class Column:
    """One header's values in all the tables of a layout. Its type is judged on a sample, the rest on every row."""

    def __init__(self, key: str, tables: Sequence[Table]) -> None:
        self.key = key
        self.tables = tables
        self.header = tables[0].sheet.header[tables[0].positions[key]]
        self.topics = topics(self.header)
        self._cells = [table.records[f"cell_{table.positions[key] + 1}"].rename("value") for table in tables]
        cells = pl.concat(self._cells)
        drawn = clean_text(_draw(cells, _SAMPLE))
        self.filled = drawn.count() / max(len(drawn), 1)
        self.sample = (drawn if self.filled > 0.1 else clean_text(_draw(cells.drop_nulls(), _SAMPLE))).drop_nulls()
        self.variety = self.sample.n_unique()

    @cached_property
    def parts(self) -> list[pl.Series]:
        return [clean_text(cells) for cells in self._cells]

    @cached_property
    def values(self) -> pl.Series:
        return pl.concat(self.parts)

    @cached_property
    def distinct(self) -> pl.Series:
        return self.values.drop_nulls().unique()

    @cached_property
    def counts(self) -> list[tuple[str, int]]:
        """Each code in its usual spelling with its number of rows, the most frequent first."""
        spellings: dict[str, str] = {}
        totals: Counter[str] = Counter()
        found = self.values.drop_nulls().value_counts().sort("count", "value", descending=[True, False])
        for code, count in found.iter_rows():
            totals[spellings.setdefault(fold_name(code), code)] += count
        return totals.most_common()

    @cached_property
    def repeats(self) -> int:
        """The rows that repeat a value of their own table. Exports overlap, so other tables do not count."""
        return sum(part.count() - part.drop_nulls().n_unique() for part in self.parts)

    @cached_property
    def is_key(self) -> bool:
        """Whether nearly every row has a value of its own."""
        if self.filled < 0.9 or self.variety * len(self.tables) < 0.9 * len(self.sample):
            return False
        return self.repeats <= 0.05 * len(self.values)

    @cached_property
    def is_row_number(self) -> bool:
        numbers = [part.cast(pl.Int64, strict=False) for part in self.parts if len(part)]
        return bool(numbers) and all(part[0] in (0, 1) and (part.diff()[1:].eq_missing(1)).all() for part in numbers)

    @cached_property
    def is_number(self) -> bool:
        sample = _draw(self.sample, _TYPE_SAMPLE)
        return bool(len(sample)) and any(
            _safe_numbers(sample, mark).count() >= _MOST_FIT * len(sample) for mark in (True, False)
        )

    @cached_property
    def is_date(self) -> bool:
        sample = _draw(self.sample, _TYPE_SAMPLE)
        # Any five-digit number could be Excel's count of days, so the header must speak of a date.
        if sample.is_empty() or (self.is_number and not self.topics & {"date", "service", "start", "end", "retired"}):
            return False
        if sample.str.contains("[0-9]{2}").sum() < _MOST_FIT * len(sample):
            return False
        return any(_safe_dates(sample, first).count() >= _MOST_FIT * len(sample) for first in (True, False))

    @cached_property
    def is_year(self) -> bool:
        return "year" in self.topics and self.fits(r"^(?:1[89]|20)?[0-9]{2}$")

    @property
    def is_code(self) -> bool:
        return 0 < self.variety <= MOST_CODES and not self.is_date

    @property
    def is_lopsided(self) -> bool:
        """Whether nearly all rows have the same value."""
        return bool((self.sample.unique_counts() > 0.95 * len(self.sample)).any())

    def fits(self, pattern: str) -> bool:
        return bool(len(self.sample)) and self.sample.str.contains(pattern).sum() >= _MOST_FIT * len(self.sample)

    @cached_property
    def read_dates(self) -> list[pl.Series | AmbiguousFormat]:
        """Each table's days as a run would read them, or the doubt that would stop it."""
        found: list[pl.Series | AmbiguousFormat] = []
        for table, part in zip(self.tables, self.parts, strict=True):
            try:
                found.append(parse_times(part, native=table.sheet.native)["local"].dt.date())
            except AmbiguousFormat as doubt:
                found.append(doubt)
        return found

    @cached_property
    def read_numbers(self) -> list[pl.Series | AmbiguousFormat]:
        found: list[pl.Series | AmbiguousFormat] = []
        for table, part in zip(self.tables, self.parts, strict=True):
            try:
                found.append(parse_numbers(part, native=table.sheet.native, separator=table.sheet.separator))
            except AmbiguousFormat as doubt:
                found.append(doubt)
        return found

    @cached_property
    def dates(self) -> pl.Series:
        """Good enough as evidence: an open order is read day first."""
        return pl.concat(
            read if isinstance(read, pl.Series) else _safe_dates(part, True)
            for read, part in zip(self.read_dates, self.parts, strict=True)
        )

    @cached_property
    def numbers(self) -> pl.Series:
        """Good enough as evidence: an open mark is read as grouping thousands."""
        return pl.concat(
            read if isinstance(read, pl.Series) else _safe_numbers(part, bool(part.str.contains(",").any()))
            for read, part in zip(self.read_numbers, self.parts, strict=True)
        )


class Layout:
    """Tables to be read by one source, with the columns that all of them have."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self.tables = tables
        shared = [key for key in tables[0].positions if all(key in table.positions for table in tables)]
        self.columns = {key: Column(key, tables) for key in shared}
        self.rows = sum(len(table.records) for table in tables)
        self.name_topics = frozenset[str]().union(*map(topics, tables[0].names))

    @property
    def place(self) -> str:
        return self.tables[0].place + (f" (and {len(self.tables) - 1:,} like it)" if len(self.tables) > 1 else "")


def _draw(values: pl.Series, most: int) -> pl.Series:
    return values if len(values) <= most else values.sample(most, seed=0)


def _safe_dates(values: pl.Series, day_first: bool) -> pl.Series:
    try:
        return parse_times(values, date_order="dmy" if day_first else "mdy")["local"].dt.date()
    except AmbiguousFormat:
        return parse_times(values, date_format="%Y-%d-%m")["local"].dt.date()


def _safe_numbers(values: pl.Series, point: bool) -> pl.Series:
    try:
        return parse_numbers(values, decimal="." if point else ",")
    except AmbiguousFormat:  # Mixed currencies, which are numbers all the same.
        return parse_numbers(values.str.replace_all(r"[^0-9.,-]", ""), decimal="." if point else ",")
