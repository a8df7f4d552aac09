"""The messages that wait in the journal. One leaves only when every channel has taken it, or when it is dropped."""

import json
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from failflow.flows.journal import Journal
from failflow.flows.notify.message import Attachments, Message, recipients
from failflow.settings import Settings

MAIL, WEBHOOK = "mail", "webhook"
_FIRST_WAIT_SECONDS = 60
_LONGEST_WAIT_SECONDS = 3600


@dataclass(frozen=True)
class Delivery:
    """One message on one channel. Times are seconds since 1970."""

    number: int
    channel: str
    message: Message
    queued_at: float
    reached: tuple[str, ...]
    attempts: int
    tried_at: float | None
    error: str | None

    def is_due(self, now: float) -> bool:
        wait = min(_FIRST_WAIT_SECONDS * 2 ** max(self.attempts - 1, 0), _LONGEST_WAIT_SECONDS)
        return self.tried_at is None or abs(now - self.tried_at) >= wait


def channels_of(message: Message, settings: Settings) -> list[str]:
    notify = settings.notify
    if message.event not in (*notify.events, "test"):
        return []
    is_on = {MAIL: notify.smtp_host and recipients(message.audience, settings), WEBHOOK: notify.webhook}
    return [channel for channel in is_on if is_on[channel]]


def queue(
    journal: Journal, message: Message, settings: Settings, attachments: Sequence[tuple[str, bytes]] = ()
) -> None:
    """The attachments are copied, so what becomes of their files does not matter."""
    if not (channels := channels_of(message, settings)):
        return
    number = journal.execute(
        "insert into messages (message, queued_at) values (?, ?)", [json.dumps(asdict(message)), time.time()]
    ).lastrowid
    journal.executemany("insert into deliveries (number, channel) values (?, ?)", [(number, to) for to in channels])
    if MAIL in channels:
        journal.executemany("insert into attachments values (?, ?, ?)", [(number, *file) for file in attachments])


def waiting(journal: Journal) -> list[Delivery]:
    rows = journal.execute(
        """select number, channel, message, queued_at, reached, attempts, tried_at, error
        from deliveries join messages using (number) order by number, channel"""
    )
    return [
        Delivery(number, channel, Message(**json.loads(message)), queued_at, tuple(json.loads(reached)), *rest)
        for number, channel, message, queued_at, reached, *rest in rows
    ]


def attachments_of(journal: Journal, number: int) -> Attachments:
    return journal.execute("select name, content from attachments where number = ? order by rowid", [number]).fetchall()


def note_delivered(journal: Journal, delivery: Delivery) -> None:
    journal.execute("delete from deliveries where number = ? and channel = ?", [delivery.number, delivery.channel])
    journal.execute("delete from messages where number not in (select number from deliveries)")


def note_failed(journal: Journal, delivery: Delivery, error: str, reached: Sequence[str]) -> None:
    journal.execute(
        "update deliveries set attempts = attempts + 1, tried_at = ?, error = ?, reached = ? "
        "where number = ? and channel = ?",
        [time.time(), error, json.dumps([*delivery.reached, *reached]), delivery.number, delivery.channel],
    )


def drop(journal: Journal, number: int) -> bool:
    return journal.execute("delete from messages where number = ?", [number]).rowcount > 0
