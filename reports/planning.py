"""The sections on wear and on spares."""

from collections.abc import Iterator

from failflow.reports.content import Block, Cell, Heading, Paragraph, Table, TableRow
from failflow.reports.figures import as_given, column, expected_count, percent, rate_unit, rounded
from failflow.reports.listing import MOST_ROWS, by_reason, cohort_cell, rest_in, unknown_cell
from failflow.reports.results import Results, Row
from failflow.reports.sentences import because, capital, named
from failflow.wording import counted

_BENDS = {"accelerates": "wear speeds up, so lives are overstated", "slows": "wear slows, so lives are understated"}


def wear(results: Results) -> Iterator[Block]:
    cohorts = results.rows(
        """with installed as (
            select product, component, count(*) as installed, count(*) filter (remaining_life = 0) as worn,
                first(wear_parts order by remaining_life_lower nulls last, unit_id, position) as soonest
            from wear_parts where is_installed group by all
        )
        from wear_fits left join installed using (product, component)
        order by worn desc nulls last, soonest.limit_date_lower nulls last, product, component"""
    )
    if not cohorts:
        yield Paragraph("There are no measurements of wear.")
    if fitted := [row for row in cohorts if row["status"] == "ok"]:
        yield Paragraph(
            f"Under each figure stand its {results.level} bounds. "
            f"{capital(results.place('wear_parts'))} lists the parts.",
            "quiet",
        )
        numbers = (
            "Parts measured",
            "Mean wear rate",
            "Limit",
            "At the limit",
            f"Shortest remaining life, {results.unit}",
        )
        rows = tuple(TableRow(_wear_cells(row, results.unit)) for row in fitted[:MOST_ROWS])
        yield Table((Heading("Cohort"), *(Heading(text, True) for text in numbers), Heading("That part")), rows)
        yield from rest_in(len(fitted) - MOST_ROWS, "cohort", results.place("wear_fits"))
    yield from by_reason("Cannot tell the wear rate", (row for row in cohorts if row["status"] != "ok"), "status")
    if left := results.rows(
        "select left_out, count(*) as number from wear_readings where left_out is not null group by all order by all"
    ):
        reasons = ", ".join(f"{row['number']:,} {row['left_out']}" for row in left)
        yield Paragraph(
            f"Measurements left out: {reasons}. {capital(results.place('wear_readings'))} gives their lines.", "doubt"
        )


def spares(results: Results) -> Iterator[Block]:
    cohorts = results.rows("from spare_stocks order by stock_value desc nulls last, stock desc, product, component")
    if stocked := [row for row in cohorts if row["status"] == "ok"]:
        yield Paragraph(
            f"Each stock, on the shelf or on order, covers all demand of one lead time with a chance of at least "
            f"{as_given(100 * stocked[0]['target_service_level'])}%. Demand follows today's practice: "
            "renewals from the work "
            "list come on top.",
            "quiet",
        )
        numbers = ("Lead time, days", "Demand", "Stock", "No stock-out", "Value")
        rows = tuple(TableRow(_stock_cells(row)) for row in stocked[:MOST_ROWS])
        yield Table((Heading("Cohort"), *(Heading(text, True) for text in numbers), Heading("Basis")), rows)
        yield from rest_in(len(stocked) - MOST_ROWS, "stock", results.place("spare_stocks"))
    yield from by_reason("No stock is stated", (row for row in cohorts if row["status"] != "ok"), "status")


def _wear_cells(row: Row, unit: str) -> tuple[Cell, ...]:
    times, per = rate_unit(row["wear_rate"], unit)
    rate, part = column(row, "wear_rate", times=times), row["soonest"]
    life, which = unknown_cell("no part is installed"), Cell("")
    if part and part["remaining_life"] is not None:
        life = Cell("0") if part["remaining_life_upper"] == 0 else Cell(*column(part, "remaining_life"))
        dates = (part["limit_date_lower"], part["limit_date_upper"] or "no limit")
        when = f"reaches it {dates[0]} to {dates[1]}" if part["remaining_life"] and dates[0] else ""
        which = Cell(", ".join(filter(None, (part["unit_id"], part["position"]))), when)
    elif part:
        # A fitted part lacks a median life only where its own rate is not above 0.
        life = unknown_cell(because("no-wear-shown" if part["status"] == "ok" else part["status"]))
    return (
        cohort_cell(row, _BENDS.get(row["bend"], "")),
        Cell(f"{row['parts']:,}", counted(row["readings"], "reading")),
        Cell(f"{rate.value} {per}", rate.bounds, value=row["wear_rate"]),
        Cell(as_given(row["wear_limit"])) if row["wear_limit"] else Cell("not set", tone="quiet"),
        Cell(f"{row['worn']:,} of {row['installed']:,}", tone="bad" if row["worn"] else "plain")
        if part and row["wear_limit"]
        else Cell(""),
        life,
        which,
    )


def _stock_cells(row: Row) -> tuple[Cell, ...]:
    basis = [counted(row["removals"], "removal")]
    basis += [
        f"{name} × {rounded(row[f'{key}_factor'], 2)}"
        for key, name in (("season", "season"), ("recent", "last year"))
        if row[f"{key}_factor"] != 1
    ]
    basis += [f"{row[name]:,} {name}" for name in ("planned", "overdue") if row[name]]
    return (
        cohort_cell(row),
        Cell(as_given(row["lead_time_days"])),
        Cell(expected_count(row["demand"]), f"{row['demand_lower']:,.0f} to {row['demand_upper']:,.0f}"),
        Cell(f"{row['stock']:,}"),
        Cell(percent(row["service_level"])),
        Cell("no price", tone="quiet") if row["stock_value"] is None else Cell(rounded(row["stock_value"], 6)),
        Cell(named(row["method"]), "; ".join(basis)),
    )
