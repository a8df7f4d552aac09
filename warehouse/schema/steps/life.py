"""The views of life curves and fits."""

from failflow.warehouse.schema.declaration import (
    COHORT,
    IS_APPROXIMATE,
    LEVEL,
    NO_LIMIT,
    STATUS,
    Column,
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
        number("fitted_survival", "What the chosen law of `life_fits` gives for `survival`."),
    ),
    step="life",
)


def _life(name: str, meaning: str) -> tuple[Column, ...]:
    return (
        number(name, f"{meaning}, in usage_unit. Empty where the law has none, or it lies absurdly far from the data."),
        *bounds(name, NO_LIMIT),
        number(
            f"{name}_cautious_lower", f"On the chosen row: the least `{name}_lower` of all laws at least as likely."
        ),
        number(f"{name}_cautious_upper", f"Likewise the greatest `{name}_upper`. {NO_LIMIT}"),
        truth(f"{name}_is_beyond_data", f"True where `{name}` exceeds `last_age`, so that it rests on the law alone."),
    )


LIFE_FITS = View(
    "life_fits",
    "One law fitted to one cohort's lives.",
    (
        *COHORT,
        text(
            "distribution",
            "With x = (age / scale)^shape, the share surviving is: `weibull`, `exponential` and `weibayes` exp(-x); "
            "`log-logistic` 1 / (1 + x); `defective-weibull` 1 - defective_share (1 - exp(-x)); "
            "`lognormal` Φ(-ln(age / scale) / shape).",
        ),
        number("shape", "For the Weibull laws, above 1 is wear-out; 1 for the exponential. σ for the lognormal."),
        number(
            "scale",
            "The age by which 63.2% fail (of the defective, for that law), in usage_unit. "
            "The median for the lognormal (e^μ) and the log-logistic.",
        ),
        number("log_likelihood", "Natural logarithm of the likelihood at its maximum, under rank regression too."),
        truth("chosen", "True for the cohort's law with the lowest `choice_score`. See `fit_verdict` before using it."),
        STATUS,
        *bounds("shape", NO_LIMIT),
        *bounds("scale", NO_LIMIT),
        number("defective_share", "For `defective-weibull`, the share of items that can fail at all, from 0 to 1."),
        *bounds("defective_share"),
        *_life("b10_life", "The age by which 10% of all items fail"),
        *_life("median_life", "The age by which half of all items fail"),
        *_life("mean_life", "The mean age at failure"),
        number("aic", "Akaike's criterion; lower is better."),
        number("choice_score", "The law's handicap less twice `log_likelihood`. Empty where it does not compete."),
        text("fit_verdict", "`fits` (not rejected at 1%), `does-not-fit`, or `too-few-failures` to tell."),
        number("fit_p_value", "The chance of so poor a fit, if the lives follow a law of this family."),
        number("misfit", "The typical relative error of the law's failure rate, beyond chance: 0.1 is 10%."),
        truth("no_law_fits", "True on all rows of a cohort for which every law that could be tested is rejected."),
        whole("lives", "Lives in the fit, failed or suspended."),
        whole("failures", "Lives that ended in a failure."),
        whole("failures_at_zero", "Failures at age 0, which the fit counts at half the smallest positive age."),
        whole("unknown_ages", "Lives left out because their age is unknown."),
        number("first_entry_age", "The lowest age at which a life was watched, in usage_unit."),
        number("last_age", "The greatest age seen, in usage_unit. Beyond it the law is an extrapolation."),
        truth("has_late_entry", "True where some lives were first seen at an age above 0."),
        truth("has_heavy_ties", "True where the test took the ages as rounded. The estimates take them as exact."),
        IS_APPROXIMATE,
        text("curve_caveat", "`early-zero`, `risk-set-gap` or `thin-risk-set` where late entry weakens the curve."),
        text("method", "`maximum-likelihood`, `rank-regression` or `assumed-shape`."),
        text("shape_source", "For `weibayes`, the setting or the products from which the shape comes."),
        text("bounds_method", "How the bounds were found."),
        LEVEL,
    ),
    step="life",
)
PROBABILITY_PLOTS = View(
    "probability_plots",
    "One failure age of a cohort, placed on probability paper.",
    (
        *COHORT,
        number("age", "An age at which lives failed, in usage_unit."),
        whole("failures", "Lives that failed at this age."),
        number("adjusted_rank", "Johnson's rank of these failures, their mean if tied. Empty with late entry."),
        number("failed_share", "The plotting position, from 0 to 1."),
        number(
            "weibull_y",
            "ln(-ln(1 - failed_share)): a Weibull law is a line against ln(age).",
            "ln(-ln(1 - failed_share))",
        ),
        text("method", "`median-rank` (Benard), or with late entry `kaplan-meier`, the middle of the curve's step."),
    ),
    # The positions end at an early zero of the curve, after which it says nothing.
    """(
        with steps as (
            select product, component, age, curves.failures, lives, has_late_entry, at_risk,
                coalesce(lag(survival) over history, 1) as survival_before,
                coalesce(sum(ln(1 - curves.failures / (at_risk + 1))) over (
                    history rows between unbounded preceding and 1 preceding
                ), 0) as log_ranks_left
            from results.survival_curves as curves
            join (from results.life_fits where distribution = 'weibull') using (product, component)
            window history as (partition by product, component order by age)
        ),
        placed as (
            select product, component, age, failures,
                case when not has_late_entry
                    then (lives + 1) * (1 - exp(log_ranks_left) * (1 - (failures + 1) / 2 / (at_risk + 1)))
                end as adjusted_rank,
                coalesce((adjusted_rank - 0.3) / (lives + 0.4), 1 - survival_before * (1 - failures / at_risk / 2))
                    as failed_share,
                case when has_late_entry then 'kaplan-meier' else 'median-rank' end as method
            from steps
        )
        from placed where failed_share < 1
    )""",
)

VIEWS: tuple[View, ...] = (SURVIVAL_CURVES, LIFE_FITS, PROBABILITY_PLOTS)
