"""Advice for parts that are replaced when they fail."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import columns_of
from failflow.flows.steps.lives import read_sample
from failflow.flows.steps.maintenance.curves import CostRates
from failflow.flows.steps.maintenance.lognormal import lognormal_options, second_opinion
from failflow.flows.steps.maintenance.work import Outlook
from failflow.models.arrays import Floats, Integers
from failflow.models.life._weibull import weibull, weibull_of_cause
from failflow.models.maintenance import Advice, advise_age_replacement
from failflow.models.maintenance._advice import advise_by_model, advised_law
from failflow.models.maintenance.savings import Causes, Savings
from failflow.models.uncertainty import weibull_contours

_LEAST_FAILURES_OF_A_CAUSE = 5


def advise_replaced(
    connection: DuckDBPyConnection, cohorts: pl.DataFrame, level: float
) -> tuple[pl.DataFrame, Outlook, CostRates]:
    """Return the rows of `maintenance_options`, what the chosen ones mean for single parts, and their cost rates."""
    is_priced = pl.col("has_costs") & ~pl.col("is_repaired")
    cohorts = cohorts.with_columns(
        is_priced=is_priced, has_causes=is_priced & (pl.col("rarer_cause") >= _LEAST_FAILURES_OF_A_CAUSE)
    )
    # Two causes are two chances to see wear-out that is not there, so each gets half the risk.
    strict = (1 + level) / 2
    lives, sample = read_sample(connection, cohorts["is_priced"], level)
    given, is_human = sample.given, lives["is_human"].filter(lives["count"] > 0).to_numpy()
    is_told_apart = given.failed & cohorts["has_causes"].to_numpy()[given.group]
    failed = (given.failed, is_told_apart & is_human, is_told_apart & ~is_human)

    def rows(advice: Advice, model: str, wanted: pl.Expr) -> pl.DataFrame:
        return cohorts.with_columns(
            **columns_of(advice, "policy", "service_interval", "cost_rate", "saving", "status", "reason"),
            **columns_of(advice, "run_to_failure_cost_rate", "interval_at_shape_lower", "interval_at_shape_upper"),
            is_extrapolated=advice.extrapolated,
            model=pl.lit(model),
        ).filter(wanted)

    cost: dict[str, Any] = {name: cohorts[name].to_numpy() for name in cohorts.columns if name.endswith("_cost")}
    one_cause = {name: cost[name] for name in ("failure_cost", "preventive_cost")}
    by_cause = [cost[name] for name in ("human_cost", "technical_cost", "preventive_cost")]
    overall = weibull(sample, bounds_lives=False)
    human, technical = (weibull_of_cause(sample, is_cause, strict) for is_cause in failed[1:])
    fits = overall, human, technical
    independent, conditional = advise_by_model(["independent", "conditional"], human, technical, by_cause)
    options = _choose(
        pl.concat(
            [
                rows(advise_age_replacement(overall, **one_cause), "age-replacement", ~pl.col("is_repaired")),
                rows(independent, "two-cause-independent", pl.col("has_causes")),
                rows(conditional, "two-cause-conditional", pl.col("has_causes")),
            ]
        )
    )

    chosen = chosen_rows(cohorts, options)
    has_choice = (chosen["policy"] == "preventive") | chosen["current_service_interval"].is_not_null()
    is_weighed = (has_choice & (chosen["status"] == "ok")).fill_null(False)
    is_split = (chosen["model"] == "two-cause-independent").fill_null(False)

    def edge(cause: int) -> Floats:
        wanted = (is_weighed & (is_split if cause else ~is_split)).to_numpy()
        some = replace(given, failed=failed[cause]).of_groups(wanted)
        columns: dict[str, Any] = {name: getattr(some, name) for name in ("entry_age", "count", "group")}
        return np.array(weibull_contours(fits[cause], some.age, some.failed, **columns, level=level))

    split = is_split.to_numpy()
    edges = [edge(cause) for cause in range(3)]
    opinion = second_opinion(cohorts, sample, is_weighed.to_numpy(), overall)
    if opinion.is_better.any():
        is_displaced = pl.Series(opinion.is_better).gather(options["cohort_id"])
        kept = options.with_columns(pl.col("chosen") & ~is_displaced)
        options = pl.concat([kept, lognormal_options(cohorts, opinion, overall)], how="diagonal_relaxed")
        chosen = chosen_rows(cohorts, options)
    first = np.where(split, advised_law(human), [overall.shape, overall.scale])
    second = np.where(split, advised_law(technical), [[1.0], [np.inf]])
    causes = Causes(
        shapes=np.where(is_weighed.to_numpy(), [first[0], second[0]], np.nan),
        scales=np.array([first[1], second[1]]),
        costs=np.where(split, [cost["human_cost"], cost["technical_cost"]], cost["failure_cost"]),
        preventive_cost=cost["preventive_cost"],
    )
    intervals = chosen["service_interval"].fill_nan(np.inf).to_numpy(), chosen["current_service_interval"].to_numpy()
    savings = causes.savings(*intervals, edges=(np.where(split, edges[1], edges[0]), edges[2])).widened(
        opinion.law.savings(*intervals, edge=opinion.edge), where=opinion.is_rival, instead=opinion.is_better
    )
    cost_rate = chosen["cost_rate"].to_numpy()

    def outlook(group: Integers, age: Floats, _: Floats, due: Floats, usage: Floats) -> tuple[Floats, Floats]:
        by_law = []
        for law in (opinion.law, causes):
            reaches_due = 1 - law.chance_of_failing(group, age, due - age)
            saving = reaches_due * law.saving_of_replacing(group, due, cost_rate)
            by_law.append((law.chance_of_failing(group, age, usage), saving))
        chance, saving = np.where(opinion.is_better[group], *by_law)
        return chance, saving

    def cost_rates(intervals: Floats) -> Floats:
        return np.where(opinion.is_better, opinion.law.cost_rates(intervals), causes.cost_rates(intervals))

    return with_savings(options, savings), outlook, cost_rates


def chosen_rows(cohorts: pl.DataFrame, options: pl.DataFrame) -> pl.DataFrame:
    """One row for each cohort, empty where none is chosen."""
    return cohorts.select("cohort_id").join(options.filter("chosen"), on="cohort_id", how="left", maintain_order="left")


def with_savings(options: pl.DataFrame, savings: Savings) -> pl.DataFrame:
    """Put each cohort's figures on its chosen row. A saving of 0, that of running to failure, has no bounds."""
    pays = pl.col("policy") == "preventive"
    return options.with_columns(
        pl.when(pl.col("chosen") & (pays if name in ("saving_lower", "saving_upper") else True))
        .then(pl.Series(values).gather(options["cohort_id"]))
        .alias(name)
        for name, values in vars(savings).items()
        if name != "saving"
    )


def _choose(options: pl.DataFrame) -> pl.DataFrame:
    """Prefer two causes, unless splitting the failures has cost the evidence of wear-out that they give together."""
    is_two_cause = pl.col("model") == "two-cause-independent"
    is_one_cause = ~pl.col("model").str.starts_with("two-cause")
    pays_as_one = (is_one_cause & (pl.col("policy") == "preventive")).any().over("cohort_id")
    has_lost_evidence = pays_as_one & (pl.col("reason") == "wear-out-not-shown")
    options = options.with_columns(is_preferred=is_two_cause & (pl.col("status") == "ok") & ~has_lost_evidence)
    return options.with_columns(
        chosen=pl.col("is_preferred") | (is_one_cause & ~pl.col("is_preferred").any().over("cohort_id"))
    )
