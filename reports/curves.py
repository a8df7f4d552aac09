"""What each of a cohort's charts shows, with its caption."""

import math
from datetime import date

from failflow.reports import laws
from failflow.reports.content import Cohort, CumulativeChart, Law, Point, RateChart, SurvivalChart
from failflow.reports.figures import month_name, percent, rate_unit, rounded
from failflow.reports.results import Results, Row
from failflow.reports.sentences import named
from failflow.wording import counted

_MONTHS_DRAWN = 60
_STEPS_DRAWN = 300
_LAW_POINTS = 150
_MOST_TICKS = 7
_CURVE_CAVEATS = {
    "early-zero": "The curve fell to 0 while few lives were at risk, so it says nothing of later ages.",
    "risk-set-gap": "No life was at risk over a span of ages; the curve assumes no failures there.",
    "thin-risk-set": "An early step rests on fewer than 10 lives, so the curve's height is uncertain.",
}


def rate_chart(results: Results, cohort: Cohort, months: list[Row], forecasts: list[Row]) -> RateChart | None:
    complete = [row for row in months if row["is_complete"] and row["rate"] is not None]
    drawn = complete[-_MONTHS_DRAWN:]
    if not drawn:
        return None
    coming = [row for row in forecasts if row["failures"] is not None and row["exposure"]]
    # The month in which the run ends is forecast whole, so it is no corrected month.
    this_month = results.run["as_of"].replace(day=1)
    incomplete = {row["month"]: row for row in months if not row["is_complete"]}
    corrected = [row for month, row in incomplete.items() if month < this_month and row["corrected_rate"] is not None]
    indicators = results.indicators[cohort]
    target = 1 / indicators["target_mtbf"] if indicators["target_mtbf"] else None
    # One failure in a month with hardly any exposure would flatten all the others.
    enough = max(row["exposure"] for row in drawn) / 5
    top = 1.1 * max(
        *(row["rate"] for row in drawn if row["exposure"] >= enough),
        *(row["corrected_rate"] for row in corrected if row["exposure"] * row["reported_share"] >= enough),
        *(row["upper"] / row["exposure"] for row in coming if row["exposure"] >= enough),
        min(row["rate_upper"] for row in drawn),
        target or 0,
    )
    times, per = rate_unit(top / 3, results.unit)
    caption = f"Complete months, with {results.level} bounds."
    if len(drawn) < len(complete):
        caption = f"The last {len(drawn)} of {len(complete):,} complete months, with {results.level} bounds."
    if corrected:
        caption += (
            f" Crosses allow for claims not yet reported: {month_name(corrected[-1]['month'])} is about "
            f"{percent(corrected[-1]['reported_share'])} reported."
        )
    for month in sorted(incomplete.keys() - {row["month"] for row in corrected})[-3:]:
        caption += (
            f" {month_name(month)} is incomplete, with {counted(incomplete[month]['failures'], 'failure')} so far, "
            "and its rate is not drawn."
        )
    if any(row["rate"] > top for row in drawn) or any(row["corrected_rate"] > top for row in corrected):
        caption += " A triangle marks a month above the scale."
    if any(row["rate_upper"] > top for row in drawn):
        caption += " Some bounds run off the top."
    return RateChart(
        "Monthly failure rate",
        caption,
        f"failures {per}",
        _rates(drawn, "rate", times),
        _rates(corrected, "corrected_rate", times),
        {
            row["month"]: Point(*(row[name] / row["exposure"] * times for name in ("failures", "lower", "upper")))
            for row in coming
        },
        target and target * times,
        top * times,
    )


def _rates(months: list[Row], name: str, times: float) -> dict[date, Point]:
    return {row["month"]: Point(*(row[name + end] * times for end in ("", "_lower", "_upper"))) for row in months}


def survival_chart(results: Results, cohort: Cohort, curve: list[Row]) -> SurvivalChart | None:
    if not curve:
        return None
    lives, fit = results.weibull_fits[cohort], results.chosen_fits.get(cohort)
    last_age = max(lives["last_age"] or 0, curve[-1]["age"])
    first_age = min(lives["first_entry_age"], curve[0]["age"])
    if last_age <= first_age:
        return None
    # Of steps too close to tell apart, the last stands for all.
    steps = {int(_STEPS_DRAWN * (row["age"] - first_age) / (last_age - first_age)): row for row in curve}
    caption = (
        f"{counted(lives['lives'], 'life', 'lives')}, with {results.level} pointwise bounds; "
        f"{curve[-1]['at_risk']:,} at risk at the last step. The numbers at risk stand in brackets."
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
        _law(fit, first_age, last_age) if fit else None,
        advice["service_interval"] if advice and advice["policy"] == "preventive" else None,
        _at_risk(results, cohort, first_age, last_age),
    )


def _at_risk(results: Results, cohort: Cohort, first_age: float, last_age: float) -> dict[float, int]:
    """At round ages. At the first, those that enter there count too."""
    least = (last_age - first_age) / _MOST_TICKS
    step = next(
        size for size in (own * 10.0 ** math.floor(math.log10(least)) for own in (1, 2, 5, 10)) if size >= least
    )
    ages = [number * step for number in range(math.ceil(first_age / step), math.floor(last_age / step) + 1)]
    counts = ", ".join(
        f"count(*) filter (age >= {age!r} and entry_age {'<=' if age == first_age else '<'} {age!r})" for age in ages
    )
    [row] = results.rows(f"select [{counts}] as counts from lives where product = ? and component = ?", *cohort)
    return dict(zip(ages, row["counts"], strict=True))


def _law(fit: Row, first_age: float, last_age: float) -> Law:
    ages = (first_age + (last_age - first_age) * point / _LAW_POINTS for point in range(_LAW_POINTS + 1))
    start = laws.hazard(fit, first_age)
    return Law(named(fit["distribution"]), {age: math.exp(start - laws.hazard(fit, age)) for age in ages})


def cumulative_chart(results: Results, curve: list[Row]) -> CumulativeChart | None:
    if not curve or not (last := curve[-1])["age"]:
        return None
    steps = {int(_STEPS_DRAWN * row["age"] / last["age"]): row for row in curve}
    caption = (
        f"With {results.level} pointwise bounds; {counted(last['units_at_risk'], 'unit')} at risk at the last step. "
        "A straight line is a constant rate."
    )
    if not last["is_age_known"]:
        caption += " Ages count from each unit's first record."
    if last["unobserved"]:
        caption += f" It lacks the failures of {rounded(last['unobserved'])} {results.unit} in which no unit was seen."
    points = {row["age"]: Point(row["mean"], row["lower"], row["upper"]) for row in steps.values()}
    return CumulativeChart("Failures that add up with age", caption, results.unit, points)
