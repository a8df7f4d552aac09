"""Which files belong to which source."""

import glob
import os
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath

from failflow.errors import InputError
from failflow.record_kinds import KINDS, Kind
from failflow.settings import Settings, Source
from failflow.transforms.reading import SUFFIXES, ReadOptions


@dataclass(frozen=True)
class Feed:
    """A source with the project's default formats filled in, and its place in the settings for messages."""

    source: Source
    block: int | None  # None for files that load by their standard name.

    @property
    def kind(self) -> Kind:
        return KINDS[self.source.kind]

    @property
    def place(self) -> str:
        return f"failflow.toml, [[sources]] block {self.block}"

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(self.source.encoding, self.source.separator, self.source.header_line)

    def takes(self, name: str) -> bool:
        if self.block is None and PurePosixPath(name).suffix.lower() not in SUFFIXES:
            return False
        return any(_pattern(pattern).fullmatch(name) for pattern in self.source.files)


class Feeds:
    """All the sources of a project. A file that no configured source takes may still load by its standard name."""

    def __init__(self, settings: Settings) -> None:
        defaults = settings.formats.model_dump(exclude_none=True)

        def feed(source: Source, block: int | None) -> Feed:
            unset = {key: value for key, value in defaults.items() if getattr(source, key) is None}
            return Feed(source.model_copy(update=unset), block)

        self.configured = [feed(source, block) for block, source in enumerate(settings.sources, start=1)]
        self.standard = [feed(Source(kind=kind, files=(f"inbox/{kind}*",)), None) for kind in KINDS]

    def of(self, *names: str) -> list[Feed]:
        """Return the sources that take a file, which may have arrived under several names."""
        for feeds in (self.configured, self.standard):
            if taking := [feed for feed in feeds if any(feed.takes(name) for name in names)]:
                return taking
        return []

    def read_options(self, name: str) -> ReadOptions:
        first, *others = self.of(name)
        for other in others:
            if other.read_options != first.read_options:
                raise InputError(
                    other.place,
                    f"it reads {name} with another encoding, separator or header_line than block {first.block}",
                    "Give both blocks the same values.",
                )
        return first.read_options


def find_files(folder: Path, feeds: Feeds) -> tuple[list[str], list[str]]:
    """Return the names of the files that some source takes, and of those in the inbox that none does."""
    names = {path.relative_to(folder).as_posix() for path in (folder / "inbox").rglob("*")}
    for feed in feeds.configured:
        for pattern in feed.source.files:
            # Only * and ? are wild: people put square brackets in file names.
            literal = _normal(pattern).replace("[", "[[]")
            names.update(Path(name).as_posix() for name in glob.glob(literal, root_dir=folder, recursive=True))  # noqa: PTH207
    present = sorted(name for name in names if (folder / name).is_file() and not _is_scratch(name))
    for name in present:
        if (shown := name.encode(errors="replace").decode()) != name:
            raise InputError(shown, "its name is not in UTF-8, as after unpacking some Windows archives", "Rename it.")
    taken = [name for name in present if feeds.of(name)]
    return taken, [name for name in present if not feeds.of(name) and name.count("/") == 1]


def _is_scratch(name: str) -> bool:
    """Tell the files that editors, browsers and copy tools keep beside the real ones."""
    base = PurePosixPath(name).name.lower()
    return (
        base.startswith((".", "~$"))
        or base.endswith(("~", ".part", ".partial", ".filepart", ".crdownload", ".tmp"))
        or base in ("thumbs.db", "desktop.ini")
    )


def _normal(pattern: str) -> str:
    return Path(os.path.normpath(pattern.replace("\\", "/"))).as_posix()


@cache
def _pattern(pattern: str) -> re.Pattern[str]:
    """Match names without the disk, since kept files may have left it."""
    wild = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}
    parts = re.split(r"(\*\*/|\*\*|\*|\?)", _normal(pattern))
    return re.compile("".join(wild.get(part, re.escape(part)) for part in parts), re.IGNORECASE | re.DOTALL)
