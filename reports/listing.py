"""Cells and notes that every list of cohorts needs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from failflow.reports.content import Cell, Paragraph
from failflow.reports.figures import rounded
from failflow.reports.results import Row, cohort_of
from failflow.reports.sentences import because
from failflow.wording import counted, listed

MOST_ROWS = 20


def cohort_cell(row: Row, detail: str = "") -> Cell:
    return Cell(str(cohort_of(row)), detail, cohort=cohort_of(row))


def unknown_cell(why: str) -> Cell:
    return Cell("cannot tell", why, "quiet")


def q_value(value: float) -> str:
    return f"q {'below 0.001' if value < 0.001 else rounded(value, 2)}"


def left_out(number: int, noun: str, place: str) -> str:
    if number <= 0:
        return ""
    return f"{counted(number, f'more {noun}')} {'is' if number == 1 else 'are'} in {place}."


def rest_in(number: int, noun: str, place: str) -> Iterator[Paragraph]:
    if number > 0:
        yield Paragraph(left_out(number, noun, place), "quiet")


def by_reason(lead: str, rows: Iterable[Row], reason: str) -> Iterator[Paragraph]:
    """One sentence for each status in the column ``reason``."""
    names = defaultdict(list)
    for row in rows:
        names[row[reason]].append(str(cohort_of(row)))
    for status, cohorts in names.items():
        yield Paragraph(f"{lead} in {counted(len(cohorts), 'cohort')}, {because(status)}: {listed(cohorts)}.")
