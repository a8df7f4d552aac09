"""Put what happened into messages, each thing once."""

import time
from collections.abc import Sequence
from datetime import date

from failflow.flows.journal import Journal, keep, kept
from failflow.flows.notify.message import Message, audience_of, one_line
from failflow.flows.notify.outbox import queue
from failflow.flows.periodic.request import Issued
from failflow.project import Project
from failflow.settings import ScheduledReport, Settings
from failflow.warehouse.connection import open_to_read
from failflow.wording import counted

_REPEAT_SECONDS = 20 * 3600  # A fault that lasts is told each night, but not each hour.
_MOST_ALERTS = 50
_ALERT_COLUMNS = ("alert_id", "kind", "product", "component", "message")


def failure_message(project: Project, what: str, cause: str) -> Message:
    text = f"{one_line(cause)}\n\nProject: {project.folder}\n`failflow status` there shows more.\n"
    return Message("failure", f"failflow, {project.folder.name}: {what}", text, {"cause": cause})


def queue_failure(journal: Journal, project: Project, settings: Settings, what: str, cause: str) -> None:
    journal.execute("delete from told where topic = 'failure' and abs(? - at) > ?", [time.time(), _REPEAT_SECONDS])
    if is_untold(journal, "failure", ascii((what, cause))):
        queue(journal, failure_message(project, what, cause), settings)


def forget_failures(journal: Journal) -> None:
    """After a run that succeeded, the same fault is news again."""
    journal.execute("delete from told where topic = 'failure'")


def queue_alerts(journal: Journal, project: Project, settings: Settings) -> None:
    """Queue the published alerts that nobody has been told of, whichever run raised them."""
    if not project.warehouse.exists():
        return
    with open_to_read(project.warehouse) as connection:
        [(as_of, is_given)] = connection.execute(
            """select any_value(as_of), any_value(is_as_of_given)
            from results.origins join history.runs using (run_id) where step = 'alerts'"""
        ).fetchall()
        rows = connection.execute(f"select {', '.join(_ALERT_COLUMNS)}, is_ongoing or is_new from alerts").fetchall()
    latest = kept(journal, "alerts-as-of")
    if as_of is None or (is_given and latest and as_of.isoformat() < latest):
        return  # A look at the past raises nothing that is news.
    keep(journal, "alerts-as-of", min(as_of, date.today()).isoformat())
    # What was over before notifications were turned on is no news either.
    alerts = [
        dict(zip(_ALERT_COLUMNS, row, strict=True))
        for *row, is_live in rows
        if is_untold(journal, "alert", row[0]) and (is_live or latest)
    ]
    if alerts:
        queue(journal, _alerts_message(project, as_of, alerts), settings)


def queue_report(journal: Journal, settings: Settings, report: ScheduledReport, issued: Issued) -> None:
    """The text may go to a customer, so it holds only what the report itself says."""
    scope = [*filter(None, [report.product]), *report.where.values()]
    subject = ", ".join([f"{settings.report.title}: {issued.period.label}", *scope])
    details: dict[str, object] = {
        "report": report.title,
        "period": issued.period.name,
        "revision": issued.revision,
        "files": [str(path) for path in issued.paths],
    }
    message = Message("report", one_line(subject), _paragraphs(issued.summary), details, audience_of(report))
    queue(journal, message, settings, [(path.name, path.read_bytes()) for path in issued.paths])


def is_untold(journal: Journal, topic: str, key: str) -> bool:
    """True the first time that it is asked."""
    return journal.execute("insert or ignore into told values (?, ?, ?)", [topic, key, time.time()]).rowcount > 0


def _alerts_message(project: Project, as_of: date, alerts: list[dict[str, str]]) -> Message:
    lines = [f"{alert['product']} / {alert['component']}: {alert['message']}" for alert in alerts[:_MOST_ALERTS]]
    if len(alerts) > _MOST_ALERTS:
        lines.append(f"{len(alerts) - _MOST_ALERTS:,} more are in the view alerts.")
    subject = f"failflow, {project.folder.name}: {counted(len(alerts), 'new alert')} as of {as_of}"
    return Message("alerts", subject, _paragraphs([*lines, f"Report: {project.report}"]), {"alerts": alerts})


def _paragraphs(lines: Sequence[str]) -> str:
    return "\n\n".join(map(one_line, lines)) + "\n"
