"""`failflow status`."""

from duckdb import DuckDBPyConnection

from failflow.commands.summary import print_loaded, print_warnings
from failflow.commands.terminal import print_table, say
from failflow.project import Project
from failflow.warehouse.connection import open_to_read
from failflow.warehouse.publishing import is_being_written
from failflow.warehouse.run_log import INTERRUPTED, failed_runs, last_run_id

_RUNS_SHOWN = 10


def print_status(project: Project) -> None:
    if not project.warehouse.exists():
        _print_runs(project, [], after=0)
        say("There is no warehouse yet. `failflow run` builds it.")
        return
    with open_to_read(project.warehouse) as connection:
        _print_runs(project, _entered_runs(connection), after=last_run_id(connection))
        print_loaded(connection)
        for step, run_id in connection.execute(
            "select step, run_id from result_origins where not is_current"
        ).fetchall():
            say(f"The results of {step} are those of run {run_id}, on earlier records or an earlier end date.")
        if project.report.exists():
            say(f"Report: {project.report}")
        print_warnings(connection)


def _entered_runs(connection: DuckDBPyConnection) -> list[tuple[object, ...]]:
    return connection.execute(
        """select run_id, strftime(started_at, '%Y-%m-%d %H:%M:%S'), status, as_of, round(seconds, 1), coalesce(
            message, (select string_agg(step, ', ' order by rowid) from history.steps where run_id = runs.run_id)
        )
        from runs order by run_id desc limit ?""",
        [_RUNS_SHOWN],
    ).fetchall()


def _print_runs(project: Project, entered: list[tuple[object, ...]], *, after: int) -> None:
    noted: list[tuple[object, ...]] = []
    for run in reversed(failed_runs(project, after=after)):
        is_running = not noted and run.message == INTERRUPTED and is_being_written(project)
        status, message = ("running", None) if is_running else ("failed", run.message)
        noted.append((run.run_id, run.started_at.replace("T", " "), status, None, None, message))
    if noted or entered:
        print_table(
            ("run", "started", "status", "as of", "seconds", "steps, or why it failed"), (noted + entered)[:_RUNS_SHOWN]
        )
        say()
