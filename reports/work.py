"""The work list."""

from collections.abc import Iterator

from failflow.reports.content import Block, Cell, Heading, Paragraph, Table, TableRow
from failflow.reports.figures import expected_count, percent, rounded
from failflow.reports.listing import MOST_ROWS, cohort_cell, rest_in, unknown_cell
from failflow.reports.results import Results, Row, cohort_of
from failflow.reports.sentences import not_run
from failflow.wording import counted

_MOST_OF_A_COHORT = 4
_CAVEATS = {
    "approximate-age": "the age is approximate",
    "interval-beyond-data": "no part has yet reached that age",
    "saving-not-shown": "the saving's bounds reach 0",
    "sudden-jump": "check its last readings",
    "replacement-without-position": "it may have been replaced",
    "replacement-inferred": "replaced without a record",
    "wear-accelerates": "wear speeds up, so it may be sooner",
    "not-measured": "not measured; the cohort's rate",
}


def work_list(results: Results) -> Iterator[Block]:
    steps = ("maintenance", "wear")
    for step in steps:
        if (origin := results.origins.get(step)) is None:
            yield Paragraph(not_run(step))
        elif not origin["is_current"]:
            yield Paragraph(
                f"Not current: the {step} step is from run {origin['run_id']}, as of {origin['as_of']}.", "doubt"
            )
    if results.origins.keys().isdisjoint(steps):
        return
    planning = results.settings["planning"]
    ahead, period = (counted(planning[name], "day") for name in ("work_list_days", "period_days"))
    cohorts = results.rows(
        """select product, component, string_agg(distinct reason, ' and ' order by reason) as reason, count(*) as parts,
            countif(is_overdue) as overdue, fsum(expected_saving order by rank) as saving,
            fsum(failure_chance order by rank) as failures
        from work_list group by product, component order by saving desc nulls last, parts desc, product, component"""
    )
    if not cohorts:
        yield Paragraph(f"No part reaches an advised interval or its wear limit within {ahead}.")
    else:
        parts, overdue = (sum(row[name] for row in cohorts) for name in ("parts", "overdue"))
        yield Paragraph(
            f"Due within {ahead}: {counted(parts, 'part')}, {overdue:,} of them now. "
            "A saving is that of renewing the part "
            "when it is due, against leaving it until it fails; for a repaired part, against running one more interval."
        )
        if any(results.advice.get(cohort_of(row), {}).get("current_service_interval") for row in cohorts):
            yield Paragraph(
                "Today's intervals capture part of that. The maintenance advice gives the saving against them.", "quiet"
            )
        headings = ("Parts", "Due now", "Expected saving", f"Failures in {period} if left")
        rows = tuple(TableRow(_cohort_cells(row)) for row in cohorts[:MOST_ROWS])
        yield Table((Heading("Cohort"), Heading("Why"), *(Heading(text, True) for text in headings)), rows)
        first = results.rows(
            """from work_list qualify row_number() over (partition by product, component order by rank) <= ?
            order by rank limit ?""",
            max(_MOST_OF_A_COHORT, MOST_ROWS // len(cohorts)),
            MOST_ROWS,
        )
        numbers = (Heading("Rank", True), Heading("Expected saving", True), Heading(f"Fails within {period}", True))
        yield Table(
            (Heading("Part"), Heading("Renew by"), Heading("Why"), *numbers),
            tuple(TableRow(_part_cells(row, results.unit)) for row in first),
            "The first of each cohort" if len(first) < parts else "The parts",
        )
        yield from rest_in(parts - len(first), "part", results.place("work_list"))
    if unknown := sum(row["items_of_unknown_age"] or 0 for row in results.advice.values()):
        yield Paragraph(
            f"Not listed, since their age is unknown: {counted(unknown, 'part')} with an advised interval.", "doubt"
        )


def _saving(value: float | None) -> Cell:
    return unknown_cell("no costs") if value is None else Cell(rounded(value, 2))


def _cohort_cells(row: Row) -> tuple[Cell, ...]:
    failures = unknown_cell("no pace") if row["failures"] is None else Cell(expected_count(row["failures"]))
    counts = (Cell(f"{row[name]:,}") for name in ("parts", "overdue"))
    return cohort_cell(row), Cell(row["reason"]), *counts, _saving(row["saving"]), failures


def _part_cells(row: Row, unit: str) -> tuple[Cell, ...]:
    if row["reason"] == "age":
        why = f"age {rounded(row['age'])} {unit}; interval {rounded(row['service_interval'], 2)}"
    else:
        why = f"wear {rounded(row['wear'])}; limit {rounded(row['wear_limit'])}"
    chance, due = row["failure_chance"], row["due_date"]
    return (
        Cell(", ".join(filter(None, (row["unit_id"], row["position"]))), f"{row['product']}/{row['component']}"),
        Cell("now", tone="bad", value=0) if row["is_overdue"] else Cell(str(due), value=due and due.toordinal()),
        Cell(why, _CAVEATS.get(row["caveat"], "")),
        Cell(f"{row['rank']:,}"),
        _saving(row["expected_saving"]),
        unknown_cell("no pace")
        if chance is None
        else Cell("under 0.1%" if chance < 0.001 else percent(min(chance, 0.999))),
    )
