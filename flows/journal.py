"""The journal: what the schedule has done, what has been told, and the messages that wait.

It lies apart from the warehouse, which a failed run must not change. One transaction marks a thing as done and queues
its message, so a crash loses neither.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

from failflow.errors import FailflowError, InputError
from failflow.project import Project

Journal = sqlite3.Connection
_FORMAT = 1
_TABLES = f"""
pragma auto_vacuum = full;
begin immediate;
create table if not exists jobs (
    key text primary key, progress text not null, absent_since real
);
create table if not exists messages (
    number integer primary key autoincrement, message text not null, queued_at real not null
);
create table if not exists attachments (
    number integer not null references messages on delete cascade, name text not null, content blob not null
);
create table if not exists deliveries (
    number integer not null references messages on delete cascade,
    channel text not null,
    reached text not null default '[]',  -- The recipients who have it already.
    attempts integer not null default 0,
    tried_at real,
    error text
);
create table if not exists told (topic text not null, key text not null, at real not null, primary key (topic, key));
create table if not exists kept (name text primary key, value text not null);
pragma user_version = {_FORMAT};
commit;
"""


@contextmanager
def open_journal(project: Project, *, to_write: bool = True) -> Iterator[Journal]:
    """Yield one transaction. To read a journal that does not exist is to read an empty one."""
    path = project.journal if to_write or project.journal.exists() else ":memory:"
    try:
        with closing(sqlite3.connect(path, timeout=30, isolation_level=None)) as journal:
            [(found,)] = journal.execute("pragma user_version")
            if found > _FORMAT:
                raise InputError(str(path), "it is from a newer failflow", "Upgrade failflow.")
            if not found:
                journal.executescript(_TABLES)
            journal.execute("pragma foreign_keys = on")
            journal.execute("begin immediate" if to_write else "begin")
            yield journal
            journal.execute("commit")
    except sqlite3.Error as error:
        raise FailflowError(
            str(project.journal),
            f"it cannot be used ({error})",
            "Check its permissions and the free space. If it is damaged, restore it from a backup or move it away.",
        ) from None


def keep(journal: Journal, name: str, value: str) -> None:
    journal.execute("insert or replace into kept values (?, ?)", [name, value])


def kept(journal: Journal, name: str) -> str | None:
    return next((value for (value,) in journal.execute("select value from kept where name = ?", [name])), None)
