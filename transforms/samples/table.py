"""One sheet of a file that is given on the command line, and the account of its rows."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from failflow.errors import InputError, did_you_mean
from failflow.settings import Formats
from failflow.transforms.parsing import MISSING, AmbiguousFormat, clean_text, fold_name, parse_numbers, parse_times
from failflow.transforms.reading import ReadOptions, Sheet, check_size, read_file
from failflow.transforms.reading.sheet import place_of
from failflow.wording import listed


@dataclass
class Account:
    """What was left out or assumed while reading. Each entry is a sentence that names its place."""

    rejected: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Table:
    def __init__(self, file: str, sheet: Sheet, formats: Formats, account: Account) -> None:
        self.place = place_of(file, sheet.name)
        self.sheet = sheet
        self.header = sheet.header
        self.rows = sheet.rows.filter(pl.col("skipped").is_null())
        self.account = account
        self._formats = formats

    def position(self, *names: str) -> int | None:
        """Find the column that bears the first of these names, in any spelling."""
        for name in names:
            found = [index for index, header in enumerate(self.header) if fold_name(header) == fold_name(name)]
            if len(found) > 1:
                cause = f"columns {' and '.join(str(index + 1) for index in found)} are both called {name!r}"
                raise InputError(self.header_place, cause, "Rename one of them in the file.")
            if found:
                return found[0]
        return None

    @property
    def header_place(self) -> str:
        return f"{self.place}, line {self.sheet.header_line}" if self.sheet.header_line else self.place

    def lacks(self, name: str, remedy: str) -> InputError:
        names = [header for header in self.header if header]
        return InputError(
            self.header_place,
            f"the header has no column {name!r}",
            f"{did_you_mean(name, names)}{remedy} The header holds {listed([repr(name) for name in names], 30)}.",
        )

    def text(self, position: int | None, *, is_name: bool = False) -> pl.Series:
        """A column's cells, null where blank. In names, NA and the like are values."""
        if position is None:
            return pl.repeat(None, len(self.rows), dtype=pl.String, eager=True)
        return clean_text(self.rows[f"cell_{position + 1}"], () if is_name else MISSING)

    def numbers(self, position: int | None) -> pl.Series:
        """A column's numbers, null where blank or unreadable."""
        with self._naming_ambiguity(position):
            return parse_numbers(
                self.text(position),
                decimal=self._formats.decimal,
                native=self.sheet.native,
                separator=self.sheet.separator,
            )

    def dates(self, text: pl.Series, position: int | None = None) -> pl.Series:
        """Read the cells of the column at ``position``, or else headers, as dates."""
        with self._naming_ambiguity(position):
            return parse_times(
                text,
                date_order=self._formats.date_order,
                date_format=self._formats.date_format,
                native=self.sheet.native,
            )["local"].dt.date()

    def unreadable(self, position: int | None, values: pl.Series, wanted: str = "number") -> pl.Expr:
        """Say why, on the rows that hold text where ``values`` has none."""
        text = self.text(position)
        name = "" if position is None else self.header[position]
        return pl.when(pl.lit(text.is_not_null() & values.is_null())).then(
            pl.concat_str(
                pl.lit(f"{name} holds '"),
                pl.lit(text.str.slice(0, 80)),
                pl.lit(f"', which is no {wanted}. Correct it."),
            )
        )

    def reject(self, reasons: pl.Series) -> None:
        """Enter the rows that have a reason."""
        for line, reason in pl.DataFrame([self.rows["line"], reasons.alias("reason")]).drop_nulls().iter_rows():
            self.account.rejected.append(f"{self.place}, line {line}: {reason}")

    def note_skipped_rows(self) -> None:
        skipped = self.sheet.rows.drop_nulls("skipped").group_by("skipped", maintain_order=True).agg("line")
        for reason, lines in skipped.iter_rows():
            self.account.notes.append(f"{self.place}, line {listed(list(map(str, lines)))}: skipped ({reason}).")

    @contextmanager
    def _naming_ambiguity(self, position: int | None) -> Iterator[None]:
        try:
            yield
        except AmbiguousFormat as doubt:
            place = self.header_place
            if position is not None:
                place = f"{self.place}, line {self.rows['line'][doubt.index]}, column {self.header[position]!r}"
            raise InputError(place, doubt.cause.rstrip("."), _with_flags(doubt.remedy)) from None


def read_tables(path: Path, formats: Formats, sheets: list[str], account: Account) -> list[Table]:
    """Read the named sheets of a file, or all of them."""
    name = str(path)
    try:
        check_size(path.stat().st_size, name)
        found = read_file(
            path.read_bytes(), name, ReadOptions(formats.encoding, formats.separator, formats.header_line)
        )
    except OSError as error:
        raise InputError(name, f"it cannot be read ({error.strerror})", "Give the path of a sheet.") from None
    except InputError as error:
        raise InputError(error.place, error.cause, _with_flags(error.remedy)) from None
    if not found:
        raise InputError(name, "the file is empty", "Give a sheet with a header and rows.")
    names = [sheet.name for sheet in found if sheet.name]
    for wanted in sheets:
        if fold_name(wanted) not in map(fold_name, names):
            remedy = f"Its sheets are {listed(names)}." if names else "It is no workbook: leave --sheet out."
            raise InputError(name, f"it has no sheet {wanted!r}", did_you_mean(wanted, names) + remedy)
    chosen = [sheet for sheet in found if not sheets or fold_name(sheet.name or "") in map(fold_name, sheets)]
    return [Table(name, sheet, formats, account) for sheet in chosen]


def _with_flags(remedy: str) -> str:
    """Reword a remedy that speaks of settings: here each of them is a flag."""
    remedy = re.sub(r" in (this file's )?\[\[sources\]\]", "", remedy)
    setting = rf"\b({'|'.join(Formats.model_fields)})(?: =|(?= to ))"
    return re.sub(setting, lambda found: "--" + found[1].replace("_", "-"), remedy)
