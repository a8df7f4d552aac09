"""The failures by warranty cover, by production month and by mode, and how complete their records are."""

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.periodic.spans import Fleet, Span, rates_by
from failflow.flows.steps.alerts.production import read_production
from failflow.flows.steps.context import Context, columns_of
from failflow.models.rates import rate_bounds

_MOST_COLUMNS, _MOST_BANDS = 72, 12
_REPEAT_DAYS = 90
_FIELDS = {
    "cause": "cause <> 'unknown'",
    "failure_mode": "failure_mode is not null",
    "action": "is_action_stated",
    "repair_hours": "repair_hours is not null",
    "cost": "cost is not null",
    "position": "case when quantity > 1 then position is not null end",
}


def warranty_split(
    connection: DuckDBPyConnection, context: Context, fleet: Fleet, spans: dict[str, Span]
) -> pl.DataFrame:
    units = connection.sql(
        """select warranty_end_date, warranty_usage, covered_until_day, day_of_retirement, has_warranty
        from (select *, retired_date - date '1970-01-01' as day_of_retirement from counted.units)
        join counted.usage_windows using (unit_key) order by unit_key"""
    ).pl()
    is_metered = context.settings.fleet.usage_unit != "days"
    # Where no end is in sight the cover goes on, unless a usage limit has no meter to go by.
    is_known = units.select(
        pl.col("has_warranty")
        & (pl.col("covered_until_day").is_not_null() | pl.col("warranty_usage").is_null() | is_metered)
    ).to_series()
    until = units["covered_until_day"].fill_null(np.inf).to_numpy()
    own = fleet.failures.hstack(units[fleet.failures["row"]])
    is_used_up = (
        pl.col("age") > pl.col("warranty_usage")
        if is_metered
        else pl.col("failure_date").cast(pl.Int32) > pl.col("covered_until_day")
    )
    is_after = ((pl.col("failure_date") > pl.col("warranty_end_date")) | is_used_up).fill_null(False)
    parts = []
    for name in ("period", "history"):
        failures, (start, end) = own.filter(spans[name].holds), spans[name].days
        # A cover that lasts to the unit's last day also takes in what its last event shows.
        change = np.where(until >= fleet.usage.units["exit_day"].to_numpy(), end, np.clip(until, start, end))
        covers = {
            "under-warranty": fleet.units(failures.filter(~is_after), start, change).filter(is_known),
            "after-warranty": fleet.units(failures.filter(is_after), change, end).filter(is_known),
            "unknown": fleet.units(failures, start, end).filter(~is_known),
        }
        parts += [rows.with_columns(span=pl.lit(name), cover=pl.lit(cover)) for cover, rows in covers.items()]
    return rates_by(pl.concat(parts), ["span", "product", "cover"], context.level)


def production_months(connection: DuckDBPyConnection, context: Context, fleet: Fleet, history: Span) -> pl.DataFrame:
    """Months of production, and of service, are taken together as far as it takes to fit one chart."""
    units = connection.sql("select unit_key, product, in_service_date from counted.units order by unit_key").pl()
    made = read_production(connection, context, units)
    began = units["in_service_date"].cast(pl.Int32).fill_null(0).to_numpy().astype(np.float64)
    is_dated = (made["month"] >= 0) & units["in_service_date"].is_not_null()
    end, month_days = history.days[1], 365.25 / 12
    left = fleet.usage.units["exit_day"].to_numpy()
    month = pl.when("is_dated").then("month")
    units = units.with_columns(
        is_dated=is_dated,
        month=made["month"],
        basis=made["attribute"].fill_null("in_service_date"),
        oldest=(np.minimum(left, end) - began) / month_days,
    ).with_columns(
        made_months=_step((month.max() - month.min() + 1).over("product").fill_null(1), _MOST_COLUMNS - 1),
        service_months=_step(pl.when("is_dated").then("oldest").max().over("product").fill_null(1) + 0.1, _MOST_BANDS),
    )
    first = pl.col("month").clip(12) // pl.col("made_months") * pl.col("made_months")
    keys = units.select("basis", "made_months", "service_months", made_from=pl.date(first // 12, first % 12 + 1, 1))
    width = units["service_months"].to_numpy() * month_days
    failures = fleet.failures.filter(history.holds)
    rows, days = failures["row"].to_numpy(), failures["failure_date"].cast(pl.Int32).to_numpy()
    band = pl.Series((days - began[rows]) // width[rows])
    parts = [
        fleet.units(
            failures.filter(band == number),
            *(np.minimum(np.ceil(began + edge * width), end) for edge in (number, number + 1)),
        )
        .hstack(keys)
        .with_columns(service_from=pl.col("service_months") * number)
        .filter(is_dated)
        for number in range(_MOST_BANDS)
    ]
    return rates_by(pl.concat(parts), ["product", "made_from", "service_from", *keys.columns[:3]], context.level)


def _step(months: pl.Expr, most: int) -> pl.Expr:
    least = months / most
    whole_years = 12 * (least / 12).ceil()
    return pl.coalesce(*(pl.when(least <= step).then(step) for step in (1, 3, 6)), whole_years).cast(pl.Int64)


def recurring_causes(fleet: Fleet, cohorts: pl.DataFrame, spans: dict[str, Span], level: float) -> pl.DataFrame:
    """``cohorts`` are the period's indicators. A mode's bounds are widened as its cohort's are, by its share."""
    item = ("cohort_id", "failure_mode", "unit_key", "position")
    is_now = spans["period"].holds
    modes = (
        fleet.failures.filter(spans["history"].holds)
        .with_columns(is_repeat=pl.col("failure_date").diff().over(item).dt.total_days() <= _REPEAT_DAYS)
        .group_by(item[:2])
        .agg(
            history_failures=pl.len(),
            failures=is_now.sum(),
            units=pl.col("unit_key").filter(is_now).n_unique(),
            human=(is_now & (pl.col("cause") == "human")).sum(),
            technical=(is_now & (pl.col("cause") == "technical")).sum(),
            repaired=(is_now & (pl.col("action") == "repair")).sum(),
            replaced=(is_now & (pl.col("action") == "replace")).sum(),
            repeats=(is_now & pl.col("is_repeat")).sum(),
            cost=pl.when(pl.col("cost").filter(is_now).count() > 0).then(pl.col("cost").filter(is_now).sort().sum()),
        )
        .sort("failures", "history_failures", *item[:2], descending=[True, True, False, False])
    )
    whole = cohorts.select("product", "component", "exposure", "method", "dispersion", all_failures="failures")
    modes = modes.hstack(whole[modes["cohort_id"]])
    excess = (pl.col("dispersion") - 1) * pl.col("failures") / pl.col("all_failures")
    dispersion = modes.select(pl.when(pl.col("method") == "unit-robust").then(1 + excess).otherwise(1.0)).to_series()
    rates = rate_bounds(modes["failures"], modes["exposure"], dispersion=dispersion, level=level)
    return modes.with_columns(**columns_of(rates, "rate", "rate_lower", "rate_upper"))


def completeness(connection: DuckDBPyConnection, spans: dict[str, Span]) -> pl.DataFrame:
    counts = ", ".join(f"count({test}), count(*) filter ({test})" for test in _FIELDS.values())
    rows = []
    for name in ("period", "history"):
        [found] = connection.execute(
            f"""select {counts} from (
                select failures.* replace (coalesce(cause, 'unknown') as cause), quantity
                from counted.failures join counted.cohorts using (cohort_id)
            ) where failure_date >= ? and failure_date < ?""",
            [spans[name].start, spans[name].end],
        ).fetchall()
        rows += [(name, field, *found[2 * index : 2 * index + 2]) for index, field in enumerate(_FIELDS)]
    return pl.DataFrame(rows, ["span", "field", "failures", "filled"], orient="row")
