"""A second opinion. A lognormal hazard rises and then falls, and a Weibull fit takes that for wear-out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from failflow.models.arrays import Booleans, Floats
from failflow.models.life import Law, LifeFit
from failflow.models.life._choice import choice_score
from failflow.models.life._log_symmetric import log_symmetric
from failflow.models.life._sample import Sample
from failflow.models.maintenance import age_replacement_of
from failflow.models.maintenance._optimum import never_renew
from failflow.models.maintenance.savings import Lognormal
from failflow.models.uncertainty._lognormal import lognormal_contours

MODEL = "age-replacement-lognormal"


@dataclass(frozen=True)
class SecondOpinion:
    """By cohort. The law ``is_rival`` where it is as likely as the Weibull, and ``is_better`` where clearly more."""

    law: Lognormal
    edge: Floats
    is_rival: Booleans
    is_better: Booleans


def second_opinion(cohorts: pl.DataFrame, sample: Sample, wanted: Booleans, weibull: LifeFit) -> SecondOpinion:
    fit = log_symmetric(sample, "lognormal", with_bounds=False)
    is_rival = wanted & ~np.isnan(choice_score(fit)) & (fit.log_likelihood >= weibull.log_likelihood)
    some = sample.given.of_groups(is_rival)
    columns: dict[str, Any] = {name: getattr(some, name) for name in ("entry_age", "count", "group")}
    edge = np.array(lognormal_contours(fit, some.age, some.failed, **columns))
    costs = (cohorts[name].to_numpy() for name in ("failure_cost", "preventive_cost"))
    is_better = (choice_score(fit) < choice_score(weibull)) & ~np.isnan(edge[0, 0])
    return SecondOpinion(Lognormal(np.where(is_rival, fit.shape, np.nan), fit.scale, *costs), edge, is_rival, is_better)


def lognormal_options(cohorts: pl.DataFrame, opinion: SecondOpinion, weibull: LifeFit) -> pl.DataFrame:
    """The rows of `maintenance_options` where that law is the better one."""
    law, rows = opinion.law, []
    for cohort in np.flatnonzero(opinion.is_better).tolist():
        costs = {"failure_cost": law.failure_cost[cohort], "preventive_cost": law.preventive_cost[cohort]}
        shapes, scales = opinion.edge[:, :, cohort]
        laws = [
            (law.shape[cohort], law.scale[cohort]),
            *((shapes[at], scales[at]) for at in (shapes.argmin(), shapes.argmax())),
        ]
        best, lower, upper = (age_replacement_of(Law(*own, "lognormal"), **costs) for own in laws)
        if not weibull.shape_lower[cohort] > 1:
            best = never_renew(best.run_to_failure_cost_rate, "wear-out-not-shown")
        pays = best.policy == "preventive"
        rows.append(
            cohorts.row(cohort, named=True)
            | vars(best)
            | {
                "interval_at_shape_lower": lower.service_interval if pays else np.nan,
                "interval_at_shape_upper": upper.service_interval if pays else np.nan,
                "is_extrapolated": bool(best.service_interval > weibull.last_age[cohort]),
            }
        )
    return pl.DataFrame(rows, schema_overrides=cohorts.schema).with_columns(
        model=pl.lit(MODEL), status=pl.lit("ok"), chosen=True
    )
