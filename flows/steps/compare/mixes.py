"""Do the groups of each compare_by attribute differ in their mix of causes, severities or failure modes?"""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.compare.rows import adjusted, at_most
from failflow.flows.steps.context import Context, columns_of
from failflow.flows.steps.factors import read_factors, read_labelled
from failflow.models.compare import Mixes, compare_mixes
from failflow.warehouse.results import store
from failflow.warehouse.schema.steps.compare import MIX_COMPARISONS, MIX_COUNTS

_MEASURES = ("cause", "severity", "failure_mode")
_WORDS = (
    *("none", "negligible", "cosmetic", "trivial", "very low", "low", "minor", "marginal", "medium", "moderate"),
    *("significant", "high", "major", "very high", "serious", "severe", "hazardous", "critical", "catastrophic"),
)
_NUMERALS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x")
_MOST_NAMED = 8


def run(connection: DuckDBPyConnection, context: Context) -> None:
    found = list(_each_mix(connection, context))
    if not found:
        return
    tests, counts = (pl.concat(part).sort("cohort_id", maintain_order=True) for part in zip(*found, strict=True))
    tests = tests.with_columns(q_value=adjusted("p_value", "measure")).with_columns(
        is_finding=at_most("q_value", context.settings.analysis.false_discovery_rate)
    )
    store(connection, MIX_COMPARISONS, tests)
    store(connection, MIX_COUNTS, counts)


def _each_mix(connection: DuckDBPyConnection, context: Context) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    for factor, values in read_factors(connection).items():
        # A cause that nobody knows is no kind of cause: a depot that records fewer would otherwise stand out.
        failures = read_labelled(
            connection,
            factor,
            """select cohort_id, failures.unit_key, label, nullif(cause, 'unknown') as cause, severity, failure_mode
            from counted.failures join labelled using (failure_id)""",
        )
        for measure in _MEASURES:
            stated = failures.drop_nulls(measure)
            names, numbers, is_ordered = _categories(stated[measure], may_have_order=measure == "severity")
            if measure == factor or len(names) < 2:
                continue
            mixes = compare_mixes(
                stated[measure].replace_strict(numbers, return_dtype=pl.Int64),
                label=stated["label"],
                unit=stated["unit_key"],
                ordered=is_ordered,
                group=stated["cohort_id"],
                level=context.level,
            )
            shared = {"measure": pl.lit(measure), "factor": pl.lit(factor), "level": pl.lit(context.level)}
            yield (
                _tests(mixes).with_columns(is_ordered=is_ordered, **shared),
                _counts(mixes, values, names).with_columns(**shared),
            )


def _categories(column: pl.Series, *, may_have_order: bool) -> tuple[list[str], dict[str, int], bool]:
    """Return the categories' usual spellings, each spelling's number among them, and whether that is their order."""
    spellings: dict[str, list[str]] = {}
    counts = column.rename("text").value_counts().sort("count", "text", descending=[True, False])
    for text in counts["text"]:
        spellings.setdefault(" ".join(text.lower().split()), []).append(text)
    order = _in_order(sorted(spellings)) if may_have_order else None
    keys = order or sorted(spellings)
    numbers = {text: number for number, key in enumerate(keys) for text in spellings[key]}
    return [spellings[key][0] for key in keys], numbers, order is not None


def _in_order(names: list[str]) -> list[str] | None:
    """Sort severities, if they are all known words, Roman numerals, letters, or texts with one number each."""
    for scale in (_WORDS, _NUMERALS, tuple("abcdefgh")):
        if set(names) <= set(scale):
            return sorted(names, key=scale.index)
    found = {name: re.findall(r"\d+(?:[.,]\d+)?", name) for name in names}
    if all(len(numbers) == 1 for numbers in found.values()):
        return sorted(names, key=lambda name: float(found[name][0].replace(",", ".")))
    return None


def _tests(mixes: Mixes) -> pl.DataFrame:
    return pl.select(
        **columns_of(mixes, "statistic", "degrees_of_freedom", "least_expected", "design_effect", "method", "status"),
        **columns_of(mixes, "p_value", "large_sample_p_value", "effect", "effect_lower", "effect_upper"),
        **columns_of(mixes, failures="size", groups="labels", categories="columns"),
        cohort_id=np.arange(mixes.size.size),
    ).filter(pl.col("failures") > 0)


def _counts(mixes: Mixes, values: list[str], names: list[str]) -> pl.DataFrame:
    name, others = pl.col("name"), pl.len().cast(pl.Int64) - _MOST_NAMED
    more = pl.when(others > 0).then(pl.format(" + {} more", others)).otherwise(pl.lit(""))
    columns = (
        pl.DataFrame({"column": mixes.category_column, "name": pl.Series(names)[mixes.category]})
        .group_by("column")
        .agg(category=name.head(_MOST_NAMED).str.join(" + ") + more)
        .sort("column")
    )
    cells = mixes.cells
    return pl.select(
        **columns_of(cells, "expected", "residual", "share", "share_lower", "share_upper"),
        **columns_of(cells, cohort_id="group", failures="count"),
        group_name=pl.Series(values)[cells.label],
        category=columns["category"][cells.column],
        category_number=cells.column - (np.cumsum(mixes.columns) - mixes.columns)[cells.group] + 1,
    )
