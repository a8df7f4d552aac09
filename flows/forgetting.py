"""Withdraw a file's rows. They stay in the warehouse, and stop counting."""

from dataclasses import dataclass
from datetime import date, datetime
from hashlib import sha256
from pathlib import Path, PurePosixPath

from failflow.errors import InputError, did_you_mean
from failflow.flows.run import naming_system_faults
from failflow.project import Project
from failflow.warehouse import received
from failflow.warehouse.connection import open_to_read, open_to_write
from failflow.warehouse.publishing import drafting, publish, sole_writer
from failflow.warehouse.received import KeptFile
from failflow.wording import listed


@dataclass(frozen=True)
class Withdrawal:
    name: str
    versions: int
    other_names: list[str]  # Under these the same content arrived too, so it still counts.
    as_of: date | None  # What the last run was given.


def withdraw(project: Project, file: str, *, earlier: bool) -> Withdrawal:
    open_to_read(project.warehouse).close()
    with naming_system_faults(project), sole_writer(project), drafting(project) as (draft, stamp):
        with open_to_write(draft) as connection:
            kept = received.kept_files(connection)
            name = _loaded_name(project, file, kept)
            versions = [version for version in kept if name in version.names and not version.is_withdrawn]
            if earlier:
                versions = _all_but_current(project.folder / name, versions)
            shared = [version for version in versions if _arrived_elsewhere(project, version, name, earlier)]
            for version in shared:
                received.remove_name(connection, version.file_id, name)
            alone = [version.file_id for version in versions if version not in shared]
            received.set_withdrawn(connection, alone, datetime.now().replace(microsecond=0))
            [(as_of,)] = connection.execute(
                "select if(is_as_of_given, as_of, null) from history.runs where status = 'ok' "
                "order by run_id desc limit 1"
            ).fetchall()
        publish(draft, project.warehouse, stamp)
    other_names = sorted({other for version in shared for other in version.names} - {name})
    return Withdrawal(name, len(alone), other_names, as_of)


def _loaded_name(project: Project, file: str, kept: list[KeptFile]) -> str:
    names = sorted({name for version in kept for name in version.names})
    paths = {(base / file).resolve() for base in (project.folder, Path.cwd())}
    matches = [name for name in names if (project.folder / name).resolve() in paths]
    matches = matches or [name for name in names if PurePosixPath(name).name == file]
    if len(matches) > 1:
        raise InputError(file, f"it may mean {listed(matches)}", "Give its path from the project's folder.")
    if not matches:
        raise InputError(
            file,
            "no file of this name is loaded",
            f'{did_you_mean(file, names)}`failflow sql "from files"` lists the loaded files.',
        )
    return matches[0]


def _all_but_current(path: Path, versions: list[KeptFile]) -> list[KeptFile]:
    if not path.is_file():
        return versions[:-1]
    current = sha256(path.read_bytes()).hexdigest()
    return [version for version in versions if version.sha256 != current]


def _arrived_elsewhere(project: Project, version: KeptFile, name: str, earlier: bool) -> bool:
    """For an earlier version, a name that has left the inbox is only what the file was called before."""
    return any(other != name and (not earlier or (project.folder / other).exists()) for other in version.names)
