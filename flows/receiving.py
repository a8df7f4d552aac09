"""Take the inbox's new files into the warehouse."""

import json
from dataclasses import asdict, replace
from datetime import datetime
from hashlib import sha256
from pathlib import Path

from duckdb import DuckDBPyConnection

from failflow.errors import InputError, did_you_mean
from failflow.project import Project
from failflow.record_kinds import KINDS
from failflow.transforms.notice import Notice
from failflow.transforms.reading import check_size, read_file
from failflow.transforms.sources import Feeds, find_files
from failflow.warehouse import received
from failflow.warehouse.cells import Cells
from failflow.warehouse.received import KeptFile
from failflow.wording import listed


def require_files(project: Project, feeds: Feeds, kept: list[KeptFile]) -> tuple[list[str], list[str]]:
    """Return the files to load and those that no source takes. Stop when a source has nothing, now or kept."""
    taken, ignored = find_files(project.folder, feeds)
    names = [*taken, *(name for file in kept for name in file.names)]
    if not names and not ignored:
        raise InputError(
            str(project.inbox),
            "the inbox is empty",
            "Put your files there: units.csv and claims.csv with the standard columns, or any export with "
            "`failflow init` to map it.",
        )
    for feed in feeds.configured:
        if not any(feed.takes(name) for name in names):
            raise InputError(
                f"{feed.place} files",
                f"no file matches {' or '.join(map(repr, feed.source.files))}",
                f"{did_you_mean(feed.source.files[0], [*names, *ignored])}"
                "Paths start at the project's folder, as in inbox/claims*.csv.",
            )
    if not names:
        raise InputError(
            str(project.inbox),
            f"no source takes {listed(ignored)}",
            f"Start a file's name with {', '.join(KINDS)}, or run `failflow init` to map it.",
        )
    return taken, ignored


def receive(connection: DuckDBPyConnection, cells: Cells, project: Project, feeds: Feeds, run_id: int) -> list[Notice]:
    inbox = _Inbox(connection, cells, project.folder, feeds, run_id)
    taken, ignored = require_files(project, feeds, list(inbox.kept.values()))
    # Files that arrive together load in the order in which they were written, whatever they are called.
    for name in sorted(taken, key=lambda name: (project.folder / name).stat().st_mtime_ns):
        inbox.take(name)
    received.remember_inbox(connection, inbox.seen)
    notices = inbox.notices
    if ignored:
        message = f"No source takes {listed(ignored)}. Map each file in [[sources]], or move it out of the inbox."
        notices.append(Notice("warning", "file-not-loaded", message))
    if not taken:
        notices.append(Notice("note", "empty-inbox", "The inbox has nothing to load; the kept rows were used."))
    return notices


class _Inbox:
    def __init__(self, connection: DuckDBPyConnection, cells: Cells, folder: Path, feeds: Feeds, run_id: int) -> None:
        self.connection = connection
        self.cells = cells
        self.folder = folder
        self.feeds = feeds
        self.run_id = run_id
        self.kept = {file.file_id: file for file in received.kept_files(connection)}
        self.before = received.last_inbox(connection)
        self.seen: dict[str, tuple[str, int]] = {}
        self.notices: list[Notice] = []

    def take(self, name: str) -> None:
        options = json.dumps(asdict(self.feeds.read_options(name)))
        stamp = self._stamp(name)
        old_stamp, file_id = self.before.get(name, ("", 0))
        if stamp != old_stamp or self.kept[file_id].read_options != options:
            content = self._read(name)
            if self._stamp(name) != stamp:
                self._warn("file-being-written", f"{name} changed while it was read, and waits for the next run.")
                return
            digest = sha256(content).hexdigest()
            known = next((file for file in self.kept.values() if file.sha256 == digest), None)
            if known:
                file_id = known.file_id
                self._meet_again(known, name, content, options)
            else:
                file_id = max(self.kept, default=0) + 1
                now = datetime.now().replace(microsecond=0)
                self._keep(KeptFile(file_id, name, [name], digest, len(content), options, now, False), content)
        self.seen[name] = (stamp, file_id)
        file = self.kept[file_id]
        if file.is_withdrawn:
            message = f"{name} is withdrawn and does not count. To load it again, take it out of the inbox for one run."
            self.notices.append(Notice("note", "withdrawn-file", message))
        elif any(
            other.file == name and other.file_id > file_id and not other.is_withdrawn for other in self.kept.values()
        ):
            self._warn(
                "earlier-version",
                f"{name} is again what it was on {file.loaded_at:%Y-%m-%d}, and the version loaded since still "
                f"stands. To go back, run `failflow forget --earlier {name}`.",
            )

    def _keep(self, file: KeptFile, content: bytes) -> None:
        sheets = read_file(content, file.file, self.feeds.read_options(file.file))
        if not sheets:
            raise InputError(file.file, "the file is empty", "Copy it again, or take it out of the inbox.")
        received.keep_file(self.connection, self.cells, file, sheets, self.run_id)
        earlier = [other for other in self.kept.values() if file.file in other.names][-1:]
        for other in earlier:
            if other.bytes < file.bytes and sha256(memoryview(content)[: other.bytes]).hexdigest() == other.sha256:
                received.mark_continued(self.connection, other.file_id, by=file.file_id)
        self.kept[file.file_id] = file

    def _meet_again(self, file: KeptFile, name: str, content: bytes, options: str) -> None:
        received.add_name(self.connection, file.file_id, name)
        has_stayed = any(file_id == file.file_id for _, file_id in self.before.values())
        if file.is_withdrawn and not has_stayed:
            received.set_withdrawn(self.connection, [file.file_id], None)
            file = replace(file, is_withdrawn=False)
        if file.read_options != options:
            sheets = read_file(content, name, self.feeds.read_options(name))
            received.read_again(self.connection, self.cells, file.file_id, options, sheets)
        self.kept[file.file_id] = replace(file, read_options=options)

    def _read(self, name: str) -> bytes:
        path = self.folder / name
        check_size(path.stat().st_size, name)
        try:
            return path.read_bytes()
        except PermissionError:
            raise InputError(
                name, "it may not be read", "Close the program that holds it, or mend its rights."
            ) from None

    def _stamp(self, name: str) -> str:
        status = (self.folder / name).stat()
        return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"

    def _warn(self, kind: str, message: str) -> None:
        self.notices.append(Notice("warning", kind, message))
