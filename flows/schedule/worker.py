"""Do each attempt in a process of its own, so that its memory is freed and its crash or hang is only a fault."""

import logging
import pickle
import signal
import subprocess
import sys
from contextlib import suppress

from failflow.flows.schedule import children
from failflow.flows.schedule.work import Outcome, Work, attempt

_FLUSH_SECONDS = 20


def attempt_in_child(work: Work, hours: float) -> Outcome:
    child = children.start("failflow.flows.schedule.worker")
    assert child.stdin
    assert child.stdout
    try:
        with children.deadline(child, hours * 3600) as is_late:
            with suppress(BrokenPipeError):
                pickle.dump(work, child.stdin)
                child.stdin.flush()
            answer = child.stdout.read()
        # It now hands its last events to Prefect, which takes minutes if the server is gone.
        with suppress(subprocess.TimeoutExpired):
            child.wait(_FLUSH_SECONDS)
    finally:
        children.stop(child)
    with suppress(EOFError, pickle.UnpicklingError):
        return pickle.loads(answer)
    if is_late.is_set():
        return Outcome("fault", f"It was stopped after {hours:g} hours. If it needs more, raise timeout_hours.")
    how = f"signal {-child.returncode}" if child.returncode < 0 else f"exit status {child.returncode}"
    return Outcome("fault", f"Its process ended with {how}. Check whether the machine ran out of memory.")


def main() -> None:
    try:
        work = pickle.load(sys.stdin.buffer)
    except EOFError:
        return  # The schedule was stopped before it had said what to do.
    # Unwinding removes the draft.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    answers = children.follow_parent()
    log = logging.getLogger("failflow")
    log.addHandler(logging.StreamHandler(sys.stderr))
    log.setLevel(logging.INFO)
    log.propagate = False
    with answers:
        pickle.dump(attempt(work), answers)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


if __name__ == "__main__":
    main()
