"""Step `life`: Cox and accelerated-life regression on the attributes that regress_on names."""

import logging
import time
from dataclasses import dataclass

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.errors import InputError, did_you_mean
from failflow.flows.steps.context import Context, columns_of, finite, read_cohorts
from failflow.flows.steps.lives import read_lives
from failflow.models.arrays import Floats
from failflow.models.compare import q_values
from failflow.models.regression import LEAST_FAILURES, MISSING, OTHER, Attribute, LifeRegression, regress_lives
from failflow.warehouse.results import store
from failflow.warehouse.schema.steps.life_factors import LIFE_REGRESSIONS
from failflow.wording import listed

log = logging.getLogger("failflow")

# Numbers with no more distinct values than this, such as plants 1 to 3, are categories.
MOST_NUMBERED_CATEGORIES = 5
ASSUMPTION_LEVEL = 0.05
# lifelines takes nine tenths of the time, and finds the same maximum. With more cohorts, the run goes without it.
MOST_COHORTS_FOR_LIFELINES = 100
_SECONDS_BETWEEN_NOTES = 15


@dataclass(frozen=True)
class _UnitAttribute:
    name: str
    values: Floats  # by unit_key
    is_numeric: bool
    categories: list[str]

    def category(self, number: int) -> str:
        return "" if number == MISSING else "other" if number == OTHER else self.categories[number]


def run(connection: DuckDBPyConnection, context: Context) -> None:
    names = list(dict.fromkeys(context.settings.analysis.regress_on))
    if not names:
        return
    attributes = [_read_attribute(connection, name) for name in names]
    cohorts = read_lives(connection).partition_by("cohort_id")
    is_large = sum(lives["failed"].sum() >= LEAST_FAILURES for lives in cohorts) > MOST_COHORTS_FOR_LIFELINES
    found, noted_at = [], time.monotonic()
    for done, lives in enumerate(cohorts):
        if time.monotonic() - noted_at > _SECONDS_BETWEEN_NOTES:
            log.info("Regressions: %d of %d cohorts done", done, len(cohorts))
            noted_at = time.monotonic()
        unit = lives["unit_key"].to_numpy()
        fits = regress_lives(
            lives["age"].to_numpy(),
            lives["failed"].to_numpy(),
            [Attribute(attribute.values[unit], attribute.is_numeric) for attribute in attributes],
            entry_age=lives["entry_age"].to_numpy(),
            count=lives["count"].to_numpy(),
            unit=unit,
            level=context.level,
            method="newton" if is_large else "lifelines",
        )
        found += [_rows(fit, attributes, lives["cohort_id"][0]) for fit in fits]
    if not found:
        return
    # Each model is one family: both ask the same question, and must not count as two.
    rows = pl.concat(
        family.with_columns(q_value=q_values(family["p_value"].to_numpy()))
        for family in pl.concat(found, how="vertical_relaxed").partition_by("model")
    )
    rows = rows.sort("cohort_id", maintain_order=True).with_columns(
        *finite("ratio_upper"),
        is_finding=pl.col("q_value") <= context.settings.analysis.false_discovery_rate,
        measure=pl.col("model").replace_strict({"cox": "hazard-ratio", "weibull-aft": "time-ratio"}),
        assumption=pl.when(pl.col("model_p_value") <= ASSUMPTION_LEVEL)
        .then(pl.lit("rejected"))
        .when(pl.col("model_p_value").is_not_nan())
        .then(pl.lit("not-rejected")),
    )
    is_approximate = read_cohorts(connection)["is_approximate"][rows["cohort_id"]]
    store(connection, LIFE_REGRESSIONS, rows.with_columns(is_approximate))


def _read_attribute(connection: DuckDBPyConnection, name: str) -> _UnitAttribute:
    units = connection.sql(
        r"""select unit_key, attributes[?] as spelling,
            nullif(lower(trim(regexp_replace(spelling, '\s+', ' ', 'g'))), '') as key
        from counted.units""",
        params=[name],
    ).pl()
    values = np.full(units["unit_key"].to_numpy().max(initial=0) + 1, np.nan)
    given = units.drop_nulls("key")
    if given.is_empty() and not units.is_empty():
        raise _no_such_attribute(connection, name)
    numbers = given["key"].cast(pl.Float64, strict=False).to_numpy()
    if np.isfinite(numbers).all() and np.unique(numbers).size > MOST_NUMBERED_CATEGORIES:
        values[given["unit_key"].to_numpy()] = numbers
        return _UnitAttribute(name, values, True, [])
    values[given["unit_key"].to_numpy()] = given["key"].rank("dense").to_numpy() - 1
    spellings = given.group_by("key", "spelling").len().sort("key", "len", "spelling", descending=[False, True, False])
    usual = spellings.unique("key", keep="first", maintain_order=True)["spelling"]
    return _UnitAttribute(name, values, False, usual.to_list())


def _no_such_attribute(connection: DuckDBPyConnection, name: str) -> InputError:
    known = connection.sql(
        """select distinct entry.key from (select unnest(map_entries(attributes)) as entry from counted.units)
        where entry.value is not null order by all"""
    ).pl()["key"]
    others = [key for key in known if key != name]
    return InputError(
        "failflow.toml, [analysis] regress_on",
        f"no unit has an attribute {name!r}",
        f"{did_you_mean(name, others)}Name a further column of the units{': ' if others else ''}{listed(others)}.",
    )


def _rows(fit: LifeRegression, attributes: list[_UnitAttribute], cohort_id: int) -> pl.DataFrame:
    of_terms = [attributes[number] for number in fit.attribute]
    return pl.select(
        **columns_of(fit, "model", "ratio", "ratio_lower", "ratio_upper", "standard_error", "p_value", "status"),
        **columns_of(fit, "assumption_p_value", "model_p_value", "shape", "term_lives", "term_failures", "lives"),
        **columns_of(fit, "failures", "lives_with_missing_values", "lives_in_rare_categories"),
        **columns_of(fit, "method", "bounds_method", "level"),
        cohort_id=pl.lit(cohort_id),
        attribute=pl.Series([attribute.name for attribute in of_terms]),
        is_numeric=pl.Series([attribute.is_numeric for attribute in of_terms]),
        category=pl.Series(list(map(_UnitAttribute.category, of_terms, fit.category))),
        reference=pl.Series(list(map(_UnitAttribute.category, of_terms, fit.reference))),
    )
