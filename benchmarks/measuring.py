"""Time a whole process, and name the machine. Linux and macOS."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

_SAMPLE_SECONDS = 0.25


@dataclass(frozen=True)
class Measurement:
    seconds: float
    peak_gib: float
    output: str


def measure(*arguments: object) -> Measurement:
    """Run Python with `arguments`. A child's peak memory starts from its parent's, so this process stays small.

    The system knows the peak of each process alone, so the sum with the child's own children is sampled too.
    """
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        started = time.perf_counter()
        child = subprocess.Popen(command, stdout=output)
        with ThreadPoolExecutor(1) as pool:
            sampled = pool.submit(_peak_with_children, psutil.Process(child.pid))
            _, status, resources = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - started
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            sys.exit(f"{' '.join(command)} ended with status {child.returncode}")
        output.seek(0)
        peak_bytes = max(resources.ru_maxrss * (1 if sys.platform == "darwin" else 1024), sampled.result())
        return Measurement(seconds, peak_bytes / 2**30, output.read())


def _peak_with_children(process: psutil.Process) -> int:
    peak = 0
    while process.is_running():
        with suppress(psutil.Error):
            peak = max(peak, sum(one.memory_info().rss for one in (process, *process.children(recursive=True))))
        time.sleep(_SAMPLE_SECONDS)
    return peak


def hardware() -> str:
    processor = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        models = (line for line in cpuinfo.read_text().splitlines() if line.startswith("model name"))
        processor = next(models, processor).split(": ")[-1]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return f"{processor}, {cores} cores, {memory:.0f} GiB, {platform.system()}, Python {platform.python_version()}"
