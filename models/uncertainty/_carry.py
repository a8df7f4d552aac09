"""From the edges of several estimates' confidence regions to a range for figures that depend on them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats
from failflow.models.unsolvable import Unsolvable

Value = TypeVar("Value", covariant=True)


@dataclass(frozen=True, eq=False)
class Uncertain(Generic[Value]):
    """An estimate, with ``edge``: other values, around the edge of its confidence region. A known value has none.

    None among them stands for a direction in which the data set no limit.
    """

    value: Value
    edge: tuple[Value | None, ...] = ()


class Range(NamedTuple):
    """NaN where the range cannot be told."""

    lower: Floats
    upper: Floats


def carry(figures: Callable[..., ArrayLike], *inputs: Uncertain[Any]) -> Range | None:
    """Return the range of each of ``figures(*values)``, or None where all inputs are known.

    Each estimate goes around its edge while the others stay, which gives its profile-likelihood bounds. Different
    estimates count as independent; one object that is given twice is one estimate.

    >>> carry(lambda rate: 1 / rate, Uncertain(2.0, (1.0, 4.0)))
    Range(lower=array(0.25), upper=array(1.))
    """
    estimates = [estimate for estimate in dict.fromkeys(inputs) if estimate.edge]
    if not estimates:
        return None
    best = np.asarray(figures(*(estimate.value for estimate in inputs)), dtype=np.float64)

    def moved(estimate: Uncertain[Any], value: object) -> Floats:
        if value is not None:
            try:
                return np.asarray(figures(*(value if other is estimate else other.value for other in inputs)), float)
            except Unsolvable:
                pass
        return np.full(best.shape, np.nan)

    return combined(best, (np.array([moved(estimate, value) for value in estimate.edge]) for estimate in estimates))


def combined(best: Floats, edges: Iterable[Floats]) -> Range:
    """Add the distances to each independent estimate's bounds in squares: of logarithms, where all have one sign.

    Each of ``edges`` holds the figures along one estimate's edge, on its first axis.
    """
    ends = np.array([(np.minimum(edge.min(axis=0), best), np.maximum(edge.max(axis=0), best)) for edge in edges])
    lower, upper = ends[:, 0], ends[:, 1]
    if len(ends) == 1:
        return Range(np.asarray(lower[0]), np.asarray(upper[0]))
    sign = np.sign(best)
    is_ratio = np.where(sign > 0, lower >= 0, upper <= 0).all(axis=0) & (sign != 0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        below, above = (
            np.sqrt((np.where(is_ratio, np.log(end / best), end - best) ** 2).sum(axis=0)) for end in (lower, upper)
        )
        least = np.where(is_ratio, best * np.exp(-sign * below), best - below)
        greatest = np.where(is_ratio, best * np.exp(sign * above), best + above)
    return Range(np.where(np.isinf(best), lower.min(axis=0), least), np.where(np.isinf(best), best, greatest))
