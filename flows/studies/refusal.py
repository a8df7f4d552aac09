"""Why a study has no answer, and at which of its keys."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Literal

from failflow.models.unsolvable import Unsolvable
from failflow.toml_file import Location

Status = Literal["invalid", "no-estimate", "unsolvable"]


class Refusal(Exception):
    def __init__(self, key: Location | str, cause: str, remedy: str, status: Status = "invalid") -> None:
        super().__init__(key, cause, remedy)
        self.key, self.cause, self.remedy, self.status = located(key), cause, remedy, status


def located(key: Location | str) -> Location:
    return tuple(key.split(".")) if isinstance(key, str) else key


def key_name(key: Location | str) -> str:
    """As in parts[2].rate, where lists count from 1."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in located(key)).lstrip(".")


@contextmanager
def within(*table: int | str, keys: Mapping[str, str] | None = None) -> Iterator[None]:
    """Place a model's refusal in a table of the study. ``keys`` renames the model's arguments."""
    try:
        yield
    except Unsolvable as error:
        key = (keys or {}).get(error.argument, error.argument)
        raise Refusal((*table, *located(key)), error.cause, error.remedy, "unsolvable") from None
