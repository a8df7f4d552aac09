"""The views of lives by failure mode and by attribute."""

from failflow.warehouse.schema.declaration import (
    COHORT,
    IS_APPROXIMATE,
    LEVEL,
    NO_LIMIT,
    STATUS,
    View,
    bounds,
    number,
    text,
    truth,
    whole,
)

_MODE = text("failure_mode", "The mode's usual spelling; `unknown` where blank, `other` for the rarer modes together.")

MODE_FITS = View(
    "mode_fits",
    "The Weibull law of one failure mode, with the other modes as suspensions, in a cohort with two modes or more.",
    (
        *COHORT,
        _MODE,
        whole("failures", "Lives that this mode ended."),
        number("share", "This mode's share of the cohort's failed lives."),
        number("shape", "Weibull shape of this mode's hazard. Above 1 is wear-out."),
        number("scale", "The age by which 63.2% would fail if this mode acted alone, in usage_unit."),
        STATUS,
        *bounds("shape", NO_LIMIT),
        *bounds("scale", NO_LIMIT),
        number("b10_life", "The age by which 10% would fail if this mode acted alone, in usage_unit."),
        *bounds("b10_life", NO_LIMIT),
        number("incidence", "The share of all lives that this mode ends by `last_age`, with the other modes acting."),
        *bounds("incidence"),
        number("last_age", "The greatest age seen, in usage_unit. Beyond it the law is an extrapolation."),
        number("log_likelihood", "Natural logarithm of the likelihood at its maximum."),
        whole("lives", "Lives in the fit, failed or suspended."),
        whole("pooled_modes", "How many modes this row holds; more than 1 only for `other`."),
        number("unknown_share", "The share of the cohort's failed lives that have no mode."),
        text("caveat", "`many-unknown-modes` where `unknown_share` is over 0.1: the named modes are then understated."),
        text("curve_caveat", "`early-zero`, `risk-set-gap` or `thin-risk-set` where late entry weakens `incidence`."),
        IS_APPROXIMATE,
        text("method", "How the law was fitted."),
        text("bounds_method", "How the bounds of the law were found."),
        LEVEL,
    ),
    step="life",
)
CUMULATIVE_INCIDENCE = View(
    "cumulative_incidence",
    "One step of a failure mode's Aalen-Johansen curve. A cohort's curves add up to 1 minus its survival.",
    (
        *COHORT,
        _MODE,
        number("age", "An age at which this mode ended lives, in usage_unit."),
        whole("at_risk", "Lives that entered before this age and lasted at least to it."),
        whole("failures", "Lives that this mode ended at this age."),
        number("incidence", "The share that this mode ends by this age, of those that reached the earliest entry age."),
        number("lower", "Lower pointwise bound of `incidence` (beta, at the effective sample size)."),
        number("upper", "Upper pointwise bound of `incidence`."),
    ),
    step="life",
)
LIFE_REGRESSIONS = View(
    "life_regressions",
    "One term of one model of a cohort's lives on all the `regress_on` attributes together.",
    (
        *COHORT,
        text("model", "`cox` or `weibull-aft` (Weibull accelerated life)."),
        text("attribute", "The attribute of units."),
        text("category", "The category compared with `reference`; `other` pools the rarer ones. Empty if numeric."),
        text("reference", "The cohort's commonest category with 3 failures or more. Empty if numeric."),
        truth("is_numeric", "True where `ratio` is for each 1 more of the attribute."),
        text(
            "measure", "`hazard-ratio` for `cox`: above 1 fails sooner. `time-ratio` otherwise: above 1 lasts longer."
        ),
        number("ratio", "The factor on the hazard or on the life, with the other attributes held equal."),
        number("ratio_lower", "Lower bound of `ratio`; 0 where the data set no limit."),
        number("ratio_upper", f"Upper bound of `ratio`. {NO_LIMIT}"),
        number("standard_error", "Standard error of the natural logarithm of `ratio`."),
        number("p_value", "Of the likelihood-ratio test that `ratio` is 1."),
        number("q_value", "`p_value` adjusted for all terms of this model in the run (Benjamini-Hochberg)."),
        truth("is_finding", "True where `q_value` is at most the false_discovery_rate."),
        STATUS,
        number("assumption_p_value", "Small where this term's ratio is not the same at all ages."),
        number("model_p_value", "Small where any term's ratio changes with age, or the Weibull law does not fit."),
        text("assumption", "`rejected` where `model_p_value` is at most 0.05, else `not-rejected`; empty if untested."),
        number("shape", "The Weibull shape that all lives share in `weibull-aft`."),
        whole("term_lives", "Lives in this category; all lives of the fit for a numeric attribute."),
        whole("term_failures", "Failures among `term_lives`."),
        whole("lives", "Lives in the fit, failed or suspended."),
        whole("failures", "Lives in the fit that ended in a failure."),
        whole("lives_with_missing_values", "Lives left out because their unit lacks an attribute."),
        whole("lives_in_rare_categories", "Lives left out because their category has under 3 failures."),
        IS_APPROXIMATE,
        text("method", "`lifelines`, or `newton` where lifelines missed the maximum or would take too long."),
        text("bounds_method", "`likelihood-ratio`; with `unit-robust-` before it where units have several lives."),
        LEVEL,
    ),
    step="life",
)

VIEWS: tuple[View, ...] = (MODE_FITS, CUMULATIVE_INCIDENCE, LIFE_REGRESSIONS)
