"""Make a new report's content, from the last run or from a run of its own."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.errors import InputError, did_you_mean
from failflow.flows.periodic.archive import Archive, Heading
from failflow.flows.periodic.figures import prepare_figures
from failflow.flows.periodic.logo import read_logo
from failflow.flows.periodic.own_run import ANALYSES, own_run
from failflow.flows.periodic.request import NoRecords, PeriodNotOver, Request
from failflow.flows.periodic.scope import Scope
from failflow.flows.steps.context import Context
from failflow.flows.studies.reading import study_files
from failflow.periods import Period
from failflow.project import Project
from failflow.reports.content import Report
from failflow.reports.periodic import Issue, describe_period, opening_sentences
from failflow.settings import Settings
from failflow.settings_file import read_settings
from failflow.warehouse.connection import open_to_read
from failflow.warehouse.run_log import reusable_steps
from failflow.warehouse.schema import VIEWS
from failflow.wording import counted

_FRESH = timedelta(62)  # After a period's end, in which the last run's fits and advice still belong to its report.
_REMEMBERED = 24


@dataclass(frozen=True)
class _Basis:
    connection: DuckDBPyConnection
    as_of: date
    scope: str
    run_ends_on: date
    is_analysed_again: bool


def describe(
    project: Project, request: Request, period: Period, archive: Archive, revision: int, notes: list[str]
) -> tuple[Heading, Report]:
    settings, scope = read_settings(project.settings_file), Scope.of(request)
    logo = read_logo(project.folder, settings.report.logo) if settings.report.logo else None
    revisions = archive.revisions()
    earlier = [name for name in revisions if name in (period.name, period.previous.name)]
    wanted = dict.fromkeys([*list(revisions)[-_REMEMBERED:], *earlier])
    issued = {name: archive.heading(name, revisions[name][-1]) for name in wanted}
    with _analysed(project, request, period, settings, list(issued.values()), notes) as basis:
        connection, as_of, name = basis.connection, basis.as_of, basis.scope
        prepare_figures(connection, Context(settings, as_of, project.report), period)
        issue = Issue(
            period=period,
            scope=name,
            revision=revision,
            issued_on=date.today(),
            title=settings.report.title,
            company=settings.report.company or "",
            logo=logo,
            failures_as_issued={name: issued[name].failures for name in earlier if issued[name].is_complete},
            run_ends_on=basis.run_ends_on,
            is_analysed_again=basis.is_analysed_again,
        )
        content = describe_period(connection, issue)
        [(run_id, stored, failures)] = connection.execute(
            """select run_id, settings, (select count(*) from failures where failure_date >= ? and failure_date < ?)
            from runs where status = 'ok' order by run_id desc limit 1""",
            [period.start, period.end],
        ).fetchall()
        forecasts = connection.sql(
            "select * replace (as_of::varchar as as_of, month::varchar as month) from history.forecasts "
            "where as_of = ? and ? order by all",
            params=[as_of, not scope.is_by_product],
        ).pl()
    heading = Heading(
        period=period.name,
        scope=name,
        revision=revision,
        issued_on=issue.issued_on.isoformat(),
        run_id=run_id,
        as_of=as_of.isoformat(),
        is_complete=as_of >= period.end,
        failures=failures,
        summary=opening_sentences(content),
        settings=json.loads(stored),
        forecasts=forecasts.to_dict(as_series=False),
    )
    return heading, content


def last_end(connection: DuckDBPyConnection) -> date:
    return connection.execute("select arg_max(as_of, run_id) from runs where status = 'ok'").fetchall()[0][0]


def last_observed_month(connection: DuckDBPyConnection, as_of: date | None) -> Period:
    """The last complete month, unless all units had left before it."""
    [(seen,)] = connection.execute("select max(greatest(exit_date - 1, last_event_date)) from counted.units").fetchall()
    return min(Period.last_complete(as_of or last_end(connection)), Period.holding(seen, "month"))


@contextmanager
def _analysed(
    project: Project, request: Request, period: Period, settings: Settings, issued: list[Heading], notes: list[str]
) -> Iterator[_Basis]:
    scope = Scope.of(request)
    with open_to_read(project.warehouse) as connection:
        last = last_end(connection)
        # With no register, it is the later records that show a unit to have been in service.
        may_replay = not connection.execute("from notices where kind = 'no-register'").fetchall()
        as_of = _end_of_analyses(request, period, last, may_replay=may_replay)
        units, name = scope.found_in(connection) if scope else (None, "")
        _require_records(connection, period, units, name)
        if not scope and as_of == last and _is_current(connection, settings):
            yield _Basis(connection, as_of, name, last, is_analysed_again=False)
            return
        [(warnings,)] = connection.execute("select count(*) from notices where severity = 'warning'").fetchall()
    if scope and warnings:
        notes.append(
            f"The last run has {counted(warnings, 'warning')} about the records, and this report shows only those that "
            "may bear on its units. `failflow status` shows all."
        )
    known = study_files(project.studies)
    for study in settings.report.shared_studies if scope else ():
        if study not in known:
            remedy = f"{did_you_mean(study, known)}Name a file in studies/, without .toml."
            raise InputError("failflow.toml, [report] shared_studies", f"there is no study {study!r}", remedy)
    by_day = {own.as_of: pl.DataFrame(own.forecasts) for own in issued if own.forecasts["month"]}
    forecasts = pl.concat(by_day.values()) if by_day else pl.DataFrame()
    with own_run(project, settings, scope, as_of, forecasts) as connection:
        yield _Basis(connection, as_of, name, last, is_analysed_again=True)


def _end_of_analyses(request: Request, period: Period, last: date, *, may_replay: bool) -> date:
    if request.as_of and request.as_of > last:
        raise InputError("--as-of", f"the last run ends earlier, on {last}", "Run `failflow run` first.")
    as_of = request.as_of or (period.end if may_replay and last > period.end + _FRESH else last)
    if as_of <= period.start or (as_of < period.end and not request.allow_incomplete):
        state = "has not begun" if as_of <= period.start else "is not over"
        raise PeriodNotOver(
            "--period",
            f"the records end with {as_of - timedelta(1)}, when {period.label} {state}",
            f"Load later records with `failflow run`, or ask for {Period.last_complete(as_of, period.length).name}.",
        )
    return as_of


def _require_records(connection: DuckDBPyConnection, period: Period, units: pl.Series | None, name: str) -> None:
    [(observed, first, last)] = connection.execute(
        """select count(*) filter (entry_date < $2 and (exit_date > $1 or last_event_date >= $1)),
            min(entry_date), max(greatest(exit_date - 1, last_event_date, entry_date))
        from counted.units where product in (select product from counted.cohorts)
            and ($3::varchar[] is null or unit_id in (select unnest($3::varchar[])))""",
        [period.start, period.end, None if units is None else units.to_list()],
    ).fetchall()
    if not observed:
        raise NoRecords(
            "--period",
            f"no unit{name and ' of '}{name} was observed in {period.label}",
            f"Choose one from {' to '.join(Period.holding(day, period.length).name for day in (first, last))}."
            if first
            else "List the components in a catalogue.",
        )


def _is_current(connection: DuckDBPyConnection, settings: Settings) -> bool:
    """Whether all results rest on the last run's records and today's settings, and come from this release."""
    [(current,)] = connection.execute("select coalesce(list(step), []) from result_origins where is_current").fetchall()
    columns = set(connection.execute("select table_name, column_name from duckdb_columns()").fetchall())
    return set(ANALYSES) <= set(current) & set(reusable_steps(connection, settings.model_dump(mode="json"))) and all(
        (view.name, column.name) in columns for view in VIEWS.values() for column in view.columns
    )
