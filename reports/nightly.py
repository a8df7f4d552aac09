"""The content of the nightly report."""

from collections.abc import Iterator

from duckdb import DuckDBPyConnection

from failflow.reports import (
    accounts,
    alerts,
    attention,
    comparisons,
    lives,
    outlook,
    planning,
    repairs,
    studies,
    tables,
    work,
)
from failflow.reports.content import Block, Cell, Item, Paragraph, Report, Section
from failflow.reports.differences import find_differences
from failflow.reports.figures import percent
from failflow.reports.profiles import profiles
from failflow.reports.results import Results
from failflow.reports.sentences import not_run

_STEPS = ("rates", "life", "repair", "forecast", "compare", "maintenance", "wear", "spares", "studies", "alerts")


def describe_fleet(connection: DuckDBPyConnection, *, title: str) -> Report:
    results = Results(connection)
    differences = find_differences(results)
    items = list(attention.findings(results, differences))

    def of_step(step: str, blocks: Iterator[Block]) -> tuple[Block, ...]:
        if (origin := results.origins.get(step)) is None:
            return (Paragraph(not_run(step)),)
        if origin["is_current"]:
            return tuple(blocks)
        stale = f"Not current: these results are from run {origin['run_id']}, as of {origin['as_of']}."
        return (Paragraph(stale, "doubt"), *blocks)

    sections = (
        Section("attention", "Needs attention", tuple(_attention(results, items))),
        Section("work", "Work list", tuple(work.work_list(results))),
        Section("indicators", "Indicators", of_step("rates", tables.indicators(results))),
        Section("cohorts", "Cohorts that matter", tuple(profiles(results, items))),
        Section("alerts", "Alerts", of_step("alerts", alerts.alerts(results))),
        Section("lives", "Lives", of_step("life", lives.lives(results))),
        Section("repairs", "Repeated failures", of_step("repair", repairs.repairs(results))),
        Section("advice", "Maintenance advice", of_step("maintenance", tables.advice(results))),
        Section("wear", "Wear", of_step("wear", planning.wear(results))),
        Section("spares", "Spares", of_step("spares", planning.spares(results))),
        Section("studies", "Studies", of_step("studies", studies.studies(results))),
        Section("forecasts", "Forecasts", of_step("forecast", outlook.forecasts(results))),
        Section("comparisons", "Comparisons", of_step("compare", comparisons.comparisons(results, differences))),
        Section("rows", "Account of rows", tuple(accounts.row_account(results))),
        Section("methods", "Methods and assumptions", (*accounts.methods(results), *accounts.input_files(results))),
    )
    subtitle = f"As of {results.run['as_of']} · usage in {results.unit} · ranges are {results.level} bounds"
    return Report(title, subtitle, _totals(results), sections)


def _attention(results: Results, items: list[Item]) -> Iterator[Block]:
    doubts = list(attention.doubts(results))
    yield from doubts
    yield from items
    if missing := [step for step in _STEPS if step not in results.origins]:
        yield Paragraph(f"Steps that were not run, and so could find nothing: {', '.join(missing)}.", "doubt")
    if not items and results.origins:
        yield Paragraph(f"Nothing {'else ' if doubts else ''}in the results needs attention.")


def _totals(results: Results) -> tuple[Cell, ...]:
    [counts] = results.rows(
        """select
            (select count(*) from units) as units, (select count(*) from cohorts where has_items) as cohorts,
            (select count(*) from failures) as failures, sum(rows) as rows, sum(rejected) as rejected
        from row_account"""
    )
    totals = [
        Cell(f"{counts[name]:,}", name.removesuffix("s") if counts[name] == 1 else name)
        for name in ("units", "cohorts", "failures")
    ]
    if verdicts := [row["verdict"] for row in results.indicators.values() if row["verdict"]]:
        detail = "miss a target" + (f"; {number:,} undecided" if (number := verdicts.count("undecided")) else "")
        totals.append(Cell(f"{verdicts.count('not-met'):,} of {len(verdicts):,}", detail))
    if rejected := counts["rejected"]:
        totals.append(
            Cell(f"{rejected:,}", f"of {counts['rows']:,} rows rejected ({percent(rejected / counts['rows'])})")
        )
    else:
        totals.append(Cell("0", "rows rejected"))
    return tuple(totals)
