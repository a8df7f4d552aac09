"""Did a change, such as a retrofit, alter how often parts fail or how long repairs take?"""

from collections.abc import Iterator

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.errors import InputError, did_you_mean
from failflow.flows.steps.compare.periods import AFTER, BEFORE, Periods, find_periods, read_spells
from failflow.flows.steps.compare.rows import as_rows, sample_tests
from failflow.flows.steps.context import Context, life_arguments, read_cohorts
from failflow.flows.steps.usage import read_usage
from failflow.models.arrays import Booleans
from failflow.models.compare import compare_lives, compare_rates, compare_samples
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
    return scopes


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
    hours = compare_samples(
        timed["repair_hours"],
        label=timed["label"],
        group=timed["cohort_id"],
        groups=groups,
        tests=sample_tests(context),
        level=context.level,
    )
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

    spells = read_spells(connection, cohorts)
    pieces = pl.concat(periods.cut(spells, period).with_columns(label=period) for period in (AFTER, BEFORE))
    intensity = _log_rank(pieces, periods, cohorts, spells, overdispersed, context.level)
    # One part can be on both sides, in many pieces, so the sizes count units.
    sizes = np.zeros((2, groups), dtype=np.int64)
    seen = pieces.group_by("label", "cohort_id").agg(pl.col("unit_key").n_unique())
    sizes[seen["label"].to_numpy(), seen["cohort_id"].to_numpy()] = seen["unit_key"].to_numpy()
    lives = periods.cut(spells.filter("is_life"), None).with_columns(
        label=pl.when(pl.col("fitted_day") >= periods.day).then(AFTER).otherwise(BEFORE)
    )
    return {
        "intensity": intensity.with_columns(size_a=sizes[AFTER, cohorts], size_b=sizes[BEFORE, cohorts]),
        "life": _log_rank(lives, periods, cohorts, spells, overdispersed, context.level),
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
    pieces: pl.DataFrame, periods: Periods, cohorts: list[int], spells: pl.DataFrame, robust: Booleans, level: float
) -> pl.DataFrame:
    """Return one row for each cohort, with a status where a side is empty."""
    nobody = pl.DataFrame({"cohort_id": np.repeat(cohorts, 2), "label": np.tile([AFTER, BEFORE], len(cohorts))})
    rows = pl.concat([pieces, nobody], how="diagonal_relaxed").fill_null(0).fill_null(False)
    found = compare_lives(
        rows["age"],
        rows["failed"],
        label=rows["label"],
        reported_share=periods.shares[rows["label"].to_numpy(), rows["cohort_id"].to_numpy()],
        unit=rows["unit_key"],
        overdispersed=robust,
        **life_arguments(rows, robust.size, level),
    )
    status = np.select(
        [~np.isin(found.group, spells["cohort_id"].unique()), np.minimum(found.size_a, found.size_b) == 0],
        ["unknown-ages", "no-exposure"],
        found.status,
    )
    return as_rows(found, _GROUPS).with_columns(status=status)
