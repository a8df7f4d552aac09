"""Cut the cohorts into batches."""

from collections.abc import Sequence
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
    connection: DuckDBPyConnection, *, most: int = _MOST_SPELLS, shares: Sequence[float] = (1,), least: int = 1
) -> list[range]:
    """Runs of cohorts that hold all of them. An assembly stays with its parts.

    Workers take the batches in turn, and each has its entry of ``shares`` of the work. They get equally many batches,
    unless one would hold under ``least`` spells. A batch has about ``most`` at most.
    """
    spells = connection.sql("select spells from counted.cohort_sizes order by cohort_id").pl()["spells"].to_numpy()
    work = spells + _SPELLS_A_COHORT
    cohorts, total, workers = len(work), int(work.sum()), len(shares)
    needed = -(-total // most)
    count = min(cohorts, max(needed, min(-(-needed // workers) * workers, total // least)))
    if count <= 1:
        return [range(cohorts)]
    pairs = connection.sql("select cohort_id, member_id from counted.members").pl().to_numpy()
    reach = np.arange(cohorts)
    np.maximum.at(reach, pairs.min(axis=1), pairs.max(axis=1))
    cuts = np.append(0, np.flatnonzero(np.maximum.accumulate(reach) == np.arange(cohorts)) + 1)
    before = np.append(0, work.cumsum())[cuts]
    wanted = np.append(0, np.resize(shares, count).cumsum())
    nearest = np.interp(wanted / wanted[-1] * total, before, np.arange(len(cuts))).round().astype(np.int64)
    return [range(*ends) for ends in pairwise(cuts[np.unique(nearest)].tolist())]


def within(cohorts: range) -> str:
    """The SQL condition on `cohort_id`."""
    return f"cohort_id >= {cohorts.start} and cohort_id < {cohorts.stop}"
