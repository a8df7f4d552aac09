"""Issue a periodic report, or write an issued one again. No file is ever replaced, or left half-written."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock, Timeout

from failflow.errors import FailflowError, InputError
from failflow.flows.periodic.archive import Archive, Heading, packed
from failflow.flows.periodic.describing import describe, last_end, last_observed_month
from failflow.flows.periodic.request import FORMATS, Issued, Request
from failflow.flows.periodic.scope import Scope
from failflow.flows.run import naming_system_faults
from failflow.periods import Period
from failflow.project import Project
from failflow.reports.formats import render
from failflow.warehouse.connection import open_to_read
from failflow.wording import counted, listed

_LOCK_WAIT_SECONDS = 600


def issue_report(project: Project, request: Request) -> Issued:
    archive, folder = Archive(project.folder / "issued", Scope.of(request).suffix), project.report.parent
    notes: list[str] = []
    with naming_system_faults(project), _sole_issuer(project):
        period = request.period or _default_period(project, request.as_of)
        earlier = archive.revisions().get(period.name, [])
        heading = _as_issued(project, request, period, archive, earlier)
        files: dict[Path, bytes] = {}
        if is_new := heading is None:
            # A file without its record was issued all the same.
            revision = next(
                number
                for number in count(max(earlier, default=0) + 1)
                if not any((folder / f"{archive.stem(period.name, number)}.{form}").exists() for form in FORMATS)
            )
            heading, content = describe(project, request, period, archive, revision, notes)
            files[archive.path(period.name, revision)] = packed(heading, content)
            if not heading.is_complete:
                notes.append(f"{period.label} is not over when the records end, so the report is marked as incomplete.")
        else:
            content = archive.content(period.name, heading.revision)
            notes.append(_since_issue(project, request, period, heading))
        paths = []
        for form in request.formats:
            written = render(content, form)
            paths.append(_place(folder / f"{archive.stem(period.name, heading.revision)}.{form}", written, notes))
            files[paths[-1]] = written
        _write_all({path: written for path, written in files.items() if not path.exists()})
    return Issued(period, heading.scope, heading.revision, is_new, tuple(paths), tuple(heading.summary), tuple(notes))


@contextmanager
def _sole_issuer(project: Project) -> Iterator[None]:
    """A report reads the warehouse as it was last published, so only another report has to wait."""
    project.state.mkdir(exist_ok=True)
    try:
        with FileLock(project.state / "report.lock", timeout=_LOCK_WAIT_SECONDS):
            yield
    except Timeout:
        raise FailflowError(str(project.folder), "another report is being made", "Try again later.") from None


def _default_period(project: Project, as_of: date | None) -> Period:
    with open_to_read(project.warehouse) as connection:
        return last_observed_month(connection, as_of)


def _last_end(project: Project) -> date:
    with open_to_read(project.warehouse) as connection:
        return last_end(connection)


def _as_issued(
    project: Project, request: Request, period: Period, archive: Archive, earlier: list[int]
) -> Heading | None:
    """None where a new revision is due."""
    if request.revision and request.revision not in earlier:
        remedy = f"Its revisions are {listed(list(map(str, earlier)))}." if earlier else "Leave --revision out."
        raise InputError("--revision", f"this report on {period.label} has no revision {request.revision}", remedy)
    if request.revise or not earlier:
        return None
    heading = archive.heading(period.name, request.revision or earlier[-1])
    if request.as_of and request.as_of.isoformat() != heading.as_of:
        cause = f"this report on {period.label} was issued as of {heading.as_of}"
        raise InputError("--as-of", cause, "Add --revise to issue another revision.")
    if request.revision or request.as_of or heading.is_complete:
        return heading
    return heading if request.allow_incomplete and _last_end(project).isoformat() == heading.as_of else None


def _since_issue(project: Project, request: Request, period: Period, heading: Heading) -> str:
    text = f"This is revision {heading.revision}, with the figures as issued on {heading.issued_on}."
    try:
        with open_to_read(project.warehouse) as connection:
            units = scope.found_in(connection)[0].to_list() if (scope := Scope.of(request)) else None
            [(failures,)] = connection.execute(
                """select count(*) from failures where failure_date >= $1 and failure_date < $2
                and ($3::varchar[] is null or unit_id in (select unnest($3::varchar[])))""",
                [period.start, period.end, units],
            ).fetchall()
    except FailflowError:
        return text  # What was issued needs neither the warehouse nor its units.
    if failures != heading.failures:
        text += f" It counts {counted(heading.failures, 'failure')} in the period; the records now hold {failures:,}."
    return f"{text} --revise issues a new one, from today's records and settings."


def _place(path: Path, written: bytes, notes: list[str]) -> Path:
    """The first name that is free, or that holds these bytes already."""
    names = (path.with_stem(f"{path.stem}.copy{number}") if number > 1 else path for number in count(1))
    free = next(name for name in names if not name.exists() or (name.is_file() and name.read_bytes() == written))
    if free != path:
        notes.append(f"{path.name} was edited, or written by another release. It is kept, beside {free.name}.")
    return free


def _write_all(files: dict[Path, bytes]) -> None:
    """All are on the disk under hidden names before the first gets its own."""
    with ExitStack() as stack:
        drafts = {}
        for path, written in files.items():
            path.parent.mkdir(exist_ok=True)
            scratch = stack.enter_context(TemporaryDirectory(prefix=".writing-", dir=path.parent))
            drafts[path] = Path(scratch) / "draft"
            with drafts[path].open("wb") as file:
                file.write(written)
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
