"""What to do, and who should do it. docs/periodic-report.md gives the order."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest

from failflow.reports import sentences
from failflow.reports.attention import paying_renewals
from failflow.reports.content import Block, Cell, Cohort, Heading, Table, TableRow
from failflow.reports.differences import Difference
from failflow.reports.figures import as_given, expected_count, month_name, percent, rounded
from failflow.reports.periodic.issue import PeriodResults
from failflow.reports.plain import shortened
from failflow.reports.results import cohort_of
from failflow.wording import counted

_MOST_OF_A_KIND = 4
_LONGEST_NAME = 40


@dataclass(frozen=True)
class Action:
    owner: str
    text: str
    cohort: Cohort | None = None


def ranked_actions(results: PeriodResults, differences: list[Difference]) -> list[Action]:
    """The first of each kind, then the second of each, so that no kind crowds the others out."""
    kinds = (
        _records(results),
        _worn(results),
        _alerts(results),
        _targets(results),
        _intervals(results),
        _differences(differences),
        _due(results),
        _spares(results),
    )
    turns = zip_longest(*(islice(kind, _MOST_OF_A_KIND) for kind in kinds))
    return [action for turn in turns for action in turn if action]


def recommendations(actions: list[Action]) -> Iterator[Block]:
    rows = tuple(
        TableRow(
            (
                Cell(action.owner),
                Cell(f"{rank:,}"),
                Cell(str(action.cohort), cohort=action.cohort) if action.cohort else Cell("several", tone="quiet"),
                Cell(sentences.capital(action.text)),
            )
        )
        for rank, action in sorted(enumerate(actions, 1), key=lambda pair: pair[1].owner)
    )
    if rows:
        yield Table((Heading("For"), Heading("Rank", True), Heading("Cohort"), Heading("What to do")), rows)


def _name(text: str) -> str:
    return shortened(text, _LONGEST_NAME)


def _records(results: PeriodResults) -> Iterator[Action]:
    kinds = {notice["kind"] for notice in results.notices}
    for kind, text in (
        (
            "no-register",
            "Supply a register of all units, also those that never failed. Until then rates are overstated.",
        ),
        ("no-failure-records", "Supply the claims or repairs. Until then every figure assumes that nothing failed."),
        ("silent-source", "Check that the latest exports have arrived: some records stop early."),
        ("rejected-rows", "Correct the rejected input rows, which count in no figure."),
    ):
        if kind in kinds:
            yield Action("Records", text)


def _worn(results: PeriodResults) -> Iterator[Action]:
    for row in results.rows(
        """select product, component, count(*) as parts from wear_parts where remaining_life = 0
        group by all order by parts desc, product, component"""
    ):
        yield Action(
            "Maintenance", f"replace {counted(row['parts'], 'part')} at or past the wear limit.", cohort_of(row)
        )


def _alerts(results: PeriodResults) -> Iterator[Action]:
    for row in (row for row in results.alerts if row["is_ongoing"]):
        seen, allowed = f"{expected_count(row['observed'])} failures", expected_count(row["expected"])
        counts = f"{counted(round(row['observed']), 'failure')} against {allowed} expected"
        if row["kind"] == "bad-unit":
            yield Action("Maintenance", f"Inspect unit {_name(row['unit_id'])}, which has had {counts}.")
        elif row["kind"] == "bad-batch":
            text = f"check the units made from {month_name(row['production_month'])}, with {counts}."
            yield Action("Quality", text, cohort_of(row))
        elif row["kind"] == "rate-rise":
            text = f"find why the rate has risen since {month_name(row['from_month'])}, with {counts}."
            yield Action("Quality", text, cohort_of(row))
        else:
            text = f"act before the target is missed: {seen} are forecast, and it allows {allowed}."
            yield Action("Design", text, cohort_of(row))


def _targets(results: PeriodResults) -> Iterator[Action]:
    rows = results.of_history.values()
    for row in sorted(
        (row for row in rows if row["mtbf_verdict"] == "not-met"),
        key=lambda row: (row["mtbf"] or 0) / row["target_mtbf"],
    ):
        text = f"raise the MTBF, which is {percent((row['mtbf'] or 0) / row['target_mtbf'])} of its target."
        modes = [own for own in results.causes if cohort_of(own) == cohort_of(row) and own["failure_mode"]]
        if modes:
            mode = max(modes, key=lambda own: own["history_failures"])
            text += (
                f" Start with the mode “{_name(mode['failure_mode'])}”: {mode['history_failures']:,} of "
                f"{counted(row['failures'], 'failure')}."
            )
        yield Action("Design", text, cohort_of(row))
    for row in (row for row in rows if row["mttr_verdict"] == "not-met"):
        text = f"shorten repairs to {as_given(row['target_mttr_hours'])} h, from a {sentences.mttr(row)}."
        yield Action("Maintenance", text, cohort_of(row))


def _intervals(results: PeriodResults) -> Iterator[Action]:
    for row in paying_renewals(results):
        today = row["current_service_interval"]
        name, other = ("saving_against_current", "today's interval") if today else ("saving", "running to failure")
        # Advice whose saving could be nil stays in its table.
        if (row[f"{name}_lower"] or 0) > 0:
            text = (
                f"renew at {sentences.interval(row, results.unit)}. That saves {sentences.saving(row, name)} against "
                f"{other}, on the evidence of {counted(row['failures'], 'failure')}."
                f"{sentences.misfit(results.law_behind(row))}"
            )
            yield Action("Maintenance", text, cohort_of(row))


def _differences(differences: list[Difference]) -> Iterator[Action]:
    for own in sorted(differences, key=lambda own: own.kind != "fails-more"):
        if own.kind in ("fails-more", "slower") and not own.doubt:
            text = (
                f"Find why {own.phrase.lower()} where {_name(own.factor)} is {_name(own.value)}"
                f"{own.size and ': '}{own.size}, in {counted(len(own.cohorts), 'cohort')}."
            )
            yield Action("Quality" if own.kind == "fails-more" else "Maintenance", text)


def _due(results: PeriodResults) -> Iterator[Action]:
    for row in results.rows(
        """select product, component, count(*) as parts, fsum(expected_saving order by rank) as saving from work_list
        where is_overdue and reason = 'age' and caveat is null group by all order by saving desc, product, component"""
    ):
        saving = ""
        if (row["saving"] or 0) > 0:
            saving = f". That is expected to cost about {rounded(row['saving'], 2)} less than leaving them"
        text = f"renew the {counted(row['parts'], 'part')} past the advised interval{saving}."
        yield Action("Maintenance", text, cohort_of(row))


def _spares(results: PeriodResults) -> Iterator[Action]:
    for row in results.rows(
        "from spare_stocks where stock > 0 order by stock_value desc, stock desc, product, component"
    ):
        text = (
            f"hold {counted(row['stock'], 'spare')}, on the shelf or on order, for a demand of "
            f"{expected_count(row['demand'])} ({row['demand_lower']:,.0f} to {row['demand_upper']:,.0f}) "
            "in one lead time."
        )
        yield Action("Supply", text, cohort_of(row))
