"""What needs attention, most important first. docs/report.md gives the rules.

Every run ends with `headlines`, so this module imports nothing heavy.
"""

from collections.abc import Iterator

from duckdb import DuckDBPyConnection

from failflow.reports import changes, sentences
from failflow.reports.content import Cohort, Item, Line, Tone
from failflow.reports.differences import Difference, describe, find_differences
from failflow.reports.figures import as_given, column, expected_count, month_name, percent, rounded
from failflow.reports.listing import left_out
from failflow.reports.results import Results, Row, cohort_of
from failflow.wording import counted, listed

_MOST_HEADLINES = 5
_HEADLINE_LENGTH = 148
_NAME_LENGTH = 40
_MOST_LINES = 4
_MOST_WARNINGS = 10
_MOST_DIFFERENCES = 3  # Of each kind.
_NEAR_INTERVAL = 0.1
_LEAST_RISE = 1.2


def headlines(connection: DuckDBPyConnection) -> list[str]:
    """Return at most five short lines, one for each kind of finding. Doubts about the data are not among them."""
    results = Results(connection)
    lines: dict[str, str] = {}
    for item in findings(results, find_differences(results)):
        lines.setdefault(item.kind, _clipped(item.headline, _HEADLINE_LENGTH))
        if len(lines) == _MOST_HEADLINES:
            break
    return list(lines.values())


def doubts(results: Results) -> Iterator[Item]:
    """Yield the reasons why figures may be wrong."""
    warnings = []
    for notice in results.notices:
        if notice["kind"] == "no-register":
            title = "Failure rates in this report are overstated, and MTBF is understated"
            yield Item("no-register", "No register", "bad", title, (Line(notice["message"]),))
        elif notice["severity"] == "warning":
            warnings.append(Line(notice["message"]))
    if warnings:
        title = f"Figures may be wrong: {counted(len(warnings), 'warning')} about the records"
        note = left_out(len(warnings) - _MOST_WARNINGS, "warning", results.place("notices"))
        yield Item("warnings", "Data warning", "doubt", title, tuple(warnings[:_MOST_WARNINGS]), note)
    if stale := [origin for origin in results.origins.values() if not origin["is_current"]]:
        lines = tuple(
            Line(f"The {row['step']} step is from run {row['run_id']}, as of {row['as_of']}.") for row in stale
        )
        title = "Some results rest on earlier records or an earlier end date"
        yield Item("not-current", "Not current", "doubt", title, lines, "Run without --only to renew them.")
    if broken := results.rows("select message from studies where status <> 'ok' order by study"):
        lines = tuple(Line(row["message"]) for row in broken[:_MOST_LINES])
        title = f"{counted(len(broken), 'study', 'studies')} could not be solved"
        yield Item(
            "studies",
            "Study",
            "doubt",
            title,
            lines,
            left_out(len(broken) - _MOST_LINES, "message", results.place("studies")),
        )


def findings(results: Results, differences: list[Difference]) -> Iterator[Item]:
    renewals = {cohort: row for cohort, row in results.advice.items() if _pays_now(row)}
    yield from _alerts(results)
    yield from _worn(results)
    yield from _targets(results)
    yield from _changes(results)
    yield from _intervals(results)
    yield from _differences(results, differences, "fails-more", "Fails more")
    yield from _differences(results, differences, "slower", "Slower repairs")
    yield from _defective_shares(results)
    yield from _early_failures(results)
    yield from _rises(results)
    yield from _wear_out(results, renewals)
    yield from _misfits(results)
    yield from _differences(results, differences, "spread", "Uneven repairs")


def _alerts(results: Results) -> Iterator[Item]:
    if not (rows := [row for row in results.alerts if row["is_ongoing"]]):
        return
    new = sum(row["is_new"] for row in rows)
    title = counted(len(rows), "new alert" if new == len(rows) else "alert")
    if new < len(rows):
        title += f", {new:,} of them new" if new else ", raised earlier"
    # A message names its cohort itself.
    lines = tuple(Line(row["message"].replace("`", "")) for row in rows[:_MOST_LINES])
    first = rows[0]
    example = f"{sentences.ALERT_KINDS[first['kind']]} in {_clipped(str(cohort_of(first)), _NAME_LENGTH)}"
    if first["unit_id"]:
        example = f"unit {_clipped(first['unit_id'], 20)} keeps failing"
    forecast, usual = ("", "expected") if first["kind"] != "target-at-risk" else (" forecast", "allowed")
    count = expected_count(first["observed"]) if forecast else f"{first['observed']:,.0f}"
    example += f", with {count} failures{forecast} against {expected_count(first['expected'])} {usual}"
    headline = f"{title}: {'' if len(rows) == 1 else 'e.g. '}{example}."
    note = left_out(len(rows) - _MOST_LINES, "alert", results.place("alerts"))
    yield Item("alerts", "Alert", "bad", title, lines, note, headline, tuple(dict.fromkeys(map(cohort_of, rows))))


def _worn(results: Results) -> Iterator[Item]:
    if rows := results.rows(
        """select product, component, count(*) as parts, arg_max(unit_id, (wear, unit_id)) as unit_id
        from wear_parts where remaining_life = 0 group by all order by parts desc, product, component"""
    ):
        lines = [
            Line(f"{counted(row['parts'], 'part')}; the most worn is in {row['unit_id']}.", cohort_of(row))
            for row in rows
        ]
        title = f"{counted(sum(row['parts'] for row in rows), 'part')} at or past the wear limit"
        yield _item(
            results, "worn", "Worn out", "bad", title, lines, "wear_parts", f"in {_clipped(rows[0]['unit_id'], 20)}"
        )


def _changes(results: Results) -> Iterator[Item]:
    by_cohort: dict[Cohort, Row] = {}
    for row in results.changes:
        if changes.is_shown(row) and changes.is_worse(row):
            by_cohort.setdefault(cohort_of(row), row)
    if clearest := list(by_cohort.values()):
        lines = [
            Line(f"since {row['factor']}, {changes.outcome(row)}: {changes.effect(row)}.", cohort_of(row))
            for row in clearest
        ]
        title = f"{counted(len(lines), 'cohort')} got worse after a change"
        example = f"since {_clipped(clearest[0]['factor'], 30)}"
        yield _item(results, "change", "Worse since", "bad", title, lines, "comparisons", example)


def _targets(results: Results) -> Iterator[Item]:
    def missed(measure: str) -> list[Row]:
        return [row for row in results.indicators.values() if row[f"{measure}_verdict"] == "not-met"]

    def item(measure: str, name: str, texts: list[tuple[Row, str]], example: str, note: str = "") -> Item:
        verb = "misses its" if len(texts) == 1 else "miss their"
        title = f"{counted(len(texts), 'cohort')} {verb} {name} target"
        lines = [Line(text, cohort_of(row)) for row, text in texts]
        return _item(results, f"{measure}-target", "Target not met", "bad", title, lines, "indicators", example, note)

    unit = results.unit
    if rows := sorted(missed("mtbf"), key=lambda row: row["mtbf"] / row["target_mtbf"]):
        texts = [
            (
                row,
                f"{sentences.mtbf(row, unit)}; the target is at least {as_given(row['target_mtbf'])} {unit}."
                + sentences.trend(row),
            )
            for row in rows
        ]
        target = rows[0]["target_mtbf"]
        example = f"has {column(rows[0], 'mtbf', apart_from=target).told(unit)} against {as_given(target)} {unit}"
        note = "" if results.has_register else "With no register the MTBF is understated, so this may be wrong."
        yield item("mtbf", "MTBF", texts, example, note)
    if rows := sorted(missed("mttr"), key=lambda row: row["target_mttr_hours"] / row["mttr_hours"]):
        texts = [
            (row, f"{sentences.mttr(row)}; the target is at most {as_given(row['target_mttr_hours'])} h.")
            for row in rows
        ]
        target = rows[0]["target_mttr_hours"]
        example = f"takes {column(rows[0], 'mttr_hours', apart_from=target).told('h')} against {as_given(target)} h"
        yield item("mttr", "repair-time", texts, example)


def _pays_now(advice: Row) -> bool:
    return advice["policy"] == "preventive" and not advice["is_extrapolated"]


def paying_renewals(results: Results) -> list[Row]:
    """The advice that differs from today's practice, by what it is worth."""

    def is_in_use(row: Row) -> bool:
        return abs((row["current_service_interval"] or 0) / row["service_interval"] - 1) <= _NEAR_INTERVAL

    def worth(row: Row) -> tuple[float, float]:
        if row["saving"] is None:
            return 0, 0
        exposure = results.indicators.get(cohort_of(row), {}).get("exposure", 0)
        rate = row["run_to_failure_cost_rate"] or row["cost_rate"] / max(1 - row["saving"], 1e-9)
        return row["saving"] * rate * exposure, row["saving"]

    return sorted(
        (row for row in results.advice.values() if _pays_now(row) and not is_in_use(row)), key=worth, reverse=True
    )


def _intervals(results: Results) -> Iterator[Item]:
    def misfit(row: Row) -> str:
        return sentences.misfit(results.law_behind(row))

    if rows := paying_renewals(results):
        lines = [Line(f"{sentences.advised(row, results.unit)}.{misfit(row)}", cohort_of(row)) for row in rows]
        example = f"renewed at {sentences.interval(rows[0], results.unit)}"
        if rows[0]["saving"] is not None:
            example += f" costs {percent(rows[0]['saving'])} less than running to failure"
        title = f"Preventive renewal pays in {counted(len(rows), 'cohort')}"
        yield _item(results, "preventive", "Renewal pays", "good", title, lines, "maintenance_advice", example)


def _differences(results: Results, differences: list[Difference], kind: str, label: str) -> Iterator[Item]:
    clear = [difference for difference in differences if difference.kind == kind and not difference.doubt]
    for difference in clear[:_MOST_DIFFERENCES]:
        cohorts, size = difference.cohorts, difference.size
        clearest = {cohort_of(case): case for case in reversed(difference.cases)}
        lines = tuple(Line(f"{describe(clearest[cohort], results.unit)}.", cohort) for cohort in cohorts[:2])
        note = f"Found in {counted(len(cohorts), 'cohort')}, against {difference.others}."
        if len(cohorts) > len(lines):
            note += f" The clearest are shown; {results.place('comparisons')} holds all."
        if len(clear) > _MOST_DIFFERENCES and difference is clear[_MOST_DIFFERENCES - 1]:
            note += f" {left_out(len(clear) - _MOST_DIFFERENCES, 'such difference', results.place('comparisons'))}"
        where = _clipped(str(cohorts[0]), _NAME_LENGTH) if len(cohorts) == 1 else counted(len(cohorts), "cohort")
        headline = (
            f"{difference.phrase} where {_clipped(difference.factor, 20)} is {_clipped(difference.value, 20)}"
            f"{size and ': '}{size}, in {where}{f' ({len(clear) - 1:,} more such)' if len(clear) > 1 else ''}."
        )
        title = f"{difference.statement}{size and ': '}{size}"
        yield Item(kind, label, "doubt", title, lines, note, headline, tuple(cohorts))


def _defective(results: Results) -> dict[Cohort, Row]:
    return {cohort: fit for cohort, fit in results.chosen_fits.items() if fit["distribution"] == "defective-weibull"}


def _defective_shares(results: Results) -> Iterator[Item]:
    fits = (fit for fit in _defective(results).values() if not sentences.lacks_young_lives(fit))
    if rows := sorted(fits, key=lambda fit: -fit["failures"]):
        lines = [Line(sentences.defective(fit), cohort_of(fit)) for fit in rows]
        title = f"In {counted(len(rows), 'cohort')} only a share of the parts fails"
        example = f"has about {column(rows[0], 'defective_share', times=100).value}% defective"
        yield _item(results, "defective", "Defective share", "doubt", title, lines, "life_fits", example)


def _misfits(results: Results) -> Iterator[Item]:
    fits = (fit for fit in results.chosen_fits.values() if fit["no_law_fits"])
    if rows := sorted(fits, key=lambda fit: -(fit["misfit"] or 0)):
        lines = [Line(f"the nearest is {sentences.nearest_law(fit)}.", cohort_of(fit)) for fit in rows]
        title = f"No life law fits in {counted(len(rows), 'cohort')}"
        note = "Quote the Kaplan-Meier curve, or look for two failure modes or two kinds of part."
        example = f"is nearest to {sentences.nearest_law(rows[0])}"
        yield _item(results, "no-law-fits", "No law fits", "doubt", title, lines, "life_fits", example, note)


def _aged(results: Results) -> Iterator[Row]:
    """The Weibull fits whose shape says something. Where only a share fails, it does not."""
    defective = _defective(results)
    return (fit for cohort, fit in results.weibull_fits.items() if cohort not in defective)


def _early_failures(results: Results) -> Iterator[Item]:
    if rows := sorted(filter(sentences.shows_early_failures, _aged(results)), key=lambda fit: fit["shape_upper"]):
        lines = [Line(f"{sentences.shape(fit)}.{sentences.misfit(fit)}", cohort_of(fit)) for fit in rows]
        title = f"{counted(len(rows), 'cohort')} {'shows' if len(rows) == 1 else 'show'} early failures"
        note = "New parts fail more often than old ones, or weak parts are mixed with sound ones. " + _chance(results)
        yield _item(
            results, "early-failures", "Early failures", "doubt", title, lines, "life_fits", _shape(rows[0]), note
        )


def _wear_out(results: Results, renewals: dict[Cohort, Row]) -> Iterator[Item]:
    fits = (fit for fit in _aged(results) if cohort_of(fit) not in renewals)
    if rows := sorted(filter(sentences.shows_wear_out, fits), key=lambda fit: -fit["shape_lower"]):
        lines, note = [], _chance(results)
        for fit in rows:
            text = f"{sentences.shape(fit)}.{sentences.misfit(fit)}"
            if (advice := results.advice.get(cohort_of(fit))) and advice["policy"] == "preventive":
                text += f" The best interval, {sentences.interval(advice, results.unit)}, is beyond the ages seen."
            elif advice and advice["status"] == "no-costs":
                note = f"Give failure_cost and preventive_cost to learn whether renewal pays. {_chance(results)}"
            elif advice:
                text += f" {sentences.capital(sentences.advised(advice, results.unit))}."
            lines.append(Line(text, cohort_of(fit)))
        noun = "further cohort" if renewals else "cohort"
        title = f"{counted(len(rows), noun)} {'shows' if len(rows) == 1 else 'show'} wear-out"
        yield _item(results, "wear-out", "Wear-out", "doubt", title, lines, "life_fits", _shape(rows[0]), note)


def _shape(fit: Row) -> str:
    return f"has {sentences.shape(fit)}"


def _chance(results: Results) -> str:
    return (
        f"At a constant rate, up to {rounded(50 * (1 - results.run['level']))}% of cohorts would show this by chance."
    )


def _rises(results: Results) -> Iterator[Item]:
    rises = []
    for cohort, months in results.forecasts.items():
        past = results.last_year.get(cohort)
        if months[0]["is_total"] or past is None or past["months"] < 12 or not past["exposure"]:
            continue
        rate = past["failures"] / past["exposure"]
        above = [
            (month["failures"] - usual, usual, month, past)
            for month in months
            if month["failures"] is not None
            and month["lower"] > (usual := rate * month["exposure"])
            and month["failures"] >= _LEAST_RISE * usual
        ]
        if above:
            rises.append(max(above, key=lambda rise: rise[0]))
    if not rises:
        return
    rises.sort(key=lambda rise: -rise[0])
    lines = [
        Line(
            f"{expected_count(month['failures'])} failures ({sentences.count_bounds(month)}) are expected in "
            f"{month_name(month['month'])}; the rate of the last twelve months would give {expected_count(usual)}. "
            f"The same month a year before had {past['by_month'][month['month'].month]:,}.",
            cohort_of(month),
        )
        for _, usual, month, past in rises
    ]
    _, usual, month, _ = rises[0]
    example = f"expects {expected_count(month['failures'])} failures in {month_name(month['month'])}"
    example += f" against a usual {expected_count(usual)}"
    title = f"The forecast is above the last twelve months in {counted(len(rises), 'cohort')}"
    yield _item(results, "forecast", "Rise ahead", "doubt", title, lines, "forecasts", example)


def _item(
    results: Results,
    kind: str,
    label: str,
    tone: Tone,
    title: str,
    lines: list[Line],
    view: str,
    example: str,
    note: str = "",
) -> Item:
    """``example`` is said of the first line's cohort in the headline, if there is room."""
    cohorts = tuple(line.cohort for line in lines if line.cohort)
    name = _clipped(str(cohorts[0]), _NAME_LENGTH)
    headline = f"{title}: {'' if len(lines) == 1 else 'e.g. '}{name} {example}."
    if len(headline) > _HEADLINE_LENGTH:
        headline = f"{title}: {listed([name, *map(str, cohorts[1:])], 1)}."
    note = f"{left_out(len(lines) - _MOST_LINES, 'cohort', results.place(view))} {note}".strip()
    return Item(kind, label, tone, title, tuple(lines[:_MOST_LINES]), note, headline, cohorts)


def _clipped(text: str, length: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= length else text[: length - 1] + "…"
