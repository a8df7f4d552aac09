"""The warranty claims and their cost that are still to come."""

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.age_table import RECENT_MONTHS
from failflow.flows.steps.context import Context, columns_of, read_cohorts
from failflow.flows.steps.forecast.installed import Installed, read_installed, read_members
from failflow.flows.steps.usage import month_starts
from failflow.models.ageing import (
    AgeingLaw,
    Costs,
    Outlook,
    claim_bounds,
    claim_costs,
    claims_outlook,
    misfit,
    misfit_over_units,
    mix_until_limits,
)
from failflow.models.arrays import Floats
from failflow.transforms.storing import append
from failflow.warehouse.results import store
from failflow.warehouse.schema.steps.warranty import WARRANTY_FORECASTS, WARRANTY_TOTALS

_EXTRAPOLATED_SHARE = 0.1
_UNITS = ("units_covered", "units_without_warranty", "units_without_end", "units_with_end")
_OF_ONE_LAW = ("cost_per_claim", "cost_basis", "method", "shape", "scale", "seen_age", "caveat")


def run(connection: DuckDBPyConnection, context: Context) -> None:
    if not connection.sql("select 1 from counted.usage_windows where has_warranty limit 1").fetchall():
        return
    installed = read_installed(connection, context)
    usage = installed.usage
    units = usage.units.with_columns(left=np.nan_to_num(usage.to_come(np.inf, until="covered_until_day")))
    cohorts = read_cohorts(connection).join(_by_product(units), on="product", how="left", maintain_order="left")

    [(_, law, installed_at)] = installed.states([len(installed.table.months)])
    age, left = units["exit_age"].to_numpy(), units["left"].to_numpy()
    mix = mix_until_limits(*installed.items, installed_at, usage=age, left=left, oldest=installed.oldest)
    unreported, reporting_error = _unreported_exposure(connection, context, installed, cohorts)
    straying = misfit(law, installed.table.failures, installed.reported_exposure)
    over_units = _over_units(connection, law)
    outlook = claims_outlook(
        law,
        mix,
        unreported_exposure=unreported,
        reporting_error=reporting_error,
        misfit=straying,
        over_units=over_units,
    )
    costs, cost_basis = _read_costs(connection)

    cohorts = cohorts.with_columns(
        **_law_columns(law, (*straying, over_units), installed.table.exposure),
        covered_exposure=pl.col("quantity") * pl.col("left"),
        is_open=pl.col("has_items") & ((pl.col("left") > 0) | pl.lit(unreported.any(axis=1))),
        cost_per_claim=pl.Series(costs.mean, nan_to_null=True),
        cost_basis=cost_basis,
    )
    totals, members = read_members(connection)
    pairs = pl.DataFrame({"total": totals, "cohort_id": members})
    own = cohorts.select(
        "cohort_id", *_UNITS, "covered_until", "covered_exposure", "is_approximate", "is_total"
    ).hstack(cohorts.select(pl.when(~pl.col("is_total")).then(name) for name in _OF_ONE_LAW))
    rows = own.hstack(_add_up(pairs, cohorts, outlook, costs, context.level)).with_columns(
        method=pl.when("is_total").then(pl.lit("sum-of-parts")).otherwise("method")
    )
    store(connection, WARRANTY_FORECASTS, _with_status(rows))

    products = cohorts.unique("product", maintain_order=True).select("product", *_UNITS, "covered_until")
    fleet = products.select(pl.lit(None, pl.String).alias("product"), pl.sum(*_UNITS), pl.max("covered_until"))
    pairs = pl.concat(
        cohorts.select(total.cast(pl.Int64).alias("total"), pl.col("cohort_id").cast(pl.Int64))
        for total in (pl.col("product").rle_id(), pl.lit(len(products)))
    )
    rows = pl.concat([products, fleet]).hstack(_add_up(pairs, cohorts, outlook, costs, context.level))
    rows = _with_status(rows).select(column.name for column in WARRANTY_TOTALS.columns)
    append(connection, f"results.{WARRANTY_TOTALS.name}", rows)


def _by_product(units: pl.DataFrame) -> pl.DataFrame:
    until = pl.col("covered_until_day")
    return units.group_by("product").agg(
        pl.sum("left"),
        units_covered=(until > pl.col("as_of_day")).sum(),
        units_without_warranty=(~pl.col("has_warranty")).sum(),
        units_without_end=(pl.col("has_warranty") & until.is_null()).sum(),
        units_with_end=until.count(),
        covered_until=until.max().floor().cast(pl.Int32).cast(pl.Date),
    )


def _over_units(connection: DuckDBPyConnection, law: AgeingLaw) -> Floats:
    spells = connection.sql(
        """select cohort_id::bigint as cohort_id, unit_key, count, failed, is_age_known,
            entry_age::double as entry_age, age::double as age
        from counted.spells"""
    ).pl()
    hazard = law.cumulative_hazard(
        *(spells[name].to_numpy() for name in ("cohort_id", "entry_age", "age", "is_age_known"))
    )
    units = (
        spells.with_columns(hazard=hazard)
        .group_by("cohort_id", "unit_key", maintain_order=True)
        .agg((pl.col("failed", "hazard") * pl.col("count")).sum().cast(pl.Float64))
    )
    return misfit_over_units(law, *(units[name].to_numpy() for name in ("cohort_id", "failed", "hazard")))


def _unreported_exposure(
    connection: DuckDBPyConnection, context: Context, installed: Installed, cohorts: pl.DataFrame
) -> tuple[Floats, Floats]:
    """(cohort, bin): the exposure under warranty whose claims have not come in; and its relative error by cohort."""
    table, usage, share = installed.table, installed.usage, installed.reported_share
    starts = month_starts(context.as_of, -RECENT_MONTHS - 1, 1)
    until = usage.units["covered_until_day"].fill_null(-np.inf).to_numpy()
    covered = np.zeros(share.shape)
    for period in np.flatnonzero((share < 1).any(axis=0)):
        start, end = starts[period : period + 2]
        run = usage.units.select(
            "product",
            all=usage.observed(end) - usage.observed(start),
            covered=usage.observed(np.minimum(end, until)) - usage.observed(np.minimum(start, until)),
        )
        shares = run.group_by("product").agg(share=(pl.sum("covered") / pl.sum("all")).fill_nan(0))
        covered[:, period] = cohorts.join(shares, on="product", how="left", maintain_order="left")["share"]

    # Units under warranty are the younger ones, so their share of a month's failures tells more than that of its usage.
    known = connection.sql(
        """select cohort_id, failure_date - date '1970-01-01' as day
        from counted.failures join counted.usage_windows using (unit_key) where day <= covered_until_day"""
    ).pl()
    periods = np.searchsorted(starts[1:], known["day"].to_numpy(), side="right")
    np.add.at(covered, (known["cohort_id"].to_numpy(), periods), 1)
    covered /= table.failures.sum(axis=2) + 1

    exposure = table.exposure.sum(axis=2) * covered
    hidden = (exposure * (1 - share)).sum(axis=1)
    error = (exposure * share * np.sqrt(installed.reported_share_variance)).sum(axis=1)
    return (
        np.einsum("cpb,cp->cb", table.exposure, covered * (1 - share)),
        np.divide(error, hidden, out=np.zeros(len(hidden)), where=hidden > 0),
    )


def _read_costs(connection: DuckDBPyConnection) -> tuple[Costs, pl.Series]:
    paid = connection.sql("select cohort_id, cost from counted.failures where cost is not null").pl()
    paid = paid.group_by("cohort_id").agg(count=pl.len(), mean=pl.mean("cost"), variance=pl.var("cost"))
    rows = connection.sql("select cohort_id, failure_cost from counted.cohorts order by cohort_id").pl()
    rows = rows.join(paid.filter(pl.col("mean") >= 0), on="cohort_id", how="left", maintain_order="left").select(
        # The catalogue's figure is trusted as far as one recorded cost.
        pl.col("count").fill_null(1).cast(pl.Float64),
        pl.coalesce("mean", "failure_cost"),
        "variance",
        basis=pl.when(pl.col("mean").is_not_null())
        .then(pl.lit("failures"))
        .when(pl.col("failure_cost").is_not_null())
        .then(pl.lit("catalogue")),
    )
    return claim_costs(*(rows[name].to_numpy() for name in ("count", "mean", "variance"))), rows["basis"]


def _law_columns(law: AgeingLaw, straying: tuple[Floats, Floats, Floats], exposure: Floats) -> dict[str, pl.Expr]:
    is_mostly_unknown = exposure[:, :, -1].sum(axis=1) > exposure.sum(axis=(1, 2)) / 2
    reasons = [*(factor > 1 for factor in straying), is_mostly_unknown]
    caveats = np.select(reasons, ["poor-fit", "uneven-months", "units-differ", "unknown-ages"], "")
    methods = np.select([~law.is_fitted, law.renewed_share >= 0.5], ["constant-rate", "weibull-renewal"], "power-law")
    return {
        **columns_of(law, "shape", "scale", "seen_age", "failures", "total_exposure"),
        "method": pl.lit(methods),
        "caveat": pl.lit(caveats),
    }


def _add_up(pairs: pl.DataFrame, cohorts: pl.DataFrame, outlook: Outlook, costs: Costs, level: float) -> pl.DataFrame:
    """One row for each `total` of the pairs, in its order."""
    members = cohorts.with_columns(**columns_of(outlook, "to_fail", "unreported", "extrapolated_share"))[
        pairs["cohort_id"]
    ].with_columns(pairs["total"], claims=pl.col("to_fail") + pl.col("unreported"))
    price, is_open = pl.col("cost_per_claim"), pl.col("is_open")
    weighted = (pl.col("extrapolated_share") * pl.col("to_fail")).sum() / pl.sum("to_fail")
    rows = members.group_by("total").agg(
        pl.sum("claims"),
        failures=pl.col("failures").filter(pl.col("units_with_end") > 0).sum(),
        claims_to_fail=pl.sum("to_fail"),
        claims_unreported=pl.sum("unreported"),
        cost=(pl.col("claims") * price).sum(),
        claims_without_cost=pl.col("claims").filter(price.is_null()).sum(),
        extrapolated_share=weighted.fill_nan(pl.max("extrapolated_share")),
        is_open=is_open.any(),
        has_failed=(is_open & (pl.col("failures") > 0)).any(),
        has_cost=(is_open & price.is_not_null()).any(),
        is_unwatched=(is_open & (pl.col("total_exposure") == 0)).any(),
    )
    bounds = claim_bounds(
        outlook, costs, total=pairs["total"].to_numpy(), member=pairs["cohort_id"].to_numpy(), level=level
    )
    return rows.sort("total").with_columns(
        **columns_of(bounds, "claims_lower", "claims_upper", "cost_lower", "cost_upper"), level=level
    )


def _with_status(rows: pl.DataFrame) -> pl.DataFrame:
    """Blank the figures that the records do not support, and say why."""
    is_open, is_counted = pl.col("is_open"), pl.col("units_with_end") > 0
    lacks_cost = (pl.col("claims_without_cost") > 0) | (is_open & ~pl.col("has_cost"))
    has_bounds = is_counted & ~pl.col("is_unwatched")
    has_figure = has_bounds & (pl.col("has_failed") | ~is_open)
    reasons = {
        "no-warranty": ~is_counted & (pl.col("units_without_end") == 0),
        "no-warranty-end": ~is_counted,
        "no-exposure": ~has_bounds,
        "no-failures": ~has_figure,
        "no-cost": lacks_cost,
    }
    kept = {
        ("claims", "claims_to_fail", "claims_unreported", "claims_without_cost"): has_figure,
        ("claims_lower", "claims_upper", "extrapolated_share"): has_bounds,
        ("cost",): has_figure & ~lacks_cost,
        ("cost_lower", "cost_upper"): has_bounds & ~lacks_cost,
    }
    return rows.with_columns(
        *(pl.when(condition).then(name) for names, condition in kept.items() for name in names),
        status=pl.coalesce(*(pl.when(holds).then(pl.lit(reason)) for reason, holds in reasons.items()), pl.lit("ok")),
    ).with_columns(is_extrapolated=pl.col("extrapolated_share") > _EXTRAPOLATED_SHARE)
