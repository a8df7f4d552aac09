"""Time failflow against the library loop on a simulated fleet: python benchmarks/whole_run.py

Both run as whole processes from the CSV files. A shared machine changes its speed, so they take turns for some rounds,
and the ratios are of their mean times. The exit status is 1 if failflow is under 25 times as fast with the loop's five
steps or under 5 times with all steps and the report, needs over 2 GiB, or disagrees with the loop. Runs on Linux and
macOS.
"""

import argparse
import json
import math
import sys
import tempfile
from pathlib import Path
from statistics import mean
from typing import Any

from measuring import Measurement, hardware, measure

HERE = Path(__file__).parent
AS_OF = "2026-01-01"  # as in fleet.py, whose libraries this process must not load: see `measure`
FIVE_STEPS = "rates,life,forecast,compare,maintenance"
# Each run's flags, and how many times as fast as the loop it must be.
RUNS = {"Five steps": (("--only", FIVE_STEPS), 25), "All steps": ((), 5)}
MOST_GIB = 2
# lifelines stops short of the exact maximum, and usage is rounded to whole km in the files.
SHAPE_TOLERANCE = 1e-3


def run_from_scratch(project: Path | str, *flags: str) -> Measurement:
    (Path(project) / "warehouse.duckdb").unlink(missing_ok=True)
    return measure("-m", "failflow", "run", "--project", project, "--no-prefect", "--as-of", AS_OF, *flags)


def step_seconds(project: Path | str) -> str:
    query = "select string_agg(format('{} {:.1f}', step, seconds), ', ') from history.steps"
    return measure("-m", "failflow", "sql", "--project", project, query).output.splitlines()[-1].strip()


def disagreements(warehouse: Path, sample: list[dict[str, Any]]) -> list[str]:
    """Where the warehouse's failure counts and Weibull shapes differ from the loop's."""
    import duckdb

    with duckdb.connect(warehouse, read_only=True) as connection:
        rows = connection.execute(
            """
            select product, component, indicators.failures, weibull.shape
            from indicators
            left join (from life_fits where distribution = 'weibull') as weibull using (product, component)
            """
        ).fetchall()
    found = {(product, component): (failures, shape) for product, component, failures, shape in rows}
    problems = []
    for expected in sample:
        name = f"{expected['product']}/{expected['component']}"
        failures, shape = found.get((expected["product"], expected["component"]), (None, None))
        if failures != expected["failures"]:
            problems.append(f"{name}: failflow counts {failures} failures, the loop {expected['failures']}")
        if "shape" in expected and not math.isclose(shape or math.nan, expected["shape"], rel_tol=SHAPE_TOLERANCE):
            problems.append(f"{name}: failflow's Weibull shape is {shape}, the loop's {expected['shape']}")
    if not any("shape" in expected for expected in sample):
        problems.append("the loop fitted no Weibull law, so no shapes were compared")
    return problems


def run_loop(project: str, sample: int, seed: int) -> tuple[float, list[dict[str, Any]]]:
    """Return the estimated seconds for all cohorts, and the results of the sample."""
    loop = measure(HERE / "library_loop.py", project, "--as-of", AS_OF, "--sample", sample, "--seed", seed)
    baseline = json.loads(loop.output)
    seconds = loop.seconds + baseline["skipped_seconds"]
    print(
        f"Loop        {seconds:.1f} s estimated, {loop.peak_gib:.2f} GiB: {loop.seconds:.1f} s measured on "
        f"all records and {len(baseline['sample'])} of {baseline['cohorts']:,} cohorts, "
        f"plus {baseline['seconds_per_cohort']:.3f} s for each other cohort",
        flush=True,
    )
    return seconds, baseline["sample"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("products", "components", "units"):
        parser.add_argument(f"--{name}", type=int, help="passed to fleet.py")
    parser.add_argument("--sample", type=int, default=40, help="how many cohorts the loop analyses in a round")
    parser.add_argument("--rounds", type=int, default=5)
    options = vars(parser.parse_args())
    sample_size, rounds = options.pop("sample"), options.pop("rounds")
    size = [f"--{name}={value}" for name, value in options.items() if value is not None]

    with tempfile.TemporaryDirectory(prefix="failflow-benchmark-") as project:
        print(f"Hardware    {hardware()}", flush=True)
        print(f"Fleet       simulated: {measure(HERE / 'fleet.py', project, *size).output.strip()}", flush=True)
        loops, sample = [], []
        runs: dict[str, list[Measurement]] = {name: [] for name in RUNS}
        for seed in range(1, rounds + 1):
            seconds, analysed = run_loop(project, sample_size, seed)
            loops.append(seconds)
            sample += analysed
            for name, (flags, _) in RUNS.items():
                runs[name].append(run := run_from_scratch(project, *flags))
                print(f"{name:11} {run.seconds:.1f} s, {run.peak_gib:.2f} GiB: {step_seconds(project)}", flush=True)
        different = disagreements(Path(project) / "warehouse.duckdb", sample)

    problems = []
    for name, (_, least_ratio) in RUNS.items():
        ratio = mean(loops) / mean(run.seconds for run in runs[name])
        single = [loop / run.seconds for loop, run in zip(loops, runs[name], strict=True)]
        print(f"{name:11} {ratio:.1f} times as fast; {min(single):.1f} to {max(single):.1f} in single rounds")
        if ratio < least_ratio:
            problems.append(f"{name} are under {least_ratio} times as fast as the loop")
        if max(run.peak_gib for run in runs[name]) > MOST_GIB:
            problems.append(f"{name} need over {MOST_GIB} GiB")
    if not different:
        shapes = sum("shape" in cohort for cohort in sample)
        print(f"Results     {len(sample)} failure counts are equal; {shapes} shapes agree within {SHAPE_TOLERANCE:.1%}")
    problems += different
    for problem in problems:
        print(f"FAILED: {problem}", file=sys.stderr)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
