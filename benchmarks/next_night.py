"""Time a night that adds 1% more records against the first load: python benchmarks/next_night.py

The newest hundredth of the simulated fleet's claims, repairs and readings arrives in files of its own. Two parts of the
step `load` are timed within their process:

  intake    read the new files, keep their rows, parse and check them, and find the rows that they supersede
  counting  the counting rules over all rows, the caveats and the views

The exit status is 1 if the night's intake takes over a fifth of the first one's.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

from measuring import hardware, measure
from whole_run import AS_OF, HERE

DATES = {"claims": "failure_date", "repairs": "started_at", "readings": "date"}
NEW_SHARE = 0.01
MOST_SHARE = 0.2


def hold_back(folder: Path) -> None:
    import polars as pl

    units = []
    for kind, column in DATES.items():
        path = folder / "inbox" / f"{kind}.csv"
        rows = pl.read_csv(path, infer_schema_length=0).sort(column, maintain_order=True)
        earlier = round(len(rows) / (1 + NEW_SHARE))
        rows[:earlier].write_csv(path)
        rows[earlier:].write_csv(folder / f"{kind}-new.csv")
        units.append(rows[earlier:]["unit_id"])
    print(pl.concat(units).n_unique() / len(pl.read_csv(folder / "inbox" / "units.csv")))


def load(folder: Path) -> None:
    from datetime import date

    from failflow.flows.loading import clear, count_staged, taking_in
    from failflow.project import Project
    from failflow.settings_file import read_settings
    from failflow.warehouse.connection import open_to_write
    from failflow.warehouse.migrations import create

    project = Project(folder)
    settings, is_first = read_settings(project.settings_file), not project.warehouse.exists()
    with open_to_write(project.warehouse) as connection:
        if is_first:
            create(connection)
        started = time.perf_counter()
        clear(connection, keep_steps=[])
        # A run writes the received text beside the counting. Here each part has the machine to itself.
        with taking_in(connection, project, settings, run_id=1) as (staged, received):
            pass
        taken = time.perf_counter()
        count_staged(connection, staged, settings, date.fromisoformat(AS_OF), received)
        print(json.dumps({"intake": taken - started, "counting": time.perf_counter() - taken}))


def main() -> int:
    print(f"Hardware  {hardware()}", flush=True)
    with tempfile.TemporaryDirectory(prefix="failflow-benchmark-") as scratch:
        folder = Path(scratch)
        print(f"Fleet     simulated: {measure(HERE / 'fleet.py', folder).output.strip()}", flush=True)
        print(f"Night     its records name {float(measure(__file__, 'hold_back', folder).output):.0%} of the units")
        first = json.loads(measure(__file__, "load", folder).output)
        for path in folder.glob("*-new.csv"):
            path.rename(folder / "inbox" / path.name)
        night = json.loads(measure(__file__, "load", folder).output)
    for seconds in (first, night):
        seconds["both"] = sum(seconds.values())
    for part in first:
        print(f"{part:10}first {first[part]:.1f} s, the night {night[part]:.1f} s: {night[part] / first[part]:.0%}")
    if night["intake"] > MOST_SHARE * first["intake"]:
        print(f"FAILED: the night's intake takes over {MOST_SHARE:.0%} of the first", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    if len(sys.argv) == 1:
        sys.exit(main())
    {"hold_back": hold_back, "load": load}[sys.argv[1]](Path(sys.argv[2]))
