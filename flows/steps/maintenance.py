"""Step `maintenance`: the cost-optimal preventive interval, wherever costs are known."""

from functools import partial
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context, columns_of, finite, life_arguments, read_cohorts, read_lives
from failflow.flows.steps.parallel import side_by_side
from failflow.models.life import LifeFit, fit_weibull
from failflow.models.maintenance import Advice, advise_age_replacement, advise_minimal_repair, advise_two_causes
from failflow.warehouse.results import store
from failflow.warehouse.schema.steps.maintenance import MAINTENANCE_OPTIONS

_LEAST_FAILURES_OF_A_CAUSE = 5
_COSTS = """
with failed as (
    select
        cohort_id,
        favg(cost order by failure_id) as cost,
        favg(cost order by failure_id) filter (cause = 'human') as human_cost,
        favg(cost order by failure_id) filter (cause <> 'human') as technical_cost,
        2 * count(*) filter (action = 'repair') > count(*) as is_repaired
    from counted.failures group by cohort_id
),
renewed as (
    select cohort_id, favg(cost order by row_id) as cost
    from counted.renewals where action = 'preventive_replace' group by cohort_id
),
lived as (
    select cohort_id, count(*) as failures, least(countif(cause = 'human'), countif(cause = 'technical')) as rarer_cause
    from counted.lives where failed and is_age_known group by cohort_id
)
select
    coalesce(cohorts.failure_cost, failed.cost) as failure_cost,
    coalesce(cohorts.failure_cost, failed.human_cost, failed.cost) as human_cost,
    coalesce(cohorts.failure_cost, failed.technical_cost, failed.cost) as technical_cost,
    coalesce(cohorts.preventive_cost, renewed.cost) as preventive_cost,
    case
        when coalesce(cohorts.failure_cost, failed.cost) is null then null
        when coalesce(cohorts.preventive_cost, renewed.cost) is null then null
        when cohorts.failure_cost + cohorts.preventive_cost is not null then 'catalogue'
        when coalesce(cohorts.failure_cost, cohorts.preventive_cost) is null then 'records'
        else 'both'
    end as cost_source,
    coalesce(failed.is_repaired, on_failure = 'repair') as is_repaired,
    coalesce(lived.failures, 0) as failures,
    coalesce(lived.rarer_cause, 0)::bigint as rarer_cause
from counted.cohorts left join failed using (cohort_id) left join renewed using (cohort_id)
left join lived using (cohort_id)
order by cohort_id
"""


def run(connection: DuckDBPyConnection, context: Context) -> None:
    has_costs = pl.col("cost_source").is_not_null()
    cohorts = (
        read_cohorts(connection)
        .select("cohort_id", "has_items", "is_approximate", current_service_interval="service_interval")
        .hstack(connection.sql(_COSTS).pl())
        .with_columns(
            has_costs=has_costs,
            has_causes=has_costs & ~pl.col("is_repaired") & (pl.col("rarer_cause") >= _LEAST_FAILURES_OF_A_CAUSE),
        )
    )
    lives = read_lives(connection)

    def fit(wanted: str, failed: pl.Expr, level: float) -> LifeFit:
        some = lives.filter(cohorts[wanted][lives["cohort_id"]]).with_columns(failed=failed)
        return fit_weibull(some["age"], some["failed"], **life_arguments(some, len(cohorts), level))

    def rows(advice: Advice, model: str, wanted: pl.Expr) -> pl.DataFrame:
        return cohorts.with_columns(
            **columns_of(advice, "policy", "service_interval", "cost_rate", "saving", "status", "reason"),
            **columns_of(advice, "run_to_failure_cost_rate", "interval_at_shape_lower", "interval_at_shape_upper"),
            is_extrapolated=advice.extrapolated,
            model=pl.lit(model),
        ).filter("has_items", wanted)

    cost: dict[str, Any] = {name: cohorts[name].to_numpy() for name in cohorts.columns if name.endswith("_cost")}
    one_cause = {name: cost[name] for name in ("failure_cost", "preventive_cost")}
    by_cause = {name: cost[name] for name in ("human_cost", "technical_cost", "preventive_cost")}
    # Two causes are two chances to see wear-out that is not there, so each gets half the risk.
    strict = (1 + context.level) / 2
    overall, human, technical = side_by_side(
        partial(fit, "has_costs", pl.col("failed"), context.level),
        partial(fit, "has_causes", pl.col("is_human"), strict),
        partial(fit, "has_causes", pl.col("failed") & ~pl.col("is_human"), strict),
    )
    independent, conditional = side_by_side(
        partial(advise_two_causes, human, technical, model="independent", **by_cause),
        partial(advise_two_causes, human, technical, model="conditional", **by_cause),
    )
    options = pl.concat(
        [
            rows(advise_age_replacement(overall, **one_cause), "age-replacement", ~pl.col("is_repaired")),
            rows(advise_minimal_repair(overall, **one_cause), "minimal-repair", pl.col("is_repaired")),
            rows(independent, "two-cause-independent", pl.col("has_causes")),
            rows(conditional, "two-cause-conditional", pl.col("has_causes")),
        ]
    )
    store(connection, MAINTENANCE_OPTIONS, _choose(options))


def _choose(options: pl.DataFrame) -> pl.DataFrame:
    """Prefer two causes, unless splitting the failures has cost the evidence of wear-out that they give together."""
    is_two_cause = pl.col("model") == "two-cause-independent"
    is_one_cause = ~pl.col("model").str.starts_with("two-cause")
    pays_as_one = (is_one_cause & (pl.col("policy") == "preventive")).any().over("cohort_id")
    has_lost_evidence = pays_as_one & (pl.col("reason") == "wear-out-not-shown")
    options = options.with_columns(is_preferred=is_two_cause & (pl.col("status") == "ok") & ~has_lost_evidence)
    return options.with_columns(
        *finite("interval_at_shape_lower", "interval_at_shape_upper"),
        chosen=pl.col("is_preferred") | (is_one_cause & ~pl.col("is_preferred").any().over("cohort_id")),
        status=pl.when("has_costs").then("status").otherwise(pl.lit("no-costs")),
    ).sort("cohort_id", maintain_order=True)
