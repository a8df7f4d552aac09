"""Read an inbox, and put the guesses about its files together as one settings file."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from failflow.errors import InputError
from failflow.record_kinds import KINDS, KindName
from failflow.settings import Settings, Source
from failflow.transforms.guessing.fleet import write_fleet
from failflow.transforms.guessing.kinds import Guess, guess_kinds
from failflow.transforms.guessing.layouts import Layout, Table
from failflow.transforms.guessing.lines import Lines, shown
from failflow.transforms.guessing.patterns import file_patterns, takes, wild_name
from failflow.transforms.guessing.source import is_meter, write_source
from failflow.transforms.reading import check_size, read_file
from failflow.transforms.sources import Feeds, find_files
from failflow.wording import counted, listed

_STANDARD = Feeds(Settings())
_DEFAULT_SHEET = re.compile(r"(?:sheet|tabelle|лист) ?[0-9]+", re.IGNORECASE)


@dataclass(frozen=True)
class Finding:
    """A file or sheet. Its kind is None if it will not load."""

    place: str
    kind: KindName | None
    rows: int | None


@dataclass(frozen=True)
class Draft:
    """`doubts` holds the line of each CHECK comment in `text`, and what it says."""

    text: str
    findings: tuple[Finding, ...]
    doubts: tuple[tuple[int, str], ...]


def draft_settings(folder: Path) -> Draft:
    """Guess the settings for the files in a project's inbox. With no file there, the draft has no findings."""
    files, _ = find_files(folder, Feeds(Settings(sources=(Source(kind="units", files=("inbox/*", "inbox/**")),))))
    tables, unread = _read(folder, files)
    guesses, unknown = guess_kinds(tables)
    loading = [guess for guess in guesses if guess.is_recognised and (guess.kind != "readings" or is_meter(guess))]
    loaded = {table: guess.kind for guess in loading for table in guess.layout.tables}

    lines = Lines()
    lines.comment("Settings drafted by `failflow init` from the files in inbox/. Its doubts are marked CHECK.")
    lines.comment("To turn a line on, delete the # before it. Then run `failflow check`.")
    lines.blank()
    bodies = [write_source(guess, loading) for guess in loading]
    if any(body.is_waiting for body in bodies):
        _write_guard(lines)
    lines.extend(write_fleet(loading))
    for guess, body in zip(loading, bodies, strict=True):
        if body.lines.has_settings or not _loads_by_name(guess, tables):
            lines.extend(_blocks(guess, body.lines, tables, files))
        else:
            lines.blank()
            lines.comment(f"{guess.layout.place}: standard name and columns, so no source is needed.")
            lines.extend(body.lines)

    in_use = {table.file for table in loaded}
    for guess in (guess for guess in guesses if guess not in loading):
        lines.blank()
        if guess.is_recognised:
            cause = f"{shown(guess.choices['usage'].column.header)} does not rise with time, as a cumulative meter does"
        else:
            cause = f"little shows what its rows are. If they are {guess.kind}, turn on the block below"
        lines.check(f"{guess.layout.place} is left out: {cause}.{_name_trap(guess.layout.tables[0].file, in_use)}")
        lines.extend(_blocks(guess, write_source(guess, loading).lines, tables, files), as_comment=True)
    for layout in unknown:
        _write_unknown(lines, layout, in_use)
    for file, reason in unread.items():
        lines.blank()
        lines.check(f"{reason}{_name_trap(file, in_use)}")

    findings = [Finding(table.place, loaded.get(table), len(table.records)) for table in tables]
    findings += [Finding(file, None, None) for file in unread]
    doubts = tuple((index + 1, doubt) for index, doubt in lines.doubts)
    return Draft("\n".join(lines.text) + "\n", tuple(findings), doubts)


def _read(folder: Path, files: Sequence[str]) -> tuple[list[Table], dict[str, str]]:
    tables, unread = [], {}
    for file in files:
        try:
            check_size((folder / file).stat().st_size, file)
            sheets = read_file((folder / file).read_bytes(), file)
        except InputError as error:
            unread[file] = str(error)
        except OSError as error:
            unread[file] = f"{file}: it cannot be read ({error.strerror})."
        else:
            tables += [Table(file, sheet) for sheet in sheets]
            if not sheets:
                unread[file] = f"{file}: it has no rows, so nothing shows what it is for."
    return tables, unread


def _loads_by_name(guess: Guess, tables: Sequence[Table]) -> bool:
    own = {table.file for table in guess.layout.tables}
    is_named = all([feed.source.kind for feed in _STANDARD.of(file)] == [guess.kind] for file in own)
    return is_named and all(table in guess.layout.tables for table in tables if table.file in own)


def _blocks(guess: Guess, body: Lines, tables: Sequence[Table], files: Sequence[str]) -> Lines:
    """One block, or several where workbooks call the source's sheets by different names."""
    own: dict[str, list[Table]] = defaultdict(list)
    for table in guess.layout.tables:
        own[table.file].append(table)
    needed = {
        column.key for field in KINDS[guess.kind].fields if field.required and (column := guess.column(field.name))
    }
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for file, mine in own.items():
        others = [table for table in tables if table.file == file and table not in mine]
        # Unnamed, next month's sheet loads too. So a series of sheets is named only if others would pass for them.
        name = mine[0].sheet.name or ""
        is_series = len(mine) > 1 or (wild_name(name) != name and not _DEFAULT_SHEET.fullmatch(name))
        must_name = any(not is_series or needed <= table.positions.keys() for table in others)
        groups[tuple(table.sheet.name for table in mine if table.sheet.name) if must_name else ()].append(file)

    lines = Lines()
    for sheets, group in groups.items():
        strangers = sorted(set(files) - set(group))
        patterns = file_patterns(group, strangers)
        rows = sum(len(table.records) for file in group for table in own[file])
        lines.blank()
        lines.comment(f"{listed(group, 3)}: {counted(rows, 'row')}")
        lines.literal("[[sources]]")
        lines.set("kind", guess.kind)
        if also := takes(patterns, strangers):
            lines.check(f"No pattern tells these files from {listed(also)}. Rename one of them.")
        if nested := [file for file in group if file.count("/") > 1]:
            lines.check(f"This loads files from a subfolder, such as {nested[0]}. Should they count?")
        lines.set("files", patterns[0] if len(patterns) == 1 else patterns)
        if sheets:
            lines.set("sheets", sheets)
        lines.extend(body)
    return lines


def _write_unknown(lines: Lines, layout: Layout, in_use: set[str]) -> None:
    first = layout.tables[0]
    headers = listed([shown(header) for header in first.sheet.header if header], 12) or "blank"
    lines.blank()
    lines.check(
        f"{layout.place} is left out: its columns ({headers}) fit no kind of record. "
        f"If it holds records, write a [[sources]] block for it.{_name_trap(first.file, in_use)}"
    )


def _name_trap(file: str, in_use: set[str]) -> str:
    feeds = [] if file in in_use else _STANDARD.of(file)
    return f" A run takes it for {feeds[0].source.kind} by its name: mend, rename or move it." if feeds else ""


def _write_guard(lines: Lines) -> None:
    lines.comment(
        "Rows are rejected while their codes are untranslated, and figures without them would be wrong. So this "
        "line makes any rejected row fail the run. Delete it once they are filled in."
    )
    lines.literal('checks = { fail_on = "rejected-rows", rejected_share = 0 }')
    lines.blank()
