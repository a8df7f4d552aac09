"""Choose the cohorts that matter, and describe each with its charts."""

from collections.abc import Iterator
from itertools import zip_longest

from failflow.reports import sentences
from failflow.reports.content import (
    Block,
    Cohort,
    Facts,
    Item,
    Law,
    Paragraph,
    Point,
    Profile,
    RateChart,
    SurvivalChart,
)
from failflow.reports.figures import as_given, month_name, rate_unit, rounded
from failflow.reports.results import Results, Row
from failflow.reports.sentences import capital, named, not_run
from failflow.wording import counted

_MOST_PROFILES = 12
_MONTHS_DRAWN = 60
_STEPS_DRAWN = 300
_OF_REPAIR_TIMES = ("slower", "spread")  # No chart shows these, and they fall on nearly every cohort alike.
_CURVE_CAVEATS = {
    "early-zero": "The curve fell to 0 while few lives were at risk, so it says nothing of later ages.",
    "risk-set-gap": "No life was at risk over a span of ages; the curve assumes no failures there.",
    "thin-risk-set": "An early step rests on fewer than 10 lives, so the curve's height is uncertain.",
}


def profiles(results: Results, items: list[Item]) -> Iterator[Block]:
    items = [item for item in items if item.kind not in _OF_REPAIR_TIMES]
    every = results.rows(
        """select product, component, count(failure_id) as failures
        from cohorts left join failures using (product, component)
        where has_items group by all order by failures desc, product, component"""
    )
    # Taking the items in turn keeps one kind of finding from filling every place.
    named_first = [cohort for turn in zip_longest(*(item.cohorts for item in items)) for cohort in turn if cohort]
    failed = [Cohort(row["product"], row["component"]) for row in every if row["failures"]]
    cohorts = list(dict.fromkeys([*named_first, *failed]))[:_MOST_PROFILES]
    if not cohorts:
        yield Paragraph("No cohort has a failure, so there is nothing to chart.")
        return
    text = "First the cohorts that need attention, then those with the most failures."
    if rest := sum((row["product"], row["component"]) not in cohorts for row in every):
        text += (
            f" Left out: {counted(rest, 'cohort')}, which the views monthly_rates, survival_curves, life_fits and "
            "forecasts hold."
        )
    yield Paragraph(text, "quiet")

    months = results.rows_of("monthly_rates", cohorts, then="order by month")
    forecasts = results.rows_of("forecasts", cohorts, then="order by month")
    curves = results.rows_of("survival_curves", cohorts, then="order by age")
    entries = results.rows_of(
        "lives", cohorts, columns="product, component, min(entry_age) as age", then="group by all"
    )
    for cohort in cohorts:
        first_age = entries[cohort][0]["age"] if cohort in entries else 0.0
        charts = (
            _rate_chart(results, cohort, months.get(cohort, []), forecasts.get(cohort, [])),
            _survival_chart(results, cohort, curves.get(cohort, []), first_age),
        )
        labels = dict.fromkeys((item.label, item.tone) for item in items if cohort in item.cohorts)
        yield Profile(cohort, tuple(labels), tuple(chart for chart in charts if chart), _facts(results, cohort))


def _facts(results: Results, cohort: Cohort) -> Facts:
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
        if row["mtbf_verdict"]:
            rates += f" The target of {as_given(row['target_mtbf'])} {unit} is {named(row['mtbf_verdict'])}."
        if row["mttr_hours"] is not None:
            rates += f" {capital(sentences.mttr(row))}."
        if row["mttr_verdict"]:
            rates += f" The target of {as_given(row['target_mttr_hours'])} h is {named(row['mttr_verdict'])}."
        if not results.has_register:
            rates += " With no register, the MTBF is understated."
    if row := results.weibull_fits.get(cohort):
        life = sentences.life(results.chosen_fits.get(cohort), row, unit)
    if months := results.forecasts.get(cohort):
        forecast = sentences.forecast(months)
    if row := results.advice.get(cohort):
        advice = f"{capital(sentences.advised(row, unit))}."
    return Facts((("Indicators", rates), ("Life", life), ("Forecast", forecast), ("Advice", advice)))


def _rate_chart(results: Results, cohort: Cohort, months: list[Row], forecasts: list[Row]) -> RateChart | None:
    complete = [row for row in months if row["is_complete"] and row["rate"] is not None]
    drawn = complete[-_MONTHS_DRAWN:]
    if not drawn:
        return None
    coming = [row for row in forecasts if row["failures"] is not None and row["exposure"]]
    indicators = results.indicators[cohort]
    target = 1 / indicators["target_mtbf"] if indicators["target_mtbf"] else None
    # One failure in a month with hardly any exposure would flatten all the others.
    enough = max(row["exposure"] for row in drawn) / 5
    top = 1.1 * max(
        *(row["rate"] for row in drawn if row["exposure"] >= enough),
        *(row["upper"] / row["exposure"] for row in coming if row["exposure"] >= enough),
        min(row["rate_upper"] for row in drawn),
        target or 0,
    )
    times, per = rate_unit(top / 3, results.unit)
    caption = f"Complete months, with {results.level} bounds."
    if len(drawn) < len(complete):
        caption = f"The last {len(drawn)} of {len(complete):,} complete months, with {results.level} bounds."
    for row in months:
        if not row["is_complete"]:
            caption += (
                f" {month_name(row['month'])} is incomplete, with {counted(row['failures'], 'failure')} so far, "
                "and its rate is not drawn."
            )
    if any(row["rate"] > top for row in drawn):
        caption += " A triangle marks a month above the scale."
    if any(row["rate_upper"] > top for row in drawn):
        caption += " Some bounds run off the top."
    return RateChart(
        "Monthly failure rate",
        caption,
        f"failures {per}",
        {row["month"]: Point(*(row[name] * times for name in ("rate", "rate_lower", "rate_upper"))) for row in drawn},
        {
            row["month"]: Point(*(row[name] / row["exposure"] * times for name in ("failures", "lower", "upper")))
            for row in coming
        },
        target and target * times,
        top * times,
    )


def _survival_chart(results: Results, cohort: Cohort, curve: list[Row], first_age: float) -> SurvivalChart | None:
    if not curve:
        return None
    lives, fit = results.weibull_fits[cohort], results.chosen_fits.get(cohort)
    last_age = max(lives["last_age"] or 0, curve[-1]["age"])
    first_age = min(first_age, curve[0]["age"])
    if last_age <= first_age:
        return None
    # Of steps too close to tell apart, the last stands for all.
    steps = {int(_STEPS_DRAWN * (row["age"] - first_age) / (last_age - first_age)): row for row in curve}
    caption = (
        f"{counted(lives['lives'], 'life', 'lives')}, with {results.level} pointwise bounds; "
        f"{curve[-1]['at_risk']:,} at risk at the last step."
    )
    if first_age > 0:
        caption += f" Of parts that reached {rounded(first_age)} {results.unit}, the earliest age observed."
    if lives["curve_caveat"]:
        caption += f" {_CURVE_CAVEATS[lives['curve_caveat']]}"
    advice = results.advice.get(cohort)
    return SurvivalChart(
        "Parts that have not yet failed, by age",
        caption,
        results.unit,
        {row["age"]: Point(row["survival"], row["lower"], row["upper"]) for row in steps.values()},
        first_age,
        last_age,
        Law(named(fit["distribution"]), fit["shape"], fit["scale"]) if fit else None,
        advice["service_interval"] if advice and advice["policy"] == "preventive" else None,
    )
