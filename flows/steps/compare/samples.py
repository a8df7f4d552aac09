"""Compare named samples, such as the columns of a sheet, with no project."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from failflow.flows.steps.compare.rows import PRIMARY_TESTS, adjusted, as_rows, at_most
from failflow.models.arrays import Floats
from failflow.models.compare import SAMPLE_TESTS, compare_samples
from failflow.warehouse.schema.steps.compare import COMPARISONS

TESTS = SAMPLE_TESTS


def compare_columns(
    samples: dict[str, Floats], *, level: float, false_discovery_rate: float, tests: Sequence[str] | None = None
) -> pl.DataFrame:
    """Test all pairs of the samples that hold a value. Rows are as in `comparisons`, less the columns of a project.

    Cucconi's and Lepage's tests decide; where neither is asked for, the first that is.
    """
    names = tuple(tests or TESTS)
    found = compare_samples(
        np.concatenate([np.empty(0), *samples.values()]),
        label=np.repeat(np.arange(len(samples)), [len(values) for values in samples.values()]),
        tests=names,
        pairs_up_to=max(len(samples), 2),
        level=level,
        stop_early=False,
    )
    primary = [name for name in names if name in PRIMARY_TESTS] or [names[0]]
    rows = (
        as_rows(found, list(samples))
        .with_columns(q_value=adjusted("p_value", "test"), is_primary=pl.col("test").is_in(primary))
        .with_columns(
            pl.col("method").replace("", None),
            is_finding=at_most("q_value", false_discovery_rate) & pl.col("is_primary"),
        )
    )
    return rows.select(column.name for column in COMPARISONS.columns if column.name in rows.columns).fill_nan(None)
