"""The first page: verdicts, changes, the things to do, and how far the records can be trusted."""

from collections import Counter
from collections.abc import Iterable, Iterator

from failflow.reports import sentences
from failflow.reports.content import Block, Cell, Item, Line, Tone
from failflow.reports.figures import as_given, column, percent, rounded
from failflow.reports.periodic.actions import Action
from failflow.reports.periodic.issue import FULLY_REPORTED, PeriodResults, rate_cell, rate_text
from failflow.reports.periodic.records import FIELDS
from failflow.reports.plain import shortened
from failflow.reports.results import Row, cohort_of
from failflow.reports.sentences import named
from failflow.wording import counted, listed

_MOST_LINES = 3
_MOST_ACTIONS = 5
_LONGEST_WARNING = 230


def totals(results: PeriodResults) -> tuple[Cell, ...]:
    now, (times, per) = results.total("period"), results.per_unit
    rate = rate_cell(now, times)
    if not results.has_register:
        rate = Cell("cannot tell", "there is no register")
    cells = [
        Cell(f"{now['units']:,}", f"unit{'s' * (now['units'] != 1)}, with {rounded(now['exposure'])} {results.unit}"),
        Cell(f"{now['failures']:,}", f"failure{'s' * (now['failures'] != 1)} in {results.label}"),
        Cell(rate.text, f"failures {per} ({rate.detail})"),
    ]
    if now["cost"] is not None:
        cells.append(Cell(f"{now['cost']:,.0f}", f"recorded cost of {counted(now['costed_failures'], 'failure')}"))
    return tuple(cells)


def first_page(results: PeriodResults, actions: list[Action]) -> Iterator[Block]:
    yield _verdicts(results)
    yield _changes(results)
    first = actions[:_MOST_ACTIONS]
    title = f"{('One thing', 'Two things', 'Three things', 'Four things', 'Five things')[len(first) - 1]} to do first"
    lines = tuple(Line(action.text, action.cohort) for action in first)
    yield Item("actions", "To do", "plain", title if first else "Nothing in the results calls for action", lines)
    yield _trust(results)


def _tally(rows: Iterable[Row]) -> str:
    counts = Counter(row["verdict"] for row in rows)
    return ", ".join(f"{counts[word]:,} {named(word)}" for word in ("met", "not-met", "undecided"))


def _verdicts(results: PeriodResults) -> Item:
    judged = [row for row in results.of_history.values() if row["verdict"]]
    if not judged:
        note = "Targets are the catalogue's target_mtbf and target_mttr_hours."
        return Item("verdicts", "Verdicts", "plain", "No target is set, so there is no verdict", note=note)
    missed = sorted((row for row in judged if row["verdict"] == "not-met"), key=shortfall, reverse=True)
    open_rows = sorted((row for row in judged if row["verdict"] == "undecided"), key=shortfall, reverse=True)
    lines = [Line(_against_target(results, row), cohort_of(row)) for row in (missed + open_rows)[:_MOST_LINES]]
    note = (
        f"In {results.label} alone: {_tally(row for row in results.of_period.values() if row['verdict'])}. "
        "A target is met, or not, only where both bounds lie on one side of it."
    )
    if not results.has_register:
        note += " With no register of units the MTBF is understated, so a miss may be wrong."
    tone: Tone = "bad" if missed else "doubt" if open_rows else "good"
    title = f"Targets of {counted(len(judged), 'cohort')}, over the whole history: {_tally(judged)}"
    return Item("verdicts", "Verdicts", tone, title, tuple(lines), note)


def shortfall(row: Row) -> float:
    """By how many times the estimate misses the worse of its targets."""
    ratios = [
        row["target_mtbf"] / row["mtbf"] if row["target_mtbf"] and row["mtbf"] else 0,
        row["mttr_hours"] / row["target_mttr_hours"] if row["target_mttr_hours"] and row["mttr_hours"] else 0,
    ]
    return max(ratios)


def _against_target(results: PeriodResults, row: Row) -> str:
    if row["mtbf_verdict"] == row["verdict"]:
        text = f"{sentences.mtbf(row, results.unit)}, against at least {as_given(row['target_mtbf'])} {results.unit}"
    else:
        figure = sentences.mttr(row) if row["mttr_hours"] is not None else "no repair was timed"
        text = f"{figure}, against at most {as_given(row['target_mttr_hours'])} h"
    return f"{named(row['verdict'])}; {text}."


def _changes(results: PeriodResults) -> Item:
    now, before, earlier = results.total("period"), results.total("before"), results.period.previous
    tests = results.rows("from period_changes order by p_value, product, component")
    [whole] = [row for row in tests if row["product"] is None]
    lines = [f"{results.label}: {counted(now['failures'], 'failure')}, {rate_text(now, *results.per_unit)}."]
    if before["units"]:
        lines[0] += f" {earlier.label}: {before['failures']:,}, {rate_text(before, *results.per_unit)}."
    if not results.has_register:
        lines = [f"{results.label}: {counted(now['failures'], 'failure')}. {earlier.label}: {before['failures']:,}."]
    if results.period.length != "year" and whole["failures_a_year_earlier"] is not None:
        lines[0] += f" {'A' if results.is_complete else 'The same days a'} year earlier: "
        lines[0] += f"{counted(whole['failures_a_year_earlier'], 'failure')}."
    if (issued := results.issue.failures_as_issued.get(earlier.name, before["failures"])) != before["failures"]:
        lines[0] += f" The report on {earlier.label} counted {issued:,}; the records have changed since."
    found = [row for row in tests if row["is_finding"] and row["component"] is not None]
    moved = [row for row in results.of_history.values() if row["verdict_before"] not in (None, row["verdict"])]
    moved.sort(key=lambda row: row["verdict"] != "not-met")
    own = [Line(_moved(row), cohort_of(row)) for row in moved[:2]]
    own += [Line(_rate_change(row), cohort_of(row)) for row in found[: _MOST_LINES - len(own)]]

    tone: Tone = "plain"
    if whole["status"] != "ok":
        reasons = {"no-failures": "because nothing failed in either", "no-exposure": "because one of them has no usage"}
        why = reasons.get(whole["status"]) or sentences.because(whole["status"])
        title = f"Cannot tell a change since {earlier.label}, {why}"
    elif whole["is_finding"]:
        tone = "bad" if _has_risen(whole) else "good"
        title = (
            f"The failure rate has {'risen' if _has_risen(whole) else 'fallen'} since {earlier.label}{_ratio(whole)}"
        )
    else:
        title = f"No change in the overall failure rate is shown since {earlier.label}"
    made = sum(row["status"] == "ok" and row["component"] is not None for row in tests)
    note = f"Rates changed beyond chance in {len(found):,} of {counted(made, 'cohort')}" if made else ""
    note += f", and the verdict in {len(moved):,}" * bool(note and moved)
    note += ". A change may be seasonal, and a small one may go unseen." * bool(note)
    if min(now["reported_share"], before["reported_share"]) < FULLY_REPORTED:
        note += " Ratios allow for claims not yet reported."
    return Item("changes", "Changes", tone, title, (*map(Line, lines), *own), note.strip())


def _has_risen(row: Row) -> bool:
    return row["ratio"] is None or row["ratio"] > 1


def _ratio(row: Row) -> str:
    return f", to {column(row, 'ratio', apart_from=1).told('times')}" if row["ratio"] else ""


def _rate_change(row: Row) -> str:
    year = "" if row["failures_a_year_earlier"] is None else f", and {row['failures_a_year_earlier']:,} a year earlier"
    return (
        f"the rate {'rose' if _has_risen(row) else 'fell'}{_ratio(row)}, with {counted(row['failures'], 'failure')} "
        f"against {row['failures_before']:,}{year}."
    )


def _moved(row: Row) -> str:
    return f"the verdict went from {named(row['verdict_before'])} to {named(row['verdict'])}."


def _trust(results: PeriodResults) -> Item:
    doubts = [notice["message"] for notice in results.notices if notice["severity"] == "warning"]
    lines = [shortened(text, _LONGEST_WARNING) if len(text) > _LONGEST_WARNING else text for text in doubts[:2]]
    now, reasons = results.total("period"), []
    if not results.is_complete:
        reasons.append("the period is not over")
        lines.append(f"The records end with {results.last_day}, so this report is incomplete.")
    if not results.has_register:
        reasons.append("failure rates are overstated")
    if doubts:
        reasons.append(
            f"there {'is' if len(doubts) == 1 else 'are'} {counted(len(doubts), 'warning')} about the records"
        )
    if now["reported_share"] < FULLY_REPORTED:
        reasons.append("claims are still to come")
        lines.append(
            f"By past delays, about {percent(now['reported_share'])} of the period's failures are on record. "
            "Its counts and rates will rise."
        )
    elif results.rows("from recent_months where basis in ('no-reported-date', 'few-reports') limit 1"):
        lines.append("Cannot tell whether claims are still to come, because too few have a date of report.")
    [rows] = results.rows("select sum(rows) as rows, sum(rejected) as rejected from row_account")
    text = f"Of {counted(rows['rows'], 'input row')}, {rows['rejected']:,} could not be used."
    fields = results.rows("from completeness where span = 'period' and failures > 0")
    if shares := [f"{FIELDS[row['field']]} {percent(row['filled'] / row['failures'])}" for row in fields]:
        text += f" Recorded for the period's failures: {listed(shares)}."
    title = f"Read with care: {'; '.join(reasons)}" if reasons else "The checks of the records raise no warning"
    tone: Tone = "bad" if not results.has_register else "doubt" if reasons else "good"
    note = f"Fits, forecasts and advice rest on the failures up to the start of {results.run['as_of']}."
    return Item("trust", "The data", tone, title, tuple(map(Line, (*lines, text))), note)
