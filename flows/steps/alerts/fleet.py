"""The cohorts, units and failures that the searches share."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.alerts.alert import month_numbers
from failflow.flows.steps.context import read_cohorts
from failflow.models.arrays import Floats, Integers

RECENT_DAYS = 365


@dataclass(frozen=True)
class Fleet:
    """A *share* is one unit's part of one cohort. `group` and `unit` have a row for each, in the cohorts' order."""

    cohorts: pl.DataFrame
    units: pl.DataFrame  # In the order of their products.
    failures: pl.DataFrame  # In the order of their cohorts.
    members: pl.DataFrame
    group: Integers
    unit: Integers  # A row of `units`.
    row_of_unit: Integers  # By unit_key.
    offset: Integers  # By cohort: a share's row less its unit's.

    def share(self, rows: pl.DataFrame) -> Integers:
        """The share of each row with a `cohort_id` and a `unit_key`."""
        return self.offset[rows["cohort_id"].to_numpy()] + self.row_of_unit[rows["unit_key"].to_numpy()]

    def count(self, failures: pl.DataFrame) -> Floats:
        return np.bincount(self.share(failures), minlength=len(self.group)).astype(np.float64)

    def shares_of(self, cohort: int) -> Integers:
        return np.arange(*np.searchsorted(self.group, [cohort, cohort + 1]))

    def failures_of(self, cohort: int) -> pl.DataFrame:
        start, stop = self.failures["cohort_id"].to_numpy().searchsorted(np.array([cohort, cohort + 1], np.int32))
        return self.failures[int(start) : int(stop)]

    @property
    def with_items(self) -> Integers:
        return np.flatnonzero(self.cohorts["has_items"].to_numpy())


def read_fleet(connection: DuckDBPyConnection) -> Fleet:
    cohorts = read_cohorts(connection)
    units = connection.sql(
        """select unit_key, unit_id, product, in_service_date, retired_date
        from counted.units semi join counted.cohorts using (product) order by product, unit_key"""
    ).pl()
    failures = connection.sql("select cohort_id, unit_key, failure_date from counted.failures order by cohort_id").pl()
    failures = failures.with_columns(month=month_numbers(pl.col("failure_date"))).rechunk()
    members = connection.sql("from counted.members order by all").pl()

    products = units.with_row_index().group_by("product").agg(start=pl.min("index"), size=pl.len())
    spans = cohorts.join(products, on="product", how="left", maintain_order="left").fill_null(0)
    size = spans["size"].to_numpy().astype(np.int64) * cohorts["has_items"].to_numpy()
    offset = size.cumsum() - size - spans["start"].to_numpy()
    group = np.repeat(np.arange(len(cohorts)), size)
    keys = units["unit_key"].to_numpy()
    row_of_unit = np.zeros(keys.max(initial=0) + 1, dtype=np.int64)
    row_of_unit[keys] = np.arange(len(units))
    return Fleet(cohorts, units, failures, members, group, np.arange(len(group)) - offset[group], row_of_unit, offset)
