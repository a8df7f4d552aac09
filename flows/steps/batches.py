"""Work through the cohorts a few at a time, so that memory does not grow with the fleet."""

from itertools import pairwise

import numpy as np
from duckdb import DuckDBPyConnection

_SPELLS_AT_ONCE = 150_000


def cohort_batches(connection: DuckDBPyConnection) -> list[range]:
    """Runs of whole cohorts that together hold all of them, each with about equally many spells."""
    [(cohorts,)] = connection.execute("select count(*) from counted.cohorts").fetchall()
    counts = connection.sql("select cohort_id, count(*) as spells from counted.spells group by all").pl()
    spells = np.zeros(cohorts, dtype=np.int64)
    spells[counts["cohort_id"].to_numpy()] = counts["spells"].to_numpy()
    firsts = np.unique((spells.cumsum() - spells) // _SPELLS_AT_ONCE, return_index=True)[1]
    return [range(*ends) for ends in pairwise([*firsts.tolist(), cohorts])]


def within(cohorts: range) -> str:
    """The SQL condition on `cohort_id`."""
    return f"cohort_id >= {cohorts.start} and cohort_id < {cohorts.stop}"
