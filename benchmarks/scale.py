"""Time five steps on larger fleets, in little memory and on Dask: python benchmarks/scale.py

Each is a whole process from the CSV files, set against the run on the usual fleet. The exit status is 1 if ten times
the records take over 12 times as long, or need 6 GiB. The larger fleets need about 5 GB of disk.
"""

import sys
import tempfile
from pathlib import Path

from measuring import Measurement, hardware, measure
from whole_run import FIVE_STEPS, HERE, run_from_scratch, step_seconds

LARGER = {"10x units": ("--units=200000",), "10x cohorts": ("--units=200000", "--products=200")}
SETTINGS = {"1 GiB": "memory_gib = 1", "Dask": "dask_workers = 2"}
MOST_RATIO = 12
MOST_GIB = 6


def timed(name: str, project: Path, usual: Measurement | None = None) -> Measurement:
    run = run_from_scratch(project, "--only", FIVE_STEPS)
    stored = (project / "warehouse.duckdb").stat().st_size / 1e6
    ratio = run.seconds / (usual or run).seconds
    print(f"{name:12}{run.seconds:.1f} s, {ratio:.1f} times, {run.peak_gib:.2f} GiB, a warehouse of {stored:,.0f} MB")
    print(f"{'':12}{step_seconds(project)}", flush=True)
    return run


def written(folder: str, *size: str) -> Path:
    print(f"Fleet       simulated: {measure(HERE / 'fleet.py', folder, *size).output.strip()}", flush=True)
    return Path(folder)


def main() -> int:
    print(f"Hardware    {hardware()}", flush=True)
    with tempfile.TemporaryDirectory(prefix="failflow-benchmark-") as folder:
        project = written(folder)
        usual = timed("Usual", project)
        plain = (project / "failflow.toml").read_text("utf-8")
        for name, line in SETTINGS.items():
            (project / "failflow.toml").write_text(f"{plain}\n[compute]\n{line}\n", "utf-8")
            timed(name, project, usual)
    problems = []
    for name, size in LARGER.items():
        with tempfile.TemporaryDirectory(prefix="failflow-benchmark-") as folder:
            run = timed(name, written(folder, *size), usual)
        if run.seconds > MOST_RATIO * usual.seconds:
            problems.append(f"{name} take over {MOST_RATIO} times as long")
        if run.peak_gib >= MOST_GIB:
            problems.append(f"{name} need {MOST_GIB} GiB or more")
    for problem in problems:
        print(f"FAILED: {problem}", file=sys.stderr)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
