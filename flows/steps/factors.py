"""The attributes of compare_by. A value's label is its number among the whole fleet's."""

import polars as pl
from duckdb import DuckDBPyConnection

_LABELLED = "with labelled as (select unit_key, failure_id, label from counted.factor_values where factor = $1)"


def read_factors(connection: DuckDBPyConnection) -> dict[str, list[str]]:
    """Each attribute's values, in the order of their labels."""
    query = "select factor, list(value order by label) from counted.factor_labels group by factor order by factor"
    return dict(connection.execute(query).fetchall())


def read_labelled(connection: DuckDBPyConnection, factor: str, query: str) -> pl.DataFrame:
    """Run a query that may use `labelled`, where each row gives the label of either a unit or a failure."""
    return connection.sql(f"{_LABELLED} {query}", params=[factor]).pl()
