"""What was issued, kept so that it can be written again. A record is never changed or replaced.

Each is gzipped JSON in two lines: its heading, which is quick to read, and its content.
"""

import gzip
import json
import re
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from failflow.errors import FailflowError, InputError
from failflow.reports.content import Report
from failflow.reports.storage import from_plain, to_plain

_FORMAT = 1


@dataclass(frozen=True)
class Heading:
    """``failures`` are those of the period. ``forecasts`` holds columns, for the track record of later reports."""

    period: str
    scope: str
    revision: int
    issued_on: str
    run_id: int
    as_of: str
    is_complete: bool
    failures: int
    summary: list[str]
    settings: dict[str, Any]
    forecasts: dict[str, list[Any]]


@dataclass(frozen=True)
class Archive:
    """The records of one scope, whose file names carry ``suffix``."""

    folder: Path
    suffix: str

    def stem(self, period: str, revision: int) -> str:
        return f"{period}{self.suffix}{f'.r{revision}' if revision > 1 else ''}"

    def path(self, period: str, revision: int) -> Path:
        return self.folder / f"{self.stem(period, revision)}.json.gz"

    def revisions(self) -> dict[str, list[int]]:
        """By period, in order."""
        pattern = re.compile(rf"(\d{{4}}(?:-Q?\d+)?){re.escape(self.suffix)}(?:\.r(\d+))?\.json\.gz")
        found: dict[str, list[int]] = {}
        for name in filter(None, (pattern.fullmatch(path.name) for path in self.folder.glob("*.json.gz"))):
            found.setdefault(name[1], []).append(int(name[2] or 1))
        return {period: sorted(found[period]) for period in sorted(found)}

    def heading(self, period: str, revision: int) -> Heading:
        [heading] = self._read(period, revision, 1)
        del heading["format"]
        return Heading(**heading)

    def content(self, period: str, revision: int) -> Report:
        return from_plain(self._read(period, revision, 2)[1])

    def _read(self, period: str, revision: int, lines: int) -> list[Any]:
        path = self.path(period, revision)
        try:
            with gzip.open(path, "rt", encoding="ascii") as file:
                found = [json.loads(file.readline()) for _ in range(lines)]
        except (gzip.BadGzipFile, EOFError, zlib.error, ValueError):
            remedy = "Restore it from a backup, or move it away and issue the report anew."
            raise FailflowError(str(path), "this record of an issued report is damaged", remedy) from None
        if found[0]["format"] > _FORMAT:
            raise InputError(str(path), "it was issued by a newer failflow", "Upgrade failflow.")
        return found


def packed(heading: Heading, content: Report) -> bytes:
    lines = ({"format": _FORMAT, **asdict(heading)}, to_plain(content))
    return gzip.compress("".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines).encode(), 4, mtime=0)
