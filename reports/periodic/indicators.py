"""The indicators up the catalogue: of the period, of the whole history, and those that costing takes."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from failflow.reports.content import Block, Cell, Heading, Paragraph, Table, TableRow
from failflow.reports.figures import column, percent, rounded
from failflow.reports.listing import cohort_cell, q_value, unknown_cell
from failflow.reports.periodic.issue import FULLY_REPORTED, PeriodResults, cost_cell, per_item, rate_cell
from failflow.reports.periodic.summary import shortfall
from failflow.reports.results import Row, cohort_of
from failflow.reports.sentences import because, capital, named
from failflow.reports.tables import catalogue_tree, indicator_cells
from failflow.wording import counted

_MOST_UNFOLDED, _MOST_RANKED, _MOST_ROWS = 120, 40, 3_000
_ORDER = {"not-met": 0, "undecided": 1}


def of_period(results: PeriodResults) -> Iterator[Block]:
    period, share = results.period, results.total("period")["reported_share"]
    yield Paragraph(
        f"Only the failures and the usage of {period.start} to {results.last_day}. Under each figure stand its "
        f"{results.level} bounds; with few failures they are wide, and most verdicts stay undecided.",
        "quiet",
    )
    if share < FULLY_REPORTED:
        yield Paragraph(
            f"About {percent(share)} of these failures are on record so far. The figures count only those, "
            "but a target is called met only if it would stay met with the rest.",
            "doubt",
        )
    if not results.has_register:
        text = "A unit is seen only up to its last record, so the rates of the last months are overstated most."
        yield Paragraph(text, "doubt")
    yield from _products(results, "period")
    yield from _cohorts(results, list(results.of_period.values()), "period_indicators")
    yield from _changes(results)


def of_history(results: PeriodResults) -> Iterator[Block]:
    text = f"From the start of the records to {results.last_day}, with {results.level} bounds under each figure."
    rows = list(results.of_history.values())
    rows = [row | {"trend": results.indicators[cohort_of(row)]["trend"]} for row in rows]
    if any(row["trend"] in ("rising", "falling") for row in rows):
        text += " An arrow marks an MTBF that falls (↓) or grows (↑) with age, and so is only a past average."
    yield Paragraph(text, "quiet")
    yield from _products(results, "history")
    yield from _cohorts(results, rows, "history_indicators")


def for_costing(results: PeriodResults) -> Iterator[Block]:
    rows = list(results.of_history.values())
    times, per = per_item(results, rows)
    yield Paragraph(
        f"The failure flow parameter of one installed item, and its mean time to restoration, from the start of the "
        f"records to {results.last_day}. Multiply the first by the items and by a unit's usage. Where a rate changes "
        "with age, it is only a past average.",
        "quiet",
    )

    def cells(row: Row) -> tuple[Cell, ...]:
        trend = named(results.indicators[cohort_of(row)]["trend"])
        failures, _, repair, *_ = indicator_cells(row)
        return Cell(f"{row['quantity']:,}"), failures, rate_cell(row, times), repair, Cell(trend)

    names = ("Items in a unit", "Failures", f"Failure flow, {per}", "Restoration, h")
    headings = (*(Heading(name, True) for name in names), Heading("Trend with age"))
    yield from _up_the_catalogue(results, rows, headings, cells, "life_cycle_cost_inputs", "By component")


def _products(results: PeriodResults, span: str) -> Iterator[Block]:
    if not results.has_register:
        yield Paragraph("There is no register of units: rates are overstated, and each MTBF is understated.", "bad")
    times, per = results.per_unit
    own = sorted(
        (row for (name, product), row in results.totals.items() if name == span and product),
        key=lambda row: -row["failures"],
    )
    rows = [
        TableRow(
            (
                Cell(row["product"] or "All products"),
                Cell(f"{row['units']:,}"),
                Cell(rounded(row["exposure"], 4)),
                Cell(f"{row['failures']:,}"),
                rate_cell(row, times),
                cost_cell(row),
            ),
            is_total=row["product"] is None,
        )
        for row in own[:_MOST_RANKED] + [results.total(span)] * (len(own) > 1)
    ]
    names = ("Units", f"Usage, {results.unit}", "Failures", f"Failures of a unit, {per}", "Recorded cost")
    rest = f"all {len(own):,} are in {results.place('product_totals')}" if len(own) > _MOST_RANKED else ""
    if rows:
        yield Table((Heading("Product"), *(Heading(name, True) for name in names)), tuple(rows), "Whole units", rest)


def _cohorts(results: PeriodResults, rows: list[Row], sheet: str) -> Iterator[Block]:
    names = ("Failures", f"MTBF of one item, {results.unit}", "Mean repair time, h", "Availability, %")
    headings = (*(Heading(name, True) for name in names), Heading("Verdict"))
    yield from _up_the_catalogue(results, rows, headings, indicator_cells, sheet, "Components against their targets")


def _up_the_catalogue(
    results: PeriodResults,
    rows: list[Row],
    headings: tuple[Heading, ...],
    cells: Callable[[Row], tuple[Cell, ...]],
    sheet: str,
    title: str,
) -> Iterator[Block]:
    def line(row: Row, depth: int = 0) -> TableRow:
        return TableRow((cohort_cell(row, "total" if row["is_total"] else ""), *cells(row)), depth, row["is_total"])

    headings, products = (Heading("Cohort"), *headings), defaultdict(list)
    for row in rows:
        products[row["product"]].append(row)
    tree = [pair for parts in products.values() for pair in catalogue_tree(parts)][:_MOST_ROWS]
    if len(rows) <= _MOST_UNFOLDED:
        summary = "a total includes the parts below it" if any(row["is_total"] for row in rows) else ""
        yield Table(headings, tuple(line(*pair) for pair in tree), title, summary)
        return
    ranked = sorted(
        rows,
        key=lambda row: (_ORDER.get(row["verdict"], 2), -shortfall(row) * (row["verdict"] in _ORDER), -row["failures"]),
    )
    yield Table(headings, tuple(map(line, ranked[:_MOST_RANKED])), title, "missed targets first, then most failures")
    yield Paragraph(f"These are {_MOST_RANKED} of {len(rows):,}. {capital(results.place(sheet))} holds all.", "quiet")
    yield Table(
        headings, tuple(line(*pair) for pair in tree), f"{len(tree):,} cohorts, up the catalogue", is_folded=True
    )


def _changes(results: PeriodResults) -> Iterator[Block]:
    tests = results.rows(
        "from period_changes order by not is_finding, component is not null, p_value, product, component"
    )
    shown = [row for row in tests if row["is_finding"] or row["product"] is None]
    earlier = results.period.previous.label
    counts = {"failures": f"Failures, {results.label}", "failures_before": earlier}
    counts |= {"failures_a_year_earlier": "A year earlier"} if results.period.length != "year" else {}
    names = (*counts.values(), "Ratio of the rates")
    rows = tuple(
        TableRow(
            (
                cohort_cell(row) if row["component"] else Cell(row["product"] or "All products"),
                *(Cell("no usage", tone="quiet") if row[name] is None else Cell(f"{row[name]:,}") for name in counts),
                _ratio_cell(row),
                Cell("A change" if row["is_finding"] else "None shown", q_value(row["q_value"]))
                if row["status"] == "ok"
                else unknown_cell(because(row["status"])),
            )
        )
        for row in shown[:_MOST_RANKED]
    )
    made = counted(sum(row["status"] == "ok" for row in tests), "test")
    headings = (Heading("Of"), *(Heading(name, True) for name in names), Heading("Evidence"))
    yield Table(
        headings, rows, f"Against {earlier}", f"the findings of {made}; all are in {results.place('period_changes')}"
    )


def _ratio_cell(row: Row) -> Cell:
    if row["status"] != "ok":
        return unknown_cell("")
    if row["ratio"] is None:
        return Cell(f"at least {rounded(row['ratio_lower'], 2)}")
    return Cell(*column(row, "ratio", apart_from=1))
