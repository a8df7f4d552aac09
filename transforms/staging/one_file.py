"""Apply the sources to one kept file."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

import polars as pl

from failflow.errors import did_you_mean
from failflow.transforms.background import Background
from failflow.transforms.notice import Notice
from failflow.transforms.parsing import fold_name
from failflow.transforms.sources import Feed
from failflow.transforms.staging.columns import MissingColumn, SheetColumns
from failflow.transforms.staging.kept_sheet import KeptSheet, KeptVersion
from failflow.transforms.staging.mapping import map_sheet, missing_standard, require_columns, set_aside, steady_span
from failflow.transforms.staging.memos import Memo
from failflow.transforms.staging.tables import add_rows


def fate_of_file(version: KeptVersion, feeds: list[Feed]) -> tuple[str, str, str] | None:
    """The outcome, rule and reason of all its rows, if none of them counts."""
    if version.is_withdrawn:
        return "filtered", "withdrawn", "Its file was withdrawn with `failflow forget`."
    if version.is_continued or (not version.is_latest and feeds and all(feed.source.complete for feed in feeds)):
        return "superseded", "later-file", "A later version of its file takes its place."
    return None if feeds else ("filtered", "no-source", "No source takes its file any more.")


@dataclass(frozen=True)
class FileStaging:
    """Writes the file's rows into `staged`, and what it finds into the memo."""

    background: Background
    version: KeptVersion
    compare_by: Collection[str]
    now: datetime
    memo: Memo

    def run(self, feeds: list[Feed]) -> None:
        if (fate := fate_of_file(self.version, feeds)) is None:
            self._map_file(self.version.read(True), feeds)
            return
        self._set_aside(self.version.read(False), *fate)
        if fate[1] == "no-source":
            self._warn("no-source", f"No source takes {self.version.file} any more, so its kept rows do not count.")

    def _map_file(self, sheets: list[KeptSheet], feeds: list[Feed]) -> None:
        taken: set[int] = set()
        gap: MissingColumn | None = None
        for feed in feeds:
            try:
                taken |= self._map_with(sheets, feed)
            except MissingColumn as error:
                # A file that has left the inbox cannot be corrected, and must not stop every later run.
                if self.version.is_in_inbox:
                    raise
                gap = error
        left = [kept for kept in sheets if kept.sheet_id not in taken]
        if gap and left:
            self._set_aside(left, "rejected", "missing-column", f"{gap.cause.capitalize()}. {gap.remedy}")
            self._warn("missing-column", f"Kept rows do not fit the settings and do not count. {gap}")
        else:
            self._set_aside(left, "filtered", "sheet-skipped", "No source takes its sheet.")
            self.memo.skipped += [kept.place for kept in left]

    def _map_with(self, sheets: list[KeptSheet], feed: Feed) -> set[int]:
        fitting: list[SheetColumns] = []
        gaps: list[MissingColumn] = []
        for kept in _chosen(sheets, feed):
            columns = SheetColumns(kept, feed)
            try:
                require_columns(columns)
                self._map_sheet(columns)
            except MissingColumn as gap:
                if feed.source.sheets and kept.is_in_inbox:
                    raise
                gaps.append(gap)
                continue
            fitting.append(columns)
        if not fitting:
            raise gaps[0]
        if self.version.is_in_inbox:
            # Sheets may differ, but a mapped column that none of them has is a mistake.
            for name, headers in feed.source.columns.items():
                if headers and not any(columns.has(name) for columns in fitting):
                    raise missing_standard(fitting[0], name)
            for name in feed.source.codes:
                if not any(columns.has(name) for columns in fitting):
                    raise fitting[0].missing(f"{name!r}, whose codes {feed.place} translates", name, "Correct it.")
        return {columns.kept.sheet_id for columns in fitting}

    def _map_sheet(self, columns: SheetColumns) -> None:
        memo, kind = self.memo, columns.feed.kind.name
        mapped = map_sheet(columns, compare_by=self.compare_by, spellings=memo.spellings, now=self.now)
        memo.kinds.add(kind)
        memo.attributes.update(mapped.attributes)
        since, until = steady_span(mapped.records, self.now)
        memo.holds_from, memo.holds_until = max(memo.holds_from, since), min(memo.holds_until, until)
        flags = mapped.flags.select(pl.col("row").alias("row_id") + memo.end_row, "rule", "message")
        add_rows(self.background, "flags", flags)
        self._add(f"filled_{kind}", mapped.records)

    def _add(self, table: str, rows: pl.DataFrame) -> None:
        first = self.memo.end_row
        self.memo.end_row += len(rows)
        add_rows(self.background, table, rows.with_columns(row_id=pl.int_range(first, self.memo.end_row, eager=True)))

    def _set_aside(self, sheets: list[KeptSheet], outcome: str, rule: str, reason: str) -> None:
        for kept in sheets:
            self._add("set_aside", set_aside(kept, outcome, rule, reason))

    def _warn(self, kind: str, message: str) -> None:
        remedy = f"Mend the settings, or withdraw the rows with `failflow forget {self.version.file}`."
        self.memo.notices.append(Notice("warning", kind, f"{message} {remedy}"))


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
