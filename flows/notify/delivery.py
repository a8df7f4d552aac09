"""Empty the outbox, as far as the servers allow."""

import logging
import time
from contextlib import suppress

from filelock import FileLock, Timeout

from failflow.flows.journal import open_journal
from failflow.flows.notify import outbox
from failflow.flows.notify.mail import send_mail
from failflow.flows.notify.message import Attachments, Message, Undelivered, one_line, recipients
from failflow.flows.notify.outbox import MAIL, WEBHOOK, Delivery
from failflow.flows.notify.webhook import post
from failflow.project import Project
from failflow.settings import Settings

log = logging.getLogger("failflow")


def deliver(project: Project, settings: Settings, *, only_due: bool = False) -> None:
    """Try each waiting message once. ``only_due`` passes over those that failed a short while ago."""
    if not project.journal.exists():
        return
    project.state.mkdir(exist_ok=True)
    # Whoever holds the lock is delivering, and nobody should get a message twice.
    with suppress(Timeout), FileLock(project.state / "outbox.lock", timeout=0):
        with open_journal(project, to_write=False) as journal:
            deliveries = outbox.waiting(journal)
        down: dict[str, Undelivered] = {}
        for delivery in deliveries:
            if not only_due or delivery.is_due(time.time()):
                _try(project, settings, delivery, down)


def send_unqueued(project: Project, settings: Settings, message: Message) -> bool:
    """For a test, or for when the journal cannot be written, as on a full disk. Return whether all went well."""
    is_sent = True
    for channel in outbox.channels_of(message, settings):
        try:
            _send(project, settings, channel, message, [], ())
        except Undelivered as error:
            log.warning("Warning: %r was not delivered by %s: %s.", one_line(message.subject), channel, error)
            is_sent = False
        else:
            log.info("Sent by %s: %s", channel, one_line(message.subject))
    return is_sent


def _try(project: Project, settings: Settings, delivery: Delivery, down: dict[str, Undelivered]) -> None:
    channel, subject = delivery.channel, one_line(delivery.message.subject)
    failure = down.get(channel)
    if not failure:
        with open_journal(project, to_write=False) as journal:
            attachments = outbox.attachments_of(journal, delivery.number) if channel == MAIL else []
        try:
            _send(project, settings, channel, delivery.message, attachments, delivery.reached)
        except Undelivered as error:
            failure = error
            if error.is_general:
                down[channel] = error
            log.warning(
                "Warning: Message %d (%s) was not delivered by %s: %s. It is kept, and tried again.",
                *(delivery.number, subject, channel, error),
            )
        else:
            log.info("Sent by %s: %s", channel, subject)
    with open_journal(project) as journal:
        if failure:
            outbox.note_failed(journal, delivery, str(failure), failure.reached)
        else:
            outbox.note_delivered(journal, delivery)


def _send(
    project: Project, settings: Settings, channel: str, message: Message, files: Attachments, reached: tuple[str, ...]
) -> None:
    notify = settings.notify
    if channel == WEBHOOK and notify.webhook:
        post(message, notify, project.folder)
    elif channel == MAIL and notify.smtp_host and (to := recipients(message.audience, settings)):
        if left := [address for address in dict.fromkeys(to) if address not in reached]:
            send_mail(message, files, left, notify, project.folder)
    else:
        raise Undelivered(
            "the settings no longer say where it goes. Restore them, or give it up with `failflow notify --drop NUMBER`"
        )
