"""The tables that are made for one periodic report. They last as long as its making, and go into its workbook."""

from failflow.warehouse.schema.declaration import (
    COHORT,
    EXPOSURE,
    IS_TOTAL,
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
from failflow.warehouse.schema.steps.rates import INDICATORS

_PRODUCT = text("product", "The product; empty in the row of all products.")
_UNIT_RATE = (number("rate", "Failures of all components per usage_unit of one unit."), *bounds("rate"))
_SPAN = text("span", "`period`, the period `before` it, or the `history` up to the period's end.")
_INDICATORS = (
    *(column for column in INDICATORS.columns if not column.name.startswith("trend")),
    number("reported_share", "The share of these failures that is expected to be on record by now."),
)

PERIOD_INDICATORS = View("period_indicators", "One cohort or assembly, in the period alone.", _INDICATORS)
HISTORY_INDICATORS = View(
    "history_indicators",
    "One cohort or assembly, from the start of the records to the end of the period.",
    (*_INDICATORS, text("verdict_before", "The same verdict at the start of the period.")),
)
PRODUCT_TOTALS = View(
    "product_totals",
    "All failures of one product, or of all products, in one span of time.",
    (
        _SPAN,
        _PRODUCT,
        whole("units", "Units with usage in the span."),
        number("exposure", "Their usage, in usage_unit."),
        whole("failures", "Counted failures."),
        *_UNIT_RATE,
        number("cost", "Sum of the failures' recorded costs, in the records' currency."),
        whole("costed_failures", "Failures with a recorded cost."),
        number("reported_share", "The share of these failures that is expected to be on record by now."),
    ),
)
PERIOD_CHANGES = View(
    "period_changes",
    "The rate of one cohort, one product or all products in the period, against the period before.",
    (
        _PRODUCT,
        text("component", "The component; empty in the row of a whole product."),
        whole("failures", "Counted failures in the period."),
        whole("failures_before", "Those in the period before."),
        whole("failures_a_year_earlier", "Those in the same days a year earlier. Empty with no usage then."),
        number("ratio", "The period's rate over that before, both corrected for claims not yet reported."),
        *bounds("ratio", "Empty where the data set no limit."),
        number("p_value", "Of the test of two rates."),
        number("q_value", "The p-value, adjusted for the number of rows by Benjamini and Hochberg's rule."),
        truth("is_finding", "True where `q_value` is at most the false discovery rate."),
        STATUS,
    ),
)
WARRANTY_SPLIT = View(
    "warranty_split",
    "The failures of one product under warranty, or after it, in one span of time.",
    (
        _SPAN,
        COHORT[0],
        text(
            "cover", "`under-warranty`, `after-warranty`, or `unknown` where the unit has no warranty that can be told."
        ),
        whole("failures", "Counted failures."),
        number("exposure", "The units' usage under that cover, in usage_unit."),
        *_UNIT_RATE,
        number("cost", "Sum of the failures' recorded costs, in the records' currency."),
        whole("costed_failures", "Failures with a recorded cost."),
    ),
)
PRODUCTION_MONTHS = View(
    "production_months",
    "The units of one product that were made in some months, during some of their months in service.",
    (
        COHORT[0],
        day("made_from", "The first of the months in which they were made."),
        whole("made_months", "How many months of production the row holds."),
        text("basis", "The units' attribute that dates them; `in_service_date` where they have none."),
        whole("service_from", "The first of the months in service, counted from 0."),
        whole("service_months", "How many months in service the row holds."),
        whole("units", "Units with usage then."),
        whole("failures", "Counted failures."),
        number("exposure", "The units' usage, in usage_unit."),
        *_UNIT_RATE,
    ),
)
RECURRING_CAUSES = View(
    "recurring_causes",
    "One failure mode of one cohort.",
    (
        *COHORT,
        text("failure_mode", "As recorded; empty where it is not."),
        whole("failures", "Failures in the period."),
        whole("units", "The units on which they occurred."),
        EXPOSURE,
        RATE,
        *bounds("rate"),
        whole("human", "Those of the period's failures whose cause is `human`."),
        whole("technical", "Those whose cause is `technical`. That of the rest is not recorded."),
        whole("replaced", "Those after which a record says that the part was replaced."),
        whole("repaired", "Those after which a record says that it was repaired."),
        whole("repeats", "Those within 90 days after another failure of that cohort, mode, unit and position."),
        number("cost", "Sum of their recorded costs, in the records' currency."),
        whole("history_failures", "Failures from the start of the records to the end of the period."),
    ),
)
COMPLETENESS = View(
    "completeness",
    "One field of the failures' records, in one span of time.",
    (
        _SPAN,
        text("field", "The field."),
        whole("failures", "Counted failures to which it applies."),
        whole("filled", "Those that have it."),
    ),
)
LIFE_CYCLE_COST_INPUTS = View(
    "life_cycle_cost_inputs",
    "What life-cycle costing takes for one cohort or assembly, from the history up to the period's end.",
    (
        *(
            column
            for column in INDICATORS.columns
            if column.name.startswith(("product", "component", "quantity", "failures", "rate", "mttr_hours", "timed"))
        ),
        IS_TOTAL,
    ),
)

VIEWS = (
    PRODUCT_TOTALS,
    PERIOD_INDICATORS,
    HISTORY_INDICATORS,
    PERIOD_CHANGES,
    RECURRING_CAUSES,
    PRODUCTION_MONTHS,
    WARRANTY_SPLIT,
    LIFE_CYCLE_COST_INPUTS,
    COMPLETENESS,
)
