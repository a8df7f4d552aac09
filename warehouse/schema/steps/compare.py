"""The views of the step `compare`."""

from failflow.warehouse.schema.declaration import COHORT, LEVEL, STATUS, View, bounds, number, text, truth, whole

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

VIEWS: tuple[View, ...] = (COMPARISONS,)
