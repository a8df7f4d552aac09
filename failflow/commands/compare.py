"""`failflow compare`."""

from pathlib import Path
from typing import Any

import polars as pl

from failflow.commands.rows import print_rows
from failflow.commands.sheets import reading
from failflow.commands.terminal import say
from failflow.errors import InputError, did_you_mean
from failflow.flows.steps.compare.samples import TESTS, compare_columns
from failflow.reports.figures import column, percent, rounded
from failflow.reports.results import Row
from failflow.settings import Analysis
from failflow.transforms.samples.columns import read_columns
from failflow.wording import counted, listed

MOST_COLUMNS = 200
_MOST_PAIRS_IN_FULL = 10
_HEADER = ["group_a", "group_b", "test", "statistic", "p_value", "q_value", "method", "effect_name", "effect"]


def print_comparisons(
    file: Path,
    output: str,
    *,
    sheets: list[str],
    formats: dict[str, Any],
    level: float,
    columns: list[str],
    tests: str | None,
) -> None:
    wanted = list(dict.fromkeys(name.strip().lower() for name in tests.split(","))) if tests else list(TESTS)
    for name in wanted:
        if name not in TESTS:
            remedy = f"{did_you_mean(name, TESTS)}The tests are {', '.join(TESTS)}."
            raise InputError("--tests", f"{name!r} is not a test", remedy)
    with reading(file, sheets, formats) as tables:
        samples = read_columns(tables, columns)
    if len(samples) > MOST_COLUMNS:
        cause = f"it has {len(samples):,} columns of numbers, and the limit is {MOST_COLUMNS}"
        raise InputError(str(file), cause, "Choose some with --column.")

    share = Analysis().false_discovery_rate
    values = {name: sample.to_numpy() for name, sample in samples.items()}
    rows = compare_columns(values, level=level, false_discovery_rate=share, tests=wanted)
    if output != "table":
        print_rows(rows.columns, rows.iter_rows(), output)
        return

    pair = pl.concat_str("group_a", "group_b", separator=" and ")
    pairs = len(rows.unique(["group_a", "group_b"]))
    found = rows.filter("is_finding").select(pair.unique(maintain_order=True))
    deciding = rows.filter("is_primary")["test"].unique(maintain_order=True).to_list()
    say(f"Values: {listed([f'{name} {len(sample):,}' for name, sample in samples.items()], 12)}.")
    say(
        f"{len(found):,} of {counted(pairs, 'pair')} shown to differ, by {' or '.join(deciding)} at a false-discovery "
        f"rate of {percent(share)}{': ' * bool(len(found))}{listed(found.to_series().to_list())}."
    )
    say()
    shown = rows if pairs <= _MOST_PAIRS_IN_FULL else rows.filter("is_primary").sort("p_value", nulls_last=True)
    print_rows(_HEADER, map(_cells, shown.iter_rows(named=True)), "table")
    say()
    say(f"Effects are a against b, with two-sided {100 * level:g}% bounds. A pair without a finding may still")
    say("differ by as much as those bounds allow. The tests take no suspensions and need independent values.")
    if len(shown) < len(rows):
        say("The other tests are in --format csv and --format json.")


def _cells(row: Row) -> list[object]:
    if row["p_value"] is None:
        return [row["group_a"], row["group_b"], row["test"], None, None, None, row["status"], None, None]
    effect = "" if row["effect"] is None else str(column(row, "effect"))
    p_values = (rounded(row[name]) for name in ("p_value", "q_value"))
    return [*(row[name] for name in _HEADER[:4]), *p_values, row["method"], row["effect_name"], effect]
