"""The views of life curves and fits."""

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
        *bounds("shape", NO_LIMIT),
        *bounds("scale", NO_LIMIT),
        number("aic", "Akaike's criterion; lower is better."),
        whole("lives", "Lives in the fit, failed or suspended."),
        whole("failures", "Lives that ended in a failure."),
        whole("unknown_ages", "Lives left out because their age is unknown."),
        number("last_age", "The greatest age seen, in usage_unit. Beyond it the law is an extrapolation."),
        IS_APPROXIMATE,
        text("curve_caveat", "`early-zero`, `risk-set-gap` or `thin-risk-set` where late entry weakens the curve."),
        text("method", "How the law was fitted."),
        text("bounds_method", "How the bounds were found."),
        LEVEL,
    ),
    step="life",
)

VIEWS: tuple[View, ...] = (SURVIVAL_CURVES, LIFE_FITS)
