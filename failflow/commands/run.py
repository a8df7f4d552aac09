"""`failflow run` and `failflow demo`."""

from datetime import date
from pathlib import Path

from failflow.commands.summary import print_attention, print_loaded, print_warnings
from failflow.commands.terminal import say
from failflow.errors import InputError
from failflow.flows.notify.telling import telling
from failflow.flows.run import naming_system_faults, run_project
from failflow.flows.steps import STEPS
from failflow.project import Project
from failflow.warehouse.connection import open_to_read


def run_and_summarise(project: Project, *, as_of: date | None, steps: tuple[str, ...], use_prefect: bool) -> None:
    with telling(project):
        run_project(project, as_of=as_of, steps=steps, use_prefect=use_prefect)
    with open_to_read(project.warehouse) as connection:
        print_warnings(connection)
        print_loaded(connection)
        print_attention(connection)
    say(
        f"Report: {project.report}" if "report" in steps else f"No report was asked for. Warehouse: {project.warehouse}"
    )


def run_demo(folder: Path, *, use_prefect: bool) -> None:
    from failflow.demo import AS_OF, write_demo

    project = Project(folder.expanduser().resolve())
    marker = project.state / "demo"
    with naming_system_faults(project):
        if not marker.exists():
            if project.folder.is_file() or (project.folder.exists() and any(project.folder.iterdir())):
                raise InputError(
                    str(project.folder),
                    "it is in use, and the demo would write over its files",
                    "Name a new or empty folder: failflow demo DIR.",
                )
            project.state.mkdir(parents=True)
            marker.touch()
        # A demo that is there already is run as it stands: its settings may have been tried out.
        if not project.warehouse.exists():
            write_demo(project.folder)
    run_and_summarise(project, as_of=AS_OF, steps=STEPS, use_prefect=use_prefect)
