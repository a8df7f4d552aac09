"""A file and its tables as they were received, with what the warehouse remembers of them."""

from collections.abc import Callable
from dataclasses import dataclass

from failflow.transforms.reading import Sheet


@dataclass(frozen=True)
class KeptSheet:
    sheet_id: int
    file_id: int
    file: str
    sheet: Sheet
    is_in_inbox: bool

    @property
    def place(self) -> str:
        return self.file if self.sheet.name is None else f"{self.file}, sheet {self.sheet.name!r}"


@dataclass(frozen=True)
class KeptVersion:
    """One content of a file. Its rows are read only on demand."""

    file_id: int  # Rises in the order of loading.
    file: str
    names: tuple[str, ...]  # Every name under which this content arrived.
    content: str  # Changes whenever its sheets do.
    is_in_inbox: bool
    is_latest: bool  # No later file has this name.
    is_continued: bool  # A later file of this name starts with the same bytes: a log, or a finished copy.
    is_withdrawn: bool
    read: Callable[[bool], list[KeptSheet]]  # With their cells, or only their lines.
