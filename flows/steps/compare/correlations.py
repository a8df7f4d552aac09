"""Which of the figures and attributes that the settings name move together, over each product's units?"""

from collections.abc import Iterator
from itertools import combinations

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.errors import InputError, did_you_mean
from failflow.flows.steps.compare.rows import adjusted, at_most
from failflow.flows.steps.context import Context, columns_of
from failflow.models.compare import correlate, holm_p_values
from failflow.transforms.parsing import AmbiguousFormat, fold_name, parse_numbers
from failflow.transforms.storing import append
from failflow.warehouse.schema.steps.compare import CORRELATIONS

_PLACE = "failflow.toml, [analysis] correlate"
_OF_UNITS = ("pace", "age")
_OF_FAILURES = ("failure_rate", "cost_rate", "cost", "repair_hours")

# A scope is one cohort, or a whole product where that has several. Decimals add up alike in any order.
_FIGURES = """
with held as (
    select cohort_id, product, component, count(*) over (partition by product) > 1 as is_part
    from counted.cohorts where has_items
),
scopes as (
    select *, dense_rank() over (order by product, component nulls first) - 1 as scope
    from (from held union all select cohort_id, product, null, false from held where is_part)
),
failed as (
    select
        scope, unit_key, count(*) as failures,
        sum(cost::decimal(38, 6))::double / count(cost) as cost,
        sum(repair_hours::decimal(38, 12))::double / count(repair_hours) as repair_hours
    from counted.failures join scopes using (cohort_id) group by all
)
select
    scope, product, component, is_part, unit_key,
    if(usage_source = 'product-median', null, pace)::double as pace,
    if(is_age_known, exit_age, null)::double as age,
    coalesce(failures, 0) / nullif(exit_age - entry_age, 0) as failure_rate,
    if(failures is null, 0, failures * cost) / nullif(exit_age - entry_age, 0) as cost_rate,
    cost, repair_hours
from (select distinct scope, product, component, is_part from scopes where $by_component or not is_part)
join counted.units using (product) left join failed using (scope, unit_key)
order by scope, unit_key
"""


def run(connection: DuckDBPyConnection, context: Context) -> None:
    if not context.settings.analysis.correlate:
        return
    names, attributes = _resolve(connection, context)
    of_failures = set(names) & set(_OF_FAILURES) - attributes.keys()
    figures = connection.sql(_FIGURES, params={"by_component": bool(of_failures)}).pl()
    keys = figures.select("unit_key")
    values = {
        name: keys.join(attributes[name], on="unit_key", how="left", maintain_order="left")["value"]
        if name in attributes
        else figures[name]
        for name in names
    }
    rows = pl.concat(_each_pair(figures, values, of_failures, context.level)).sort("scope", maintain_order=True)
    rows = rows.with_columns(
        holm_p_value=adjusted("p_value", "is_part", rule=holm_p_values),
        q_value=adjusted("p_value", "is_part"),
        robust_q_value=adjusted("robust_p_value", "is_part"),
    ).with_columns(is_finding=at_most("robust_q_value", context.settings.analysis.false_discovery_rate))
    # A whole product is no cohort, so these rows name their product themselves.
    rows = rows.select(column.name for column in CORRELATIONS.columns).fill_nan(None)
    append(connection, f"results.{CORRELATIONS.name}", rows)


def _resolve(connection: DuckDBPyConnection, context: Context) -> tuple[list[str], dict[str, pl.DataFrame]]:
    """Return the names as the warehouse spells them, and the values of those that are attributes."""
    found = connection.execute("select distinct unnest(map_keys(attributes)) from counted.units order by all")
    own = [name for (name,) in found.fetchall()]
    # The user's own column goes before a figure of the same name.
    known = {fold_name(name): name for name in (*_OF_UNITS, *_OF_FAILURES, *own)}
    for name in context.settings.analysis.correlate:
        if fold_name(name) not in known:
            raise InputError(
                _PLACE,
                f"{name!r} is no attribute of units",
                f"{did_you_mean(name, known.values())}Name a numeric column of the units, "
                f"or one of {', '.join((*_OF_UNITS, *_OF_FAILURES))}.",
            )
    names = list(dict.fromkeys(known[fold_name(name)] for name in context.settings.analysis.correlate))
    if len(names) < 2:
        raise InputError(_PLACE, f"it names only {names[0]!r}", "Name at least two, such as that and failure_rate.")
    return names, {name: _numbers(connection, context, name) for name in names if name in own}


def _numbers(connection: DuckDBPyConnection, context: Context, name: str) -> pl.DataFrame:
    """Text among the numbers counts as missing, unless it is most of the column."""
    units = connection.sql(
        "select unit_key, attributes[$1] as text from counted.units where text is not null order by unit_key",
        params=[name],
    ).pl()
    settings = context.settings
    marks = [source.decimal for source in settings.sources if source.kind == "units" and source.decimal]
    try:
        # Its file is not known here. Whether 1.234 is a fraction or a thousand matters only beside a value such as
        # 900, and a decimal comma elsewhere in the column still decides.
        values = parse_numbers(units["text"], decimal=marks[0] if marks else settings.formats.decimal, separator=",")
    except AmbiguousFormat as error:
        raise InputError(f"{_PLACE}, {name!r}", error.cause, error.remedy) from None
    if 2 * values.null_count() > len(values):
        example = units["text"].filter(values.is_null())[0]
        raise InputError(
            _PLACE, f"{name!r} holds text, such as {example!r}", "Name it in [fleet] compare_by to compare its groups."
        )
    return units.select("unit_key", value=values)


def _each_pair(
    figures: pl.DataFrame, values: dict[str, pl.Series], of_failures: set[str], level: float
) -> Iterator[pl.DataFrame]:
    scopes = figures.select("scope", "product", "component", "is_part").unique("scope").sort("scope")
    for first, second in combinations(values, 2):
        # Two figures of the unit itself are the same for all its components.
        by_component = bool({first, second} & of_failures)
        kept = ~figures["is_part"] | by_component
        found = correlate(
            values[first].filter(kept),
            values[second].filter(kept),
            group=figures["scope"].filter(kept),
            groups=len(scopes),
            level=level,
        )
        yield scopes.with_columns(
            **columns_of(found, "status", "level", units="size"),
            **columns_of(found.pearson, "p_value", pearson="coefficient", pearson_lower="lower", pearson_upper="upper"),
            **columns_of(found.robust, robust_lower="lower", robust_upper="upper", robust_p_value="p_value"),
            **columns_of(found.spearman, spearman="coefficient", spearman_p_value="p_value"),
            **columns_of(found.spearman, spearman_lower="lower", spearman_upper="upper"),
            variable_a=pl.lit(first),
            variable_b=pl.lit(second),
        ).filter(~pl.col("is_part") | by_component)
