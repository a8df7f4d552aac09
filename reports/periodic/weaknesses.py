"""Weak elements, recurring causes, the measures taken, and the months of production that fail most."""

import math
from collections import defaultdict
from collections.abc import Iterator

from failflow.reports.content import (
    Block,
    Cell,
    Chart,
    Gallery,
    Heading,
    HeatMap,
    Paragraph,
    ParetoChart,
    Table,
    TableRow,
    Tile,
)
from failflow.reports.figures import rate_unit
from failflow.reports.listing import MOST_ROWS, cohort_cell, rest_in
from failflow.reports.periodic.issue import PeriodResults, cost_cell, per_item, rate_cell
from failflow.reports.results import Row, cohort_of
from failflow.wording import counted

_MOST_BARS, _MOST_MAPS = 10, 4


def weaknesses(results: PeriodResults) -> Iterator[Block]:
    if charts := tuple(_paretos(results)):
        yield Gallery(charts)
    yield from _causes(results)
    yield from _measures(results)
    if maps := tuple(_heat_maps(results)):
        yield Gallery(maps)


def _paretos(results: PeriodResults) -> Iterator[Chart]:
    history = "the whole history"
    for title, span, key, unit, name in (
        ("Failures by cohort", results.label, "failures", "failures", cohort_of),
        ("Failures by cohort", history, "history_failures", "failures", cohort_of),
        ("Recorded cost by cohort", results.label, "cost", "in cost", cohort_of),
        ("Failures by mode", results.label, "failures", "failures", _mode),
    ):
        sums: dict[str, float] = defaultdict(float)
        for row in results.causes:
            sums[str(name(row))] += max(row[key] or 0, 0)
        bars = sorted(((own, total) for own, total in sums.items() if total), key=lambda bar: (-bar[1], bar[0]))
        if len(bars) > 1 and (name is cohort_of or any(row["failure_mode"] for row in results.causes)):
            caption = (
                f"The {min(len(bars), _MOST_BARS)} largest of {len(bars):,}. These are sums of records, not rates."
            )
            total = math.fsum(value for _, value in bars)
            yield ParetoChart(f"{title}, {span}", caption, unit, tuple(bars[:_MOST_BARS]), total)


def _mode(row: Row) -> str:
    return f"{row['component']}: {row['failure_mode'] or 'not recorded'}"


def _causes(results: PeriodResults) -> Iterator[Block]:
    causes = [row for row in results.causes if row["failures"]]
    if not causes:
        yield Paragraph(f"Nothing failed in {results.label}.")
        return
    times, per = per_item(results, causes)
    names = (
        "Failures",
        f"Rate of one item, {per}",
        "Again within 90 days",
        "Human cause",
        "Recorded cost",
        "Whole history",
    )
    rows = tuple(
        TableRow(
            (
                cohort_cell(row),
                Cell(row["failure_mode"]) if row["failure_mode"] else Cell("not recorded", tone="quiet"),
                Cell(f"{row['failures']:,}", f"on {counted(row['units'], 'unit')}"),
                rate_cell(row, times),
                Cell(f"{row['repeats']:,}"),
                _human(row),
                cost_cell(row),
                Cell(f"{row['history_failures']:,}"),
            )
        )
        for row in causes[:MOST_ROWS]
    )
    headings = (Heading("Cohort"), Heading("Mode"), *(Heading(name, True) for name in names))
    yield Table(headings, rows, f"Recurring causes, {results.label}")
    yield from rest_in(len(causes) - MOST_ROWS, "mode", results.place("recurring_causes"))


def _human(row: Row) -> Cell:
    if not (known := row["human"] + row["technical"]):
        return Cell("not recorded", tone="quiet")
    return Cell(f"{row['human']:,}", f"of {known:,} recorded" if known < row["failures"] else "")


def _measures(results: PeriodResults) -> Iterator[Block]:
    span = results.period.start, results.period.end
    [failed] = results.rows(
        """select count(*) as failures, countif(together) as together from (
            select count(*) over (partition by unit_id, failure_date) > 1 as together
            from failures where failure_date >= ? and failure_date < ?
        )""",
        *span,
    )
    work = results.rows(
        """select action, count(*) as number from repairs where started_at >= ? and started_at < ?
        and action in ('preventive_replace', 'service', 'inspect') group by action order by action desc""",
        *span,
    )
    nouns = {"preventive_replace": "preventive replacement", "service": "service", "inspect": "inspection"}
    other = ", ".join(counted(row["number"], nouns[row["action"]]) for row in work) or "none on record"
    replaced, repaired = (sum(row[name] for row in results.causes) for name in ("replaced", "repaired"))
    if failed["failures"]:
        yield Paragraph(
            f"Measures on record for the failures of {results.label}: {replaced:,} replaced, {repaired:,} repaired, "
            f"{failed['failures'] - replaced - repaired:,} not stated. Other work: {other}. The records do not mark a "
            f"failure that another induced; {failed['together']:,} came on one day with another on the same unit."
        )


def _heat_maps(results: PeriodResults) -> Iterator[HeatMap]:
    products = defaultdict(list)
    for row in results.rows("from production_months where exposure > 0 order by product, made_from, service_from"):
        products[row["product"]].append(row)
    mapped = [rows for rows in products.values() if len({row["made_from"] for row in rows}) > 1]
    mapped.sort(key=lambda rows: -sum(row["failures"] for row in rows))
    for rows in mapped[:_MOST_MAPS]:
        failures, exposure = defaultdict[int, int](int), defaultdict[int, float](float)
        for row in rows:
            failures[row["service_from"]] += row["failures"]
            exposure[row["service_from"]] += row["exposure"]
        if not (total := sum(failures.values())):
            continue
        mean, first = total / sum(exposure.values()), rows[0]
        times, per = rate_unit(mean, results.unit)
        tiles = tuple(
            Tile(
                row["made_from"],
                row["service_from"],
                row["rate"] * times,
                row["rate_lower"] > 1.5 * failures[row["service_from"]] / exposure[row["service_from"]],
            )
            for row in rows
        )
        caption = (
            f"Failures of a unit {per}, from {counted(total, 'failure')} in the whole history. A dot marks a tile "
            "whose lower bound is over 1.5 times the rate of its row. "
            + ("The in-service date stands for the date of production. " * (first["basis"] == "in_service_date"))
            + f"Counts, bounds and all products are in {results.place('production_months')}."
        )
        top = 5 * _round_step(mean * times / 2.5)
        title = f"Failure rate by production month: {first['product']}"
        yield HeatMap(title, caption, per, first["made_months"], first["service_months"], tiles, top)


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(own * power for own in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if own * power >= least)
