"""Time loading against a bare polars read and DuckDB write: python benchmarks/loading.py

The files are simulated claims of 20,000 units: a CSV of a million rows and a workbook of 200,000, each also at a
quarter of the size. Three things run as whole processes, into an empty database:

  bare     polars reads every cell as text, and DuckDB stores the table
  intake   failflow reads the file, keeps its rows, and parses and checks them into typed records
  load     the intake, then all the counting rules, the views and the swap: a run without steps

The exit status is 1 if the intake takes over 5 times as long as the bare one, or if the load's time or memory grows
faster than the rows.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from measuring import hardware, measure

CASES = (("csv", 1_000_000), ("xlsx", 200_000))
UNITS = 20_000
MOST_RATIO = 5
REPEATS = 3


def write(folder: Path, suffix: str, rows: str) -> None:
    import numpy as np
    import polars as pl

    random, size = np.random.default_rng(0), int(rows)
    inbox = folder / "inbox"
    inbox.mkdir(parents=True)
    pl.DataFrame({"unit_id": [f"U{unit}" for unit in range(UNITS)], "in_service_date": "2020-01-01"}).write_csv(
        inbox / "units.csv"
    )
    claims = pl.DataFrame(
        {
            "claim_id": [f"C{claim}" for claim in range(size)],
            "unit_id": [f"U{unit}" for unit in random.integers(0, UNITS, size)],
            "component": [f"part {part}" for part in random.integers(0, 50, size)],
            "failure_date": np.datetime64("2020-01-01") + np.sort(random.integers(0, 2192, size)),
            "status": random.choice(["accepted", "open", "rejected"], size, p=[0.9, 0.07, 0.03]),
            "cause": random.choice(["technical", "human"], size),
            "cost": random.lognormal(5, 1, size).round(2),
            "depot": random.choice(["North", "South", "East"], size),
        }
    )
    (claims.write_csv if suffix == "csv" else claims.write_excel)(inbox / f"claims.{suffix}")


def bare(folder: Path) -> None:
    import duckdb
    import polars as pl

    with duckdb.connect(folder / "warehouse.duckdb") as connection:
        for path in (folder / "inbox").iterdir():
            read = pl.read_csv if path.suffix == ".csv" else pl.read_excel
            connection.from_arrow(read(path, infer_schema_length=0).to_arrow()).create(path.stem)


def intake(folder: Path) -> None:
    from failflow.flows.loading import taking_in
    from failflow.project import Project
    from failflow.settings import Settings
    from failflow.warehouse.connection import open_to_write
    from failflow.warehouse.migrations import create

    with open_to_write(folder / "warehouse.duckdb") as connection:
        create(connection)
        with taking_in(connection, Project(folder), Settings(), run_id=1):
            pass


def load(folder: Path) -> None:
    from datetime import date

    from failflow.flows.run import run_project
    from failflow.project import Project

    run_project(Project(folder), as_of=date(2026, 1, 1), steps=(), use_prefect=False)


def main() -> int:
    print(f"Hardware  {hardware()}; the fastest of {REPEATS} runs")
    problems = []
    for suffix, rows in CASES:
        found = {}
        for size in (rows // 4, rows):
            with tempfile.TemporaryDirectory(prefix="failflow-benchmark-") as scratch:
                folder = Path(scratch)
                measure(__file__, "write", folder, suffix, size)
                for work in ("bare", "intake", "load"):
                    runs = []
                    for _ in range(REPEATS):
                        (folder / "warehouse.duckdb").unlink(missing_ok=True)
                        shutil.rmtree(folder / ".failflow", ignore_errors=True)
                        runs.append(measure(__file__, work, folder))
                    best = found[size, work] = min(runs, key=lambda run: run.seconds)
                    ratio = best.seconds / found[size, "bare"].seconds
                    print(
                        f"{suffix:5}{size:>10,}  {work:7}{best.seconds:6.2f} s {best.peak_gib:5.2f} GiB {ratio:5.1f}x"
                    )
        if found[rows, "intake"].seconds > MOST_RATIO * found[rows, "bare"].seconds:
            problems.append(f"the intake of {suffix} takes over {MOST_RATIO} times as long as the bare one")
        large, small = found[rows, "load"], found[rows // 4, "load"]
        if large.seconds > 4 * small.seconds or large.peak_gib > 4 * small.peak_gib:
            problems.append(f"the load of {suffix} grows faster than its rows")
    for problem in problems:
        print(f"FAILED: {problem}", file=sys.stderr)
    return 1 if problems else 0


if __name__ == "__main__":
    if len(sys.argv) == 1:
        sys.exit(main())
    {"write": write, "bare": bare, "intake": intake, "load": load}[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
