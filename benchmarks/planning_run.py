"""What the steps that give advice add to a run: python benchmarks/planning_run.py

Both runs are whole processes from the CSV files, each the fastest of three. The exit status is 1 if those steps more
than double the time, if the run needs over 2 GiB, or if one of them had nothing to do. Runs on Linux and macOS.
"""

import sys
import tempfile
from pathlib import Path

from measuring import hardware, measure
from whole_run import AS_OF, HERE, MOST_GIB

WITHOUT = "rates,life,repair,forecast,compare,alerts"
ADVISING = "maintenance,wear,spares,studies"
COUNTS = """select
    (select count(*) from work_list), (select countif(status = 'ok') from wear_parts),
    (select countif(status = 'ok') from spare_stocks), (select countif(status = 'ok') from studies)"""


def main() -> int:
    with tempfile.TemporaryDirectory(prefix="failflow-benchmark-") as project:
        print(f"Hardware  {hardware()}", flush=True)
        print(f"Fleet     simulated: {measure(HERE / 'fleet.py', project, '--planning').output.strip()}", flush=True)
        command, tries = ("-m", "failflow", "run", "--project", project, "--no-prefect", "--as-of", AS_OF), []
        for steps in (WITHOUT, f"{WITHOUT},{ADVISING}") * 3:
            (Path(project) / "warehouse.duckdb").unlink(missing_ok=True)
            tries.append(measure(*command, "--only", steps))
        runs = [min(tries[side::2], key=lambda run: run.seconds) for side in (0, 1)]
        for name, run in zip(("Without", "With"), runs, strict=True):
            print(f"{name:9} {run.seconds:.1f} s, {run.peak_gib:.2f} GiB")
        printed = measure("-m", "failflow", "sql", "--project", project, "--format", "csv", COUNTS).output
    counts, ratio = [*map(int, printed.split()[-1].split(","))], runs[1].seconds / runs[0].seconds
    print("Results   {:,} parts due, {:,} wear paths, {:,} stocks, {} studies".format(*counts))
    print(f"Ratio     {ratio:.2f}")
    return int(ratio > 2 or runs[1].peak_gib > MOST_GIB or not all(counts))


if __name__ == "__main__":
    sys.exit(main())
