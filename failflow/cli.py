"""The command line. Each command imports what it needs only when it runs, so that --help answers at once."""

import atexit
import gc
import logging
import sys
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from failflow.errors import FailflowError, InputError, did_you_mean
from failflow.flows.steps import STEPS
from failflow.project import Project

app = typer.Typer(
    help="Dependability figures, forecasts and maintenance advice from claim and repair records.",
    epilog="Exit status: 0 done, 1 failed, 2 the call or its input is wrong.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


class StudyFormat(StrEnum):
    text = "text"
    json = "json"


class Method(StrEnum):
    maximum_likelihood = "maximum-likelihood"
    rank_regression = "rank-regression"


Folder = Annotated[Path, typer.Option("--project", metavar="DIR", help="The project's folder.")]
AsOf = Annotated[
    str | None,
    typer.Option(metavar="DATE", help="End the run at the start of this day (2025-01-31). Default: today."),
]
NoPrefect = Annotated[bool, typer.Option("--no-prefect", help="Call the same steps directly, with no Prefect server.")]
Output = Annotated[Format, typer.Option("--format", help="json is a list of row objects.")]
SheetFile = Annotated[Path, typer.Argument(metavar="FILE", help="A CSV file, a workbook, Parquet or JSON Lines.")]
Sheets = Annotated[
    list[str] | None, typer.Option("--sheet", metavar="NAME", help="A sheet to read; may be repeated. Default: all.")
]
Level = Annotated[float, typer.Option(help="The level of the two-sided bounds, from 0.5 to 0.999.")]
Decimal = Annotated[str | None, typer.Option(metavar="MARK", help='"." or ",", where the values leave it open.')]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Such as cp1250. Default: detected.")]
Separator = Annotated[str | None, typer.Option(metavar="SIGN", help="Between fields. Default: detected.")]
HeaderLine = Annotated[int | None, typer.Option(metavar="LINE", help="The line of the names. Default: detected.")]
HERE = Path()


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"failflow {version('failflow')}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="A new or empty folder.")] = Path("failflow-demo"),
    no_prefect: NoPrefect = False,
) -> None:
    """Write a simulated fleet of train doors, run it, and print the report's path."""
    from failflow.commands.run import run_demo

    run_demo(folder, use_prefect=not no_prefect)


@app.command()
def init(project: Folder = HERE) -> None:
    """Look at the files in inbox/ and write a commented failflow.toml with guesses."""
    from failflow.commands.init import write_settings

    write_settings(project)


@app.command()
def check(project: Folder = HERE, as_of: AsOf = None) -> None:
    """Say what would load and what would not. Changes nothing."""
    end = _date(as_of)
    from failflow.commands.check import check_project

    check_project(Project.existing(project), end)


@app.command()
def run(
    project: Folder = HERE,
    as_of: AsOf = None,
    only: Annotated[
        str | None, typer.Option(metavar="STEP,...", help=f"Load, then run only these of {', '.join(STEPS)}.")
    ] = None,
    no_prefect: NoPrefect = False,
) -> None:
    """Load the inbox, analyse every cohort and write the report."""
    end, steps, existing = _date(as_of), _steps(only), Project.existing(project)
    from failflow.commands.run import run_and_summarise

    run_and_summarise(existing, as_of=end, steps=steps, use_prefect=not no_prefect)


@app.command()
def report(
    project: Folder = HERE,
    period: Annotated[
        str | None, typer.Option(metavar="2025-11|2025-Q4|2025", help="Default: the last run's last complete month.")
    ] = None,
    formats: Annotated[
        list[str] | None, typer.Option("--format", metavar="html|pdf|xlsx", help="May be repeated. Default: html.")
    ] = None,
    products: Annotated[
        list[str] | None, typer.Option("--product", metavar="NAME", help="Only this product; may be repeated.")
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="ATTRIBUTE=VALUE", help="Only these units, as in customer=Acme; may be repeated."),
    ] = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="End the analyses at the start of this day.")
    ] = None,
    revise: Annotated[
        bool, typer.Option("--revise", help="Issue a new revision from the last run, beside the earlier ones.")
    ] = False,
    revision: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Write this earlier revision again. Default: the latest.")
    ] = None,
) -> None:
    """Issue the report on a month, quarter or year, and print its path.

    A report that was issued before is written again with the same figures.
    """
    from failflow.commands.report import print_report, request_of

    conditions = [*(where or []), *(f"product={name}" for name in products or [])]
    request = request_of(period, formats or [], conditions, _date(as_of), revise=revise, revision=revision)
    print_report(Project.existing(project), request)


@app.command()
def forget(
    file: Annotated[str, typer.Argument(metavar="FILE", help="The file's name, as in inbox/claims.csv.")],
    project: Folder = HERE,
    earlier: Annotated[
        bool, typer.Option("--earlier", help="Keep the version now in the inbox; withdraw the others of its name.")
    ] = False,
) -> None:
    """Withdraw the rows of a file that was loaded by mistake."""
    from failflow.commands.forget import forget_file

    forget_file(Project.existing(project), file, earlier=earlier)


@app.command()
def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help='One query, such as "from indicators".')],
    project: Folder = HERE,
    output: Output = Format.table,
) -> None:
    """Query the warehouse. It cannot be changed from here."""
    from failflow.commands.sql import print_query

    print_query(Project.existing(project), query, output.value)


@app.command()
def schedule(
    project: Folder = HERE,
    once: Annotated[bool, typer.Option("--once", help="Do what is due and exit, for cron or a timer.")] = False,
    no_prefect: NoPrefect = False,
) -> None:
    """Run the nightly flow and issue the reports at the times in [schedule], until stopped."""
    existing = Project.existing(project)
    from failflow.commands.schedule import run_schedule

    _end_with(run_schedule(existing, once=once, use_prefect=not no_prefect))


@app.command()
def status(
    project: Folder = HERE,
    output: Annotated[StudyFormat, typer.Option("--format", help="json is one object.")] = StudyFormat.text,
    check: Annotated[bool, typer.Option("--check/--no-check", help="Exit with 1 if anything is wrong.")] = True,
    max_age: Annotated[
        float | None, typer.Option(metavar="HOURS", help="It is wrong if no run has succeeded for so long.")
    ] = None,
) -> None:
    """Show the last runs, how fresh the data is, the next run and undelivered messages."""
    _require_between("--max-age", max_age, 0, 100_000)
    from failflow.commands.status import print_status

    _end_with(print_status(Project.existing(project), output.value, check=check, max_age_hours=max_age))


@app.command()
def notify(
    project: Folder = HERE,
    test: Annotated[bool, typer.Option("--test", help="Send a test message instead.")] = False,
    drop: Annotated[
        list[int] | None,
        typer.Option(metavar="NUMBER", min=1, max=10**9, help="Give up this message instead; may be repeated."),
    ] = None,
) -> None:
    """Deliver the messages that wait, now."""
    if test and drop:
        raise InputError("notify", "it takes --test or --drop, not both", "Call it once for each.")
    from failflow.commands.notify import empty_outbox, send_test

    existing = Project.existing(project)
    _end_with(send_test(existing) if test else empty_outbox(existing, drop or []))


@app.command()
def fit(
    file: SheetFile,
    output: Output = Format.table,
    level: Level = 0.9,
    method: Annotated[Method, typer.Option(help="How the laws are fitted.")] = Method.maximum_likelihood,
    weibayes_shape: Annotated[
        float | None, typer.Option(metavar="SHAPE", help="Also fit with this Weibull shape, for few or no failures.")
    ] = None,
    by_mode: Annotated[bool, typer.Option("--by-mode", help="Fit each value of the column failure_mode.")] = False,
    sheets: Sheets = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    separator: Separator = None,
    header_line: HeaderLine = None,
    date_order: Annotated[str | None, typer.Option(metavar="dmy|mdy|ymd", help="For a Nevada table's months.")] = None,
    date_format: Annotated[str | None, typer.Option(metavar="PATTERN", help="For those too, such as %b-%y.")] = None,
) -> None:
    """Fit life laws to one sheet, with no project.

    Its columns are age and failed (1 or 0), and optionally entry_age, count, group, failure_mode, and last_good_age
    for a failure that was found at an inspection. A Nevada table, with a month and items, is read too.
    """
    _require_between("--level", level, 0.5, 0.999)
    _require_between("--weibayes-shape", weibayes_shape, 0.1, 1000)
    from failflow.commands.fit import print_fits

    formats = {"decimal": decimal, "encoding": encoding, "separator": separator, "header_line": header_line}
    print_fits(
        file,
        output.value,
        sheets=sheets or [],
        formats=formats | {"date_order": date_order, "date_format": date_format},
        level=level,
        method=method.value,
        weibayes_shape=weibayes_shape,
        by_mode=by_mode,
    )


@app.command()
def compare(
    file: SheetFile,
    output: Output = Format.table,
    level: Level = 0.9,
    tests: Annotated[str | None, typer.Option(metavar="TEST,...", help="Such as cucconi,welch. Default: all.")] = None,
    columns: Annotated[
        list[str] | None, typer.Option("--column", metavar="NAME", help="A column to compare; repeat it. Default: all.")
    ] = None,
    sheets: Sheets = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    separator: Separator = None,
    header_line: HeaderLine = None,
) -> None:
    """Compare all pairs of one sheet's columns, with no project. The columns may differ in length."""
    _require_between("--level", level, 0.5, 0.999)
    from failflow.commands.compare import print_comparisons

    formats = {"decimal": decimal, "encoding": encoding, "separator": separator, "header_line": header_line}
    print_comparisons(
        file, output.value, sheets=sheets or [], formats=formats, level=level, columns=columns or [], tests=tests
    )


@app.command()
def solve(
    study: Annotated[Path | None, typer.Argument(metavar="[STUDY.toml]", help="A study file.")] = None,
    output: Annotated[StudyFormat, typer.Option("--format", help="json is one object.")] = StudyFormat.text,
    list_kinds: Annotated[bool, typer.Option("--list", help="Name the kinds of study.")] = False,
    example: Annotated[str | None, typer.Option(metavar="KIND", help="Print a commented study of this kind.")] = None,
    project: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The project for { from = ... }. Default: the study's, or the current folder."
        ),
    ] = None,
) -> None:
    """Solve one study. It needs a project only where it takes estimates from the warehouse."""
    if (study is not None) + list_kinds + (example is not None) != 1:
        raise InputError("solve", "it takes one of STUDY.toml, --list and --example KIND", "Start with --list.")
    from failflow.commands.solve import print_example, print_kinds, print_solution

    if study is not None:
        print_solution(study, project, output.value)
    elif example is not None:
        print_example(example)
    else:
        print_kinds(output.value)


def main() -> None:
    atexit.register(gc.freeze)  # Spares a last search for garbage through all that the libraries hold.
    for stream in (sys.stdout, sys.stderr):
        # A narrow locale must not turn a Cyrillic name into a crash.
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    log = logging.getLogger("failflow")
    log.addHandler(logging.StreamHandler(sys.stderr))
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        app(prog_name="failflow")
    except FailflowError as error:
        from failflow.commands.terminal import warn

        warn(f"Error: {error}")
        sys.exit(error.exit_status)


def _end_with(exit_status: int) -> None:
    if exit_status:
        raise typer.Exit(exit_status)


def _date(text: str | None) -> date | None:
    if text is None:
        return None
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise InputError("--as-of", f"{text!r} is not a date", "Write it as 2025-01-31.") from None
    if day.year < 1800 or day.year > date.today().year + 100:
        raise InputError("--as-of", f"{day} is out of range", "Check the year.")
    return day


def _require_between(flag: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(flag, f"{value:g} is out of range", f"Give a number from {least} to {most}.")


def _steps(only: str | None) -> tuple[str, ...]:
    if only is None:
        return STEPS
    wanted = [name.strip().lower() for name in only.split(",")]
    for name in wanted:
        if name not in STEPS:
            raise InputError(
                "--only", f"{name!r} is not a step", f"{did_you_mean(name, STEPS)}The steps are {', '.join(STEPS)}."
            )
    return tuple(step for step in STEPS if step in wanted)
