"""The views of warranty claims, past and to come."""

from failflow.warehouse.schema.declaration import (
    COHORT,
    IS_APPROXIMATE,
    IS_TOTAL,
    LEVEL,
    View,
    day,
    number,
    text,
    truth,
    whole,
)

_TO_COME = (
    number("claims", "Claims still to come: `claims_to_fail` plus `claims_unreported`. Empty if nothing has failed."),
    number("claims_lower", "Lower bound of the claims that will come. Bounds do not add up: see `warranty_totals`."),
    number("claims_upper", "Upper bound of the claims that will come."),
    number("claims_to_fail", "Expected failures from the end of the run until each unit's warranty ends."),
    number("claims_unreported", "Expected failures under warranty that have happened and are not yet reported."),
    number("cost", "Expected cost of `claims`, in the records' currency, at past prices and not discounted."),
    number("cost_lower", "Lower bound of the cost that will come."),
    number("cost_upper", "Upper bound of the cost that will come."),
    number("claims_without_cost", "Those of `claims` for which no cost is known. If there are any, `cost` is empty."),
    whole("failures", "The past failures behind the forecast, in or out of warranty."),
    whole("units_covered", "Units still under warranty."),
    whole("units_without_warranty", "Units left out because they have no warranty."),
    whole("units_without_end", "Units left out because their warranty has no known end within 100 years."),
    day("covered_until", "The day on which the last warranty is expected to end."),
    number("extrapolated_share", "Share of `claims_to_fail` from today's parts at ages beyond those seen so far."),
    truth("is_extrapolated", "True where that share is over 0.1: the figures then rest on the law, not on records."),
)
_STATUS = text("status", "`ok`, `no-cost`, `no-failures`, `no-exposure`, `no-warranty` or `no-warranty-end`.")

WARRANTY_FORECASTS = View(
    "warranty_forecasts",
    "The warranty claims still to come of one cohort or assembly. Empty where no unit has a warranty.",
    (
        *COHORT,
        *_TO_COME,
        number("covered_exposure", "Usage left under warranty, summed over the installed items, in usage_unit."),
        number("cost_per_claim", "The mean cost of one claim."),
        text("cost_basis", "`failures`: their recorded costs; or `catalogue`: its `failure_cost`."),
        text("method", "`weibull-renewal`, `power-law`, `constant-rate` or, for an assembly, `sum-of-parts`."),
        number("shape", "The shape of the law that was used."),
        number("scale", "Its scale, in usage_unit."),
        number("seen_age", "The part's age below which 99% of the exposure lies, in usage_unit."),
        text(
            "caveat",
            "`poor-fit` (to the ages), `uneven-months` or `units-differ`, which widen the bounds; or `unknown-ages`.",
        ),
        IS_APPROXIMATE,
        IS_TOTAL,
        LEVEL,
        _STATUS,
    ),
    step="forecast",
)
WARRANTY_TOTALS = View(
    "warranty_totals",
    "The warranty claims still to come of one product or of the whole fleet, with bounds that hold for the sum.",
    (text("product", "The product; empty in the row of the whole fleet."), *_TO_COME, LEVEL, _STATUS),
    step="forecast",
)
NEVADA = View(
    "nevada",
    "One cell of a Nevada table: a cohort's items that entered service in one month, in one month of observation.",
    (
        *COHORT,
        day("in_service_month", "The first day of the month in which the units entered service."),
        whole("items", "The items in those units when they were shipped."),
        day("failure_month", "The first day of a month in which some of them were observed."),
        whole(
            "months_in_service",
            "Calendar months from `in_service_month` to `failure_month`; 0 for the same month.",
            "date_diff('month', in_service_month, failure_month)",
        ),
        whole("failures", "All failures, those of repaired and replacement parts too.", "coalesce(failures, 0)"),
        whole(
            "first_failures",
            "First failures of the original parts. Empty where those may have been replaced before the records begin.",
            "case when is_original_known then coalesce(first_failures, 0) end",
        ),
        whole(
            "suspensions",
            "Original parts that were last observed in this month without having failed. Empty like `first_failures`.",
            "case when is_original_known then coalesce(suspensions, 0) end",
        ),
        truth("is_complete", "False for the month in which the run ends.", "failure_month < as_of_month"),
        IS_APPROXIMATE,
    ),
    """(
        with shipped as (
            select
                unit_key, product, entry_date, in_service_date,
                date_trunc('month', in_service_date)::date as in_service_month,
                date_trunc('month', greatest(exit_date - 1, last_event_date, entry_date))::date as last_month
            from counted.units where in_service_date is not null
        ),
        batches as (
            select
                product, in_service_month, count(*) as units, bool_or(entry_date > in_service_date) as is_late,
                generate_series(date_trunc('month', min(entry_date)), max(last_month), interval 1 month) as months
            from shipped group by product, in_service_month
        ),
        cells as (
            select
                cohort_id, product, component, in_service_month, units * quantity as items, is_approximate,
                not (is_late and may_be_renewed_unseen) as is_original_known, unnest(months)::date as failure_month
            from counted.cohorts join counted.cohort_lives using (cohort_id) join batches using (product)
            where has_items
        ),
        ended as (
            select
                cohort_id, in_service_month,
                coalesce(date_trunc('month', end_date)::date, last_month) as failure_month,
                sum(count) filter (where failed) as failures,
                sum(count) filter (where failed and is_life and is_original) as first_failures,
                sum(count) filter (where not failed and is_life and is_original) as suspensions
            from counted.spells join shipped using (unit_key)
            group by all
        )
        select * from cells
        left join ended using (cohort_id, in_service_month, failure_month)
        cross join (
            select date_trunc('month', date '1970-01-01' + min(as_of_day)::integer)::date as as_of_month
            from counted.usage_windows
        )
    )""",
)

VIEWS: tuple[View, ...] = (WARRANTY_FORECASTS, WARRANTY_TOTALS, NEVADA)
