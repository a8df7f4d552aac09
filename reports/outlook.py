"""The section on forecasts: coming months, late claims, warranty, and how earlier forecasts fared."""

from collections.abc import Iterator

from failflow.reports import sentences
from failflow.reports.content import Block, Cell, Heading, Paragraph, Table, TableRow
from failflow.reports.figures import column, expected_count, month_name, percent, rounded
from failflow.reports.listing import MOST_ROWS, by_reason, cohort_cell, rest_in, unknown_cell
from failflow.reports.results import Results, Row, cohort_of
from failflow.reports.sentences import because, capital, named
from failflow.wording import counted

# A month is scored once, by the last forecast made at each distance. Every night's would count it thirty times.
_SCORES = """
select months_ahead, count(*) as forecasts, count(distinct month) as months, avg(abs(error)) as error,
    sum(failures) as expected, sum(actual) as actual, avg(is_inside::int) as inside, avg(level) as level
from (
    from forecast_scores where not is_total and not is_replay and months_ahead <= 3
    qualify as_of = max(as_of) over (partition by product, component, month, months_ahead)
)
group by months_ahead order by months_ahead
"""


def forecasts(results: Results) -> Iterator[Block]:
    yield from _coming_months(results)
    yield from _late_claims(results)
    yield from _warranty(results)
    yield from _track_record(results)


def _coming_months(results: Results) -> Iterator[Block]:
    series = [months for months in results.forecasts.values() if not months[0]["is_total"]]
    known = [months for months in series if months[0]["failures"] is not None]
    known.sort(key=lambda months: -sum(month["failures"] or 0 for month in months))
    if known:
        yield Paragraph(
            f"Expected failures in each whole month, with {results.level} bounds, if today's units keep their pace. "
            f"Bounds do not add up over months or cohorts. {capital(results.place('forecasts'))} holds any later "
            "months, and assemblies.",
            "quiet",
        )
        headings = (
            Heading("Cohort"),
            Heading("Recent monthly mean", True),
            *(Heading(month_name(month["month"]), True) for month in known[0]),
            Heading("Method"),
        )
        yield Table(headings, tuple(TableRow(_forecast_cells(months, results)) for months in known[:MOST_ROWS]))
        yield from rest_in(len(known) - MOST_ROWS, "cohort", results.place("forecasts"))
    yield from by_reason("Cannot tell", (months[0] for months in series if months[0]["failures"] is None), "status")


def _late_claims(results: Results) -> Iterator[Block]:
    months = results.rows(
        """select month, sum(reported_failures) as reported, sum(failures) as failures,
            count(failures) = count(*) as is_known
        from recent_months where not is_total and status in ('ok', 'too-early')
        group by month having min(reported_share) < 0.98 order by month"""
    )
    if months:
        rows = tuple(
            TableRow(
                (
                    Cell(month_name(row["month"])),
                    Cell(f"{row['reported']:,}"),
                    Cell(expected_count(row["failures"])) if row["is_known"] else unknown_cell(because("too-early")),
                )
            )
            for row in months[-MOST_ROWS:]
        )
        headings = (Heading("Month"), Heading("Failures on record", True), Heading("Expected once all are in", True))
        summary = f"of the days so far; {results.place('recent_months')} has each cohort, with bounds"
        yield Table(headings, rows, "Claims not yet reported", summary)
    elif lacking := results.rows("select status from recent_months where status <> 'ok' order by status limit 1"):
        why = because(lacking[0]["status"])
        yield Paragraph(f"Cannot tell whether recent months still lack claims, {why}. If they do, they look too good.")


def _warranty(results: Results) -> Iterator[Block]:
    totals = results.rows("from warranty_totals order by product is not null, cost desc, claims desc, product")
    if len(totals) == 2:
        del totals[0]  # The fleet is its one product.
    if not totals:
        return
    headings = (
        Heading("Product"),
        Heading("Claims", True),
        Heading("Cost", True),
        Heading("Units covered", True),
        Heading("Rests on"),
    )
    rows = tuple(TableRow(_warranty_cells(row), is_total=row["product"] is None) for row in totals[:MOST_ROWS])
    yield Table(headings, rows, "Warranty claims still to come", "at past prices; by cohort in warranty_forecasts")
    yield from rest_in(len(totals) - MOST_ROWS, "product", results.place("warranty_totals"))


def _warranty_cells(row: Row) -> tuple[Cell, ...]:
    claims = cost = unknown_cell(because(row["status"]) if row["status"] != "ok" else "")
    if row["claims"] is not None:
        claims = Cell(expected_count(row["claims"]), f"{row['claims_lower']:,.0f} to {row['claims_upper']:,.0f}")
    elif row["claims_upper"] is not None:
        claims = Cell(f"at most {row['claims_upper']:,.0f}", "no failures so far")
    if row["cost"] is not None:
        cost = Cell(*column(row, "cost"))
    lacking = (row["units_without_warranty"] or 0) + (row["units_without_end"] or 0)
    covered = [f"until {month_name(row['covered_until'])}"] if row["covered_until"] and row["units_covered"] else []
    covered += [f"{lacking:,} without a known warranty left out"] if lacking else []
    basis = counted(row["failures"] or 0, "failure")
    return (
        Cell("All products" if row["product"] is None else row["product"]),
        claims,
        cost,
        Cell(f"{row['units_covered'] or 0:,}", "; ".join(covered)),
        Cell(basis, f"{percent(row['extrapolated_share'])} of the claims lie beyond the ages seen", "doubt")
        if row["is_extrapolated"]
        else Cell(basis),
    )


def _track_record(results: Results) -> Iterator[Block]:
    scores = results.rows(_SCORES)
    if not scores:
        yield Paragraph("No earlier forecast can be scored yet. Its month must be over and its claims in.", "quiet")
        return
    headings = (
        Heading("Month forecast"),
        Heading("Forecasts", True),
        Heading("Failures expected / seen", True),
        Heading("Mean error, failures", True),
        Heading("Within bounds", True),
    )
    rows = tuple(
        TableRow(
            (
                Cell(("The run's own", "The next", "The one after")[row["months_ahead"] - 1]),
                Cell(f"{row['forecasts']:,}", counted(row["months"], "month")),
                Cell(f"{expected_count(row['expected'])} / {row['actual']:,}"),
                Cell(rounded(row["error"], 2)),
                Cell(percent(row["inside"]), f"{percent(row['level'])} stated"),
            )
        )
        for row in scores
    )
    yield Table(headings, rows, "How earlier forecasts fared", f"each is in {results.place('forecast_scores')}")


def _forecast_cells(months: list[Row], results: Results) -> tuple[Cell, ...]:
    first = months[0]
    recent = unknown_cell("no recent month" if "rates" in results.origins else "rates not run")
    if past := results.last_year.get(cohort_of(first)):
        recent = Cell(expected_count(past["failures"] / past["reported_months"]), counted(past["months"], "month"))
    shift = f"; follows a step in {month_name(first['shifted_since'])}" if first["shifted_since"] else ""
    return (
        cohort_cell(first),
        recent,
        *(
            unknown_cell(because(month["status"]))
            if month["failures"] is None
            else Cell(expected_count(month["failures"]), sentences.count_bounds(month))
            for month in months
        ),
        Cell(named(first["method"]), f"{named(first['reason'])}; {counted(first['months_used'], 'month')}{shift}"),
    )
