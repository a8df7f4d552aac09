"""What a run asks of each Dask worker before it sends any batch."""

import os
import socket
import sys
from functools import cache
from hashlib import sha256
from importlib import import_module, metadata
from pathlib import Path
from urllib.parse import urlsplit

from failflow.errors import FailflowError

_LIBRARIES = ("failflow", "numpy", "scipy", "polars", "duckdb")
_PACKAGES = ("failflow", "failflow.flows", "failflow.models", "failflow.transforms", "failflow.warehouse")


@cache
def build() -> dict[str, str]:
    """All that decides a batch's figures. Two checkouts can share a version number, so the code is compared too."""
    digest = sha256()
    for package in _PACKAGES:
        folder = Path(import_module(package).__path__[0])
        own = folder.glob("*.py") if package == "failflow" else folder.rglob("*.py")
        for path in sorted(own, key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    versions = {name: metadata.version(name) for name in _LIBRARIES}
    return {
        "Python": f"{sys.version_info[0]}.{sys.version_info[1]}",
        **versions,
        "failflow's code": digest.hexdigest()[:8],
    }


def require_build(wanted: dict[str, str], found: dict[str, str], worker: str) -> None:
    for name, version in wanted.items():
        if found.get(name) != version:
            raise FailflowError(
                worker,
                f"it has {name} {found.get(name)}, and this run has {version}",
                "Install the same versions on all machines, and start the workers again.",
            )


def can_use(folder: str) -> bool:
    return os.access(folder, os.R_OK | os.W_OK)


def can_reach(url: str) -> bool:
    parts = urlsplit(url)
    try:
        socket.create_connection((parts.hostname, parts.port or (443 if parts.scheme == "https" else 80)), 5).close()
    except OSError:
        return False
    return True
