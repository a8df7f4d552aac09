"""Where things are in a project folder."""

from dataclasses import dataclass
from pathlib import Path

from failflow.errors import InputError


@dataclass(frozen=True)
class Project:
    folder: Path

    @classmethod
    def existing(cls, folder: Path | str) -> "Project":
        """Return the project in a folder, or say why the folder is none."""
        project = cls(Path(folder).expanduser().resolve())
        if not project.folder.is_dir():
            raise InputError(str(project.folder), "there is no such folder", "Name a project's folder with --project.")
        if "?" in str(project.folder):
            raise InputError(str(project.folder), "DuckDB cannot write below a path with a ?", "Rename the folder.")
        if not any(path.exists() for path in (project.inbox, project.settings_file, project.warehouse)):
            raise InputError(
                str(project.folder),
                "this is not a project: it has no inbox/ and no failflow.toml",
                "Put your records in a folder named inbox/, or name a project's folder with --project. "
                "`failflow demo` writes an example.",
            )
        return project

    @property
    def settings_file(self) -> Path:
        return self.folder / "failflow.toml"

    @property
    def inbox(self) -> Path:
        return self.folder / "inbox"

    @property
    def studies(self) -> Path:
        return self.folder / "studies"

    @property
    def warehouse(self) -> Path:
        return self.folder / "warehouse.duckdb"

    @property
    def report(self) -> Path:
        return self.folder / "reports" / "latest.html"

    @property
    def journal(self) -> Path:
        """What the schedule has done, and the messages that wait. Unlike `state`, it cannot be made again."""
        return self.folder / "journal.sqlite"

    @property
    def state(self) -> Path:
        """Holds the locks, drafts, Prefect's files and the notes of failed runs."""
        return self.folder / ".failflow"
