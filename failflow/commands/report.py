"""`failflow report`."""

from datetime import date

from failflow.commands.terminal import say, warn
from failflow.errors import InputError, did_you_mean
from failflow.flows.periodic.request import FORMATS, Request
from failflow.periods import Period
from failflow.project import Project


def request_of(
    period: str | None,
    formats: list[str],
    where: list[str],
    as_of: date | None,
    *,
    revise: bool,
    revision: int | None,
) -> Request:
    wanted = [name.strip().lower() for given in formats for name in given.split(",")] or ["html"]
    for name in wanted:
        if name not in FORMATS:
            remedy = f"{did_you_mean(name, FORMATS)}The formats are {', '.join(FORMATS)}."
            raise InputError("--format", f"{name!r} is no format of a report", remedy)
    pairs = []
    for condition in where:
        attribute, _, value = (part.strip() for part in condition.partition("="))
        if not attribute or not value:
            raise InputError("--where", f"{condition!r} is no condition", "Write it as customer=Acme.")
        pairs.append((attribute, value))
    if revision and (revise or as_of):
        cause = "an earlier revision is written as it was issued"
        raise InputError("--revision", cause, f"Leave out either it or {'--revise' if revise else '--as-of'}.")
    chosen = None if period is None else Period.parse(period)
    return Request(chosen, tuple(dict.fromkeys(wanted)), None, tuple(pairs), as_of, revise, revision)


def print_report(project: Project, request: Request) -> None:
    from failflow.flows.periodic.issuing import issue_report

    issued = issue_report(project, request)
    for note in issued.notes:
        warn(f"Note: {note}")
    for path in issued.paths:
        say(str(path))
