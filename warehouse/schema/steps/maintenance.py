"""The views of the step `maintenance`."""

from failflow.warehouse.schema.declaration import (
    COHORT,
    IS_APPROXIMATE,
    LEVEL,
    STATUS,
    View,
    bounds,
    number,
    text,
    truth,
    whole,
)

_ADVICE = (
    *COHORT,
    text("policy", "`preventive` or `run-to-failure`. Empty where there is no advice."),
    number("service_interval", "The age at which to renew the part, in usage_unit."),
    number("cost_rate", "Long-run cost of the policy per usage_unit of one item."),
    number("saving", "Fraction of the cost of running to failure that is saved. See `saving_horizon`."),
    STATUS,
    text(
        "model",
        "`age-replacement`, `age-replacement-lognormal`, `two-cause-independent`, `two-cause-conditional`, "
        "`minimal-repair` or `kijima-1`.",
    ),
    text("reason", "Why to run to failure, such as `wear-out-not-shown`."),
    number("run_to_failure_cost_rate", "Long-run cost without preventive renewal, per usage_unit of one item."),
    number("interval_at_shape_lower", "The best interval if the shape is at its lower bound. Empty if none pays."),
    number("interval_at_shape_upper", "The best interval if the shape is at its upper bound. Empty if none pays."),
    truth("is_extrapolated", "True where the interval lies beyond the greatest age seen."),
    number("current_service_interval", "The catalogue's service_interval, in usage_unit."),
    number("failure_cost", "The cost of one failure, in the records' currency; the mean over causes."),
    number("preventive_cost", "The cost of one preventive renewal."),
    text("cost_source", "Where the two costs come from: `catalogue`, `records` or `both`."),
    whole("failures", "Failed lives behind the advice; for a repaired part, all its failures."),
    IS_APPROXIMATE,
    *bounds("saving", "This and the further columns are filled for the chosen model only."),
    number(
        "saving_horizon",
        "For a repaired part, the greatest age seen: `saving` is against renewing only then, and longer running costs "
        "more still. Empty where the saving holds in the long run.",
    ),
    number("current_cost_rate", "Long-run cost under `current_service_interval`, per usage_unit of one item."),
    number("saving_against_current", "Fraction of `current_cost_rate` that the policy saves. Below 0 it costs more."),
    *bounds("saving_against_current"),
    whole("items_of_unknown_age", "Installed parts that cannot be put on `work_list`, since their age is unknown."),
    LEVEL,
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
COST_CURVES = View(
    "cost_curves",
    "One interval around the advised one, for a cohort where preventive renewal pays.",
    (
        *COHORT,
        number("service_interval", "An age at which the part could be renewed, in usage_unit."),
        number("cost_rate", "Long-run cost under it by the chosen model, per usage_unit of one item."),
    ),
    step="maintenance",
)

VIEWS: tuple[View, ...] = (MAINTENANCE_ADVICE, MAINTENANCE_OPTIONS, COST_CURVES)
