"""Loading: from the inbox to counted failures, lives and exposure. Every run starts with it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from failflow.errors import InputError
from failflow.flows.receiving import receive
from failflow.project import Project
from failflow.settings import Settings
from failflow.transforms.background import Background, in_background
from failflow.transforms.counting.caveats import find_caveats
from failflow.transforms.counting.count import count
from failflow.transforms.notice import Notice
from failflow.transforms.sources import Feeds
from failflow.transforms.staging.stage import Staged, stage
from failflow.warehouse.cells import Cells
from failflow.warehouse.connection import limit_memory, spare_the_disk
from failflow.warehouse.received import describe_sheets, kept_versions
from failflow.warehouse.results import prepare_results
from failflow.warehouse.views import create_views


@dataclass(frozen=True)
class Loaded:
    as_of: date
    notices: list[Notice]


def load(
    connection: DuckDBPyConnection,
    project: Project,
    settings: Settings,
    *,
    run_id: int,
    as_of: date | None,
    keep_steps: list[str],
    meanwhile: Callable[[Background], None] = lambda _: None,
) -> Loaded:
    """Keep and parse the new files. Then count again from all rows: each night moves the age of every unit.

    ``meanwhile`` is called once `counted` is whole, while the views are made in the background.
    """
    spare_the_disk(connection)
    limit_memory(connection, settings.compute.database_gib)
    clear(connection, keep_steps=keep_steps)
    with taking_in(connection, project, settings, run_id=run_id) as (staged, received):
        return count_staged(connection, staged, settings, as_of, received, meanwhile)


@contextmanager
def taking_in(
    connection: DuckDBPyConnection, project: Project, settings: Settings, *, run_id: int
) -> Iterator[tuple[Staged, list[Notice]]]:
    """The counting needs only the parsed rows, so the text as received is written beside it."""
    cells = Cells(connection)
    received = receive(connection, cells, project, Feeds(settings), run_id)
    staged = stage_kept(connection, cells, settings)
    with in_background(connection) as background:
        cells.write_held(background)
        yield staged, received


def stage_kept(connection: DuckDBPyConnection, cells: Cells, settings: Settings) -> Staged:
    describe_sheets(connection)
    return stage(connection, kept_versions(connection, cells), settings)


def clear(connection: DuckDBPyConnection, *, keep_steps: list[str]) -> None:
    """Freeing the old tables first lets the new ones use their space."""
    connection.execute("drop schema if exists counted cascade; create schema counted")
    prepare_results(connection, keep_steps=keep_steps)
    connection.execute("checkpoint")


def count_staged(
    connection: DuckDBPyConnection,
    staged: Staged,
    settings: Settings,
    as_of: date | None,
    received: list[Notice],
    meanwhile: Callable[[Background], None] = lambda _: None,
) -> Loaded:
    counted = count(connection, staged, settings, as_of=as_of, today=date.today())
    connection.execute("create table counted.notices (severity varchar, kind varchar, message varchar)")
    with in_background(connection) as background:
        background.start(create_views)
        meanwhile(background)
        caveats = find_caveats(connection, staged, settings, counted.as_of)
    notices = [*received, *staged.notices, *counted.notices, *caveats]
    connection.execute(
        "insert into counted.notices select unnest(?::varchar[]), unnest(?::varchar[]), unnest(?::varchar[])",
        [[getattr(notice, name) for notice in notices] for name in ("severity", "kind", "message")],
    )
    return Loaded(counted.as_of, notices)


def enforce_checks(notices: list[Notice], settings: Settings) -> None:
    for notice in notices:
        if notice.kind in settings.checks.fail_on:
            raise InputError(
                f"failflow.toml, [checks] fail_on {notice.kind}",
                notice.message.rstrip("."),
                "The run stops and the warehouse stays as it was; `failflow check` shows more.",
            )
