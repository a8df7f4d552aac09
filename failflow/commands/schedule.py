"""`failflow schedule`."""

import logging

from failflow.errors import FailflowError
from failflow.flows.schedule.supervisor import do_what_is_due, serve
from failflow.project import Project


def run_schedule(project: Project, *, once: bool, use_prefect: bool) -> int:
    """Return the exit status."""
    for handler in logging.getLogger("failflow").handlers:
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    try:
        if not once:
            serve(project, use_prefect=use_prefect)
            return 0
        kinds = {outcome.kind for outcome in do_what_is_due(project, use_prefect=use_prefect)}
    except OSError as error:
        cause = f"a file could not be read or written ({error.strerror})"
        raise FailflowError(str(project.folder), cause, "Check the folder's permissions and the free space.") from None
    return 1 if "fault" in kinds else 2 if "mistake" in kinds else 0
