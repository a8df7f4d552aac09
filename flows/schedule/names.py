"""What a project's things are called on a Prefect server, which other projects may share."""

import re
import socket
from hashlib import sha256

from failflow.project import Project

NIGHTLY_FLOW = "failflow-nightly"
REPORT_FLOW = "failflow-report"


def project_slug(project: Project) -> str:
    return slug(project.folder.name, f"{socket.gethostname()}:{project.folder}")


def slug(name: str, identity: str) -> str:
    """Prefect's keys take only a-z, 0-9 and dashes, so a digest keeps apart what that would merge."""
    words = re.findall(r"[a-z0-9]+", name.lower()[:40])
    return "-".join([*words, sha256(ascii(identity).encode()).hexdigest()[:8]])
