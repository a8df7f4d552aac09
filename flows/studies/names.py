"""Names that the rows of a study give to things, and by which other rows refer to them."""

from collections.abc import Collection, Iterable
from typing import Annotated

from pydantic import BeforeValidator, Field

from failflow.errors import did_you_mean
from failflow.flows.studies.inputs import Name
from failflow.flows.studies.refusal import Refusal
from failflow.toml_file import Location
from failflow.wording import listed

# Papers number their elements.
Label = Annotated[Name, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Labels = Annotated[list[Label], Field(min_length=1)]


def require_distinct(table: str, key: str, names: Iterable[str]) -> None:
    seen = set()
    for row, name in enumerate(names):
        if name in seen:
            raise Refusal((table, row, key), f"an earlier row has {name!r} too", "Give each once.")
        seen.add(name)


def require_known(key: Location | str, names: Iterable[str], known: Collection[str], table: str) -> None:
    for name in names:
        if name not in known:
            raise Refusal(
                key, f"{name!r} is not in {table}", f"{did_you_mean(name, known)}Correct it, or add it there."
            )


def quoted(names: Iterable[str], most: int = 6) -> str:
    return listed([f"“{name}”" for name in names], most)
