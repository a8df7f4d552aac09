"""The command line. Each command imports what it needs only when it runs, so that --help answers at once."""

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


Folder = Annotated[Path, typer.Option("--project", metavar="DIR", help="The project's folder.")]
AsOf = Annotated[
    str | None,
    typer.Option(metavar="DATE", help="End the run at the start of this day (2025-01-31). Default: today."),
]
NoPrefect = Annotated[bool, typer.Option("--no-prefect", help="Call the same steps directly, with no Prefect server.")]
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
    output: Annotated[Format, typer.Option("--format", help="json is a list of row objects.")] = Format.table,
) -> None:
    """Query the warehouse. It cannot be changed from here."""
    from failflow.commands.sql import print_query

    print_query(Project.existing(project), query, output.value)


@app.command()
def status(project: Folder = HERE) -> None:
    """Show the last runs, and what the warehouse holds."""
    from failflow.commands.status import print_status

    print_status(Project.existing(project))


def main() -> None:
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
