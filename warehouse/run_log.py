"""The log of runs.

A failed run must leave the warehouse as it was, so it is noted in a small file until the next run succeeds. Every run
starts by noting itself as failed there, which is all that a killed one leaves.
"""

import json
from dataclasses import asdict, dataclass, field, replace
from datetime import date, datetime
from importlib.metadata import version
from pathlib import Path

from duckdb import DuckDBPyConnection

from failflow.project import Project

INTERRUPTED = "The run was interrupted."
# The tables of the settings that bear on no figure. Nor do those that no dump holds.
_PRESENTATION = ("checks", "report", "prefect")


@dataclass(frozen=True)
class FailedRun:
    run_id: int
    started_at: str
    message: str


@dataclass(frozen=True)
class LoggedRun:
    """``status`` is `ok`, `failed` or `running`. ``steps`` gives each step's seconds."""

    run_id: int
    started_at: datetime
    status: str
    as_of: date | None = None
    seconds: float | None = None
    message: str | None = None
    steps: dict[str, float] = field(default_factory=dict)


def failed_runs(project: Project, *, after: int) -> list[FailedRun]:
    """Return the noted runs that a warehouse whose last run is ``after`` does not hold."""
    try:
        noted = [FailedRun(**run) for run in json.loads(_notes(project).read_text("utf-8"))]
    except (FileNotFoundError, ValueError):
        return []
    return [run for run in noted if run.run_id > after]


def note_failed_runs(project: Project, runs: list[FailedRun]) -> None:
    draft = _notes(project).with_suffix(".new")
    draft.write_text(json.dumps([asdict(run) for run in runs]), "utf-8")
    draft.replace(_notes(project))


def last_run_id(connection: DuckDBPyConnection) -> int:
    return connection.execute("select coalesce(max(run_id), 0) from history.runs").fetchall()[0][0]


def last_success(connection: DuckDBPyConnection) -> datetime | None:
    return connection.execute("select arg_max(started_at, run_id) from history.runs where status = 'ok'").fetchall()[0][
        0
    ]


def entered_runs(connection: DuckDBPyConnection, most: int) -> list[LoggedRun]:
    """The latest first."""
    rows = connection.execute(
        """select run_id, started_at, status, as_of, seconds, message,
            (select list((step, seconds) order by rowid) from history.steps where run_id = runs.run_id)
        from history.runs order by run_id desc limit ?""",
        [most],
    ).fetchall()
    return [replace(LoggedRun(*row), steps=dict(steps or ())) for *row, steps in rows]


def noted_runs(project: Project, *, after: int, is_at_work: bool) -> list[LoggedRun]:
    """The runs since the warehouse's last, the latest first. While a writer is at work, that one has not failed yet."""
    runs = [
        LoggedRun(run.run_id, datetime.fromisoformat(run.started_at), "failed", message=run.message)
        for run in reversed(failed_runs(project, after=after))
    ]
    if is_at_work and runs and runs[0].message == INTERRUPTED:
        runs[0] = replace(runs[0], status="running", message=None)
    return runs


def reusable_steps(connection: DuckDBPyConnection, settings: dict[str, object]) -> list[str]:
    """Return the steps whose stored results were made under these settings. Others may even be in another unit."""
    if not last_run_id(connection):
        return []
    made = connection.execute("select step, settings from results.origins join history.runs using (run_id)").fetchall()
    return [step for step, stored in made if _for_figures(json.loads(stored)) == _for_figures(settings)]


def enter_run(
    connection: DuckDBPyConnection,
    run_id: int,
    *,
    started_at: datetime,
    as_of: date,
    is_as_of_given: bool,
    settings: dict[str, object],
    earlier_failures: list[FailedRun],
) -> None:
    """Enter a run as `ok`: its draft is published only if it ends well."""
    for run in earlier_failures:
        connection.execute(
            "insert into history.runs (run_id, status, started_at, message, failflow_version) "
            "values (?, 'failed', ?, ?, ?)",
            [run.run_id, run.started_at, run.message, version("failflow")],
        )
    connection.execute(
        """insert into history.runs by name
        select
            $1 as run_id, $2 as as_of, 'ok' as status, $3 as started_at, $4 as failflow_version, $5 as settings,
            $5::json ->> '$.fleet.usage_unit' as usage_unit, $5::json ->> '$.analysis.level' as level,
            $6 as is_as_of_given,
            (select list(file_id order by file_id) from received.files where withdrawn_at is null) as file_ids""",
        [run_id, as_of, started_at, version("failflow"), json.dumps(settings, ensure_ascii=False), is_as_of_given],
    )


def enter_step(connection: DuckDBPyConnection, run_id: int, step: str, seconds: float, *, has_results: bool) -> None:
    connection.execute("insert into history.steps values (?, ?, ?)", [run_id, step, seconds])
    connection.execute(
        "update history.runs set seconds = epoch(? - started_at) where run_id = ?", [datetime.now(), run_id]
    )
    if has_results:
        connection.execute("insert into results.origins values (?, ?)", [step, run_id])


def _for_figures(settings: dict[str, object]) -> dict[str, object]:
    return {table: values for table, values in settings.items() if table not in _PRESENTATION}


def _notes(project: Project) -> Path:
    return project.state / "failed-runs.json"
