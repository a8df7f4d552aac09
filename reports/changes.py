"""What followed each change that the settings name."""

from collections.abc import Iterator

from failflow.reports.content import Block, Cell, Heading, Paragraph, Table, TableRow
from failflow.reports.figures import column
from failflow.reports.listing import MOST_ROWS, cohort_cell, q_value, rest_in, unknown_cell
from failflow.reports.results import Results, Row
from failflow.reports.sentences import because, capital

# What is measured, the name of its effect, and the words for a rise and a fall.
_MEASURES = {
    "intensity": ("All failures", "rate ratio", "failures are more frequent", "failures are rarer"),
    "life": ("Parts fitted since", "hazard ratio", "new parts fail sooner", "new parts last longer"),
    "repair_hours": ("Repair times", "odds of the longer repair", "repairs take longer", "repairs are quicker"),
}


def table(results: Results) -> Iterator[Block]:
    if not (tests := results.changes):
        return
    headings = (
        *map(Heading, ("Cohort", "Change", "Compared")),
        Heading("After against before", True),
        Heading("Result"),
    )
    yield Table(headings, tuple(TableRow(_cells(row)) for row in tests[:MOST_ROWS]), "Before and after a change")
    yield from rest_in(len(tests) - MOST_ROWS, "result", results.place("comparisons"))
    yield Paragraph(
        "Failures are compared at equal ages, and a figure below 1 is an improvement. Whatever else changed near the "
        "date counts as the change.",
        "quiet",
    )


def is_shown(row: Row) -> bool:
    """A finding with a direction, which earlier years do not show as well."""
    return row["is_finding"] and _side(row, "effect") != 0 and not _drifts(row)


def is_worse(row: Row) -> bool:
    return _side(row, "effect") > 0


def outcome(row: Row) -> str:
    *_, worse, better = _MEASURES[row["measure"]]
    return worse if is_worse(row) else better


def effect(row: Row) -> str:
    return f"{_MEASURES[row['measure']][1]} {column(row, 'effect', apart_from=1)}"


def _side(row: Row, name: str) -> int:
    """1 or -1 where both bounds lie above or below 1."""
    if row[f"{name}_lower"] is None or row[f"{name}_upper"] is None:
        return 0
    return int(row[f"{name}_lower"] > 1) - int(row[f"{name}_upper"] < 1)


def _drifts(row: Row) -> bool:
    return _side(row, "drift") == _side(row, "effect") != 0


def _cells(row: Row) -> tuple[Cell, ...]:
    measure, effect_name, *_ = _MEASURES[row["measure"]]
    first = (cohort_cell(row), Cell(row["factor"], f"from {row['change_date']}"), Cell(measure, effect_name))
    if row["p_value"] is None:
        return (*first, unknown_cell(""), Cell(capital(because(row["status"])), tone="quiet"))
    evidence = q_value(row["q_value"])
    if is_shown(row):
        result = Cell(capital(outcome(row)), evidence, "bad" if is_worse(row) else "good")
    elif row["is_finding"] and _drifts(row):
        drift = column(row, "drift", apart_from=1)
        result = Cell("May be a drift", f"earlier years moved the same way, by {drift}; {evidence}", "doubt")
    elif row["is_finding"]:
        result = Cell("Differs, in no clear direction", evidence)
    else:
        result = Cell("No change shown", evidence, "quiet")
    return (*first, unknown_cell("") if row["effect"] is None else Cell(*column(row, "effect", apart_from=1)), result)
