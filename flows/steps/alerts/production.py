"""The month in which each unit was made."""

import logging

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.alerts.alert import month_numbers
from failflow.flows.steps.context import Context
from failflow.transforms.parsing import AmbiguousFormat, clean_text, fold_name, parse_times

log = logging.getLogger("failflow")

_ATTRIBUTES = ("production_date", "build_date", "production_month")


def read_production(connection: DuckDBPyConnection, context: Context, units: pl.DataFrame) -> pl.DataFrame:
    """For each row of `units`: `month` (-1 if unknown), the `attribute` that gave it, if any, and its `text`.

    A product takes the first attribute that dates half of its units, so that two kinds of date are never mixed.
    """
    nothing = pl.lit(None, pl.String)
    made = units.select(
        "unit_key", "product", month=month_numbers(pl.col("in_service_date")), attribute=nothing, text=nothing
    )
    keys = connection.sql("select distinct unnest(map_keys(attributes)) from counted.units order by all").fetchall()
    for key in [key for name in _ATTRIBUTES for (key,) in keys if fold_name(key) == fold_name(name)]:
        values = connection.sql("select unit_key, attributes[?] as value from counted.units", params=[key]).pl()
        text = made.join(values, on="unit_key", how="left", maintain_order="left")["value"]
        try:
            days = parse_times(clean_text(text), date_order=context.settings.formats.date_order)["local"]
        except AmbiguousFormat as error:
            log.warning("The units' %s is not used for alerts: %s. Set date_order in [formats].", key, error.cause)
            continue
        made = made.with_columns(day=days, value=text)
        applies = pl.col("attribute").is_null() & (pl.col("day").is_not_null().mean().over("product") >= 0.5)
        if not made.select(pl.col("day").is_not_null().any()).item():
            log.warning("The units' %s is not used for alerts: it holds no dates. Write them as 2024-03-15.", key)
        made = made.with_columns(
            month=pl.when(applies).then(month_numbers(pl.col("day"))).otherwise("month"),
            text=pl.when(applies).then("value").otherwise("text"),
            attribute=pl.when(applies).then(pl.lit(key)).otherwise("attribute"),
        )
    return made.select(pl.col("month").fill_null(-1).clip(-1), "attribute", "text")
