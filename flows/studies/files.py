"""Files that a study names."""

from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from failflow.flows.studies.refusal import Refusal
from failflow.toml_file import Location
from failflow.wording import counted, listed

_MOST_BYTES = 20_000_000


@dataclass(frozen=True)
class FileTable:
    """The rows of a file, as they would be typed under ``key``."""

    key: str
    place: str
    sha256: str
    header: tuple[str, ...]
    rows: list[Any]
    lines: list[int]
    caveats: list[str]

    @property
    def origin(self) -> str:
        rows, header = counted(len(self.rows), "row"), listed(list(filter(None, self.header)), 4)
        return f"The key {self.key} takes {rows} from {self.place} (SHA-256 {self.sha256[:12]}), headed {header}."

    def place_of(self, key: Location) -> str:
        """An addition to the place of a mistake, if that lies in one of these rows."""
        if key[:1] != (self.key,) or len(key) < 2 or not isinstance(key[1], int) or key[1] >= len(self.lines):
            return ""
        return f" ({self.place}, line {self.lines[key[1]]})"


def read_beside(folder: Path, key: Location | str, name: str) -> bytes:
    path, remedy = folder / name.replace("\\", "/"), "Give its path from the folder of the study."
    try:
        if not path.is_file():
            raise Refusal(key, f"there is no file {name!r}", remedy)
        if path.stat().st_size > _MOST_BYTES:
            raise Refusal(key, f"{name!r} has over {_MOST_BYTES // 10**6} MB, the limit", "Export less.")
        return path.read_bytes()
    except OSError as error:
        raise Refusal(key, f"{name!r} cannot be read ({error.strerror})", remedy) from None


def forms_of(annotation: Any) -> list[Any]:
    """The types that a key may take, without their constraints."""
    if get_origin(annotation) is Annotated:
        return forms_of(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [form for inner in get_args(annotation) for form in forms_of(inner)]
    return [] if annotation is NoneType else [annotation]


def item_of(annotation: Any) -> Any:
    """The type of a list's items; None if the key takes no list."""
    return next((get_args(form)[0] for form in forms_of(annotation) if get_origin(form) is list), None)


def holds_rows(annotation: Any) -> bool:
    return item_of(annotation) is not None
