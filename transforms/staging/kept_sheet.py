"""A table as it was received, with what the warehouse remembers of its file."""

from dataclasses import dataclass

from failflow.transforms.reading import Sheet


@dataclass(frozen=True)
class KeptSheet:
    sheet_id: int
    file_id: int  # Rises in the order of loading.
    file: str
    names: tuple[str, ...]  # Every name under which this content arrived.
    sheet: Sheet
    is_in_inbox: bool
    is_latest: bool  # No later file has this name.
    is_continued: bool  # A later file of this name starts with the same bytes: a log, or a finished copy.
    is_withdrawn: bool

    @property
    def place(self) -> str:
        return self.file if self.sheet.name is None else f"{self.file}, sheet {self.sheet.name!r}"
