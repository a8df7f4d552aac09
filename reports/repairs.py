"""The section on failures that recur: trends, what a repair restores, and groups whose curves differ."""

from collections.abc import Iterator

from failflow.reports.content import Block, Cell, Cohort, Heading, Paragraph, Table, TableRow
from failflow.reports.figures import column, estimate, rounded
from failflow.reports.listing import MOST_ROWS, cohort_cell, q_value, rest_in, unknown_cell
from failflow.reports.results import Results, Row, cohort_of
from failflow.reports.sentences import because, capital, named
from failflow.wording import counted, listed

_DIFFERENCES = """
from mean_cumulative_differences where is_finding and not is_total
qualify age = max(age) over (partition by product, component, factor, group_a, group_b, is_against_rest)
order by p_value, product, component, factor, group_a, group_b
"""


def repairs(results: Results) -> Iterator[Block]:
    yield from _trends(results)
    yield from _fits(results)
    yield from _differences(results)


def describe(results: Results, cohort: Cohort) -> str:
    """The chosen model of a repaired part. Empty where the part is replaced or no model could be fitted."""
    if (fit := _chosen(results.repair_fits.get(cohort, []))) is None:
        return ""
    text = (
        f"{capital(named(fit['model']))}, with shape {column(fit, 'shape', apart_from=1)} and scale "
        f"{column(fit, 'scale').told(results.unit)}, from {counted(fit['failures'], 'failure')}."
    )
    kijima = _best_kijima(results.repair_fits[cohort])
    if kijima["status"] != "ok":
        return f"{text} Cannot tell what a repair restores, {because(kijima['status'])}."
    return f"{text} By {named(kijima['model'])}, a repair leaves q = {column(kijima, 'q')} of the age."


def _chosen(fits: list[Row]) -> Row | None:
    return next((fit for fit in fits if fit["chosen"]), None)


def _best_kijima(fits: list[Row]) -> Row:
    kijimas = (fit for fit in fits if fit["model"] != "power-law")
    return max(kijimas, key=lambda fit: (bool(fit["chosen"]), fit["status"] == "ok", fit["gain"] or 0))


def _trends(results: Results) -> Iterator[Block]:
    tests = results.rows(
        "from trend_tests where test = 'laplace' and not is_total order by p_value, product, component"
    )
    tested = [row for row in tests if row["trend"] != "cannot-tell"]
    if not tested:
        yield Paragraph("No cohort has enough failures to test whether its rate changes with the unit's age.")
        return
    for trend, verb in (("rising", "rises"), ("falling", "falls")):
        if names := [str(cohort_of(row)) for row in tested if row["trend"] == trend]:
            yield Paragraph(f"The rate {verb} with the unit's age in {counted(len(names), 'cohort')}: {listed(names)}.")
    steady = sum(row["trend"] == "none-shown" for row in tested)
    yield Paragraph(
        f"Laplace's test shows no trend in {steady:,} of the {counted(len(tested), 'cohort')} that could be tested. "
        "At a constant rate, up to 5% of cohorts would show one by chance. A part that wears out and is replaced "
        "shows a rise while the fleet is young.",
        "quiet",
    )


def _fits(results: Results) -> Iterator[Block]:
    fitted = [(fit, _best_kijima(fits)) for fits in results.repair_fits.values() if (fit := _chosen(fits))]
    if not fitted:
        return
    fitted.sort(key=lambda pair: -pair[0]["failures"])
    headings = (
        Heading("Cohort"),
        Heading("Model"),
        Heading("Shape", True),
        Heading(f"Scale, {results.unit}", True),
        Heading("Age left by a repair, q", True),
    )
    rows = tuple(
        TableRow(
            (
                cohort_cell(fit, counted(fit["failures"], "failure")),
                Cell(capital(named(fit["model"])), "approximate positions" if fit["is_approximate"] else ""),
                Cell(*column(fit, "shape", apart_from=1)),
                Cell(*column(fit, "scale")),
                Cell(column(kijima, "q").value, f"{column(kijima, 'q').bounds}; {named(kijima['model'])}")
                if kijima["status"] == "ok"
                else unknown_cell(because(kijima["status"])),
            )
        )
        for fit, kijima in fitted[:MOST_ROWS]
    )
    yield Table(headings, rows, "Repaired parts", "q is 0 for as good as new, and 1 for as bad as old")
    yield from rest_in(len(fitted) - MOST_ROWS, "cohort", results.place("repair_fits"))


def _differences(results: Results) -> Iterator[Block]:
    if not (found := results.rows(_DIFFERENCES)):
        return
    headings = (
        Heading("Cohort"),
        Heading("Groups"),
        Heading(f"By the age of, {results.unit}", True),
        Heading("Failures per item", True),
        Heading("Difference", True),
        Heading("Evidence"),
    )
    rows = tuple(TableRow(_difference_cells(row)) for row in found[:MOST_ROWS])
    yield Table(headings, rows, "Groups whose failures add up differently", "the test is of the whole curves")
    yield from rest_in(len(found) - MOST_ROWS, "finding", results.place("mean_cumulative_differences"))


def _difference_cells(row: Row) -> tuple[Cell, ...]:
    """The side with more failures comes first."""
    sides = [
        (f"{row['factor']} {row['group_a']}", row["units_a"], row["mean_a"]),
        ("the rest" if row["is_against_rest"] else f"{row['factor']} {row['group_b']}", row["units_b"], row["mean_b"]),
    ]
    sign = 1 if row["difference"] >= 0 else -1
    names, units, means = zip(*sides[::sign], strict=True)
    return (
        cohort_cell(row),
        Cell(" against ".join(names), f"{units[0]:,} and {units[1]:,} units"),
        Cell(rounded(row["age"]), f"from {rounded(row['from_age'])}" if row["from_age"] else ""),
        Cell(" against ".join(rounded(mean, 2) for mean in means)),
        Cell(*estimate(abs(row["difference"]), *sorted((sign * row["lower"], sign * row["upper"])), apart_from=0)),
        Cell(q_value(row["q_value"])),
    )
