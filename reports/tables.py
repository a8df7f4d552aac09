"""The sections that tabulate results: indicators, advice, forecasts and differences."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from failflow.reports import sentences
from failflow.reports.attention import left_out
from failflow.reports.content import Block, Cell, Heading, Paragraph, Table, TableRow, Tone
from failflow.reports.differences import Difference, describe
from failflow.reports.figures import as_given, column, expected_count, month_name, percent, rounded
from failflow.reports.results import Results, Row, cohort_of
from failflow.reports.sentences import because, capital, named
from failflow.wording import counted, listed

_MOST_INDICATORS = 2_000
_MOST_UNFOLDED = 80
_MOST_ROWS = 20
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
        flat = tuple(TableRow((_name(row), *_indicator_cells(row))) for row in rows[:_MOST_INDICATORS])
        yield Table((Heading("Cohort"), *headings), flat)
    else:
        room = _MOST_INDICATORS
        for product, parts in products.items():
            tree = tuple(
                TableRow((_component(row), *_indicator_cells(row)), depth, row["is_total"])
                for row, depth in _tree(parts)[:room]
            )
            room -= len(tree)
            if tree:
                is_folded = len(rows) > _MOST_UNFOLDED and len(products) > 1
                yield Table((Heading("Component"), *headings), tree, product, _product_summary(parts), is_folded)
    yield from _note(left_out(len(rows) - _MOST_INDICATORS, "row", "indicators"))


def advice(results: Results) -> Iterator[Block]:
    unit = results.unit
    renewals = [row for row in results.advice.values() if row["policy"] == "preventive"]
    renewals.sort(key=lambda row: (row["is_extrapolated"], -(row["saving"] or 0)))
    if renewals:
        yield Paragraph(
            "A saving is against running to failure, not against today's interval. Under each interval stand the best "
            "ones at the lower and the upper bound of the Weibull shape; they are not confidence bounds.",
            "quiet",
        )
        headings = (
            Heading("Cohort"),
            Heading(f"Renew at, {unit}", True),
            Heading(f"Today, {unit}", True),
            Heading("Saving", True),
            Heading("Cost of failure / renewal", True),
            Heading("Model"),
        )
        yield Table(headings, tuple(TableRow(_advice_cells(row)) for row in renewals[:_MOST_ROWS]))
        yield from _note(left_out(len(renewals) - _MOST_ROWS, "interval", "maintenance_advice"))
    rows = results.advice.values()
    yield from _by_reason("Run to failure", (row for row in rows if row["policy"] == "run-to-failure"), "reason")
    yield from _by_reason("Cannot tell whether renewal pays", (row for row in rows if row["policy"] is None), "status")


def forecasts(results: Results) -> Iterator[Block]:
    series = [months for months in results.forecasts.values() if not months[0]["is_total"]]
    known = [months for months in series if months[0]["failures"] is not None]
    known.sort(key=lambda months: -sum(month["failures"] or 0 for month in months))
    if known:
        yield Paragraph(
            f"Expected failures in each whole month, with {results.level} bounds, if today's units keep their pace. "
            "Bounds do not add up over months or cohorts. The view forecasts holds any later months, and assemblies.",
            "quiet",
        )
        headings = (
            Heading("Cohort"),
            Heading("Recent monthly mean", True),
            *(Heading(month_name(month["month"]), True) for month in known[0]),
            Heading("Method"),
        )
        yield Table(headings, tuple(TableRow(_forecast_cells(months, results)) for months in known[:_MOST_ROWS]))
        yield from _note(left_out(len(known) - _MOST_ROWS, "cohort", "forecasts"))
    yield from _by_reason("Cannot tell", (months[0] for months in series if months[0]["failures"] is None), "status")


def comparisons(results: Results, differences: list[Difference]) -> Iterator[Block]:
    [tests] = results.rows(
        """select count(*) as tried, count(p_value) as made, count(*) filter (is_finding) as found,
        list(distinct factor order by factor) as factors from comparisons"""
    )
    if not tests["tried"]:
        has_factors = results.settings["fleet"]["compare_by"]
        why = "no cohort has two groups to compare" if has_factors else "the setting compare_by names no attribute"
        yield Paragraph(f"Nothing was compared, because {why}.")
        return
    share = percent(results.settings["analysis"]["false_discovery_rate"])
    text = f"Compared by {listed(tests['factors'])}: {counted(tests['made'], 'test')} gave "
    text += counted(tests["found"], "finding")
    if tests["found"]:
        text += f", gathered here by what they say. Up to {share} of findings are expected to be false. A difference"
        text += " does not show its cause"
    text += ". Groups without a finding may still differ."
    if untested := tests["tried"] - tests["made"]:
        text += f" {counted(untested, 'further test')} could not be made; the view comparisons says why."
    yield Paragraph(text, "quiet")
    if differences:
        headings = (Heading("Difference"), Heading("Cohorts", True), Heading("Clearest case"), Heading("Evidence"))
        rows = tuple(TableRow(_difference_cells(difference, results.unit)) for difference in differences[:_MOST_ROWS])
        yield Table(headings, rows)
        yield from _note(left_out(len(differences) - _MOST_ROWS, "difference", "comparisons"))


def _tree(parts: list[Row]) -> list[tuple[Row, int]]:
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


def _name(row: Row) -> Cell:
    return Cell(str(cohort_of(row)), cohort=cohort_of(row))


def _component(row: Row) -> Cell:
    return Cell(row["component"], "total" if row["is_total"] else "", cohort=cohort_of(row))


def _indicator_cells(row: Row) -> tuple[Cell, ...]:
    def unknown(why: str) -> Cell:
        return Cell("cannot tell", why, "quiet")

    if row["mtbf"] is not None:
        mtbf = Cell(*column(row, "mtbf", apart_from=row["target_mtbf"]))
    elif row["mtbf_lower"] is not None:
        mtbf = Cell(f"at least {sentences.least_mtbf(row)}", "no failures")
    else:
        mtbf = unknown("no usage observed")

    mttr = availability = unknown("no repair times" if row["failures"] else "no failures")
    if row["mttr_hours"] is not None:
        value, bounds = column(row, "mttr_hours", apart_from=row["target_mttr_hours"])
        bounds = bounds or ("one repair" if row["timed_repairs"] == 1 else "all equal")
        if 1 < row["timed_repairs"] < row["failures"]:
            bounds += f"; {row['timed_repairs']:,} timed"
        mttr, availability = Cell(value, bounds), unknown("usage in hours unknown")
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
    return Cell(word, detail, tone)


def _advice_cells(row: Row) -> tuple[Cell, ...]:
    today, saving = row["current_service_interval"], row["saving"]
    ends = (row["interval_at_shape_lower"], row["interval_at_shape_upper"])
    caveat = " / ".join("never" if end is None else rounded(end, 2) for end in ends)
    source = "catalogue and records" if row["cost_source"] == "both" else row["cost_source"]
    return (
        _name(row),
        Cell(rounded(row["service_interval"], 2), "beyond the ages seen", "doubt")
        if row["is_extrapolated"]
        else Cell(rounded(row["service_interval"], 2), caveat),
        Cell(as_given(today)) if today else Cell("not set", tone="quiet"),
        Cell("cannot tell", "the part is repaired", "quiet") if saving is None else Cell(percent(saving)),
        Cell(f"{rounded(row['failure_cost'], 4)} / {rounded(row['preventive_cost'], 4)}", f"from the {source}"),
        Cell(
            named(row["model"]),
            counted(row["failures"], "failure") + ("; approximate lives" if row["is_approximate"] else ""),
        ),
    )


def _forecast_cells(months: list[Row], results: Results) -> tuple[Cell, ...]:
    first = months[0]
    recent = Cell("cannot tell", "no recent month" if "rates" in results.origins else "rates not run", "quiet")
    if past := results.last_year.get(cohort_of(first)):
        recent = Cell(expected_count(past["failures"] / past["months"]), counted(past["months"], "month"))
    return (
        _name(first),
        recent,
        *(
            Cell("cannot tell", because(month["status"]), "quiet")
            if month["failures"] is None
            else Cell(expected_count(month["failures"]), sentences.count_bounds(month))
            for month in months
        ),
        Cell(named(first["method"]), f"{named(first['reason'])}; {counted(first['months_used'], 'month')}"),
    )


def _difference_cells(difference: Difference, unit: str) -> tuple[Cell, ...]:
    case = difference.cases[0]
    q_value = "below 0.001" if case["q_value"] < 0.001 else rounded(case["q_value"], 2)
    test = case["test"] if case["measure"] != "repair_hours" else capital(case["test"])
    return (
        Cell(difference.statement, "; ".join(filter(None, (difference.size, f"against {difference.others}")))),
        Cell(f"{len(difference.cohorts):,}"),
        Cell(str(cohort_of(case)), describe(case, unit), cohort=cohort_of(case)),
        Cell(
            capital(difference.doubt or "clear"), f"{test} test, q {q_value}", "quiet" if difference.doubt else "plain"
        ),
    )


def _by_reason(lead: str, rows: Iterable[Row], reason: str) -> Iterator[Paragraph]:
    names = defaultdict(list)
    for row in rows:
        names[row[reason]].append(str(cohort_of(row)))
    for status, cohorts in names.items():
        yield Paragraph(f"{lead} in {counted(len(cohorts), 'cohort')}, {because(status)}: {listed(cohorts)}.")


def _note(text: str) -> Iterator[Paragraph]:
    if text:
        yield Paragraph(text, "quiet")
