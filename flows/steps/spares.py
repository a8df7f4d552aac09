"""Step `spares`: the demand over each part's lead time, from today's ages, and the stock that covers it."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection
from scipy.special import gammainc, ndtri

from failflow.flows.steps.context import Context, columns_of, life_arguments, read_cohorts, read_months
from failflow.flows.steps.parallel import side_by_side
from failflow.flows.steps.parts import installed_parts, read_in_service, read_spells
from failflow.flows.steps.usage import read_usage
from failflow.flows.steps.wear.paths import read_paths
from failflow.models.arrays import Booleans, Floats
from failflow.models.compare.seasons import season_factor
from failflow.models.life import fit_weibull
from failflow.models.rates.columns import ratio, totals
from failflow.models.spares import Demand, lead_time_demand, stock_for_service
from failflow.warehouse.results import store
from failflow.warehouse.schema.steps.spares import SPARE_STOCKS

_FEWEST_FOR_A_LAW = 5
_RECENT_RISK, _RECENT_RATIO = 0.005, 1.2
_MONTH_DAYS = 365.25 / 12


@dataclass(frozen=True)
class _Removal:
    """By cohort. ``laws`` are (3, 2, cohort): shape and scale at the estimate and at the shape's two bounds."""

    laws: Floats
    is_weibull: Booleans
    removals: Floats
    behind_law: Floats
    failed_share: Floats
    unknown_rate: Floats


def run(connection: DuckDBPyConnection, context: Context) -> None:
    cohorts = read_cohorts(connection).with_columns(pl.col("lead_time_days", "service_interval").cast(pl.Float64))
    groups, lead_time = len(cohorts), cohorts["lead_time_days"].to_numpy()
    interval = cohorts["service_interval"].fill_null(np.inf).to_numpy()
    spells = read_spells(connection, cohorts.filter(pl.col("lead_time_days").is_not_null())["cohort_id"])
    stays = _stays(spells, interval)
    removal = _fit(stays, groups, context.level)
    recent, recent_variance = _recent(connection, context, stays, removal)
    season, season_variance = _season(connection, context, lead_time, removal.failed_share > 0.5)

    parts = installed_parts(spells, read_in_service(connection))
    group, age, count, pace, days = (
        parts[name].to_numpy() for name in ("cohort_id", "age", "count", "pace", "days_left")
    )
    usage, is_known = pace * np.minimum(lead_time[group], days), ~np.isnan(age)
    known = {"age": age[is_known], "usage": usage[is_known], "count": count[is_known], "group": group[is_known]}

    def demand(law: Floats) -> Demand:
        return lead_time_demand(**known, shape=law[0], scale=law[1], service_interval=interval, factor=season * recent)

    best, *at_bounds = side_by_side(*(partial(demand, law) for law in removal.laws))
    unaged = totals(group, count * usage * ~is_known, groups) * (removal.unknown_rate * season * recent + 1 / interval)
    by_shape = ratio(np.fmax(*(other.random for other in at_bounds)) - best.random, best.random + unaged, 0)
    variance = 1 / removal.behind_law + (np.fmax(by_shape, 0) / ndtri((1 + context.level) / 2)) ** 2
    worn = _worn(connection, context, lead_time)
    is_by_wear = worn > best.random + unaged + best.planned
    random = np.where(is_by_wear, worn - best.planned, best.random + unaged)
    stock = stock_for_service(
        random,
        planned=best.planned,
        relative_variance=np.where(is_by_wear, 0, variance + season_variance + recent_variance),
        service_level=context.settings.planning.service_level,
        level=context.level,
    )
    items = totals(group, count * 1.0, groups)
    is_never_replaced = (cohorts["on_failure"] == "repair").to_numpy() & (removal.removals == 0) & np.isinf(interval)
    status = np.select(
        [np.isnan(lead_time), items == 0, is_never_replaced & ~is_by_wear, ~np.isfinite(stock.stock)],
        ["no-lead-time", "no-future-exposure", "never-replaced", "no-exposure"],
        "ok",
    )
    figures = {
        **columns_of(stock, "stock", "service_level", "fill_rate", "demand_lower", "demand_upper"),
        **columns_of(best, "planned", "overdue"),
        "demand": pl.Series(random + best.planned),
        "stock_value": pl.Series(stock.stock) * cohorts["unit_price"],
        "items": pl.Series(items),
        "removals": pl.Series(removal.removals),
        "method": pl.Series(np.select([is_by_wear, removal.is_weibull], ["wear", "weibull"], "constant-rate")),
        "season_factor": pl.Series(season),
        "recent_factor": pl.Series(recent),
    }
    rows = cohorts.with_columns(
        **{name: pl.when(pl.Series(status == "ok")).then(values) for name, values in figures.items()},
        target_service_level=context.settings.planning.service_level,
        level=context.level,
        status=status,
    )
    store(connection, SPARE_STOCKS, rows.filter("has_items"))


def _stays(spells: pl.DataFrame, interval: Floats) -> pl.DataFrame:
    """Each part from its installation to its end. Where no interval explains a preventive renewal, it is demand too."""
    is_first = pl.col("is_life")
    first = spells.select(
        is_first
        | pl.any_horizontal(pl.col(key).ne_missing(pl.col(key).shift()) for key in ("cohort_id", "unit_key", "slot"))
    )
    starts, ends = first.to_series(), first.to_series().shift(-1, fill_value=True)
    has_interval = pl.lit(pl.Series(np.isfinite(interval))).gather("cohort_id")
    return (
        spells.filter(ends)
        .with_columns(
            entry_age=spells["entry_age"].filter(starts),
            is_demand=pl.col("renews") & (pl.col("failed") | ~has_interval),
        )
        .with_columns(pl.max_horizontal("age", "entry_age"))
    )


def _fit(stays: pl.DataFrame, groups: int, level: float) -> _Removal:
    known = stays.filter("is_age_known")
    fit = fit_weibull(known["age"], known["is_demand"], **life_arguments(known, groups, level))
    is_weibull = (fit.status == "ok") & (fit.failures >= _FEWEST_FOR_A_LAW) & ~np.isnan(fit.scale_at_shape_lower)

    def total(values: pl.Expr) -> Floats:
        return totals(
            stays["cohort_id"].to_numpy(), stays.select(values * pl.col("count")).to_series().to_numpy(), groups
        )

    length, is_demand, is_unknown = pl.col("age") - pl.col("entry_age"), pl.col("is_demand"), ~pl.col("is_age_known")
    removals, of_unknown = total(is_demand), total(is_demand & is_unknown)
    # Half a removal more is Jeffreys' prior: a part that has never failed still can.
    rate = ratio(removals + 0.5, total(length))
    laws = [
        (fit.shape, fit.scale),
        (fit.shape_lower, fit.scale_at_shape_lower),
        (fit.shape_upper, fit.scale_at_shape_upper),
    ]
    return _Removal(
        laws=np.where(is_weibull, laws, [np.ones(groups), 1 / rate]),
        is_weibull=is_weibull,
        removals=removals,
        behind_law=np.where(is_weibull, fit.failures, removals + 0.5),
        failed_share=ratio(total(is_demand & pl.col("failed")), removals, 0),
        unknown_rate=np.where(of_unknown >= _FEWEST_FOR_A_LAW, ratio(of_unknown, total(length * is_unknown)), rate),
    )


def _recent(
    connection: DuckDBPyConnection, context: Context, stays: pl.DataFrame, removal: _Removal
) -> tuple[Floats, Floats]:
    """The last year's removals against the law's, where they differ clearly, and the variance of that ratio's log."""
    since, usage, groups = context.as_of - timedelta(365), read_usage(connection), removal.removals.size
    group, age, count = (stays[name].to_numpy() for name in ("cohort_id", "age", "count"))
    then = usage.observed((since - date(1970, 1, 1)).days)[usage.row_of[stays["unit_key"].to_numpy()]]
    start = np.clip(then - stays["installed_at"].to_numpy(), stays["entry_age"].to_numpy(), age)
    shape, scale = removal.laws[0][:, group]
    by_age = (age / scale) ** shape - (start / scale) ** shape
    hazard = np.where(stays["is_age_known"].to_numpy(), by_age, (age - start) * removal.unknown_rate[group])
    is_recent = (stays["is_demand"] & (stays["end_date"] >= since)).fill_null(False).to_numpy()
    seen, expected = totals(group, is_recent * 1.0, groups), totals(group, count * hazard, groups)
    is_more = (gammainc(np.maximum(seen, 1), expected) < _RECENT_RISK) & (seen > _RECENT_RATIO * expected)
    is_less = (1 - gammainc(seen + 1, expected) < _RECENT_RISK) & (seen * _RECENT_RATIO < expected)
    differs = (is_more | is_less) & (expected > 0)
    return np.where(differs, ratio(seen + 0.5, expected), 1), differs / (seen + 0.5)


def _season(
    connection: DuckDBPyConnection, context: Context, lead_time: Floats, wanted: Booleans
) -> tuple[Floats, Floats]:
    if not wanted.any():
        return np.ones(wanted.size), np.zeros(wanted.size)
    months = read_months(connection).filter(pl.col("exposure") > 0)
    number = (12 * months["month"].dt.year() + months["month"].dt.month()).to_numpy()
    tables = np.zeros((2, wanted.size, np.ptp(number) + 1))
    tables[:, months["cohort_id"].to_numpy(), number - number.min()] = (
        months.select("failures", "exposure").to_numpy().T
    )
    start = 12 * context.as_of.year + context.as_of.month + (context.as_of.day - 1) / _MONTH_DAYS - number.min()
    return season_factor(tables[0], tables[1] * wanted[:, None], start, lead_time / _MONTH_DAYS)


def _worn(connection: DuckDBPyConnection, context: Context, lead_time: Floats) -> Floats:
    """How many measured parts are expected to be at their limit within the lead time."""
    if np.isnan(lead_time).all() or (paths := read_paths(connection, context.level)) is None:
        return np.zeros(lead_time.size)
    cohort = paths.parts["cohort_id"].to_numpy()
    return totals(cohort, np.nan_to_num(paths.chance_within(lead_time[cohort])), lead_time.size)
