"""Each unit's window and failures, on the unit's own age. The steps `rates` and `repair` both read them."""

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.models.arrays import Integers
from failflow.models.repair import Histories, failure_histories


def read_units(connection: DuckDBPyConnection) -> pl.DataFrame:
    """One row for each unit of each cohort and assembly. With no register, ages count from the first record."""
    cohorts = connection.sql("select cohort_id, product, quantity from counted.cohorts order by cohort_id").pl()
    units = connection.sql(
        """select product, unit_key, days, is_age_known, if(is_age_known, units.entry_age, 0) as entry_age,
            units.exit_age - if(is_age_known, 0, units.entry_age) as exit_age
        from counted.units as units order by unit_key"""
    ).pl()
    return cohorts.join(units, on="product", maintain_order="left_right").drop("product")


def read_failures(connection: DuckDBPyConnection) -> pl.DataFrame:
    """The failures of each cohort and assembly, by unit and age."""
    return connection.sql(
        """select members.cohort_id, unit_key, failures.age - if(is_age_known, 0, entry_age) as age, repair_hours, cost,
            failure_date, not is_age_known and failure_date = entry_date as opens_window,
            failure_date = exit_date as closes_window
        from counted.failures as failures
        join counted.members on members.member_id = failures.cohort_id
        join counted.units using (unit_key)
        order by members.cohort_id, unit_key, failures.age, failure_id"""
    ).pl()


def unit_rows(units: pl.DataFrame, failures: pl.DataFrame) -> Integers:
    """Return each failure's row among the units."""
    key = pl.col("cohort_id").cast(pl.Int64) * 2**32 + pl.col("unit_key")
    known, sought = (rows.select(key).to_series().to_numpy() for rows in (units, failures))
    return np.searchsorted(known, sought)


def unit_histories(units: pl.DataFrame, failures: pl.DataFrame, groups: int) -> Histories:
    return failure_histories(
        units["exit_age"],
        unit_rows(units, failures),
        failures["age"],
        entry_age=units["entry_age"],
        items=units["quantity"],
        group=units["cohort_id"],
        groups=groups,
    )
