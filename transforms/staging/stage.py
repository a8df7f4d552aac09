"""Bring the schema `staged` up to date with the kept files and the settings."""

from dataclasses import dataclass
from datetime import datetime

from duckdb import DuckDBPyConnection

from failflow.errors import InputError, did_you_mean
from failflow.record_kinds import KindName
from failflow.settings import Settings
from failflow.transforms.background import in_background
from failflow.transforms.notice import Notice
from failflow.transforms.parsing import fold_name
from failflow.transforms.sources import Feeds
from failflow.transforms.staging.kept_sheet import KeptVersion
from failflow.transforms.staging.memos import Memo, keep_memo, parse_memo, read_memos, signature
from failflow.transforms.staging.one_file import FileStaging, fate_of_file
from failflow.transforms.staging.spellings import unify_spellings
from failflow.transforms.staging.tables import create_tables, drop_rows, show_written
from failflow.transforms.staging.versions import find_superseded
from failflow.wording import listed

# Standard columns that compare_by may name, beside attributes.
STANDARD_FACTORS = ("unit_id", "position", "cause", "failure_mode", "severity", "action")


@dataclass(frozen=True)
class Staged:
    kinds_present: frozenset[KindName]
    notices: list[Notice]


def stage(connection: DuckDBPyConnection, versions: list[KeptVersion], settings: Settings) -> Staged:
    """Parse the files, which come in the order of loading, from the first whose staged rows no longer hold.

    The result is that of parsing them all.
    """
    feeds, compare_by, now = Feeds(settings), settings.fleet.compare_by, datetime.now()
    taking = [feeds.of(*version.names) for version in versions]
    signatures = []
    for version, own in zip(versions, taking, strict=True):
        fate = fate_of_file(version, own)
        signatures.append(signature(version, [], fate, compare_by) if fate else signature(version, own, compare_by))

    memos = _keep_what_holds(connection, versions, signatures, now)
    with in_background(connection) as background:
        for index in range(len(memos), len(versions)):
            version = versions[index]
            spellings = memos[-1].spellings if memos else {fold_name(name): name for name in compare_by}
            memo = Memo(memos[-1].end_row if memos else 0, version.is_in_inbox, spellings=dict(spellings))
            FileStaging(background, version, compare_by, now, memo).run(taking[index])
            keep_memo(connection, version.file_id, signatures[index], memo)
            memos.append(memo)
    show_written(connection)

    _require_factors(compare_by, sorted({name for memo in memos for name in memo.attributes}))
    notices = [notice for memo in memos for notice in memo.notices]
    if skipped := [place for memo in memos for place in memo.skipped]:
        message = f"Sheets that no source names, or that lack its columns, were skipped: {listed(skipped, 20)}."
        notices.append(Notice("note", "sheet-skipped", message))
    kinds = frozenset(kind for memo in memos for kind in memo.kinds)
    unify_spellings(connection, kinds)
    find_superseded(connection, kinds)
    return Staged(kinds, notices)


def _keep_what_holds(
    connection: DuckDBPyConnection, versions: list[KeptVersion], signatures: list[str | None], now: datetime
) -> list[Memo]:
    """A file's rows are numbered, and its attributes spelt, after those before it. So only the first files can stay."""
    stored, memos = read_memos(connection), []
    for version, wanted, (found, text) in zip(versions, signatures, stored, strict=False):
        if wanted is None or found != wanted or not (memo := parse_memo(text)).holds(version, now):
            break
        memos.append(memo)
    if not memos:
        create_tables(connection)
    elif len(memos) < len(stored):
        drop_rows(connection, first_row=memos[-1].end_row, first_file=versions[len(memos) - 1].file_id + 1)
    if len(memos) < len(stored):
        connection.execute("checkpoint")  # The new rows can then use the old ones' space.
    return memos


def _require_factors(compare_by: tuple[str, ...], attributes: list[str]) -> None:
    known = [*attributes, *STANDARD_FACTORS]
    for name in compare_by:
        if name not in known:
            raise InputError(
                "failflow.toml, [fleet] compare_by",
                f"no file has an attribute {name!r}",
                f"{did_you_mean(name, known)}Name a further column of the units, claims or repairs, "
                f"or one of {', '.join(STANDARD_FACTORS)}.",
            )
