"""Simulate the coverage of each interval and the level of each test: python benchmarks/evidence.py [NAME ...]

It prints docs/evidence.md. The exit status is 1 if a method falls short where no limit is stated.
"""

import argparse
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import simulations
from simulations import ALLOWANCE, Finding

INTRODUCTION = f"""\
# Evidence

How often each interval holds the truth, and how often each test rejects a true hypothesis, on simulated samples.
`make evidence` writes this page from fixed seeds, and the tests run a smaller part. Samples that get a status in
place of a figure are not among the trials. With 1,000 trials, chance moves a share by about one point.

A row is marked **short** where errors are over {ALLOWANCE} times as frequent as stated, beyond chance. Counts are whole
numbers, so with few failures many methods err less often than they state."""


def table(findings: list[Finding]) -> Iterator[str]:
    for kind, subject, share in (("coverage", "Interval", "Covered"), ("level", "Test", "Rejected")):
        if rows := [finding for finding in findings if finding.kind == kind]:
            yield f"\n| {subject} | Sample | Stated | {share} | Trials |\n|---|---|--:|--:|--:|"
        for row in rows:
            found = f"{100 * row.hits / max(row.trials, 1):.{1 if row.stated >= 0.01 else 2}f}%"
            sample = f"{row.sample}. {row.limit}" if row.limit else row.sample
            mark = "" if row.holds else "**short** "
            yield f"| {row.subject} | {sample} | {100 * row.stated:g}% | {mark}{found} | {row.trials:,} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(simulations.names())}; default: all")
    names = parser.parse_args().names or simulations.names()
    print(INTRODUCTION)
    failed = False
    with ProcessPoolExecutor() as pool:
        for name, findings in zip(names, pool.map(simulations.findings, names), strict=True):
            print(f"\n## {simulations.load(name).TITLE}", *table(findings), sep="\n", flush=True)
            failed |= any(not finding.holds and not finding.limit for finding in findings)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
