"""Choose the cohorts that matter, and describe each with its charts."""

from collections.abc import Iterator
from itertools import zip_longest

from failflow.reports import laws, repairs, sentences
from failflow.reports.content import (
    Block,
    Cohort,
    Facts,
    Item,
    Paragraph,
    Profile,
)
from failflow.reports.curves import cumulative_chart, rate_chart, survival_chart
from failflow.reports.figures import as_given
from failflow.reports.results import Results, Row, cohort_of
from failflow.reports.sentences import capital, named, not_run
from failflow.wording import counted

_MOST_PROFILES = 12
_OF_REPAIR_TIMES = ("slower", "spread")  # No chart shows these, and they fall on nearly every cohort alike.


def profiles(results: Results, items: list[Item]) -> Iterator[Block]:
    cohorts, rest = charted_cohorts(results, items)
    if not cohorts:
        yield Paragraph("No cohort has a failure, so there is nothing to chart.")
        return
    text = "First the cohorts that need attention, then those with the most failures."
    if rest:
        text += (
            f" Left out: {counted(rest, 'cohort')}, which the views monthly_rates, survival_curves, life_fits and "
            "forecasts hold."
        )
    yield Paragraph(text, "quiet")
    yield from profiles_of(results, cohorts, items)


def charted_cohorts(results: Results, items: list[Item]) -> tuple[list[Cohort], int]:
    """Those that matter most, and the number of the others."""
    items = [item for item in items if item.kind not in _OF_REPAIR_TIMES]
    every = results.rows(
        """select product, component, count(failure_id) as failures
        from cohorts left join failures using (product, component)
        where has_items group by all order by failures desc, product, component"""
    )
    # Taking the items in turn keeps one kind of finding from filling every place.
    named_first = [cohort for turn in zip_longest(*(item.cohorts for item in items)) for cohort in turn if cohort]
    failed = [cohort_of(row) for row in every if row["failures"]]
    cohorts = list(dict.fromkeys([*named_first, *failed]))[:_MOST_PROFILES]
    return cohorts, sum(cohort_of(row) not in cohorts for row in every)


def profiles_of(results: Results, cohorts: list[Cohort], items: list[Item]) -> Iterator[Profile]:
    months = results.rows_of("monthly_rates", cohorts, then="order by month")
    forecasts = results.rows_of("forecasts", cohorts, then="order by month")
    fits = results.rows_of("life_fits", cohorts, then="order by distribution")
    sums = results.rows_of("mean_cumulative", cohorts, then="order by age")
    curves = results.rows_of("survival_curves", cohorts, then="order by age")
    for cohort in cohorts:
        rates = rate_chart(results, cohort, months.get(cohort, []), forecasts.get(cohort, []))
        survival = survival_chart(results, cohort, curves.get(cohort, []))
        # A survival curve knows only first failures, and needs the parts' ages.
        is_summed = cohort in results.repair_fits or survival is None or results.sums_every_cohort
        charts = (rates, survival, cumulative_chart(results, sums.get(cohort, [])) if is_summed else None)
        facts = facts_of(results, cohort, fits.get(cohort, []))
        own = (item for item in items if item.kind not in _OF_REPAIR_TIMES and cohort in item.cohorts)
        labels = dict.fromkeys((item.label, item.tone) for item in own)
        yield Profile(cohort, tuple(labels), tuple(chart for chart in charts if chart), facts)


def facts_of(results: Results, cohort: Cohort, fits: list[Row]) -> Facts:
    unit = results.unit

    def absent(step: str) -> str:
        if step not in results.origins:
            return not_run(step)
        if results.origins[step]["is_current"]:
            return "An assembly is only a total, and has no lives of its own."
        return f"This cohort is newer than the results of the {step} step."

    rates, life, forecast, advice = map(absent, ("rates", "life", "forecast", "maintenance"))
    if row := results.indicators.get(cohort):
        rates = capital(sentences.mtbf(row, unit)) + (f"; {named(row['method'])} bounds." if row["mtbf"] else ".")
        rates += sentences.trend(row)
        if row["mtbf_verdict"]:
            rates += f" The target of {as_given(row['target_mtbf'])} {unit} is {named(row['mtbf_verdict'])}."
        if row["mttr_hours"] is not None:
            rates += f" {capital(sentences.mttr(row))}."
        if row["mttr_verdict"]:
            rates += f" The target of {as_given(row['target_mttr_hours'])} h is {named(row['mttr_verdict'])}."
        if not results.has_register:
            rates += " With no register, the MTBF is understated."
    if fits:
        life = " ".join(laws.describe(fits, unit))
    if months := results.forecasts.get(cohort):
        forecast = sentences.forecast(months)
    if row := results.advice.get(cohort):
        advice = f"{capital(sentences.advised(row, unit))}."
        if row["policy"]:
            advice += sentences.misfit(results.law_behind(row))
    repair = repairs.describe(results, cohort)
    entries = {"Indicators": rates, "Life": life, "Repairs": repair, "Forecast": forecast, "Advice": advice}
    return Facts(tuple((name, text) for name, text in entries.items() if text))
