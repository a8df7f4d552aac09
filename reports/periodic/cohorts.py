"""The cohorts in detail: charts for those that matter most, and a few sentences on each of the others."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from failflow.reports import laws
from failflow.reports.content import (
    Block,
    Chart,
    Cohort,
    Facts,
    Gallery,
    Item,
    LineChart,
    Paragraph,
    PathsChart,
    Point,
    ProbabilityChart,
    Profile,
)
from failflow.reports.figures import column, rate_unit, rounded
from failflow.reports.periodic.issue import PeriodResults
from failflow.reports.profiles import charted_cohorts, facts_of, profiles_of
from failflow.reports.results import Row, cohort_of
from failflow.reports.sentences import capital, misfit, mtbf, named
from failflow.wording import counted

_MOST_FOLDED = 3_000
_MOST_POINTS, _LAW_POINTS = 120, 40
_MOST_PATHS, _MOST_WEAR_CHARTS = 40, 4


def details(results: PeriodResults, findings: list[Item]) -> Iterator[Block]:
    charted, _ = charted_cohorts(results, findings)
    others = [cohort for cohort in results.indicators if cohort not in charted]
    if others:
        yield Paragraph(
            f"Charted are the {counted(len(charted), 'cohort')} that need most attention or fail most. The other "
            f"{len(others):,} are in the workbook, and fold out at the end of this section in the HTML report.",
            "quiet",
        )
    points = results.rows_of("probability_plots", charted, then="order by age")
    costs = results.rows_of("cost_curves", charted, then="order by service_interval")
    for profile in profiles_of(results, charted, findings):
        cohort = profile.cohort
        more = (_probability(results, cohort, points.get(cohort, [])), _costs(results, cohort, costs.get(cohort, [])))
        charts = (*profile.charts, *(chart for chart in more if chart))
        yield replace(profile, charts=charts, facts=_with_period(results, cohort, profile.facts))
    fits = defaultdict(list)
    for row in results.rows("from life_fits order by product, component, distribution") if others else ():
        fits[cohort_of(row)].append(row)
    for cohort in others[:_MOST_FOLDED]:
        yield Profile(cohort, (), (), _with_period(results, cohort, facts_of(results, cohort, fits[cohort])), True)


def _with_period(results: PeriodResults, cohort: Cohort, facts: Facts) -> Facts:
    own = f"{capital(mtbf(results.of_period[cohort], results.unit))}."
    entries = (("Whole history" if name == "Indicators" else name, text) for name, text in facts.entries)
    return Facts(((results.label, own), *entries))


def _probability(results: PeriodResults, cohort: Cohort, rows: list[Row]) -> Chart | None:
    rows = [row for row in rows if row["age"] > 0 and 0 < (row["failed_share"] or 0) < 1]
    if len(rows) < 2:
        return None
    first, last, fit = rows[0]["age"], rows[-1]["age"], results.weibull_fits[cohort]
    # Of points too close to tell apart, the last stands for all.
    drawn = {int(_MOST_POINTS * math.log(row["age"] / first) / math.log(last / first)): row for row in rows}
    caption, law = f"{counted(fit['failures'], 'failure')}, placed by {named(rows[0]['method'])}.", {}
    if fit["status"] == "ok":
        start = laws.hazard(fit, fit["first_entry_age"])
        ages = (first * (last / first) ** (point / _LAW_POINTS) for point in range(_LAW_POINTS + 1))
        law = {age: share for age in ages if 0 < (share := -math.expm1(start - laws.hazard(fit, age))) < 1}
        caption += f" Shape {column(fit, 'shape', apart_from=1)}, scale {column(fit, 'scale').told(results.unit)}."
        caption += misfit(fit)
    if fit["first_entry_age"]:
        caption += f" Of parts that reached {rounded(fit['first_entry_age'])} {results.unit}, which bends the line."
    points = {row["age"]: row["failed_share"] for row in drawn.values()}
    return ProbabilityChart("Weibull probability plot", caption, results.unit, points, law)


def _costs(results: PeriodResults, cohort: Cohort, rows: list[Row]) -> Chart | None:
    if len(rows) < 2:
        return None
    advice = results.advice[cohort]
    times, per = rate_unit(advice["cost_rate"], results.unit)
    rates = {"with renewal": [row["cost_rate"] for row in rows]}
    if advice["run_to_failure_cost_rate"]:
        rates["run to failure"] = [advice["run_to_failure_cost_rate"]] * len(rows)
    marks = {"advised": advice["service_interval"], "today": advice["current_service_interval"]}
    return LineChart(
        "Cost against the renewal interval",
        f"The long-run cost of one item by the best estimate; {named(advice['model'])}.",
        f"interval, {results.unit}",
        f"cost {per}",
        tuple(row["service_interval"] for row in rows),
        {name: tuple(Point(rate * times, math.nan, math.nan) for rate in own) for name, own in rates.items()},
        {name: place for name, place in marks.items() if place},
        1.1 * times * max(2 * advice["cost_rate"], advice["run_to_failure_cost_rate"] or 0),
    )


def wear_paths(results: PeriodResults) -> Iterator[Block]:
    charts = []
    for fit in results.rows(
        "from wear_fits where status = 'ok' order by readings desc, product, component limit ?", _MOST_WEAR_CHARTS
    ):
        parts = results.rows(
            """select list((age, wear) order by age, wear) as path from wear_readings
            where product = ? and component = ? and left_out is null and age is not null
            group by unit_id, position, part order by max(wear) desc, unit_id, position, part""",
            *cohort_of(fit),
        )
        # Taken evenly from the most worn to the least, so that the picture is fair to all.
        step = max((len(parts) - 1) / (_MOST_PATHS - 1), 1)
        paths = tuple(tuple(parts[round(number * step)]["path"]) for number in range(min(len(parts), _MOST_PATHS)))
        caption = f"{len(paths):,} of {counted(len(parts), 'part')}, from the most worn to the least."
        if paths:
            charts.append(PathsChart(f"Wear paths: {cohort_of(fit)}", caption, results.unit, paths, fit["wear_limit"]))
    if charts:
        yield Gallery(tuple(charts))
