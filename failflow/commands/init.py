"""`failflow init`."""

import shlex
from pathlib import Path

from failflow.commands.terminal import print_table, say
from failflow.errors import FailflowError, InputError
from failflow.project import Project
from failflow.transforms.guessing import Draft, draft_settings
from failflow.wording import counted

_MOST_LISTED = 40
_UNATTENDED = """
# When `failflow schedule` runs the project and issues its reports. These are the defaults, apart from the time zone.
# [schedule]
# timezone = "Europe/Berlin"
# nightly = "0 2 * * *"
# [[schedule.reports]]
# period = "month"
# cron = "0 6 1 * *"

# Who is told of a failed run, new alerts and reports. The password goes in the variable FAILFLOW_SMTP_PASSWORD.
# [notify]
# to = ["reliability@example.org"]
# sender = "failflow@example.org"
# smtp_host = "mail.example.org"
# smtp_user = "failflow"
"""


def write_settings(folder: Path) -> None:
    """Draft failflow.toml from the inbox. Settings that exist are never touched."""
    project = Project(folder.expanduser().resolve())
    try:
        if project.settings_file.exists() or project.settings_file.is_symlink():
            raise _exists(project)
        _make_inbox(project)
        draft = draft_settings(project.folder)
        if not draft.findings:
            raise InputError(
                str(project.inbox),
                "there are no files to look at",
                "Put your exports in this folder (a list of units, and their claims or repairs), "
                "then run `failflow init` again.",
            )
        _create(project, draft.text + _UNATTENDED)
    except OSError as error:
        raise FailflowError(
            str(error.filename or project.settings_file),
            f"it cannot be written ({error.strerror})",
            "Check the folder's permissions and the free space.",
        ) from None
    _print_draft(project, draft)


def _exists(project: Project) -> InputError:
    return InputError(
        str(project.settings_file),
        "it exists, and init never overwrites settings",
        "Edit it, or rename it and run `failflow init` again for a new draft.",
    )


def _make_inbox(project: Project) -> None:
    try:
        project.inbox.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(
            str(project.inbox), "a file stands where a folder is needed", "Rename it, or name a folder with --project."
        ) from None


def _create(project: Project, text: str) -> None:
    try:
        file = project.settings_file.open("x", encoding="utf-8")
    except FileExistsError:
        raise _exists(project) from None
    try:
        with file:
            file.write(text)
    except BaseException:
        # Half a draft could be valid, and would stand in the way of the next attempt.
        project.settings_file.unlink()
        raise


def _print_draft(project: Project, draft: Draft) -> None:
    # Those that are left out come first, so that a long list cannot hide them.
    findings = sorted(draft.findings, key=lambda finding: finding.kind is not None)
    print_table(
        ("file", "rows", "taken for"),
        [(finding.place, finding.rows, finding.kind or "left out") for finding in findings[:_MOST_LISTED]],
    )
    if len(findings) > _MOST_LISTED:
        say(f"and {len(findings) - _MOST_LISTED:,} more")
    say()
    say(f"Wrote {project.settings_file}.")
    if draft.doubts:
        say(f"It has {counted(len(draft.doubts), 'doubt')} for you to settle, marked CHECK:")
        for line, doubt in draft.doubts:
            say(f"  line {line}: {doubt}")
    option = "" if project.folder == Path.cwd().resolve() else f" --project {shlex.quote(str(project.folder))}"
    say()
    say(f"Next: read and correct the file, then run `failflow check{option}` to see what would load.")
