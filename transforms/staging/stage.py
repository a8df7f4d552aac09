"""Apply the sources to all kept sheets."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

import polars as pl

from failflow.errors import InputError, did_you_mean
from failflow.record_kinds import KINDS, KindName
from failflow.settings import Settings
from failflow.transforms.notice import Notice
from failflow.transforms.parsing import fold_name
from failflow.transforms.sources import Feed, Feeds
from failflow.transforms.staging.columns import MissingColumn, SheetColumns
from failflow.transforms.staging.kept_sheet import KeptSheet
from failflow.transforms.staging.mapping import map_sheet, missing_standard, record_schema, require_columns, set_aside
from failflow.transforms.staging.spellings import unify_spellings
from failflow.transforms.staging.versions import find_superseded
from failflow.wording import listed

# Standard columns that compare_by may name, beside attributes.
STANDARD_FACTORS = ("unit_id", "position", "cause", "failure_mode", "severity", "action")
_ASIDE = pl.Schema(
    {"sheet_id": pl.Int32, "line": pl.Int64, "outcome": pl.String, "rule": pl.String, "reason": pl.String}
)


@dataclass(frozen=True)
class Staged:
    """`row_id` numbers the rows of all the tables together. A line that two sources take has two."""

    records: dict[KindName, pl.DataFrame]
    superseded: pl.DataFrame
    set_aside: pl.DataFrame  # Rows that no source maps, each with its fate.
    flags: pl.DataFrame
    kinds_present: frozenset[KindName]
    notices: list[Notice]


def stage(sheets: Iterable[KeptSheet], settings: Settings) -> Staged:
    """Map sheets, which come in the order of loading."""
    staging = _Staging(settings)
    for _, file in groupby(sheets, key=lambda kept: kept.file_id):
        staging.add_file(list(file))
    return staging.finish()


class _Staging:
    def __init__(self, settings: Settings) -> None:
        self.feeds = Feeds(settings)
        self.compare_by = settings.fleet.compare_by
        self.spellings = {fold_name(name): name for name in self.compare_by}
        self.attributes: set[str] = set()
        self.records: dict[KindName, list[pl.DataFrame]] = defaultdict(list)
        self.aside = [pl.DataFrame(schema=_ASIDE)]
        self.flags = [pl.DataFrame(schema={"row_id": pl.Int64, "rule": pl.String, "message": pl.String})]
        self.skipped: list[str] = []
        self.notices: list[Notice] = []
        self.rows = 0

    def add_file(self, sheets: list[KeptSheet]) -> None:
        file = sheets[0]
        feeds = self.feeds.of(*file.names)
        if file.is_withdrawn:
            self._set_aside(sheets, "filtered", "withdrawn", "Its file was withdrawn with `failflow forget`.")
        elif file.is_continued or (not file.is_latest and feeds and all(feed.source.complete for feed in feeds)):
            self._set_aside(sheets, "superseded", "later-file", "A later version of its file takes its place.")
        elif not feeds:
            self._set_aside(sheets, "filtered", "no-source", "No source takes its file any more.")
            self._warn("no-source", f"No source takes {file.file} any more, so its kept rows do not count.", file)
        else:
            self._map_file(sheets, feeds)

    def _map_file(self, sheets: list[KeptSheet], feeds: list[Feed]) -> None:
        file = sheets[0]
        taken: set[int] = set()
        gap: MissingColumn | None = None
        for feed in feeds:
            try:
                taken |= self._map_with(sheets, feed)
            except MissingColumn as error:
                # A file that has left the inbox cannot be corrected, and must not stop every later run.
                if file.is_in_inbox:
                    raise
                gap = error
        left = [kept for kept in sheets if kept.sheet_id not in taken]
        if gap and left:
            self._set_aside(left, "rejected", "missing-column", f"{gap.cause.capitalize()}. {gap.remedy}")
            self._warn("missing-column", f"Kept rows do not fit the settings and do not count. {gap}", file)
        else:
            self._set_aside(left, "filtered", "sheet-skipped", "No source takes its sheet.")
            self.skipped += [kept.place for kept in left]

    def _map_with(self, sheets: list[KeptSheet], feed: Feed) -> set[int]:
        fitting: list[SheetColumns] = []
        gaps: list[MissingColumn] = []
        for kept in _chosen(sheets, feed):
            columns = SheetColumns(kept, feed)
            try:
                require_columns(columns)
                mapped = map_sheet(columns, compare_by=self.compare_by, spellings=self.spellings)
            except MissingColumn as gap:
                if feed.source.sheets and kept.is_in_inbox:
                    raise
                gaps.append(gap)
                continue
            fitting.append(columns)
            self.attributes.update(mapped.attributes)
            self.flags.append(mapped.flags.select(pl.col("row").alias("row_id") + self.rows, "rule", "message"))
            self.records[feed.kind.name].append(self._numbered(mapped.records))
        if not fitting:
            raise gaps[0]
        if sheets[0].is_in_inbox:
            # Sheets may differ, but a mapped column that none of them has is a mistake.
            for name, headers in feed.source.columns.items():
                if headers and not any(columns.has(name) for columns in fitting):
                    raise missing_standard(fitting[0], name)
            for name in feed.source.codes:
                if not any(columns.has(name) for columns in fitting):
                    raise fitting[0].missing(f"{name!r}, whose codes {feed.place} translates", name, "Correct it.")
        return {columns.kept.sheet_id for columns in fitting}

    def finish(self) -> Staged:
        known = [*self.attributes, *STANDARD_FACTORS]
        for name in self.compare_by:
            if name not in known:
                raise InputError(
                    "failflow.toml, [fleet] compare_by",
                    f"no file has an attribute {name!r}",
                    f"{did_you_mean(name, known)}Name a further column of the units, claims or repairs, "
                    f"or one of {', '.join(STANDARD_FACTORS)}.",
                )
        if self.skipped:
            message = (
                f"Sheets that no source names, or that lack its columns, were skipped: {listed(self.skipped, 20)}."
            )
            self.notices.append(Notice("note", "sheet-skipped", message))
        records = unify_spellings(
            {
                name: pl.concat([self._numbered(pl.DataFrame(schema=record_schema(kind))), *self.records.get(name, [])])
                for name, kind in KINDS.items()
            }
        )
        return Staged(
            records,
            pl.concat([find_superseded(records[name], kind) for name, kind in KINDS.items()]),
            self._numbered(pl.concat(self.aside)),
            pl.concat(self.flags),
            frozenset(self.records),
            self.notices,
        )

    def _numbered(self, rows: pl.DataFrame) -> pl.DataFrame:
        self.rows += len(rows)
        return rows.with_columns(row_id=pl.int_range(self.rows - len(rows), self.rows, eager=True))

    def _set_aside(self, sheets: list[KeptSheet], outcome: str, rule: str, reason: str) -> None:
        self.aside += [set_aside(kept, outcome, rule, reason) for kept in sheets]

    def _warn(self, kind: str, message: str, file: KeptSheet) -> None:
        remedy = f"Mend the settings, or withdraw the rows with `failflow forget {file.file}`."
        self.notices.append(Notice("warning", kind, f"{message} {remedy}"))


def _chosen(sheets: list[KeptSheet], feed: Feed) -> list[KeptSheet]:
    if not feed.source.sheets or sheets[0].sheet.name is None:
        return sheets
    present = [kept.sheet.name or "" for kept in sheets]
    wanted = {fold_name(name): name for name in feed.source.sheets}
    chosen = [kept for kept in sheets if fold_name(kept.sheet.name or "") in wanted]
    for folded, name in wanted.items():
        if folded not in map(fold_name, present) and (sheets[0].is_in_inbox or not chosen):
            raise MissingColumn(
                sheets[0].file,
                f"it has no sheet {name!r} with rows, which {feed.place} names",
                f"{did_you_mean(name, present)}Its sheets are {', '.join(map(repr, present))}.",
            )
    return chosen
