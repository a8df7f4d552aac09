"""The views of the step `rates`."""

from failflow.warehouse.schema.declaration import (
    COHORT,
    EXPOSURE,
    IS_TOTAL,
    LEVEL,
    RATE,
    STATUS,
    View,
    bounds,
    day,
    number,
    text,
    truth,
    whole,
)

INDICATORS = View(
    "indicators",
    "One cohort or assembly, over its whole history.",
    (
        *COHORT,
        whole("failures", "Counted failures."),
        EXPOSURE,
        RATE,
        number("mtbf", "Exposure per failure of one installed item, in usage_unit. Empty with no failure."),
        *bounds("mtbf", "Empty with no failure."),
        number("mttr_hours", "Mean time from the start of a repair to its finish, in hours."),
        text("verdict", "`met` if all targets are, `not-met` if one is not, else `undecided`. Empty with no target."),
        *bounds("rate"),
        *bounds("mttr_hours", "Empty with fewer than two different repair times."),
        whole("timed_repairs", "Failures with a repair time."),
        number("availability", "MTBF / (MTBF + MTTR), in operating hours if usage_unit is hours, else calendar hours."),
        *bounds("availability"),
        number("target_mtbf", "The catalogue's least MTBF per installed item, in usage_unit."),
        text("mtbf_verdict", "`met` or `not-met` where the bounds lie on one side of the target, else `undecided`."),
        number("target_mttr_hours", "The catalogue's greatest mean repair time, in hours."),
        text("mttr_verdict", "As `mtbf_verdict`, for the repair time."),
        number("cost", "Sum of the failures' recorded costs, in the records' currency."),
        whole("units", "Units with exposure."),
        whole("quantity", "Installed items in one unit."),
        text("parent", "The assembly above it in the catalogue."),
        IS_TOTAL,
        number("dispersion", "Variance of the count between units, as a multiple of the Poisson variance."),
        text("method", "How the bounds were found: `poisson`, or `unit-robust` where units are shown to differ."),
        LEVEL,
        STATUS,
        text(
            "trend",
            "`rising` or `falling`: the rate changes with age, and `mtbf` is only a past average. "
            "Else `none-shown` or `cannot-tell`.",
        ),
        number("trend_p_value", "Two-sided p-value of the Laplace test behind `trend`, which rejects at 0.05."),
    ),
    step="rates",
)
MONTHLY_RATES = View(
    "monthly_rates",
    "One cohort or assembly in one calendar month with exposure or failures.",
    (
        *COHORT,
        day("month", "The first day of the month."),
        whole("failures", "Failures dated in the month."),
        EXPOSURE,
        RATE,
        *bounds("rate"),
        truth("is_complete", "False for the month in which the run ends, and while `reported_share` is under 0.98."),
        number(
            "reported_share", "The share of the failures that is expected to be on record; 1 with no reported_date."
        ),
        number("corrected_rate", "`rate` divided by `reported_share`. Compare recent months by this."),
        *bounds("corrected_rate", "Both take `reported_share` as known; those of `recent_months` do not."),
        IS_TOTAL,
        text("method", "`poisson` or `unit-robust`, as in `indicators`."),
        STATUS,
    ),
    step="rates",
)

VIEWS: tuple[View, ...] = (INDICATORS, MONTHLY_RATES)
