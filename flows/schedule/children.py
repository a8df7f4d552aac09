"""Processes that cannot outlive the schedule.

Each child watches its standard input, a pipe that only the parent holds. The parent closes it to stop the child, and
the system closes it if the parent is killed.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, BinaryIO

from failflow.flows.notify.secrets import VARIABLES

Child = subprocess.Popen[bytes]
_GRACE_SECONDS = 10


def start(module: str, *arguments: str, errors: IO[bytes] | None = None) -> Child:
    # Only the parent sends messages, so no child can let a secret slip.
    environment = {name: value for name, value in os.environ.items() if name not in VARIABLES}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=errors,
        env=environment,
        start_new_session=True,  # Ctrl-C reaches the parent alone, which stops them in order.
    )


def stop(child: Child) -> None:
    assert child.stdin
    assert child.stdout
    with suppress(OSError):
        child.stdin.close()
    try:
        child.wait(_GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()
    child.stdout.close()


@contextmanager
def deadline(child: Child, seconds: float) -> Iterator[threading.Event]:
    """Kill the child when the time is up, which ends any wait for its answer. The event says whether it was."""
    is_late = threading.Event()

    def kill() -> None:
        is_late.set()
        child.kill()

    timer = threading.Timer(seconds, kill)
    timer.daemon = True
    timer.start()
    try:
        yield is_late
    finally:
        timer.cancel()


def follow_parent() -> BinaryIO:
    """In a child: end when the parent lets go. Returns the pipe for answers, which nothing else prints to."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    threading.Thread(target=_watch, daemon=True).start()
    return answers


def _watch() -> None:
    while os.read(0, 1024):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    os._exit(1)
