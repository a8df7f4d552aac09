"""The section on comparisons: between groups, across a change, of mixes, and correlations."""

from collections.abc import Iterator

from failflow.reports import changes
from failflow.reports.content import Block, Cell, Heading, Paragraph, Table, TableRow
from failflow.reports.differences import Difference, describe
from failflow.reports.figures import column, estimate, percent
from failflow.reports.listing import MOST_ROWS, cohort_cell, q_value, rest_in
from failflow.reports.results import Results
from failflow.reports.sentences import capital
from failflow.wording import counted, listed

# Each finding with the cell that stands out most.
_MIXES = """
select mixes.*, cells.* exclude (product, component, measure, factor, failures, level),
    cells.expected / sum(cells.failures) over (partition by product, component, measure, factor, group_name) as usual
from mix_comparisons as mixes join mix_counts as cells using (product, component, measure, factor)
where is_finding
qualify row_number() over (
    partition by product, component, measure, factor order by residual desc, group_name, category_number
) = 1
order by p_value, product, component, measure, factor
"""


def comparisons(results: Results, differences: list[Difference]) -> Iterator[Block]:
    yield from _differences(results, differences)
    yield from changes.table(results)
    yield from _mixes(results)
    yield from _correlations(results)


def _differences(results: Results, differences: list[Difference]) -> Iterator[Block]:
    [tests] = results.rows(
        """select count(*) as tried, count(p_value) as made, count(*) filter (is_finding) as found,
        list(distinct factor order by factor) as factors from comparisons
        where is_primary and change_date is null"""
    )
    if not tests["tried"]:
        has_factors = results.settings["fleet"]["compare_by"]
        why = "no cohort has two groups to compare" if has_factors else "the setting compare_by names no attribute"
        yield Paragraph(f"No groups were compared, because {why}.")
        return
    share = percent(results.settings["analysis"]["false_discovery_rate"])
    text = f"Compared by {listed(tests['factors'])}: {counted(tests['made'], 'test')} gave "
    text += counted(tests["found"], "finding")
    if tests["found"]:
        text += f", gathered here by what they say. Up to {share} of findings are expected to be false. A difference"
        text += " does not show its cause"
    text += ". Groups without a finding may still differ."
    if untested := tests["tried"] - tests["made"]:
        text += f" {counted(untested, 'further test')} could not be made; {results.place('comparisons')} says why."
    yield Paragraph(text, "quiet")
    if differences:
        headings = (Heading("Difference"), Heading("Cohorts", True), Heading("Clearest case"), Heading("Evidence"))
        rows = tuple(TableRow(_difference_cells(difference, results.unit)) for difference in differences[:MOST_ROWS])
        yield Table(headings, rows)
        yield from rest_in(len(differences) - MOST_ROWS, "difference", results.place("comparisons"))


def _difference_cells(difference: Difference, unit: str) -> tuple[Cell, ...]:
    case = difference.cases[0]
    test = case["test"] if case["measure"] != "repair_hours" else capital(case["test"])
    return (
        Cell(difference.statement, "; ".join(filter(None, (difference.size, f"against {difference.others}")))),
        Cell(f"{len(difference.cohorts):,}"),
        cohort_cell(case, describe(case, unit)),
        Cell(
            capital(difference.doubt or "clear"),
            f"{test} test, {q_value(case['q_value'])}",
            "quiet" if difference.doubt else "plain",
        ),
    )


def _mixes(results: Results) -> Iterator[Block]:
    [tests] = results.rows("select count(p_value) as made from mix_comparisons")
    found = results.rows(_MIXES)
    if tests["made"] and not found:
        made = counted(tests["made"], "test")
        yield Paragraph(f"No group is shown to differ in its mix of causes, severities or modes, in {made}.")
    if not found:
        return
    rows = []
    for row in found[:MOST_ROWS]:
        share = column(row, "share", times=100)
        cells = (
            cohort_cell(row),
            Cell(f"{row['measure'].replace('_', ' ')} by {row['factor']}", counted(row["failures"], "failure")),
            Cell(
                f"{row['category']} where {row['factor']} is {row['group_name']}",
                f"{share.value}% of its failures ({share.bounds}), against {percent(row['usual'])} in all groups",
            ),
            Cell(*column(row, "effect")),
            Cell(q_value(row["q_value"])),
        )
        rows.append(TableRow(cells))
    headings = (*map(Heading, ("Cohort", "Mix", "Stands out most")), Heading("Cramér's V", True), Heading("Evidence"))
    yield Table(headings, tuple(rows), "Mixes that differ", f"of {counted(tests['made'], 'test')}")
    yield from rest_in(len(found) - MOST_ROWS, "finding", results.place("mix_comparisons"))


def _correlations(results: Results) -> Iterator[Block]:
    [tests] = results.rows("select count(*) as tried, count(robust_p_value) as made from correlations")
    found = results.rows(
        "from correlations where is_finding order by robust_p_value, product, component, variable_a, variable_b"
    )
    if tests["tried"] and not found:
        yield Paragraph(f"No correlation is shown, in {counted(tests['made'], 'pair')} that could be tested.")
    if not found:
        return
    rows = tuple(
        TableRow(
            (
                Cell(row["product"], "all components") if row["component"] is None else cohort_cell(row),
                Cell(f"{row['variable_a']} and {row['variable_b']}", counted(row["units"], "unit")),
                Cell(*estimate(row["pearson"], row["robust_lower"], row["robust_upper"], apart_from=0)),
                Cell(*column(row, "spearman", apart_from=0)),
                Cell(q_value(row["robust_q_value"])),
            )
        )
        for row in found[:MOST_ROWS]
    )
    headings = (
        Heading("Of"),
        Heading("Pair"),
        Heading("Pearson", True),
        Heading("Spearman", True),
        Heading("Evidence"),
    )
    yield Table(headings, rows, "Correlations", f"of {counted(tests['made'], 'pair')}; bounds allow for outliers")
    yield from rest_in(len(found) - MOST_ROWS, "finding", results.place("correlations"))
