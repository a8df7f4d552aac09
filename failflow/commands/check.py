"""`failflow check`."""

from datetime import date

from duckdb import DuckDBPyConnection

from failflow.commands.summary import print_warnings
from failflow.commands.terminal import print_table, say, warn
from failflow.errors import InputError
from failflow.flows.loading import enforce_checks
from failflow.flows.notify.secrets import missing_secrets
from failflow.flows.trial import trial_load
from failflow.project import Project
from failflow.settings_file import read_settings
from failflow.wording import counted

_EXAMPLES = 3


def check_project(project: Project, as_of: date | None) -> None:
    settings = read_settings(project.settings_file)
    with trial_load(project, settings, as_of) as (connection, loaded):
        _print_account(connection)
        _print_reasons(connection, "outcome", "reason", "input_rows where outcome <> 'loaded'")
        _print_reasons(connection, "'flagged'", "message", "flagged_rows")
        say()
        for notice in loaded.notices:
            if notice.severity == "note":
                say(f"Note: {notice.message}")
        print_warnings(connection)
        _check_studies(project)
        for name in missing_secrets(settings.notify):
            warn(f"Warning: {name} is not set, so messages would wait in the outbox.")
        [(failures, units, cohorts)] = connection.execute(
            """select (select count(*) from failures), (select count(*) from units), count(*)
            from cohorts where has_items"""
        ).fetchall()
    say(
        f"A run as of {loaded.as_of} would count {counted(failures, 'failure')} on {counted(units, 'unit')} "
        f"in {counted(cohorts, 'cohort')}. Nothing was changed."
    )
    enforce_checks(loaded.notices, settings)


def _check_studies(project: Project) -> None:
    """Only their keys and values: links and solving need a run."""
    if not project.studies.is_dir():
        return
    from failflow.flows.studies.reading import StudyFile, study_files

    for path in study_files(project.studies).values():
        try:
            StudyFile.read(path, f"studies/{path.relative_to(project.studies).as_posix()}").checked()
        except InputError as error:
            warn(f"Warning: A study would not be solved. {error}")


def _print_account(connection: DuckDBPyConnection) -> None:
    rows = connection.execute(
        """select concat(file, ' / ' || sheet), kind,
            sum(rows), sum(loaded), sum(filtered), sum(superseded), sum(rejected)
        from row_account group by file, sheet, kind, source order by min(file_id), source, sheet"""
    ).fetchall()
    print_table(("file", "kind", "rows", "loaded", "filtered", "superseded", "rejected"), rows)


def _print_reasons(connection: DuckDBPyConnection, fate: str, reason: str, source: str) -> None:
    for outcome, kind, rule, rows, examples in connection.execute(
        f"""select {fate} as fate, kind, rule, count(*), arg_min(
            concat(file, ', sheet ' || sheet, ', line ', line, ': ', {reason}), (-file_id, sheet, line), {_EXAMPLES}
        )
        from {source} group by fate, kind, rule order by fate <> 'rejected', fate, count(*) desc, kind, rule"""
    ).fetchall():
        say()
        say(f"{counted(rows, 'row')}{f' of {kind}' if kind else ''} {outcome}: {rule}")
        for example in examples if outcome in ("rejected", "flagged") else examples[:1]:
            say(f"  {example}")
