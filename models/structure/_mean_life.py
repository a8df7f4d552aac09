"""The area under a reliability curve."""

from collections.abc import Callable, Iterable

import numpy as np

from failflow.models.arrays import Floats
from failflow.models.life import Law
from failflow.models.unsolvable import Unsolvable

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_TOLERANCE = 1e-10
_FARTHEST = 690.0  # The logarithm of an age, short of overflow.
_MOST_PANELS = 4_000


def mean_life(reliability: Callable[[Floats], Floats], laws: Iterable[Law]) -> float:
    """Integrate a falling function of age to about 1e-9; infinite if its tail is too long.

    ``laws`` are those of the elements, and tell where the curve may bend.

    >>> round(mean_life(lambda age: np.exp(-(age**2)), [Law(2, 1)]), 9)
    0.886226925
    """
    middles = np.log([law.scale for law in laws] or [1.0])
    reach = np.array([1, 3, 6, 12, 24, 48, 96, 192, 384, 2 * _FARTHEST])
    core = np.linspace(middles.min(), middles.max(), min(int(np.ptp(middles) / 2) + 2, 40))
    edges = np.unique(np.clip([*(core[0] - reach), *core, *(core[-1] + reach)], -_FARTHEST, _FARTHEST))

    def area(log_ages: Floats) -> Floats:
        ages = np.exp(log_ages)
        with np.errstate(over="ignore", under="ignore"):
            return ages * reliability(ages.ravel()).reshape(ages.shape)

    def panels(starts: Floats, ends: Floats) -> Floats:
        halves = (ends - starts) / 2
        return area((starts + halves)[:, None] + halves[:, None] * _NODES) @ _WEIGHTS * halves

    # The curve falls, so age × reliability is a floor under the whole, and each panel's start puts a roof on it.
    heights = area(edges)
    if (tail := _tail(area, edges, heights)) == np.inf:
        return np.inf
    with np.errstate(divide="ignore"):
        matters = np.log(heights[:-1]) + np.diff(edges) > np.log(1e-14 * heights.max())
    starts, ends, total = edges[:-1][matters], edges[1:][matters], tail
    if not starts.size:
        return total
    whole, (before, after) = panels(starts, ends), (heights[:-1][matters], heights[1:][matters])
    while starts.size:
        if starts.size > _MOST_PANELS:
            raise Unsolvable("structure", "its mean life does not converge", "Check the laws for extreme shapes.")
        centres = (starts + ends) / 2
        left, right = np.split(panels(np.append(starts, centres), np.append(centres, ends)), 2)
        middle = area(centres)
        size = max(total + (left + right).sum(), heights.max())
        # A steep fall can hide between a panel's end and its first node, so a panel that holds one is split anyway.
        with np.errstate(over="ignore"):
            is_steep = (before > 20 * after * np.exp(starts - ends)) & (before * (ends - starts) > 1e-13 * size)
        is_done = (abs(left + right - whole) <= _TOLERANCE * size) & ~is_steep
        total += (left + right)[is_done].sum()
        starts, ends, whole, before, after = (
            np.append(first[~is_done], second[~is_done])
            for first, second in ((starts, centres), (centres, ends), (left, right), (before, middle), (middle, after))
        )
    return float(total)


def _tail(area: Callable[[Floats], Floats], edges: Floats, heights: Floats) -> float:
    """What lies beyond the last edge, where only a power of the age can be left."""
    if heights[-1] <= 1e-14 * heights.max():
        return 0.0
    slope = np.log(area(edges[-1:] - 10)[0] / heights[-1]) / 10
    return float(heights[-1] / slope) if slope > 1e-6 else np.inf
