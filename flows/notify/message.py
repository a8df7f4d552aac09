"""A message, and who may have it."""

import json
import re
from dataclasses import dataclass, field
from uuid import uuid4

from failflow.settings import Event, ScheduledReport, Settings

Attachments = list[tuple[str, bytes]]


class Undelivered(Exception):
    """Its text holds no secret. ``is_general`` says that other messages would fare no better now."""

    def __init__(self, cause: str, *, is_general: bool = False, reached: tuple[str, ...] = ()) -> None:
        super().__init__(cause)
        self.is_general = is_general
        self.reached = reached


@dataclass(frozen=True)
class Message:
    """``audience`` is a report's, or None for the project's own people. ``details`` go to the webhook alone."""

    event: Event | str
    subject: str
    text: str
    details: dict[str, object] = field(default_factory=dict)
    audience: str | None = None
    id: str = field(default_factory=lambda: uuid4().hex)


def audience_of(report: ScheduledReport) -> str:
    """It holds the scope, so a block that is rewritten for another customer gets nothing that waits for the first."""
    return json.dumps([report.title, report.product, sorted(report.where.items())])


def recipients(audience: str | None, settings: Settings) -> tuple[str, ...]:
    """By today's settings, so that correcting an address frees what waits for it."""
    if audience is None:
        return settings.notify.to
    for report in settings.schedule.reports:
        if audience_of(report) == audience:
            return report.to or (() if report.product or report.where else settings.notify.to)
    return ()


def one_line(text: str) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", text).split())
