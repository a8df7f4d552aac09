"""Time `failflow fit` against lifelines on 20,000 simulated lives: python benchmarks/sheet_fit.py

Both run as whole processes from one CSV file, with suspensions and late entry. lifelines fits the Weibull,
exponential, lognormal and log-logistic laws. failflow also tries a defective share, tests each fit and finds
likelihood-ratio bounds. The exit status is 1 if it is the slower.
"""

import sys
import tempfile
from pathlib import Path

from measuring import hardware, measure

ROWS = 20_000
REPEATS = 3


def write(sheet: Path) -> None:
    import numpy as np
    import polars as pl

    random = np.random.default_rng(0)
    entry = np.where(random.random(ROWS) < 0.3, random.uniform(0, 500, ROWS), 0)
    life = 1000 * ((entry / 1000) ** 2 + random.exponential(size=ROWS)) ** 0.5
    end = entry + random.uniform(100, 1500, ROWS)
    pl.DataFrame({"age": np.minimum(life, end), "failed": 1 * (life <= end), "entry_age": entry}).write_csv(sheet)


def library(sheet: Path) -> None:
    import lifelines
    import pandas as pd

    lives = pd.read_csv(sheet)
    for law in ("Weibull", "Exponential", "LogNormal", "LogLogistic"):
        print(getattr(lifelines, f"{law}Fitter")().fit(lives["age"], lives["failed"], entry=lives["entry_age"]).summary)


def main() -> int:
    print(f"Hardware   {hardware()}; the fastest of {REPEATS} runs")
    with tempfile.TemporaryDirectory(prefix="failflow-benchmark-") as scratch:
        sheet = Path(scratch) / "lives.csv"
        measure(__file__, "write", sheet)
        theirs, ours = (
            min((measure(*command, sheet) for _ in range(REPEATS)), key=lambda run: run.seconds)
            for command in ((__file__, "library"), ("-m", "failflow", "fit"))
        )
    print(f"lifelines  {theirs.seconds:.2f} s, {theirs.peak_gib:.2f} GiB")
    print(
        f"failflow   {ours.seconds:.2f} s, {ours.peak_gib:.2f} GiB, {theirs.seconds / ours.seconds:.1f} times as fast"
    )
    return int(ours.seconds > theirs.seconds)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        sys.exit(main())
    {"write": write, "library": library}[sys.argv[1]](Path(sys.argv[2]))
