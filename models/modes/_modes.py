"""Checks a table of lives whose failures have modes."""

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Integers
from failflow.models.life._lives import Lives, check_lives


def check_modes(
    age: ArrayLike,
    failed: ArrayLike,
    mode: ArrayLike,
    entry_age: ArrayLike | None,
    count: ArrayLike | None,
    group: ArrayLike | None,
    groups: int | None,
) -> tuple[Lives, Integers]:
    """The rows with a positive count, and their modes: -1 for a suspension."""
    rows = check_lives(age, failed, entry_age, count, group, groups)
    modes, has_failed = np.asarray(mode, dtype=np.float64), np.asarray(failed, dtype=np.float64) == 1
    if modes.shape != has_failed.shape:
        raise ValueError(f"mode must have one value for each of the {has_failed.size} ages, not shape {modes.shape}")
    if not (valid := ~has_failed | ((modes >= 0) & (modes < 2**31) & (modes == np.floor(modes)))).all():
        raise ValueError(f"a failure's mode must be a whole number from 0: see row {np.argmin(valid)} (counted from 0)")
    kept = slice(None) if count is None else np.asarray(count, dtype=np.float64) > 0
    return rows, np.where(has_failed, modes, -1).astype(np.int64)[kept]
