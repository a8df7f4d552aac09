"""The lives of all cohorts, checked and sorted once for every law that is fitted to them."""

import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.batches.memory import once_a_batch
from failflow.models.life._lives import check_lives
from failflow.models.life._sample import Sample


@once_a_batch
def read_lives(connection: DuckDBPyConnection) -> pl.DataFrame:
    """The lives of known age, with a `count` for equal ones. Their fixed order makes sums repeat to the last digit."""
    return connection.sql(
        """select cohort_id, unit_key, entry_age, age, failed, cause is not distinct from 'human' as is_human, count
        from counted.lives where is_age_known"""
    ).pl()


def read_sample(connection: DuckDBPyConnection, is_wanted: pl.Series, level: float) -> tuple[pl.DataFrame, Sample]:
    """The lives of the cohorts that are marked, and their sample."""
    return _read_sample(connection, tuple(is_wanted), level)


@once_a_batch
def _read_sample(
    connection: DuckDBPyConnection, is_wanted: tuple[bool, ...], level: float
) -> tuple[pl.DataFrame, Sample]:
    lives = read_lives(connection)
    if not all(is_wanted):
        lives = lives.filter(pl.Series(is_wanted).gather(lives["cohort_id"]))
    return lives, sample_of(lives, len(is_wanted), level)


def sample_of(lives: pl.DataFrame, groups: int, level: float) -> Sample:
    age, failed, entry_age, count, group = (
        lives[name].to_numpy() for name in ("age", "failed", "entry_age", "count", "cohort_id")
    )
    return Sample(check_lives(age, failed, entry_age, count, group, groups), level)
