"""Did a change, such as a retrofit, alter how often parts fail or how long repairs take?"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.errors import InputError, did_you_mean
from failflow.flows.steps.compare.periods import AFTER, BEFORE, Periods, find_periods, read_spells
from failflow.flows.steps.compare.rows import as_rows, compare_repair_hours
from failflow.flows.steps.context import Context, life_arguments, read_cohorts
from failflow.flows.steps.usage import read_usage
from failflow.models.arrays import Booleans
from failflow.models.compare import compare_lives, compare_rates
from failflow.models.compare.seasons import widened
from failflow.settings import Change
from failflow.transforms.parsing import fold_name

_GROUPS = ("after", "before")


def compare_changes(connection: DuckDBPyConnection, context: Context) -> Iterator[pl.DataFrame]:
    if not context.settings.changes:
        return
    scopes = _scopes(connection, context)
    usage = read_usage(connection)
    for change, cohorts in scopes:
        periods = find_periods(connection, context, usage, change.date)
        for measure, rows in _compare(connection, context, periods, cohorts).items():
            until = periods.until[rows["cohort_id"].to_numpy()]
            is_early = (until <= periods.day) & (periods.day < usage.as_of_day)
            yield rows.with_columns(
                measure=pl.lit(measure),
                factor=pl.lit(change.name),
                change_date=change.date,
                compared_until=pl.Series(until).cast(pl.Int32).cast(pl.Date),
                status=pl.when(pl.Series(is_early)).then(pl.lit("not-yet-reported")).otherwise("status"),
            )


def _scopes(connection: DuckDBPyConnection, context: Context) -> list[tuple[Change, list[int]]]:
    """Return each change with its cohorts. An assembly stands for its parts too."""
    cohorts, members = read_cohorts(connection), connection.sql("from counted.members").pl()
    scopes: list[tuple[Change, list[int]]] = []
    for change in context.settings.changes:
        place, named = f"failflow.toml, [[changes]] {change.name!r}", cohorts
        for column, names in (("product", change.products), ("component", change.components)):
            known = named[column].unique().sort().to_list()
            meant = []
            for name in names:
                matches = [name] if name in known else [each for each in known if fold_name(each) == fold_name(name)]
                if not matches:
                    among = " of these products" if column == "component" and change.products else ""
                    raise InputError(
                        place, f"{name!r} is no {column}{among}", f"{did_you_mean(name, known)}Correct {column}s."
                    )
                meant += matches
            named = named.filter(pl.col(column).is_in(meant)) if names else named
        parts = members.filter(pl.col("cohort_id").is_in(named["cohort_id"].to_list()))["member_id"].to_list()
        chosen = cohorts.filter("has_items", pl.col("cohort_id").is_in(parts))["cohort_id"].to_list()
        if change.name in context.settings.fleet.compare_by or any(
            other.name == change.name and set(chosen) & set(taken) for other, taken in scopes
        ):
            raise InputError(
                place, "a compare_by attribute, or another change of the same parts, has this name", "Rename it."
            )
        scopes.append((change, chosen))
    return [(change, chosen) for change, chosen in scopes if chosen]


def _compare(
    connection: DuckDBPyConnection, context: Context, periods: Periods, cohorts: list[int]
) -> dict[str, pl.DataFrame]:
    groups = periods.until.size
    failures = connection.sql(
        """select cohort_id, unit_key, failure_date - date '1970-01-01' as day, repair_hours from counted.failures
        where cohort_id in (select unnest(?::integer[]))""",
        params=[cohorts],
    ).pl()
    failures = failures.filter(failures["day"].to_numpy() < periods.until[failures["cohort_id"].to_numpy()])
    failures = failures.with_columns(label=pl.when(pl.col("day") >= periods.day).then(AFTER).otherwise(BEFORE))
    timed = failures.drop_nulls("repair_hours")
    hours = compare_repair_hours(context, timed, groups, len(timed))
    units = _exposures(connection, periods, cohorts, failures)
    rates = compare_rates(
        units["failures"],
        units["exposure"],
        label=units["label"],
        group=units["cohort_id"],
        groups=groups,
        level=context.level,
    )
    overdispersed = np.isin(np.arange(groups), rates.group[rates.method == "unit-robust"])

    spells = read_spells(connection, cohorts).with_row_index("spell")
    log_rank = partial(_log_rank, cohorts, spells["cohort_id"].unique(), overdispersed, context.level)
    # One part can be on both sides, in many pieces, so these sizes count units.
    units_seen = pl.col("unit_key").n_unique()
    earlier = periods.earlier()
    drift = log_rank(earlier, earlier.pieces(spells), units_seen)
    pieces = periods.pieces(spells)
    fitted = pl.when(pl.col("fitted_day") >= periods.day).then(AFTER).otherwise(BEFORE)
    return {
        "intensity": log_rank(periods, pieces, units_seen).with_columns(
            drift=drift["effect"], drift_lower=drift["effect_lower"], drift_upper=drift["effect_upper"]
        ),
        "life": log_rank(
            periods,
            pieces.filter("is_life").with_columns(label=fitted),
            pl.col("count").filter(pl.col("spell").is_first_distinct()).sum(),
        ),
        "rate": as_rows(rates, _GROUPS),
        "repair_hours": as_rows(hours, _GROUPS),
    }


def _exposures(
    connection: DuckDBPyConnection, periods: Periods, cohorts: list[int], failures: pl.DataFrame
) -> pl.DataFrame:
    """One row for each cohort, unit and period. Exposure is discounted for the failures not yet reported."""
    units = connection.sql(
        """select cohort_id, unit_key, quantity from counted.cohorts join counted.units using (product)
        where cohort_id in (select unnest(?::integer[])) order by cohort_id, unit_key""",
        params=[cohorts],
    ).pl()
    cohort, unit_key = units["cohort_id"].to_numpy(), units["unit_key"].to_numpy()
    sides = []
    for period in (AFTER, BEFORE):
        start, end = (periods.usage_on(days, unit_key) for days in periods.edges(cohort, period))
        exposure = units["quantity"] * np.maximum(end - start, 0) * periods.shares[period, cohort]
        sides.append(units.with_columns(label=period, exposure=exposure))
    keys = ["cohort_id", "unit_key", "label"]
    counts = failures.group_by(keys).len("failures")
    return pl.concat(sides).join(counts, on=keys, how="left", maintain_order="left").fill_null(0)


def _log_rank(
    cohorts: list[int],
    with_ages: pl.Series,
    overdispersed: Booleans,
    level: float,
    periods: Periods,
    pieces: pl.DataFrame,
    size: pl.Expr,
) -> pl.DataFrame:
    """Return one row for each cohort, with a status where a side is empty."""
    nobody = pl.DataFrame({"cohort_id": np.repeat(cohorts, 2), "label": np.tile([AFTER, BEFORE], len(cohorts))})
    rows = pl.concat([pieces, nobody], how="diagonal_relaxed").fill_null(strategy="zero")
    cohort, period = rows["cohort_id"].to_numpy(), rows["period"].to_numpy()
    found = compare_lives(
        rows["age"],
        rows["failed"],
        label=rows["label"],
        relative_risk=periods.shares[period, cohort] * np.where(period == AFTER, periods.season_ratio[cohort], 1),
        unit=rows["unit_key"],
        overdispersed=overdispersed,
        **life_arguments(rows, overdispersed.size, level),
    )
    sizes = np.zeros((2, overdispersed.size), dtype=np.int64)
    seen = pieces.group_by("label", "cohort_id").agg(size=size)
    sizes[seen["label"].to_numpy(), seen["cohort_id"].to_numpy()] = seen["size"].to_numpy()
    is_empty = sizes.min(axis=0)[cohorts] == 0
    return as_rows(widened(found, periods.season_variance), _GROUPS).with_columns(
        status=np.select([~np.isin(cohorts, with_ages), is_empty], ["unknown-ages", "no-exposure"], found.status),
        size_a=sizes[AFTER, cohorts],
        size_b=sizes[BEFORE, cohorts],
        season_ratio=periods.season_ratio[cohorts],
    )
