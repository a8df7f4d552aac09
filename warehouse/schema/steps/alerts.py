"""The views of the step `alerts`."""

from failflow.warehouse.schema.declaration import COHORT, View, day, number, text, truth, whole

_KIND = text("kind", "`rate-rise`, `bad-batch`, `bad-unit` or `target-at-risk`.")

ALERTS = View(
    "alerts",
    "One problem that is going on, or that ended in the last six months.",
    (
        *COHORT,
        day("month", "The month in which the rise began, of the first failure, or of the forecast. It never changes."),
        _KIND,
        text("message", "What happened, how sure it is, and where the rows are."),
        text("alert_id", "The problem's identity, the same from night to night."),
        truth("is_new", "True if this run's day is the one on which it was first raised."),
        truth("is_ongoing", "False once the failures show that it is over."),
        day("first_raised", "The `as_of` of the run that first raised it."),
        number("observed", "The failures that `query` gives. For a target, the forecast failures."),
        number("expected", "The failures that the baseline or the peers explain, or that the target allows."),
        number("ratio", "`observed` divided by `expected`."),
        number("p_value", "The chance that a healthy cohort shows as much, corrected for the search within it."),
        day("from_month", "The first month of the rise or of the forecast."),
        day("to_month", "Its last month."),
        day("production_month", "The first production month of a bad batch."),
        day("last_production_month", "Its last production month."),
        text("production_basis", "The attribute that gives the production month, or `in_service_date`."),
        whole("units", "The units of a bad batch."),
        text("unit_id", "The unit that keeps failing."),
        whole("components", "The components that a bad unit's figures cover; `component` is the worst of them."),
        text("explains", "The other kinds that this alert accounts for, with commas. They get no row of their own."),
        text("query", "SQL that gives the rows behind it: of `failures`, or for a target of `forecasts`."),
    ),
    step="alerts",
)
ALERT_CHECKS = View(
    "alert_checks",
    "One kind of alert for one cohort or assembly: whether it could be looked for. No alert means little otherwise.",
    (
        *COHORT,
        _KIND,
        number("threshold", "The `p_value` up to which an alert is raised."),
        text(
            "status",
            "`ok`, `few-failures`, `short-history`, `few-months`, `few-units`, `no-forecast`, `stale-forecast` "
            "or `already-not-met`.",
        ),
    ),
    step="alerts",
)

VIEWS: tuple[View, ...] = (ALERTS, ALERT_CHECKS)
