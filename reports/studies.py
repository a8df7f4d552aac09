"""The studies, of any kind, from what each has stored of itself."""

import json
import math
from collections.abc import Iterator

from failflow.reports.content import (
    Block,
    Box,
    Cell,
    Drawing,
    Facts,
    Heading,
    LineChart,
    Paragraph,
    Point,
    Study,
    Table,
    TableRow,
)
from failflow.reports.listing import MOST_ROWS, left_out, rest_in
from failflow.reports.results import Results, Row


def studies(results: Results, most: int = 40) -> Iterator[Block]:
    rows = results.rows("select * exclude (inputs, source) from studies order by study")
    if not rows:
        yield Paragraph("The project has no studies. The command failflow solve --list names the kinds.")
    for row in [row for row in rows if row["status"] != "ok"][:most]:
        yield Paragraph(f"Not solved: {row['message']}", "doubt")
    solved = [row for row in rows if row["status"] == "ok"]
    yield from (_study(results, row) for row in solved[:most])
    yield from rest_in(
        max(len(solved) - most, 0) + max(len(rows) - len(solved) - most, 0), "result", results.place("studies")
    )


def _study(results: Results, row: Row) -> Study:
    result, shown = json.loads(row["result"]), json.loads(row["presentation"])
    estimates = [
        f"{used['product']}/{used['component']}, for {used['input']}: {used['description']}."
        for used in result["estimates"]
    ]
    if len(estimates) > MOST_ROWS:
        estimates[MOST_ROWS:] = [left_out(len(estimates) - MOST_ROWS, "estimate", results.place("study_estimates"))]
    entries = {"Estimates": estimates, "Assumes": result["assumptions"], "Caveats": result["caveats"][:MOST_ROWS]}
    return Study(
        title=result["title"] or row["study"],
        detail=f"{row['kind']}, from studies/{row['study']}",
        answer=row["answer"],
        charts=tuple(map(_chart, shown["curves"])),
        facts=Facts(
            tuple((name, "\n".join(f"• {line}" for line in lines)) for name, lines in entries.items() if lines)
        ),
        tables=tuple(_table(results, table) for table in shown["tables"]),
        drawings=tuple(
            Drawing(**own | {"boxes": [Box(**box) for box in own["boxes"]]}) for own in shown.get("drawings", ())
        ),
    )


def _table(results: Results, table: Row) -> Table:
    rows = table["rows"][:MOST_ROWS]
    headings = (
        Heading(text[:1].upper() + text[1:], column > 0 and any(row[column].lstrip("-")[:1].isdigit() for row in rows))
        for column, text in enumerate(table["headings"])
    )
    summary = left_out(len(table["rows"]) - MOST_ROWS, "row", results.place("studies"))
    return Table(tuple(headings), tuple(TableRow(tuple(map(Cell, row))) for row in rows), table["title"], summary)


def _chart(curve: Row) -> LineChart:
    def points(line: Row) -> tuple[Point, ...]:
        columns = (line[name] or [None] * len(curve["x"]) for name in ("value", "lower", "upper"))
        return tuple(
            Point(*(math.nan if value is None else value for value in point)) for point in zip(*columns, strict=True)
        )

    has_band = any(line["lower"] for line in curve["lines"].values())
    return LineChart(
        title=curve["title"],
        caption="The band carries the bounds of the estimates." if has_band else "",
        x_label=curve["x_label"],
        y_label=curve["y_label"],
        x=tuple(curve["x"]),
        lines={name: points(line) for name, line in curve["lines"].items()},
        marks={name: place for name, place in curve["marks"].items() if place is not None},
        top=curve["top"],
    )
