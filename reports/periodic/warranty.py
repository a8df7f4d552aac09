"""The failures under warranty, and those after it."""

from collections.abc import Iterator

from failflow.reports.content import Block, Cell, Heading, Paragraph, Table, TableRow
from failflow.reports.figures import rounded
from failflow.reports.listing import MOST_ROWS, rest_in
from failflow.reports.periodic.issue import PeriodResults, cost_cell, rate_cell
from failflow.wording import counted

_COVERS = {"under-warranty": "Under warranty", "after-warranty": "After warranty", "unknown": "Not known"}


def split(results: PeriodResults) -> Iterator[Block]:
    rows = results.rows(
        "from warranty_split order by sum(failures) over (partition by span, product) desc, "
        "product, cover = 'unknown', cover desc"
    )
    if all(row["cover"] == "unknown" for row in rows):
        yield Paragraph(
            "Cannot tell which failures fell under warranty, because no unit has a warranty with a known end."
        )
        return
    counts = {
        cover: sum(row["failures"] for row in rows if (row["span"], row["cover"]) == ("period", cover))
        for cover in _COVERS
    }
    unknown = f" For {counts['unknown']:,} the cover is not known." * bool(counts["unknown"])
    yield Paragraph(
        f"Of {counted(sum(counts.values()), 'failure')} in {results.label}, {counts['under-warranty']:,} fell under "
        f"warranty and {counts['after-warranty']:,} after it.{unknown}"
    )
    if results.settings["fleet"]["claims_stop_with_warranty"]:
        yield Paragraph("Failures are not recorded after the warranty, so nothing can be said of that time.", "doubt")
    else:
        yield Paragraph("Units are older after their warranty, and their failures may be reported less fully.", "quiet")
    times, per = results.per_unit
    names = ("Failures", f"Usage, {results.unit}", f"Failures of a unit, {per}", "Recorded cost")
    headings = (Heading("Product"), Heading("Cover"), *(Heading(name, True) for name in names))
    for span, title in (("period", results.label), ("history", "The whole history")):
        own = [row for row in rows if row["span"] == span]
        lines = tuple(
            TableRow(
                (
                    Cell(row["product"]),
                    Cell(_COVERS[row["cover"]]),
                    Cell(f"{row['failures']:,}"),
                    Cell(rounded(row["exposure"], 4)),
                    rate_cell(row, times),
                    cost_cell(row),
                )
            )
            for row in own[:MOST_ROWS]
        )
        if lines:
            yield Table(headings, lines, title)
        yield from rest_in(len(own) - MOST_ROWS, "row", results.place("warranty_split"))
