"""The views of loaded records, and of the failures, lives and exposure that are counted from them."""

from failflow.warehouse.schema.declaration import (
    COHORT,
    FILE_ID,
    PLACE,
    POSITION,
    UNIT_ID,
    View,
    day,
    moment,
    named_texts,
    number,
    text,
    truth,
    whole,
)

_PLACES = """(
    select row_id, file_id, file, sheet, line
    from counted.rows join received.sheets using (sheet_id) join received.files using (file_id)
)"""
_COHORTS = "(select cohort_id, product, component from counted.cohorts)"
_UNITS = "(select unit_key, unit_id from counted.units)"
_ATTRIBUTES = named_texts("attributes", "The row's further columns, as text: attributes['depot'].")
_FAILURE_ID = whole("failure_id", "The row of `failures`. It holds within one run, not from night to night.")
_COMPONENT = text("component", "The component, as the record names it.")
_CAUSE = text("cause", "`human`, `technical` or `unknown`.")
_COST = number("cost", "Cost, in the records' currency.")
_DESCRIPTION = text("description", "Free text.")
_METER = number("usage", "The unit's meter as recorded, in usage_unit.")
_MODE = (text("failure_mode", "How it failed."), text("severity", "How bad it was, as recorded."))

LIVES = View(
    "lives",
    "One life of known age: a part from its installation to its first failure, its removal or the end of observation.",
    (
        *COHORT,
        UNIT_ID,
        POSITION,
        number("entry_age", "The part's age when observation began, in usage_unit."),
        number("age", "Its age at the end, in usage_unit."),
        truth("failed", "True for a failure, false for a suspension."),
        _CAUSE,
        _FAILURE_ID,
        truth("is_original", "True for the part with which the unit was first seen."),
        truth("is_approximate", "True where some of the cohort's lives rest on a position drawn at random."),
    ),
    f"""(
        from counted.lives where slot is not null
        union all by name
        from (
            select lives.* replace (unnest(range(1, quantity + 1)) as slot)
            from counted.lives join counted.cohorts using (cohort_id) where slot is null
        ) anti join counted.touched using (cohort_id, unit_key, slot)
    ) join {_COHORTS} using (cohort_id) join {_UNITS} using (unit_key)
    join counted.cohort_lives using (cohort_id) left join counted.positions using (cohort_id, slot)
    where is_age_known""",
)
FAILURES = View(
    "failures",
    "One counted failure, after matching claims with repairs and merging the records of one day.",
    (
        *COHORT,
        UNIT_ID,
        POSITION,
        day("failure_date", "The claim's failure date, or the day on which a repair without a claim started."),
        number(
            "unit_age", "The unit's age, in usage_unit. Empty with no register.", "case when is_age_known then age end"
        ),
        text("action", "`replace` or `repair`."),
        _CAUSE,
        *_MODE,
        number("cost", "The claim's cost, or else its repairs', summed over merged records."),
        number("repair_hours", "From the start of its repair to the finish, in hours; summed over several."),
        _DESCRIPTION,
        whole("merged", "Further records of the same item and day that were merged into it."),
        _FAILURE_ID,
    ),
    f"""counted.failures join {_COHORTS} using (cohort_id)
    join (select unit_key, unit_id, is_age_known from counted.units) using (unit_key)""",
)
FAILURE_RECORDS = View(
    "failure_records",
    "One input line behind a counted failure.",
    (
        *COHORT,
        _FAILURE_ID,
        text("kind", "`claims` or `repairs`."),
        text("matched_by", "How a repair was joined to the failure: `claim_id` or `date`."),
        *PLACE,
        FILE_ID,
    ),
    f"""(
        select row_id, failure_id, 'claims' as kind, null as matched_by from counted.claims
        union all select row_id, failure_id, 'repairs', matched_by from counted.repairs
    ) join (select failure_id, cohort_id from counted.failures) using (failure_id)
    join {_COHORTS} using (cohort_id) join {_PLACES} using (row_id)""",
)
UNIT_EXPOSURE = View(
    "unit_exposure",
    "One unit's share of a cohort's or an assembly's row in `indicators`.",
    (
        *COHORT,
        UNIT_ID,
        whole("failures", "Counted failures; for an assembly, its parts' too.", "coalesce(failures, 0)"),
        number("exposure", "Observed usage times the quantity, in usage_unit.", "quantity * (exit_age - entry_age)"),
    ),
    """counted.cohorts join counted.units using (product) left join (
        select members.cohort_id, unit_key, count(*) as failures
        from counted.failures join counted.members on members.member_id = failures.cohort_id
        group by members.cohort_id, unit_key
    ) using (cohort_id, unit_key)""",
)
COHORTS = View(
    "cohorts",
    "One component of one product, with the catalogue's values.",
    (
        *COHORT,
        text("parent", "The assembly above it."),
        whole("quantity", "Installed items in one unit."),
        text("on_failure", "What a failure without a recorded action gets: `replace` or `repair`."),
        truth("is_total", "True for an assembly."),
        truth("has_items", "False for an assembly that no record names: it is only a total, and has no lives."),
        number("target_mtbf", "Least MTBF per installed item, in usage_unit."),
        number("target_mttr_hours", "Greatest mean repair time, in hours."),
        number("failure_cost", "The cost of one failure."),
        number("preventive_cost", "The cost of one preventive renewal."),
        number("service_interval", "Today's age at renewal, in usage_unit."),
        number("unit_price", "The price of one part."),
        number("lead_time_days", "Days from ordering a part to having it."),
        number("wear_limit", "The wear at which the part is spent, in the measurements' unit."),
        _ATTRIBUTES,
        *PLACE,
        FILE_ID,
    ),
    f"counted.cohorts left join {_PLACES} on row_id = catalogue_row_id",
)
UNITS = View(
    "units",
    "One observed unit and its window.",
    (
        COHORT[0],
        UNIT_ID,
        day("in_service_date", "The day on which it entered service. Empty with no register."),
        day("retired_date", "The day on which it retired."),
        day("warranty_end_date", "The day on which its warranty ends."),
        number("warranty_usage", "The usage at which its warranty ends."),
        day("entry_date", "The day on which observation begins."),
        day("exit_date", "The day on which it ends."),
        number("entry_age", "Its age at entry, in usage_unit.", "case when is_age_known then entry_age end"),
        number("exit_age", "Its age at exit, in usage_unit.", "case when is_age_known then exit_age end"),
        number("observed_usage", "Usage between entry and exit, in usage_unit.", "exit_age - entry_age"),
        truth("is_age_known", "False with no register."),
        number("pace", "Mean usage a day, in usage_unit."),
        text("usage_source", "`calendar`, `readings`, `event-meters`, `undated-meters` or `product-median`."),
        _ATTRIBUTES,
        *PLACE,
        FILE_ID,
    ),
    f"counted.units left join {_PLACES} on row_id = register_row_id",
)
CLAIMS = View(
    "claims",
    "One loaded claim.",
    (
        text("claim_id", "The claim's identifier."),
        UNIT_ID,
        _COMPONENT,
        POSITION,
        day("failure_date", "The day of the failure."),
        day("reported_date", "The day on which it was reported."),
        _METER,
        text("status", "`accepted`, `open`, or a status that is not translated."),
        _CAUSE,
        *_MODE,
        _COST,
        _DESCRIPTION,
        _ATTRIBUTES,
        _FAILURE_ID,
        *PLACE,
        FILE_ID,
    ),
    f"counted.claims join {_PLACES} using (row_id)",
)
REPAIRS = View(
    "repairs",
    "One loaded repair, or other work.",
    (
        text("repair_id", "The repair's identifier."),
        text("claim_id", "The claim that it names."),
        UNIT_ID,
        _COMPONENT,
        POSITION,
        moment("started_at", "Its start, as written."),
        moment("finished_at", "Its finish, as written."),
        number("hours", "From start to finish, in hours."),
        text("action", "`replace`, `repair`, `preventive_replace`, `service` or `inspect`."),
        _METER,
        number("labour_hours", "Hours of labour."),
        _COST,
        _DESCRIPTION,
        _ATTRIBUTES,
        _FAILURE_ID,
        *PLACE,
        FILE_ID,
    ),
    f"counted.repairs join {_PLACES} using (row_id)",
)
READINGS = View(
    "readings",
    "One loaded meter reading. Those that were not trusted are also in `flagged_rows`.",
    (UNIT_ID, day("date", "The day of the reading."), _METER, _ATTRIBUTES, *PLACE, FILE_ID),
    f"counted.readings join {_PLACES} using (row_id)",
)
MEASUREMENTS = View(
    "measurements",
    "One loaded measurement of wear.",
    (
        UNIT_ID,
        _COMPONENT,
        POSITION,
        day("date", "The day of the measurement."),
        _METER,
        number("wear", "The wear, in the records' own unit."),
        _ATTRIBUTES,
        *PLACE,
        FILE_ID,
    ),
    f"counted.measurements join {_PLACES} using (row_id)",
)

RECORD_VIEWS = (
    LIVES,
    FAILURES,
    FAILURE_RECORDS,
    UNIT_EXPOSURE,
    COHORTS,
    UNITS,
    CLAIMS,
    REPAIRS,
    READINGS,
    MEASUREMENTS,
)
