"""The section on lives: each cohort's law, its failure modes, and what its lives depend on."""

from collections.abc import Iterator

from failflow.reports import laws
from failflow.reports.content import Block, Cell, Heading, Paragraph, Table, TableRow
from failflow.reports.figures import column, percent
from failflow.reports.listing import MOST_ROWS, by_reason, cohort_cell, q_value, rest_in, unknown_cell
from failflow.reports.results import Results, Row
from failflow.reports.sentences import because, capital, lacks_young_lives, named
from failflow.wording import counted

# Modes are worth a table where the bounds of two of their shapes do not meet.
_UNLIKE_MODES = """
from mode_fits join (
    select product, component, sum(failures) as in_all from mode_fits
    group by all having max(shape_lower) > min(shape_upper)
) using (product, component)
order by in_all desc, product, component, failures desc, failure_mode
"""


def lives(results: Results) -> Iterator[Block]:
    yield from _laws(results)
    yield from _modes(results)
    yield from _regressions(results)


def _laws(results: Results) -> Iterator[Block]:
    chosen = results.chosen_fits
    fits = sorted(chosen.values(), key=lambda fit: (fit["fit_verdict"] != "does-not-fit", -fit["failures"]))
    if fits:
        yield Paragraph(
            f"Time to a part's first failure, with {results.level} bounds that span all laws at least as likely as the "
            "chosen one. A life marked * lies beyond the greatest age seen, and rests on the law alone. Laws that do "
            "not fit come first.",
            "quiet",
        )
        headings = (
            Heading("Cohort"),
            Heading("Law"),
            Heading("Shape", True),
            *(Heading(f"{capital(name)}, {results.unit}", True) for name in laws.LIVES.values()),
            Heading("Test of fit"),
        )
        yield Table(headings, tuple(TableRow(_law_cells(fit)) for fit in fits[:MOST_ROWS]))
        yield from rest_in(len(fits) - MOST_ROWS, "cohort", results.place("life_fits"))
    lawless = (fit for cohort, fit in results.weibull_fits.items() if cohort not in chosen)
    yield from by_reason("Cannot tell the law", lawless, "status")


def _law_cells(fit: Row) -> tuple[Cell, ...]:
    law = fit["distribution"]
    details = []
    if law == "defective-weibull":
        share = column(fit, "defective_share", times=100)
        details.append(f"{share.value}% defective ({share.bounds})")
    if fit["is_approximate"]:
        details.append("approximate lives")
    if lacks_young_lives(fit):
        details.append("young ages hardly seen")
    shape = Cell("1", "constant rate") if law == "exponential" else Cell(*column(fit, "shape", apart_from=1))
    if law == "weibayes":
        shape = Cell(shape.text, "assumed")
    verdict = Cell("not rejected")
    if fit["fit_verdict"] == "does-not-fit":
        size = f"rate off by {percent(fit['misfit'])}" if fit["misfit"] else ""
        verdict = Cell("✗ no law fits" if fit["no_law_fits"] else "✗ does not fit", size, "bad")
    elif fit["fit_verdict"] != "fits":
        verdict = unknown_cell("too few failures")
    return (
        cohort_cell(fit, counted(fit["failures"], "failure")),
        Cell(capital(named(law)), "; ".join(details)),
        shape,
        *(_life_cell(fit, name) for name in laws.LIVES),
        verdict,
    )


def _life_cell(fit: Row, name: str) -> Cell:
    if fit[name] is None:
        return unknown_cell("")
    value, bounds = laws.cautious(fit, name)
    return Cell(f"{value}*", bounds, "quiet") if fit[f"{name}_is_beyond_data"] else Cell(value, bounds)


def _modes(results: Results) -> Iterator[Block]:
    if not (modes := results.rows(_UNLIKE_MODES)):
        return
    headings = (
        Heading("Cohort"),
        Heading("Mode"),
        Heading("Failures", True),
        Heading("Weibull shape", True),
        Heading("Parts failed by the greatest age, %", True),
    )
    rows = tuple(
        TableRow(
            (
                cohort_cell(row),
                Cell(row["failure_mode"], "many failures have no mode" if row["caveat"] else ""),
                Cell(f"{row['failures']:,}", percent(row["share"])),
                unknown_cell(because(row["status"]))
                if row["shape"] is None
                else Cell(*column(row, "shape", apart_from=1)),
                unknown_cell("") if row["incidence"] is None else Cell(*column(row, "incidence", times=100)),
            )
        )
        for row in modes[:MOST_ROWS]
    )
    yield Table(headings, rows, "Failure modes that age differently", f"all modes are in {results.place('mode_fits')}")
    yield from rest_in(len(modes) - MOST_ROWS, "mode", results.place("mode_fits"))


def _regressions(results: Results) -> Iterator[Block]:
    terms = results.rows(
        "from life_regressions where model = 'cox' order by p_value, product, component, attribute, category"
    )
    if not terms:
        return
    made = counted(sum(term["p_value"] is not None for term in terms), "term")
    if not (found := [term for term in terms if term["is_finding"]]):
        yield Paragraph(f"No attribute in regress_on is shown to change the lives, in {made} that could be tested.")
        return
    headings = (Heading("Cohort"), Heading("Attribute"), Heading("Hazard ratio", True), Heading("Evidence"))
    rows = tuple(
        TableRow(
            (
                cohort_cell(term),
                Cell(term["attribute"], "for each 1 more")
                if term["is_numeric"]
                else Cell(f"{term['attribute']} is {term['category']}", f"against {term['reference']}"),
                Cell(*column(term, "ratio", apart_from=1)),
                Cell("Only an average", "the ratios change with age", "doubt")
                if term["assumption"] == "rejected"
                else Cell(q_value(term["q_value"]), counted(term["term_failures"], "failure")),
            )
        )
        for term in found[:MOST_ROWS]
    )
    summary = f"Cox regression on {made}, each with the other attributes held equal"
    yield Table(headings, rows, "What lives depend on", summary)
    yield from rest_in(len(found) - MOST_ROWS, "finding", results.place("life_regressions"))
