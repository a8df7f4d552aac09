"""The views of the steps' results."""

from failflow.warehouse.schema.declaration import COHORT, LEVEL, STATUS, View, bounds, day, number, text, truth, whole

_EXPOSURE = number("exposure", "Usage summed over the installed items, in usage_unit.")
_RATE = number("rate", "Failures per usage_unit of one installed item.")
_IS_TOTAL = truth("is_total", "True for an assembly, whose failures include its parts'. Leave these out of sums.")
_IS_APPROXIMATE = truth("is_approximate", "True where some lives rest on a position drawn at random.")
_NO_LIMIT = "Empty where the data set no limit."

INDICATORS = View(
    "indicators",
    "One cohort or assembly, over its whole history.",
    (
        *COHORT,
        whole("failures", "Counted failures."),
        _EXPOSURE,
        _RATE,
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
        _IS_TOTAL,
        number("dispersion", "Variance of the count between units, as a multiple of the Poisson variance."),
        text("method", "How the bounds were found: `poisson`, or `unit-robust` where units are shown to differ."),
        LEVEL,
        STATUS,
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
        _EXPOSURE,
        _RATE,
        *bounds("rate"),
        truth("is_complete", "False for the month in which the run ends."),
        _IS_TOTAL,
        text("method", "`poisson` or `unit-robust`, as in `indicators`."),
        STATUS,
    ),
    step="rates",
)
SURVIVAL_CURVES = View(
    "survival_curves",
    "One step of a cohort's Kaplan-Meier curve.",
    (
        *COHORT,
        number("age", "An age at which lives failed, in usage_unit."),
        whole("at_risk", "Lives that entered before this age and lasted at least to it."),
        whole("failures", "Lives that failed at this age."),
        number("survival", "The share that survives this age, of those that reached the earliest entry age."),
        number("lower", "Lower pointwise bound of `survival` (Greenwood, log-log)."),
        number("upper", "Upper pointwise bound of `survival`."),
    ),
    step="life",
)
LIFE_FITS = View(
    "life_fits",
    "One law fitted to one cohort's lives.",
    (
        *COHORT,
        text("distribution", "`weibull` or `exponential`."),
        number("shape", "Shape in R(t) = exp(-(t / scale)^shape); 1 for the exponential law. Above 1 is wear-out."),
        number("scale", "The age by which 63.2% fail, in usage_unit."),
        number("log_likelihood", "Natural logarithm of the likelihood at its maximum."),
        truth("chosen", "True for the cohort's law with the lowest `aic`."),
        STATUS,
        *bounds("shape", _NO_LIMIT),
        *bounds("scale", _NO_LIMIT),
        number("aic", "Akaike's criterion; lower is better."),
        whole("lives", "Lives in the fit, failed or suspended."),
        whole("failures", "Lives that ended in a failure."),
        whole("unknown_ages", "Lives left out because their age is unknown."),
        number("last_age", "The greatest age seen, in usage_unit. Beyond it the law is an extrapolation."),
        _IS_APPROXIMATE,
        text("curve_caveat", "`early-zero`, `risk-set-gap` or `thin-risk-set` where late entry weakens the curve."),
        text("method", "How the law was fitted."),
        text("bounds_method", "How the bounds were found."),
        LEVEL,
    ),
    step="life",
)
FORECASTS = View(
    "forecasts",
    "One cohort or assembly in one coming month, from the month in which the run ends.",
    (
        *COHORT,
        day("month", "The first day of the month."),
        number("failures", "Expected failures in the whole month."),
        number("lower", "Lower bound of the month's `failures`. Bounds do not add up over months."),
        number("upper", "Upper bound of the month's `failures`."),
        _RATE,
        text("method", "`constant-rate`, `holt-winters-squared-error` or `holt-winters-kaplan-meier`."),
        number("exposure", "Expected exposure if today's units keep their mean pace, in usage_unit."),
        text("reason", "Why this method: `backtest`, `short-history`, `few-failures` or `no-failures`."),
        whole("months_used", "Complete months behind the forecast."),
        _IS_TOTAL,
        LEVEL,
        STATUS,
    ),
    step="forecast",
)
FORECAST_BACKTESTS = View(
    "forecast_backtests",
    "One method that was tried on one cohort's own past.",
    (
        *COHORT,
        text("method", "The method, as in `forecasts`."),
        number("error", "Root mean squared error one to three months ahead, in failures a month."),
        whole("origins", "Past months from which it forecast."),
        truth("chosen", "True for the simplest method that is nearly as good as the best."),
    ),
    step="forecast",
)
COMPARISONS = View(
    "comparisons",
    "One test between two groups of one cohort.",
    (
        *COHORT,
        text("measure", "`repair_hours`, `life` or `rate`."),
        text("factor", "The compare_by attribute."),
        text("group_a", "The attribute's value on one side."),
        text("group_b", "Its value on the other side, or `rest` for all other values."),
        text("test", "`cucconi`, `lepage`, `log-rank` or `two-rates`."),
        number("statistic", "The test's statistic."),
        number("p_value", "Two-sided p-value of this test alone."),
        number("q_value", "The p-value adjusted over all of the run's rows with this `test` (Benjamini-Hochberg)."),
        truth("is_finding", "True where `q_value` is at most the false_discovery_rate setting."),
        number("effect", "a against b: odds of the longer repair, hazard ratio or rate ratio. Above 1, a is worse."),
        *bounds("effect", "Infinite where side b has no failure."),
        whole("size_a", "Repairs, lives or units on side a."),
        whole("size_b", "The same on side b."),
        number("summary_a", "Side a's median hours, failures observed over expected, or rate per usage_unit."),
        number("summary_b", "The same for side b."),
        truth("is_against_rest", "True where side b is all other values."),
        text("method", "The p-value's kind: `exact`, `permutation`, `large-sample`, `conservative`, `unit-robust`."),
        LEVEL,
        STATUS,
    ),
    step="compare",
)
_ADVICE = (
    *COHORT,
    text("policy", "`preventive` or `run-to-failure`. Empty where there is no advice."),
    number("service_interval", "The age at which to renew the part, in usage_unit."),
    number("cost_rate", "Long-run cost of the policy per usage_unit of one item."),
    number("saving", "Fraction of the cost of running to failure that is saved. Empty under minimal repair."),
    STATUS,
    text("model", "`age-replacement`, `two-cause-independent`, `two-cause-conditional` or `minimal-repair`."),
    text("reason", "Why to run to failure, such as `wear-out-not-shown`."),
    number("run_to_failure_cost_rate", "Long-run cost without preventive renewal, per usage_unit of one item."),
    number("interval_at_shape_lower", "The best interval if the shape is at its lower bound. Empty if none pays."),
    number("interval_at_shape_upper", "The best interval if the shape is at its upper bound. Empty if none pays."),
    truth("is_extrapolated", "True where the interval lies beyond the greatest age seen."),
    number("current_service_interval", "The catalogue's service_interval, in usage_unit."),
    number("failure_cost", "The cost of one failure, in the records' currency; the mean over causes."),
    number("preventive_cost", "The cost of one preventive renewal."),
    text("cost_source", "Where the two costs come from: `catalogue`, `records` or `both`."),
    whole("failures", "Failed lives behind the advice."),
    _IS_APPROXIMATE,
)
MAINTENANCE_OPTIONS = View(
    "maintenance_options",
    "One maintenance model applied to one cohort.",
    (*_ADVICE, truth("chosen", "True for the row that stands in `maintenance_advice`.")),
    step="maintenance",
)
MAINTENANCE_ADVICE = View(
    "maintenance_advice", "The advice for one cohort.", _ADVICE, source="results.maintenance_options where chosen"
)

RESULT_VIEWS = (
    INDICATORS,
    MONTHLY_RATES,
    SURVIVAL_CURVES,
    LIFE_FITS,
    FORECASTS,
    FORECAST_BACKTESTS,
    COMPARISONS,
    MAINTENANCE_ADVICE,
    MAINTENANCE_OPTIONS,
)
