"""One attempt at one job."""

import logging
import time
import traceback
from dataclasses import dataclass
from typing import Literal

from failflow.errors import FailflowError, InputError
from failflow.flows.freshness import why_stale
from failflow.flows.periodic.request import Issued, NoRecords, PeriodNotOver, Request
from failflow.flows.prefect_setup import Served, issue_through_prefect
from failflow.periods import Period
from failflow.project import Project
from failflow.settings import ScheduledReport
from failflow.warehouse.connection import open_to_read
from failflow.warehouse.publishing import is_being_written, sole_writer

log = logging.getLogger("failflow")


@dataclass(frozen=True)
class Work:
    """A report on a period, or else the nightly run."""

    project: Project
    report: ScheduledReport | None = None
    period: Period | None = None
    served: Served | None = None
    revise: bool = False  # What was issued by hand while the exports were stale is not what is mailed.


@dataclass(frozen=True)
class Outcome:
    """A `fault` may pass, and a `mistake` is the user's. A report is `early` or `empty` for want of records."""

    kind: Literal["done", "fault", "mistake", "early", "empty"]
    message: str | None = None
    issued: Issued | None = None


def attempt(work: Work) -> Outcome:
    if is_being_written(work.project):
        log.info("Waiting for another failflow run to end")
        while is_being_written(work.project):
            time.sleep(1)
    try:
        if work.report and work.period:
            # So that the warehouse whose records are judged is the one that is reported on.
            with sole_writer(work.project):
                return Outcome("done", issued=_issue(work, work.report, work.period))
        from failflow.flows.run import run_project

        run_project(work.project, use_prefect=work.served is not None, served=work.served)
        return Outcome("done")
    except PeriodNotOver as error:
        # Its own place and remedy speak of the flags of `failflow report`.
        return Outcome("early", f"The records fall short: {error.cause}. Put newer exports in the inbox.")
    except NoRecords as error:
        return Outcome("empty", f"There is nothing to report: {error.cause}.")
    except FailflowError as error:
        return Outcome("mistake" if isinstance(error, InputError) else "fault", str(error))
    except Exception as error:
        traceback.print_exc()
        return Outcome("fault", f"{type(error).__name__}: {error}")


def _issue(work: Work, report: ScheduledReport, period: Period) -> Issued:
    if report.wait_for_exports:
        with open_to_read(work.project.warehouse) as connection:
            if cause := why_stale(connection, period):
                raise PeriodNotOver(period.label, f"{cause} (wait_for_exports = false passes over this)", "")
    formats = tuple(dict.fromkeys(report.formats))
    where = tuple(report.where.items())
    request = Request(period, formats, report.product, where, revise=work.revise, allow_incomplete=False)
    if work.served:
        return issue_through_prefect(work.project, request, work.served)
    from failflow.flows.periodic.issuing import issue_report

    return issue_report(work.project, request)
