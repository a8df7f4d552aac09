"""Step `life`: a Weibull law and the cumulative incidence of each failure mode."""

from functools import partial

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.context import Context, columns_of, finite, life_arguments, read_cohorts
from failflow.flows.steps.parallel import side_by_side
from failflow.models.modes import cumulative_incidence, fit_modes
from failflow.warehouse.results import store
from failflow.warehouse.schema.steps.life_factors import CUMULATIVE_INCIDENCE, MODE_FITS

MOST_MODES = 8
MANY_UNKNOWN = 0.1

# Each spelling in the cohorts that have two modes or more, with the name and number of its mode.
_MODES = r"""with spellings as (
    select cohort_id, coalesce(failure_mode, '') as spelling, count(*) as times
    from counted.failures
    where failure_id in (select failure_id from counted.lives where is_age_known and failed)
    group by all
),
folded as (
    select *, coalesce(nullif(lower(trim(regexp_replace(spelling, '\s+', ' ', 'g'))), ''), 'unknown') as key
    from spellings
),
usual as (
    select key, first(spelling order by times desc, spelling) as usual
    from (select key, spelling, sum(times) as times from folded group by all) group by key
),
ranked as (
    select cohort_id, key, row_number() over (
        partition by cohort_id order by key in ('unknown', 'other'), sum(times) desc, key
    ) as rank
    from folded group by cohort_id, key
    qualify count(*) over (partition by cohort_id) > 1
),
named as (
    select cohort_id, spelling, key,
        case when key in ('unknown', 'other') then key when rank > ? then 'other' else usual end as failure_mode
    from folded join ranked using (cohort_id, key) join usual using (key)
)
select *, dense_rank() over (partition by cohort_id order by failure_mode) - 1 as mode from named"""
_LIVES = """select lives.cohort_id, entry_age, lives.age, failed, count, coalesce(mode, 0) as mode
from counted.lives
left join (
    select failure_id, mode from counted.failures
    join spelled_modes
        on spelled_modes.cohort_id = failures.cohort_id and spelling = coalesce(failures.failure_mode, '')
) using (failure_id)
where is_age_known and lives.cohort_id in (select cohort_id from spelled_modes)"""


def run(connection: DuckDBPyConnection, context: Context) -> None:
    if not connection.sql("select 1 from counted.failures where failure_mode is not null limit 1").fetchall():
        return
    spellings = connection.sql(_MODES, params=[MOST_MODES]).pl()
    if spellings.is_empty():
        return
    connection.register("spelled_modes", spellings.to_arrow())
    lives = connection.sql(_LIVES).pl()
    connection.unregister("spelled_modes")
    cohorts = read_cohorts(connection).select(pl.col("cohort_id").cast(pl.Int64), "is_approximate")
    arguments = {name: lives[name].to_numpy() for name in ("age", "failed", "mode")}
    arguments |= life_arguments(lives, len(cohorts), context.level)
    fits, curves = side_by_side(partial(fit_modes, **arguments), partial(cumulative_incidence, **arguments))

    keys = ["cohort_id", "mode"]
    names = spellings.group_by(pl.col(keys).cast(pl.Int64), "failure_mode").agg(pooled_modes=pl.col("key").n_unique())
    steps = pl.select(
        **columns_of(curves, "mode", "age", "at_risk", "failures", "incidence", "lower", "upper", cohort_id="group")
    )
    store(connection, CUMULATIVE_INCIDENCE, steps.join(names, on=keys, maintain_order="left"))

    last_steps = (
        steps.group_by(keys).last().select(*keys, "incidence", incidence_lower="lower", incidence_upper="upper")
    )
    share = pl.col("failures") / pl.col("failures").sum().over("cohort_id")
    rows = (
        pl.select(
            **columns_of(fits, "mode", cohort_id="group"),
            **columns_of(fits.fit, "shape", "shape_lower", "shape_upper", "scale", "scale_lower", "scale_upper"),
            **columns_of(fits.fit, "log_likelihood", "lives", "failures", "last_age", "status"),
            **columns_of(fits.fit, "b10_life", "b10_life_lower", "b10_life_upper", "method", "bounds_method", "level"),
        )
        .join(names, on=keys)
        .join(last_steps, on=keys)
        .join(cohorts.with_columns(curve_caveat=curves.caveat), on="cohort_id")
        .with_columns(*finite("shape_upper", "scale_upper", "b10_life_upper"), share=share)
        .with_columns(unknown_share=pl.col("share").filter(pl.col("failure_mode") == "unknown").sum().over("cohort_id"))
        .with_columns(caveat=pl.when(pl.col("unknown_share") > MANY_UNKNOWN).then(pl.lit("many-unknown-modes")))
    )
    store(connection, MODE_FITS, rows.sort("cohort_id", -pl.col("failures"), "mode"))
