"""The views of the step `compare`."""

from failflow.warehouse.schema.declaration import COHORT, LEVEL, STATUS, View, bounds, day, number, text, truth, whole

_LARGE_SAMPLE = number("large_sample_p_value", "The textbook formula's p-value, to check against other tools only.")

COMPARISONS = View(
    "comparisons",
    "One test between two groups of one cohort.",
    (
        *COHORT,
        text("measure", "`repair_hours`, `life`, `rate`, or for a change `intensity`: all failures, at equal ages."),
        text("factor", "The compare_by attribute, or the name of a change."),
        text("group_a", "The attribute's value on one side; `after` for a change."),
        text("group_b", "Its value on the other side, or `rest` for all other values; `before` for a change."),
        text("test", "`log-rank`, `two-rates`, or one of the tests on repair hours: `cucconi`, `lepage` and others."),
        number("statistic", "The test's statistic."),
        number("p_value", "Two-sided p-value of this test alone."),
        number(
            "q_value", "The p-value adjusted over the run's rows with this `test`, changes apart (Benjamini-Hochberg)."
        ),
        truth(
            "is_finding", "True where the test is primary and `q_value` is at most the false_discovery_rate setting."
        ),
        number("effect", "a against b, as `effect_name` says. With odds or a ratio above 1, a is worse."),
        *bounds("effect", "Infinite where the data set no limit."),
        whole("size_a", "Repairs, lives or units on side a."),
        whole("size_b", "The same on side b."),
        number(
            "summary_a",
            "Side a's median hours (the mean for `mean-difference`, the mean distance from the median for "
            "`spread-ratio`), failures observed over expected, or rate per usage_unit.",
        ),
        number("summary_b", "The same for side b."),
        truth("is_against_rest", "True where side b is all other values."),
        text("method", "The p-value's kind: `exact`, `permutation`, `large-sample`, `conservative`, `unit-robust`."),
        LEVEL,
        STATUS,
        text(
            "effect_name",
            "`odds` of the longer repair, `mean-difference` in hours, `largest-gap` between the distribution "
            "functions, `spread-ratio`, `hazard-ratio` or `rate-ratio`.",
        ),
        truth("is_primary", "True for the tests that decide. The others describe, and make no finding."),
        _LARGE_SAMPLE,
        day("change_date", "The first day of `after`. Empty for a compare_by attribute."),
        day("compared_until", "For a change, the first day left out: later claims have too often not come in yet."),
        number("season_ratio", "For a change's log-rank test, the effect of the seasons alone, which is taken out."),
        number("drift", "For `intensity`, the same ratio between two earlier periods. It should be near 1."),
        *bounds("drift"),
    ),
    step="compare",
)

_MIX = (
    *COHORT,
    text("measure", "`cause`, `severity` or `failure_mode`."),
    text("factor", "The compare_by attribute."),
)

MIX_COMPARISONS = View(
    "mix_comparisons",
    "Pearson's test of whether an attribute's groups share one mix of a cohort's failures.",
    (
        *_MIX,
        whole("failures", "Failures that state both the measure and the attribute."),
        whole("groups", "Values of the attribute among them."),
        whole("categories", "Categories after merging."),
        truth("is_ordered", "True where the categories have an order, so that only neighbours are merged."),
        number("statistic", "Chi-square of the merged table, without a correction for continuity."),
        whole("degrees_of_freedom", "(groups - 1) (categories - 1)."),
        number("least_expected", "The smallest expected count."),
        number("design_effect", "What the statistic is divided by because one unit's failures are alike; else 1."),
        number("p_value", "The p-value of this test alone."),
        _LARGE_SAMPLE,
        number("q_value", "The p-value adjusted over the run's rows with this `measure` (Benjamini-Hochberg)."),
        truth("is_finding", "True where `q_value` is at most the false_discovery_rate setting."),
        number("effect", "Cramér's V: 0 for equal mixes, 1 where groups and categories determine each other."),
        *bounds("effect"),
        text("method", "The p-value's kind: `large-sample`, `exact`, `permutation`, `unit-robust`."),
        LEVEL,
        STATUS,
    ),
    step="compare",
)

MIX_COUNTS = View(
    "mix_counts",
    "One cell of a merged table behind `mix_comparisons`.",
    (
        *_MIX,
        text("group_name", "The attribute's value."),
        text("category", "The category, or several joined by ` + `."),
        whole("category_number", "Its place in the table, from 1."),
        whole("failures", "The group's failures in this category."),
        number("expected", "Failures expected if all groups had one mix."),
        number("residual", "Failures less expected, in standard deviations. The largest shows where the mixes differ."),
        number("share", "The category's share of the group's failures."),
        *bounds("share"),
        LEVEL,
    ),
    step="compare",
)

CORRELATIONS = View(
    "correlations",
    "How two figures named in the correlate setting move together over a product's units.",
    (
        COHORT[0],
        text("component", "The component whose failures count; empty for those of all components together."),
        text("variable_a", "An attribute of units, or a figure such as `pace` or `failure_rate`."),
        text("variable_b", "The other one."),
        whole("units", "Units that have both."),
        number("pearson", "Pearson's coefficient."),
        *bounds("pearson", "Both are Fisher's, for normal values."),
        number("p_value", "Its two-sided p-value, from Student's t."),
        number("holm_p_value", "`p_value` adjusted by Holm's rule, over the run's rows with or without a component."),
        number("q_value", "`p_value` adjusted over the same rows by Benjamini and Hochberg's rule."),
        number("robust_lower", "Lower bound of `pearson` that allows for outliers and uneven spread."),
        number("robust_upper", "The upper bound of that kind."),
        number("robust_p_value", "The p-value of that kind. It is never below `p_value`."),
        number("robust_q_value", "`robust_p_value` adjusted as `q_value` is."),
        truth("is_finding", "True where `robust_q_value` is at most the false_discovery_rate setting."),
        number("spearman", "Spearman's coefficient: Pearson's of the mid-ranks."),
        *bounds("spearman"),
        number("spearman_p_value", "Its two-sided p-value, not adjusted."),
        LEVEL,
        STATUS,
    ),
    step="compare",
)

VIEWS: tuple[View, ...] = (COMPARISONS, MIX_COMPARISONS, MIX_COUNTS, CORRELATIONS)
