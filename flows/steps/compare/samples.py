"""Compare named samples, such as the columns of a sheet, with no project."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from failflow.flows.steps.compare import _rows
from failflow.models.arrays import Floats
from failflow.models.compare import compare_samples, q_values

TESTS = ("cucconi", "lepage")


def compare_columns(
    samples: dict[str, Floats], *, level: float, false_discovery_rate: float, tests: Sequence[str] | None = None
) -> pl.DataFrame:
    """Test all pairs of the samples. Rows are as in `comparisons`, without product, component, measure and factor."""
    label = np.repeat(np.arange(len(samples)), [len(values) for values in samples.values()])
    values = np.concatenate([np.empty(0), *samples.values()])
    found = compare_samples(values, label=label, pairs_up_to=max(len(samples), 2), level=level)
    rows = _rows(found, list(samples)).drop("cohort_id").filter(pl.col("test").is_in(list(tests or TESTS)))
    q_value = pl.col("p_value").map_batches(lambda p: pl.Series(q_values(p.to_numpy())), pl.Float64).over("test")
    rows = rows.with_columns(q_value=q_value).fill_nan(None)
    return rows.with_columns(is_finding=(pl.col("q_value") <= false_discovery_rate).fill_null(False))
