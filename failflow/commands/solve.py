"""`failflow solve`."""

import shutil
import textwrap
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from failflow.commands.terminal import json_text, plain, print_table, say
from failflow.errors import InputError
from failflow.flows.studies.kinds import KINDS, example_of, load_kind, unknown_kind
from failflow.project import Project

if TYPE_CHECKING:
    from failflow.flows.studies.solving import Solution

_MOST_ROWS = 30


def print_kinds(output: str) -> None:
    kinds = sorted((load_kind(kind).SUBJECT, kind, load_kind(kind).QUESTION) for kind in KINDS)
    if output == "json":
        print(json_text([dict(zip(("subject", "kind", "question"), row, strict=True)) for row in kinds], indent=2))
        return
    width = max(map(len, KINDS))
    for subject, rows in groupby(kinds, key=lambda row: row[0]):
        say(subject)
        for _, kind, question in rows:
            say(f"  {kind:{width}}  {question}")
        say()
    say("`failflow solve --example KIND` prints a study to start from.")


def print_example(kind: str) -> None:
    if kind.strip().lower() not in KINDS:
        raise InputError("--example", *unknown_kind(kind))
    print(example_of(kind.strip().lower()), end="")


def print_solution(path: Path, folder: Path | None, output: str) -> None:
    from failflow.flows.studies.reading import StudyFile
    from failflow.flows.studies.solving import solve_file
    from failflow.warehouse.connection import open_to_read

    homes = (parent.parent for parent in path.absolute().parents if parent.name == "studies")
    own = next((home for home in homes if Project(home).warehouse.exists()), Path())
    with ExitStack() as stack:
        solution = solve_file(
            StudyFile.read(path, str(path)),
            lambda: stack.enter_context(open_to_read(Project.existing(folder or own).warehouse)),
        )
    if output == "json":
        print(json_text(solution.json(), indent=2))
    else:
        _print_text(solution)


def _print_text(solution: "Solution") -> None:
    answer = solution.answer
    _print_wrapped([*filter(None, [solution.title]), *answer.sentences])
    for table in answer.tables:
        say()
        say(table.title)
        shown = table.rows[:_MOST_ROWS]
        numbers = [
            column > 0 and any(row[column].lstrip("-")[:1].isdigit() for row in shown)
            for column in range(len(table.headings))
        ]
        print_table(table.headings, shown, numbers=numbers)
        if len(table.rows) > _MOST_ROWS:
            say(f"{len(table.rows) - _MOST_ROWS:,} more rows come with --format json.")
    estimates = [
        f"{used.input}: {used.product}/{used.component} in {used.origin}, as of {used.as_of}: {used.description}."
        for used in solution.estimates
    ]
    for heading, lines in (
        ("From the warehouse", estimates),
        ("Assumptions", answer.assumptions),
        ("Caveats", answer.caveats),
    ):
        if lines:
            say()
            say(heading)
            _print_wrapped(lines, "  - ")


def _print_wrapped(paragraphs: Iterable[str], lead: str = "") -> None:
    width = max(min(shutil.get_terminal_size((100, 0)).columns, 120), 40)
    for text in paragraphs:
        indent = " " * len(lead)
        print(
            textwrap.fill(
                plain(text),
                width,
                initial_indent=lead,
                subsequent_indent=indent,
                break_long_words=False,
                break_on_hyphens=False,
            )
        )
