"""`failflow notify`."""

from failflow.commands.status import print_undelivered
from failflow.commands.terminal import say
from failflow.errors import InputError
from failflow.flows.journal import open_journal
from failflow.flows.notify import outbox
from failflow.flows.notify.delivery import deliver, send_unqueued
from failflow.flows.notify.message import Message
from failflow.project import Project
from failflow.settings_file import read_settings


def empty_outbox(project: Project, drop: list[int]) -> int:
    """Give up these messages, or with none, try all. Return the exit status."""
    if drop:
        with open_journal(project) as journal:
            for number in dict.fromkeys(drop):
                if not outbox.drop(journal, number):
                    raise InputError("--drop", f"no message {number} waits", "`failflow status` lists those that do.")
    else:
        deliver(project, read_settings(project.settings_file))
    with open_journal(project, to_write=False) as journal:
        left = outbox.waiting(journal)
    if left:
        print_undelivered(left)
    else:
        say("No message waits.")
    return int(bool(left) and not drop)


def send_test(project: Project) -> int:
    """To the project's own people, never to a report's recipients. Return the exit status."""
    settings = read_settings(project.settings_file)
    message = Message("test", f"failflow, {project.folder.name}: a test", "Notifications reach you.\n")
    if not outbox.channels_of(message, settings):
        raise InputError(
            "failflow.toml, [notify]", "it names nobody to tell", "Set to, sender and smtp_host, or webhook = true."
        )
    return int(not send_unqueued(project, settings, message))
