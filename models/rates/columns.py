"""Checks and sums on the flat columns that rates and comparisons take."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from failflow.models.arrays import Floats, Integers


def amounts(name: str, values: ArrayLike, *, whole: bool = False) -> Floats:
    """Return values of any shape as floats, refusing those that are negative, missing or infinite."""
    array = np.asarray(values, dtype=np.float64)
    wrong = ~np.isfinite(array) | (array < 0)
    if wrong.any():
        raise ValueError(f"{name} must be finite and not negative, but holds {array[wrong][0]}")
    if whole and (array != np.floor(array)).any():
        raise ValueError(f"{name} must hold whole numbers")
    return array


def row_count(**columns: Floats | Integers) -> int:
    """Return the length that the columns share."""
    shapes = {column.shape for column in columns.values()}
    if len(shapes) > 1 or any(len(shape) != 1 for shape in shapes):
        found = ", ".join(f"{name} {column.shape}" for name, column in columns.items())
        raise ValueError(f"columns must be flat and of one length, but their shapes are {found}")
    return int(shapes.pop()[0])


def codes(name: str, values: ArrayLike, rows: int) -> Integers:
    """Return one integer of 0 or more per row."""
    array = np.asarray(values)
    if array.shape != (rows,):
        raise ValueError(f"{name} must have one value for each of the {rows} rows, but has shape {array.shape}")
    if rows and (array.dtype.kind not in "iub" or array.min() < 0):
        raise ValueError(f"{name} must hold integers of 0 or more")
    return array.astype(np.int64, copy=False)


def group_index(group: ArrayLike | None, groups: int | None, rows: int) -> tuple[Integers, int]:
    """Return each row's group and the number of groups; without an index, all rows are one group."""
    index = np.zeros(rows, dtype=np.int64) if group is None else codes("group", group, rows)
    needed = int(index.max()) + 1 if rows else 0
    if groups is None:
        return index, 1 if group is None else needed
    if groups < needed:
        raise ValueError(f"groups is {groups}, but the group index needs {needed}")
    return index, groups


def tail_area(level: float) -> float:
    """Return the probability outside each end of a two-sided interval."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.9, but is {level}")
    return (1 - level) / 2


def totals(index: Integers, values: NDArray[Any], size: int) -> Floats:
    """Sum the values by index."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = np.nan) -> Floats:
    """Divide where the denominator is positive."""
    top, bottom = np.asarray(numerator, dtype=np.float64), np.asarray(denominator, dtype=np.float64)
    result = np.full(np.broadcast_shapes(top.shape, bottom.shape), otherwise, dtype=np.float64)
    with np.errstate(over="ignore"):
        return np.divide(top, bottom, out=result, where=bottom > 0)
