"""An environment of their own for the libraries that we are timed against. They are no dependencies of ours."""

import subprocess
import venv
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "build/peers"
PINS = ("relife==3.0.0", "statsforecast==2.1.1", "surpyval==0.30")


def peers_python() -> Path:
    """Install them on first use."""
    python, ready = FOLDER / "bin/python", FOLDER / "ready"
    if not ready.exists() or ready.read_text() != " ".join(PINS):
        venv.create(FOLDER, with_pip=True, clear=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PINS], check=True)
        ready.write_text(" ".join(PINS))
    return python
