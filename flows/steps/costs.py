"""What a failure and a preventive renewal cost: by the catalogue, or else by the records."""

import polars as pl
from duckdb import DuckDBPyConnection

_COSTS = """
with failed as (
    select
        cohort_id,
        favg(cost order by failure_id) as cost,
        favg(cost order by failure_id) filter (cause = 'human') as human_cost,
        favg(cost order by failure_id) filter (cause <> 'human') as technical_cost
    from counted.failures where cohort_id in (select cohort_id from counted.cohorts where failure_cost is null)
    group by cohort_id
),
repaired as (
    select cohort_id, 2 * count(*) filter (action = 'repair') > count(*) as is_repaired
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
    coalesce(repaired.is_repaired, on_failure = 'repair') as is_repaired,
    coalesce(lived.failures, 0) as failures,
    coalesce(lived.rarer_cause, 0)::bigint as rarer_cause
from counted.cohorts left join failed using (cohort_id) left join renewed using (cohort_id)
left join repaired using (cohort_id) left join lived using (cohort_id)
order by cohort_id
"""


def read_costs(connection: DuckDBPyConnection) -> pl.DataFrame:
    """One row for each cohort, with whether most of its failures were repaired, and its failed lives."""
    return connection.sql(_COSTS).pl()
