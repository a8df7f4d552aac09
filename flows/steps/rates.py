"""Step `rates`: indicators over the whole history, and the rate of each month."""

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.batches.workers import Found
from failflow.flows.steps.batches import Collect, start_batches, store_found
from failflow.flows.steps.context import Context, columns_of, finite, read_cohorts, read_months
from failflow.flows.steps.delays import CLOSED_SHARE, Delays, read_delays
from failflow.flows.steps.repair.histories import read_failures, read_units, unit_rows
from failflow.flows.steps.repair.trends import find_trends
from failflow.models.rates import estimate_availability, estimate_rates, estimate_repair_times, rate_bounds, verdict
from failflow.models.repair import laplace_test
from failflow.warehouse.schema.steps.rates import INDICATORS, MONTHLY_RATES

_RATE = ("rate", "rate_lower", "rate_upper")
OVERALL_VERDICT = pl.coalesce(
    pl.when(pl.concat_list("mtbf_verdict", "mttr_verdict").list.contains(word)).then(pl.lit(word))
    for word in ("not-met", "undecided", "met")
)


def start(connection: DuckDBPyConnection, context: Context) -> Collect:
    return start_batches(connection, context, _estimate, read_delays(connection, context))


def run(connection: DuckDBPyConnection, context: Context, collect: Collect) -> None:
    store_found(connection, collect(connection), INDICATORS, MONTHLY_RATES)


def _estimate(connection: DuckDBPyConnection, context: Context, delays: Delays) -> Found:
    indicators = _indicators(connection, context)
    return {INDICATORS.name: indicators, MONTHLY_RATES.name: _monthly_rates(connection, indicators, context, delays)}


def _indicators(connection: DuckDBPyConnection, context: Context) -> pl.DataFrame:
    cohorts = read_cohorts(connection)
    units, failures = read_units(connection), read_failures(connection)
    units = units.with_columns(
        failures=np.bincount(unit_rows(units, failures), minlength=len(units)),
        exposure=pl.col("quantity") * (pl.col("exit_age") - pl.col("entry_age")),
    )
    [trend] = find_trends(context, units, failures, len(cohorts), laplace_test)
    return indicators_of(cohorts, units, failures, context).with_columns(
        **columns_of(trend, "trend", trend_p_value="p_value")
    )


def indicators_of(cohorts: pl.DataFrame, units: pl.DataFrame, failures: pl.DataFrame, context: Context) -> pl.DataFrame:
    """``units`` holds the `failures`, `exposure` and `days` of each unit of each cohort, in the span that is wanted."""
    groups, level = len(cohorts), context.level
    rates = estimate_rates(units["failures"], units["exposure"], group=units["cohort_id"], groups=groups, level=level)
    timed = failures.drop_nulls("repair_hours")
    repairs = estimate_repair_times(timed["repair_hours"], group=timed["cohort_id"], groups=groups, level=level)

    hours_per_usage = np.ones(groups)
    if context.settings.fleet.usage_unit != "hours":
        hours = 24 * np.bincount(units["cohort_id"], units["quantity"] * units["days"], groups)
        hours_per_usage = hours / np.where((rates.exposure > 0) & (hours > 0), rates.exposure, np.nan)
    availability = estimate_availability(rates, repairs, hours_per_usage=hours_per_usage)

    costed = failures.drop_nulls("cost")
    has_cost = np.bincount(costed["cohort_id"], minlength=groups) > 0
    return cohorts.with_columns(
        **columns_of(rates, "failures", "exposure", *_RATE, "mtbf", "mtbf_lower", "mtbf_upper", "units"),
        **columns_of(rates, "dispersion", "method", "level", "status"),
        **columns_of(repairs, mttr_hours="mean", mttr_hours_lower="lower", mttr_hours_upper="upper"),
        **columns_of(availability, "availability", availability_lower="lower", availability_upper="upper"),
        timed_repairs=repairs.repairs,
        cost=np.where(has_cost, np.bincount(costed["cohort_id"], costed["cost"], groups), np.nan),
        mtbf_verdict=verdict(rates.mtbf_lower, rates.mtbf_upper, cohorts["target_mtbf"].to_numpy(), goal="at-least"),
        mttr_verdict=verdict(repairs.lower, repairs.upper, cohorts["target_mttr_hours"].to_numpy(), goal="at-most"),
    ).with_columns(*finite("mtbf_upper"), verdict=OVERALL_VERDICT)


def _monthly_rates(
    connection: DuckDBPyConnection, indicators: pl.DataFrame, context: Context, delays: Delays
) -> pl.DataFrame:
    months = read_months(connection).filter((pl.col("exposure") > 0) | (pl.col("failures") > 0))
    days = months["month"].unique().sort()
    reported = delays.of(days.to_list()).share[months["cohort_id"], days.search_sorted(months["month"])]
    whole = indicators.select("is_total", "method", "dispersion", all_failures="failures")[months["cohort_id"]]
    months = months.hstack(whole)
    # Differences between units add variance in proportion to the count, so a month gets only its share.
    share = pl.col("failures") / pl.col("all_failures")
    dispersion = months.select(
        pl.when(pl.col("method") == "unit-robust").then(1 + (pl.col("dispersion") - 1) * share).otherwise(1.0)
    ).to_series()
    rates = rate_bounds(months["failures"], months["exposure"], dispersion=dispersion, level=context.level)
    return months.with_columns(
        **columns_of(rates, *_RATE, "status"),
        **{f"corrected_{name}": getattr(rates, name) / reported for name in _RATE},
        reported_share=reported,
        is_complete=(pl.col("month") < context.as_of.replace(day=1)) & pl.lit(reported >= CLOSED_SHARE),
    )
