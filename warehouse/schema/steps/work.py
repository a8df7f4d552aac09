"""The work list, which the steps `maintenance` and `wear` fill together."""

from failflow.warehouse.schema.declaration import COHORT, POSITION, UNIT_ID, View, day, number, text, truth, whole

_WORK = (
    *COHORT,
    UNIT_ID,
    POSITION,
    day("due_date", "The day by which to renew the part, at the unit's mean pace. The run's end if it is overdue."),
    text("reason", "`age`: it reaches the advised interval. `wear`: it may reach its wear limit."),
    number("expected_saving", "What renewing it when due saves against `compared_with`, in the records' currency."),
    number(
        "failure_chance",
        "The chance that it fails within period_days if left alone. For `wear`, that it is at its limit by then.",
    ),
    truth("is_overdue", "True where it is due already."),
    text(
        "compared_with", "`failure`: leaving it until it fails. `one-more-interval`: repairing it for so much longer."
    ),
    number("age", "The part's age at the end of the run, in usage_unit. Empty where unknown."),
    number("service_interval", "For `age`, the advised interval, in usage_unit."),
    number("wear", "For `wear`, the estimate at the end of the run."),
    number("wear_limit", "For `wear`, the catalogue's limit."),
    text(
        "caveat",
        "`approximate-age`, `interval-beyond-data`, `saving-not-shown` by its bounds, "
        "or the part's caveat in `wear_parts`.",
    ),
)
WORK_BY_AGE = View("work_by_age", "", _WORK, step="maintenance", is_public=False)
WORK_BY_WEAR = View("work_by_wear", "", _WORK, step="wear", is_public=False)
_MEASURED = "results.work_by_wear using (product, component)"  # Only here can a part be due twice.
WORK_LIST = View(
    "work_list",
    "One installed part that is due for renewal within work_list_days. One that is due for both reasons stands once.",
    (*_WORK, whole("rank", "1 for the greatest `expected_saving`. Parts without one follow, by `failure_chance`.")),
    f"""(
        with due as (
            select *, count(*) over (partition by product, component, unit_id, position, reason) > 1
                as is_one_of_several
            from (from results.work_by_age semi join {_MEASURED} union all from results.work_by_wear)
        ),
        once as (
            select * exclude (is_one_of_several) from due qualify is_one_of_several or row_number() over (
                partition by product, component, unit_id, position, is_one_of_several order by due_date, reason desc
            ) = 1
            union all from results.work_by_age anti join {_MEASURED}
        )
        select *, row_number() over (
            order by expected_saving desc nulls last, failure_chance desc, due_date,
                product, component, unit_id, position
        ) as rank
        from once order by rank
    )""",
)

VIEWS: tuple[View, ...] = (WORK_LIST, WORK_BY_AGE, WORK_BY_WEAR)
