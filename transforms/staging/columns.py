"""The columns of one sheet as one source sees them: by header, by standard name or derived."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import polars as pl

from failflow.errors import InputError, did_you_mean
from failflow.transforms.parsing import MISSING, AmbiguousFormat, clean_text, fold_name, parse_numbers, parse_times
from failflow.transforms.sources import Feed
from failflow.transforms.staging.expressions import Expression, UnboundExpression, Use, parse_expression
from failflow.transforms.staging.kept_sheet import KeptSheet


class MissingColumn(InputError):
    """The sheet lacks a column that the source needs."""


@dataclass(frozen=True)
class Column:
    label: str  # What the user calls it.
    text: pl.Series
    native: bool  # Written by a program, so 1.234 is a decimal.
    problem: pl.Series | None = None  # Why a derived value could not be worked out, row by row.


class SheetColumns:
    def __init__(self, kept: KeptSheet, feed: Feed) -> None:
        self.kept = kept
        self.feed = feed
        self.source = feed.source
        self.rows = kept.sheet.rows
        self._positions: dict[str, list[int]] = defaultdict(list)
        for position, header in enumerate(kept.sheet.header):
            if header:
                self._positions[fold_name(header)].append(position)
        self._mapped = {fold_name(header) for headers in self.source.columns.values() for header in headers}
        self._derived = {fold_name(name): name for name in self.source.derive}
        self._codes = {fold_name(name): codes for name, codes in self.source.codes.items()}

    def has(self, name: str) -> bool:
        return fold_name(name) in self._derived or self._position_of_standard(name) is not None

    def standard(self, name: str, deriving: tuple[str, ...] = (), keep: Collection[str] = ()) -> Column | None:
        """Return a standard column or a derived one, with its codes translated."""
        codes = self._codes.get(fold_name(name), {})
        if derived := self._derived.get(fold_name(name)):
            column = self._evaluate(self.source.derive[derived], f"derive.{derived}", (*deriving, derived))
            column = Column(derived, self._clean(column.text, [*codes, *keep]), column.native, column.problem)
        elif (position := self._position_of_standard(name)) is not None:
            column = self._cells(position, [*codes, *keep])
        else:
            return None
        return self._translate(column, codes)

    def attributes(self, also: Collection[str]) -> Iterator[Column]:
        """Yield the columns that fill no standard one, and the mapped ones named in ``also``."""
        standard = {fold_name(name) for name in self.feed.kind.names}
        used = {self._position_of_standard(name) for name in self.feed.kind.names if name not in self.source.derive}
        wanted = {fold_name(name) for name in also} - standard
        for folded, (position, *_) in self._positions.items():
            if folded not in self._derived and (position not in used or folded in wanted):
                codes = self._codes.get(folded, {})
                yield self._translate(self._cells(position, codes), codes)
        for folded, name in self._derived.items():
            if folded not in standard and (column := self.standard(name)):
                yield column

    def condition(self) -> Column | None:
        return self._evaluate(self.source.where, "where", (), condition=True) if self.source.where else None

    def numbers(self, column: Column) -> pl.Series:
        with self._naming_ambiguity(column):
            return parse_numbers(
                column.text, decimal=self.source.decimal, native=column.native, separator=self.kept.sheet.separator
            )

    def times(self, column: Column) -> pl.DataFrame:
        with self._naming_ambiguity(column):
            return parse_times(
                column.text,
                date_order=self.source.date_order,
                date_format=self.source.date_format,
                native=column.native,
            )

    def missing(self, what: str, name: str, remedy: str) -> MissingColumn:
        header = [header for header in self.kept.sheet.header if header]
        listed = ", ".join(map(repr, header[:30])) + (", ..." if len(header) > 30 else "")
        return MissingColumn(
            f"{self.kept.place}, line {self.kept.sheet.header_line}",
            f"the header has no column {what}",
            f"{did_you_mean(name, header)}{remedy} The header holds {listed}.",
        )

    def _position(self, header: str) -> int | None:
        headers = self.kept.sheet.header
        alike = self._positions.get(fold_name(header), [])
        positions = [position for position in alike if headers[position] == header] if len(alike) > 1 else alike
        if len(alike) > 1 and len(positions) != 1:
            raise InputError(
                f"{self.kept.place}, line {self.kept.sheet.header_line}",
                f"columns {' and '.join(str(position + 1) for position in alike)} are both called {header!r}",
                "Rename one of them in the file.",
            )
        return positions[0] if positions else None

    def _position_of_standard(self, name: str) -> int | None:
        if name not in self.source.columns:
            return None if fold_name(name) in self._mapped else self._position(name)
        found = (self._position(header) for header in self.source.columns[name])
        return next((position for position in found if position is not None), None)

    def _cells(self, position: int, keep: Collection[str] = ()) -> Column:
        text = self._clean(self.rows[f"cell_{position + 1}"], keep)
        return Column(self.kept.sheet.header[position], text, self.kept.sheet.native)

    def _clean(self, text: pl.Series, keep: Collection[str]) -> pl.Series:
        """A word that the settings name, such as the region NA, is a value and not a missing one."""
        named = {word.casefold() for word in keep}
        markers = MISSING if self.source.missing is None else self.source.missing
        return clean_text(text, [marker for marker in markers if marker.casefold() not in named] if named else markers)

    def _translate(self, column: Column, codes: dict[str, str]) -> Column:
        if not codes:
            return column
        meanings = {fold_name(code): meaning for code, meaning in codes.items() if code not in ("*", "")}
        found = {
            code: meanings.get(fold_name(code), codes.get("*", code)) or None
            for code in column.text.drop_nulls().unique()
        }
        text = column.text.replace_strict(found, default=None, return_dtype=pl.String) if found else column.text
        if codes.get(""):
            text = pl.select(pl.when(column.text.is_null()).then(pl.lit(codes[""])).otherwise(text)).to_series()
        return Column(column.label, text, column.native, column.problem)

    def _evaluate(self, text: str, key: str, deriving: tuple[str, ...], *, condition: bool = False) -> Column:
        expression = parse_expression(text, f"{self.feed.place} {key}")
        found = {name: self._named(name, deriving, expression) for name in expression.uses}
        inputs = {name: column for name, column in found.items() if column is not None}
        # A function such as make_date or year shows only by refusing text that it wants a value.
        attempts: list[dict[str, Use]] = [expression.uses]
        texts = [name for name in inputs if expression.uses[name] == "text"]
        for names in [*([name] for name in texts), texts]:
            attempts.append(expression.uses | dict.fromkeys(names, "value"))
        refusals = []
        for uses in attempts:
            typed = {name: self._typed(column, uses[name]) for name, column in inputs.items()}
            try:
                result = expression.evaluate(typed, len(self.rows), condition=condition)
            except UnboundExpression as refusal:
                refusals.append(refusal)
                continue
            problems = [column.problem for column in inputs.values() if column.problem is not None]
            problems += [
                reason_where(
                    column.text.is_not_null() & typed[name].is_null(),
                    f"{key} needs a number or a date in {column.label}, which holds '",
                    column.text,
                    "'. Correct the value.",
                )
                for name, column in inputs.items()
            ]
            problems.append(
                reason_where(result.failed, f"{key} fails on this row's values. Correct them, or the expression.")
            )
            native = self.kept.sheet.native or not result.is_text
            return Column(key, result.values, native, pl.select(pl.coalesce(problems)).to_series())
        for name in (name for name in found if name not in inputs):
            raise self.missing(
                f"{name!r}, which {key} uses in {self.feed.place}", name, "Correct it, or put text in 'single quotes'."
            )
        raise InputError(
            f"{self.feed.place} {key}", f"it cannot be worked out for {self.kept.place}: {refusals[0]}", "Correct it."
        )

    def _named(self, name: str, deriving: tuple[str, ...], expression: Expression) -> Column | None:
        """In an expression the file's own header comes first, then derived and standard names."""
        if (position := self._position(name)) is not None:
            return self._cells(position, expression.texts)
        if fold_name(name) in map(fold_name, deriving):
            return None
        return self.standard(name, deriving, expression.texts)

    def _typed(self, column: Column, use: Use) -> pl.Series:
        if use == "text":
            return column.text
        filled = column.text.count()
        if use != "time":
            numbers = self.numbers(column)
            if use == "number" or 2 * numbers.count() >= filled:
                is_whole = ((numbers == numbers.round()) & (numbers.abs() < 2**31)).all()
                return numbers.cast(pl.Int32) if is_whole else numbers
        times = self.times(column)["local"]
        if use == "value" and 2 * times.count() < filled:
            return column.text
        return times.dt.date() if (times == times.dt.truncate("1d")).all() else times

    @contextmanager
    def _naming_ambiguity(self, column: Column) -> Iterator[None]:
        try:
            yield
        except AmbiguousFormat as doubt:
            where = "under [formats] in failflow.toml" if self.feed.block is None else f"in {self.feed.place}"
            raise InputError(
                f"{self.kept.place}, line {self.rows['line'][doubt.index]}, column {column.label!r}",
                doubt.cause.rstrip("."),
                f"{doubt.remedy} The setting goes {where}.",
            ) from None


def reason_where(mask: pl.Series, *parts: str | pl.Series) -> pl.Series:
    """Return a message on the rows of the mask, and null elsewhere. Values from the file are cut short."""
    if not mask.any():
        return pl.repeat(None, len(mask), dtype=pl.String, eager=True)
    pieces = [pl.lit(part) if isinstance(part, str) else pl.lit(part).str.slice(0, 80) for part in parts]
    return pl.select(pl.when(mask).then(pl.concat_str(pieces))).to_series()
