"""The lives of all cohorts, checked and sorted once for every law that a step fits to them."""

import polars as pl

from failflow.models.life._lives import check_lives
from failflow.models.life._sample import Sample


def sample_of(lives: pl.DataFrame, groups: int, level: float) -> Sample:
    age, failed, entry_age, count, group = (
        lives[name].to_numpy() for name in ("age", "failed", "entry_age", "count", "cohort_id")
    )
    return Sample(check_lives(age, failed, entry_age, count, group, groups), level)
