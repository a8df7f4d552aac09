"""The log of runs.

A failed run must leave the warehouse as it was, so it is noted in a small file until the next run succeeds. Every run
starts by noting itself as failed there, which is all that a killed one leaves.
"""

import json
from dataclasses import asdict, dataclass
from datetime import date, datetime
from importlib.metadata import version
from pathlib import Path

from duckdb import DuckDBPyConnection

from failflow.project import Project

INTERRUPTED = "The run was interrupted."
# The tables of the settings that bear on no figure.
_PRESENTATION = ("checks", "report", "prefect")


@dataclass(frozen=True)
class FailedRun:
    run_id: int
    started_at: str
    message: str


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
