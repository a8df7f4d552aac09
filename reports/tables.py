"""The sections that tabulate the indicators and the maintenance advice."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from failflow.reports import sentences
from failflow.reports.content import Block, Cell, Heading, Paragraph, Table, TableRow, Tone
from failflow.reports.figures import as_given, column, percent, rounded
from failflow.reports.listing import MOST_ROWS, by_reason, cohort_cell, rest_in, unknown_cell
from failflow.reports.results import Results, Row, cohort_of
from failflow.reports.sentences import named
from failflow.wording import counted, listed

_MOST_INDICATORS = 2_000
_MOST_UNFOLDED = 80
_TRENDS = {"rising": " ↓", "falling": " ↑"}  # The MTBF moves against the rate.
_VERDICTS: dict[str, tuple[str, Tone]] = {
    "not-met": ("✗ Not met", "bad"),
    "undecided": ("? Undecided", "doubt"),
    "met": ("✓ Met", "good"),
}


def indicators(results: Results) -> Iterator[Block]:
    rows, unit = list(results.indicators.values()), results.unit
    if not results.has_register:
        yield Paragraph("There is no register of units: each MTBF and availability below is understated.", "bad")
    text = f"Over the whole history, for one installed item, with {results.level} bounds under each figure."
    if any(row["is_total"] for row in rows):
        text += " An assembly is a total that includes the parts below it."
    if any(row["verdict"] for row in rows):
        text += " A target is met or not met only where both bounds lie on one side of it."
    if any(row["trend"] in _TRENDS for row in rows):
        text += " An arrow marks an MTBF that falls (↓) or grows (↑) with age, and so is only a past average."
    yield Paragraph(text, "quiet")

    headings = (
        Heading("Failures", True),
        Heading(f"MTBF, {unit}", True),
        Heading("Mean repair time, h", True),
        Heading("Availability, %", True),
        Heading("Verdict"),
    )
    products = defaultdict(list)
    for row in rows:
        products[row["product"]].append(row)
    if len(products) == len(rows):
        flat = tuple(TableRow((cohort_cell(row), *indicator_cells(row))) for row in rows[:_MOST_INDICATORS])
        yield Table((Heading("Cohort"), *headings), flat)
    else:
        room = _MOST_INDICATORS
        for product, parts in products.items():
            tree = tuple(
                TableRow((_component(row), *indicator_cells(row)), depth, row["is_total"])
                for row, depth in catalogue_tree(parts)[:room]
            )
            room -= len(tree)
            if tree:
                is_folded = len(rows) > _MOST_UNFOLDED and len(products) > 1
                yield Table((Heading("Component"), *headings), tree, product, _product_summary(parts), is_folded)
    yield from rest_in(len(rows) - _MOST_INDICATORS, "row", results.place("indicators"))


def advice(results: Results) -> Iterator[Block]:
    unit = results.unit
    renewals = [row for row in results.advice.values() if row["policy"] == "preventive"]
    renewals.sort(key=lambda row: (row["is_extrapolated"], -(row["saving"] or 0)))
    if renewals:
        yield Paragraph(
            f"Savings are shares of the long-run cost, with {results.level} bounds. Under each interval stand the best "
            "ones at the lower and the upper bound of the shape; those are not confidence bounds.",
            "quiet",
        )
        headings = (
            Heading("Cohort"),
            Heading(f"Renew at, {unit}", True),
            Heading(f"Today, {unit}", True),
            Heading("Saving against today", True),
            Heading("Against running to failure", True),
            Heading("Cost of failure / renewal", True),
            Heading("Model"),
        )
        yield Table(headings, tuple(TableRow(_advice_cells(row, results)) for row in renewals[:MOST_ROWS]))
        yield from rest_in(len(renewals) - MOST_ROWS, "interval", results.place("maintenance_advice"))
    rows = results.advice.values()
    yield from by_reason("Run to failure", (row for row in rows if row["policy"] == "run-to-failure"), "reason")
    kept = [row for row in rows if row["policy"] == "run-to-failure" and row["current_service_interval"]]
    for is_shown, text in (
        (True, "Dropping today's interval would save money in {}: {}."),
        (False, "In {}, the records show neither that today's interval pays nor that dropping it would: {}."),
    ):
        if names := [str(cohort_of(row)) for row in kept if sentences.is_change_shown(row) == is_shown]:
            yield Paragraph(text.format(counted(len(names), "cohort"), listed(names)))
    yield from by_reason("Cannot tell whether renewal pays", (row for row in rows if row["policy"] is None), "status")


def catalogue_tree(parts: list[Row]) -> list[tuple[Row, int]]:
    """Put each part after its assembly, with its depth."""
    parents = {row["component"]: row["parent"] for row in parts}

    def path(row: Row) -> list[str]:
        names = [row["component"]]
        while (parent := parents[names[-1]]) in parents and parent not in names:
            names.append(parent)
        return names[::-1]

    return [(row, len(path(row)) - 1) for row in sorted(parts, key=path)]


def _product_summary(parts: list[Row]) -> str:
    verdicts = Counter(row["verdict"] for row in parts)
    text = counted(max(row["units"] for row in parts), "unit")
    counts = [f"{verdicts[verdict]:,} {verdict.replace('-', ' ')}" for verdict in _VERDICTS if verdicts[verdict]]
    return f"{text}; targets: {', '.join(counts)}" if counts else text


def _component(row: Row) -> Cell:
    return Cell(row["component"], "total" if row["is_total"] else "", cohort=cohort_of(row))


def indicator_cells(row: Row) -> tuple[Cell, ...]:
    if row["mtbf"] is not None:
        value, bounds = column(row, "mtbf", apart_from=row["target_mtbf"])
        mtbf = Cell(value + _TRENDS.get(row.get("trend", ""), ""), bounds)
    elif row["mtbf_lower"] is not None:
        mtbf = Cell(f"at least {sentences.least_mtbf(row)}", "no failures")
    else:
        mtbf = unknown_cell("no usage observed")

    mttr = availability = unknown_cell("no repair times" if row["failures"] else "no failures")
    if row["mttr_hours"] is not None:
        value, bounds = column(row, "mttr_hours", apart_from=row["target_mttr_hours"])
        bounds = bounds or ("one repair" if row["timed_repairs"] == 1 else "all equal")
        if 1 < row["timed_repairs"] < row["failures"]:
            bounds += f"; {row['timed_repairs']:,} timed"
        mttr, availability = Cell(value, bounds), unknown_cell("usage in hours unknown")
    if row["availability"] is not None:
        value, bounds = column(row, "availability", times=100, apart_from=100)
        availability = Cell(value, bounds or "no bounds")
    return Cell(f"{row['failures']:,}"), mtbf, mttr, availability, _verdict(row)


def _verdict(row: Row) -> Cell:
    targets = [
        (f"{name} {as_given(row[target])}{unit}", row[verdict] or "undecided")
        for name, target, verdict, unit in (
            ("MTBF ≥", "target_mtbf", "mtbf_verdict", ""),
            ("repair ≤", "target_mttr_hours", "mttr_verdict", " h"),
        )
        if row[target] is not None
    ]
    if not targets:
        return Cell("no target", tone="quiet")
    are_alike = len({verdict for _, verdict in targets}) == 1
    detail = "; ".join(text if are_alike else f"{text} {verdict.replace('-', ' ')}" for text, verdict in targets)
    word, tone = _VERDICTS[row["verdict"] or "undecided"]
    return Cell(word, detail, tone, value=list(_VERDICTS).index(row["verdict"] or "undecided"))


def _advice_cells(row: Row, results: Results) -> tuple[Cell, ...]:
    today = row["current_service_interval"]
    ends = (row["interval_at_shape_lower"], row["interval_at_shape_upper"])
    caveat = " / ".join("never" if end is None else rounded(end, 2) for end in ends)
    basis = counted(row["failures"], "failure") + ("; approximate lives" if row["is_approximate"] else "")
    if sentences.misfit(results.law_behind(row)):
        basis += "; the Weibull law does not fit"
    source = "catalogue and records" if row["cost_source"] == "both" else row["cost_source"]
    return (
        cohort_cell(row),
        Cell(rounded(row["service_interval"], 2), "beyond the ages seen", "doubt")
        if row["is_extrapolated"]
        else Cell(rounded(row["service_interval"], 2), caveat),
        Cell(as_given(today)) if today else Cell("not set", tone="quiet"),
        _saving_cell(row, "saving_against_current") if today else Cell("not set", tone="quiet"),
        _saving_cell(row, "saving"),
        Cell(f"{rounded(row['failure_cost'], 4)} / {rounded(row['preventive_cost'], 4)}", f"from the {source}"),
        Cell(named(row["model"]), basis),
    )


def _saving_cell(row: Row, name: str) -> Cell:
    if row[name] is None:
        return unknown_cell("no part has run longer")
    detail = sentences.saving_bounds(row, name) or "no bounds"
    if name == "saving" and row["saving_horizon"]:
        detail += f"; up to {rounded(row['saving_horizon'], 2)}"
    return Cell(percent(row[name]), detail, "plain" if (row[f"{name}_lower"] or 0) > 0 else "doubt")
