"""Cut the cohorts into batches."""

from itertools import pairwise

import numpy as np
from duckdb import DuckDBPyConnection

_MOST_SPELLS = 1_000_000  # Larger batches are no faster.
_FEWEST_SPELLS = 50_000
_BYTES_A_SPELL = 400  # At the peak of the hungriest step.
_SPELLS_A_COHORT = 500  # What a cohort costs by itself, chiefly for its forecast.


def spells_within(gib: float) -> int:
    return min(_MOST_SPELLS, max(_FEWEST_SPELLS, int(gib * 2**30 / _BYTES_A_SPELL)))


def cohort_batches(
    connection: DuckDBPyConnection, *, most: int = _MOST_SPELLS, workers: int = 1, least: int = 1
) -> list[range]:
    """Runs of cohorts that hold all of them, with about equal work in each. An assembly stays with its parts.

    A batch has about ``most`` spells at most. The ``workers`` get equally many, unless one would hold under ``least``.
    """
    spells = connection.sql("select spells from counted.cohort_sizes order by cohort_id").pl()["spells"].to_numpy()
    work = spells + _SPELLS_A_COHORT
    cohorts, total = len(work), int(work.sum())
    needed = -(-total // most)
    count = min(cohorts, max(needed, min(-(-needed // workers) * workers, total // least)))
    if count <= 1:
        return [range(cohorts)]
    pairs = connection.sql("select cohort_id, member_id from counted.members").pl().to_numpy()
    reach = np.arange(cohorts)
    np.maximum.at(reach, pairs.min(axis=1), pairs.max(axis=1))
    cuts = np.append(0, np.flatnonzero(np.maximum.accumulate(reach) == np.arange(cohorts)) + 1)
    before = np.append(0, work.cumsum())[cuts]
    nearest = np.interp(np.arange(count + 1) * total / count, before, np.arange(len(cuts))).round().astype(np.int64)
    return [range(*ends) for ends in pairwise(cuts[np.unique(nearest)].tolist())]


def within(cohorts: range) -> str:
    """The SQL condition on `cohort_id`."""
    return f"cohort_id >= {cohorts.start} and cohort_id < {cohorts.stop}"
