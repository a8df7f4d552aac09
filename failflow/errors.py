"""Errors that reach the user as a message, never as a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class FailflowError(Exception):
    """The work could not be done. The message names the place, the cause and the remedy."""

    exit_status = 1

    def __init__(self, place: str, cause: str, remedy: str) -> None:
        super().__init__(place, cause, remedy)
        self.place = place
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}. {self.remedy}"


class InputError(FailflowError):
    """The call, the settings or a file is wrong, and the user can mend it."""

    exit_status = 2


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """Return a sentence with the near matches of a mistyped name and a trailing space, or nothing."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name.casefold(), by_folded, n=3)
    return f"Did you mean {' or '.join(repr(by_folded[match]) for match in matches)}? " if matches else ""
