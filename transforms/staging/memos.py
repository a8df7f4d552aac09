"""What staging found in each file, and whether that still holds."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from hashlib import sha256
from pathlib import Path

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection
from pydantic import TypeAdapter

from failflow import record_kinds, transforms
from failflow.record_kinds import KindName
from failflow.transforms.notice import Notice
from failflow.transforms.sources import Feed
from failflow.transforms.staging.kept_sheet import KeptVersion

# SQL whose value changes from night to night. A header that matches by chance only costs time.
_UNSTEADY = re.compile(
    r"(?i)current_(date|time|local)|localtime|\b(now|today|age|ago|transaction_timestamp|\w*(random|uuid)\w*)\W*\("
)


@dataclass
class Memo:
    end_row: int  # The first `row_id` after the file's.
    was_in_inbox: bool
    kinds: set[KindName] = field(default_factory=set)
    attributes: set[str] = field(default_factory=set)
    spellings: dict[str, str] = field(default_factory=dict)  # Of attributes, in this file and all before it.
    skipped: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    # Whether a repair finishes in the future depends on the clock. Its rows hold while that stays between these.
    holds_from: datetime = datetime.min
    holds_until: datetime = datetime.max

    def holds(self, version: KeptVersion, now: datetime) -> bool:
        # A file in the inbox has to pass more checks.
        return (self.was_in_inbox or not version.is_in_inbox) and self.holds_from <= now < self.holds_until


_MEMO = TypeAdapter(Memo)


def signature(version: KeptVersion, feeds: list[Feed], *more: object) -> str | None:
    """A digest of all that a file's staged rows depend on; None if they hold for one run only."""
    sources = [feed.source for feed in feeds]
    if any(_UNSTEADY.search(text) for source in sources for text in (source.where or "", *source.derive.values())):
        return None
    mapping = [(feed.block, feed.source.model_dump_json()) for feed in feeds]
    return sha256(ascii((_code(), version.file_id, version.file, version.content, mapping, more)).encode()).hexdigest()


def read_memos(connection: DuckDBPyConnection) -> list[tuple[str | None, str]]:
    """Each staged file's signature and memo, in the order of loading. A memo can be read if the signature matches."""
    try:
        return connection.execute("select signature, memo from staged.memos order by file_id").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException):
        return []


def parse_memo(text: str) -> Memo:
    return _MEMO.validate_json(text)


def keep_memo(connection: DuckDBPyConnection, file_id: int, signed: str | None, memo: Memo) -> None:
    connection.execute("insert into staged.memos values (?, ?, ?)", [file_id, signed, _MEMO.dump_json(memo).decode()])


@cache
def _code() -> str:
    """Any other build of failflow, or of the libraries that parse, may read a value otherwise."""
    digest = sha256(f"{pl.__version__} {duckdb.__version__}".encode())
    for path in (Path(record_kinds.__file__), *sorted(Path(transforms.__file__).parent.rglob("*.py"))):
        digest.update(path.read_bytes())
    return digest.hexdigest()
