"""The sections that say where the figures come from: the account of rows, and methods and assumptions."""

from collections.abc import Iterator
from datetime import date

from failflow.reports.content import Block, Cell, Facts, Heading, Paragraph, Table, TableRow
from failflow.reports.figures import as_given
from failflow.reports.listing import rest_in
from failflow.reports.results import Results, Row
from failflow.reports.sentences import capital, named
from failflow.wording import counted

_FATES = ("rows", "loaded", "filtered", "superseded", "rejected")
_MOST_ROWS = 30
# The example is the first such line of the file's newest version.
_REASONS = """
select
    file, {fate} as fate, rule, count(*) as rows,
    arg_min({{'sheet': sheet, 'line': line, 'text': {text}}}, (-file_id, sheet, line, {text})) as example
from {view} group by file, fate, rule order by fate <> 'rejected', rows desc, file, fate, rule
"""


def row_account(results: Results) -> Iterator[Block]:
    files = results.rows(
        f"""select file, sheet, kind, count(distinct file_id) as versions, count(distinct source) as sources,
            {", ".join(f"sum({fate}) as {fate}" for fate in _FATES)}
        from row_account group by all order by max(file_id) desc, file, sheet, kind"""
    )
    yield Paragraph(
        "Every input row is loaded, filtered by a rule, superseded by a later row, or rejected. Only loaded rows "
        "count.",
        "quiet",
    )
    shown = sorted(files[:_MOST_ROWS], key=lambda row: row["file"])
    rows = [TableRow((_file(row), *(Cell(f"{row[fate]:,}") for fate in _FATES))) for row in shown]
    totals = (Cell(f"{sum(row[fate] for row in files):,}") for fate in _FATES)
    rows.append(TableRow((Cell("All files"), *totals), is_total=True))
    yield Table((Heading("File"), *(Heading(capital(fate), True) for fate in _FATES)), tuple(rows))
    yield from rest_in(len(files) - _MOST_ROWS, "file", results.place("row_account"))

    unused = _REASONS.format(fate="outcome", text="reason", view="input_rows where outcome <> 'loaded'")
    yield from _reasons(results, "Rows that do not count", results.rows(unused), "input_rows")
    flagged = _REASONS.format(fate="'flagged'", text="message", view="flagged_rows")
    yield from _reasons(results, "Rows that count, with a doubt", results.rows(flagged), "flagged_rows")

    notes = [row for row in results.notices if row["severity"] == "note" and row["kind"] != "flagged-rows"]
    if notes:
        entries = tuple((capital(named(row["kind"])), row["message"]) for row in notes[:_MOST_ROWS])
        yield Facts(entries, "Notes on the counting")
    yield from rest_in(len(notes) - _MOST_ROWS, "note", results.place("notices"))


def methods(results: Results, run_ends_on: date | None = None) -> Iterator[Block]:
    run, fleet = results.run, results.settings["fleet"]
    start = "its entry into service" if results.has_register else "its first record"
    if fleet["records_from"]:
        start += f", but not before {fleet['records_from']},"
    end = "its retirement or the end of the run" if results.has_register else "its last record"
    if fleet["claims_stop_with_warranty"]:
        end += ", and no longer than its warranty"
    entries = {
        "Run": f"Run {run['run_id']} of failflow {run['failflow_version']}, started {run['started_at']:%Y-%m-%d %H:%M}."
        f" It ends at the start of {run_ends_on or run['as_of']}.",
        "Units and bounds": f"Ages, exposure and intervals are in {results.unit}. Bounds are two-sided at "
        f"{results.level}, and figures are rounded to the digits that they support. "
        f"{capital(results.store)} all digits.",
        "Counting": f"A cohort is one component of one product. A unit is observed from {start} to {end}. A claim "
        "and its repair are one failure. Rejected, cancelled and no-fault-found claims are none.",
    }
    by_step = {
        "rates": "MTBF is exposure over failures, with chi-square bounds that are widened (unit-robust) where units "
        "are shown to differ. It is a mean over the history so far: for a part that wears out it is not the mean "
        "life. Availability is MTBF / (MTBF + mean repair time), both in "
        f"{'operating' if results.unit == 'hours' else 'calendar'} hours.",
        "life": "Weibull, exponential, lognormal and log-logistic laws, and one for a defective share, are fitted with "
        "suspensions and late entry. The likeliest is chosen, after a handicap that favours the simpler, and its fit "
        "is tested at 1%. Wear-out or early failures are shown where both bounds of the Weibull shape lie above or "
        "below 1.",
        "repair": "The mean cumulative function counts all failures by the unit's age, with bounds that allow for "
        "differences between units. Trends are by Laplace's test. Repaired parts get a power law, or a Kijima model "
        "where that is clearly likelier.",
        "forecast": "A backtest on the cohort's own past chooses among a constant rate, the ageing of today's parts, "
        "and seasonal and Holt-Winters methods. Recent months are corrected for claims not yet reported, where claims "
        "have a reported_date. The warranty forecast runs each part forward on a Weibull law.",
        "compare": "Cucconi and Lepage tests on repair hours, log-rank on lives, a test of two rates and Pearson's on "
        "mixes. A q-value is a p-value adjusted for the number of tests, by Benjamini and Hochberg's rule.",
        "alerts": "Recent months, production months and single units are held against what age and season explain, "
        "and forecasts against targets. The thresholds are set for at most "
        f"{as_given(results.settings['analysis']['false_alerts_a_month'])} false alerts a month in the whole fleet.",
        "maintenance": "The interval with the least long-run cost, advised only where wear-out is shown. A renewal "
        "makes the part as good as new. Costs are in the records' currency, and are not discounted. A repaired "
        "part follows the power law, or Kijima's model I where that is clearly likelier. A replaced one "
        "follows a Weibull law, or likewise a lognormal one.",
        "wear": "Wear grows in line with usage, at a rate of each part's own, with a random walk and a reading error. "
        "A part with few readings borrows from its cohort. A replacement starts the path anew.",
        "spares": "Each installed part runs on from its age by a Weibull law of removals, with the season where one is "
        "shown. The stock allows for the scatter of the count and for the uncertainty of the law.",
        "studies": "Each file in studies/ is solved again. Its own assumptions stand with it.",
    }
    for step, text in by_step.items():
        entries[f"Step {step}"] = text if step in results.origins else "Not run."
    yield Facts(tuple(entries.items()))


def input_files(results: Results) -> Iterator[Block]:
    files = results.rows(
        """select distinct on (file) file, sha256, bytes, loaded_at
        from files where withdrawn_at is null order by file_id desc"""
    )
    rows = tuple(
        TableRow(
            tuple(
                map(Cell, (row["file"], f"{row['loaded_at']:%Y-%m-%d %H:%M}", f"{row['bytes']:,}", row["sha256"][:12]))
            )
        )
        for row in sorted(files[:_MOST_ROWS], key=lambda row: row["file"])
    )
    headings = (Heading("File"), Heading("Last loaded"), Heading("Bytes", True), Heading("SHA-256 begins"))
    yield Table(headings, rows, "Input files")
    yield from rest_in(len(files) - _MOST_ROWS, "file", results.place("files"))


def _file(row: Row) -> Cell:
    details = [row["kind"] or "taken by no source"]
    if row["sheet"]:
        details.append(f"sheet {row['sheet']}")
    if row["versions"] > 1:
        details.append(counted(row["versions"], "version"))
    if row["sources"] > 1:
        details.append(f"each row once for each of {row['sources']} sources")
    return Cell(row["file"], "; ".join(details))


def _reasons(results: Results, title: str, reasons: list[Row], view: str) -> Iterator[Block]:
    rows = []
    for row in reasons[:_MOST_ROWS]:
        example = row["example"]
        place = f"Sheet {example['sheet']}, row" if example["sheet"] else "Line"
        cells = (
            Cell(row["file"]),
            Cell(capital(row["fate"]), row["rule"] or ""),
            Cell(f"{row['rows']:,}"),
            Cell(f"{place} {example['line']}: {example['text']}"),
        )
        rows.append(TableRow(cells))
    if rows:
        yield Table((Heading("File"), Heading("Reason"), Heading("Rows", True), Heading("Example")), tuple(rows), title)
    yield from rest_in(len(reasons) - _MOST_ROWS, "reason", results.place(view))
