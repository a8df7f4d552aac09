"""The redundancy vector, and what it alone says of a structure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.structure import Diagram, Structure, diagram_of
from failflow.models.unsolvable import Unsolvable

_MOST_ELEMENTS = 1_000  # From 1,030 on, the binomial coefficients overflow a double.


@dataclass(frozen=True)
class RedundancyVector:
    """``counts[u]`` is the number of ways to lose exactly u elements and still work.

    ``unused`` names the elements whose state never matters. They are counted, since they draw hits.

    >>> bridge = RedundancyVector((1, 5, 8, 2, 0, 0))
    >>> bridge.mean_losses, bridge.smallest_cut, round(bridge.chances(0.1, 0.9)[1], 6)
    (3.0, 2, 0.97848)
    """

    counts: Sequence[int]
    unused: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "counts", tuple(map(int, self.counts)))
        require_size("counts", self.size)
        if any(later > earlier for earlier, later in pairwise([Fraction(1), *self._shares, Fraction(0)])):
            cause = "they are not those of a structure that losses can only harm"
            raise Unsolvable("counts", cause, "Give the number of working states for each number of losses, from 0.")

    @property
    def size(self) -> int:
        return len(self.counts) - 1

    @cached_property
    def _shares(self) -> list[Fraction]:
        return [Fraction(count, math.comb(self.size, lost)) for lost, count in enumerate(self.counts)]

    @cached_property
    def working_share(self) -> Floats:
        """The chance to work after 0, 1, 2, ... random losses."""
        return np.array([float(share) for share in self._shares])

    @cached_property
    def failing_share(self) -> Floats:
        return np.array([float(1 - share) for share in self._shares])

    @property
    def mean_losses(self) -> float:
        """Up to the fatal one, and with it. Infinite if the structure works with nothing left."""
        return math.inf if self.counts[-1] else math.fsum(self.working_share)

    @property
    def survivability_index(self) -> float:
        return self.mean_losses / self.size

    @property
    def smallest_cut(self) -> float:
        """The fewest losses that can be fatal; infinite if none are."""
        return next((lost for lost, share in enumerate(self._shares) if share < 1), math.inf)

    def chances(self, failed: float, working: float) -> tuple[float, float]:
        """The failure probability and the reliability, where each element has these two chances independently."""
        if not (min(failed, working) >= 0 and math.isclose(failed + working, 1)):
            raise Unsolvable("failed", "the two chances do not sum to 1", "Give an element's chances to fail and work.")
        lost = np.arange(self.size + 1)
        losses = np.exp(self._log_ways + special.xlogy(lost, failed) + special.xlogy(self.size - lost, working))
        failure, reliability = float(losses @ self.failing_share), float(losses @ self.working_share)
        return (failure, 1 - failure) if failure < 0.5 else (1 - reliability, reliability)

    @cached_property
    def _log_ways(self) -> Floats:
        return np.array([math.log(math.comb(self.size, lost)) for lost in range(self.size + 1)])


def vector_of_structure(structure: Structure, elements: Sequence[str] | None = None) -> RedundancyVector:
    """``elements``, if given, must name all of the structure's. Any further ones are targets that do no harm."""
    if any(gate.is_standby for gate in structure.gates):
        raise Unsolvable("structure", "standby has no meaning here, as all elements are alike", "Write any(...).")
    further = []
    if elements is not None:
        known, used = set(), set(structure.components)
        for name in elements:
            if name in known:
                raise Unsolvable("elements", f"{name!r} is listed twice", "List each element once.")
            known.add(name)
        for name in structure.components:
            if name not in known:
                cause = f"{name!r} is in the structure, but unknown here"
                raise Unsolvable("elements", cause, "Correct its spelling, or add it to the list.")
        further = [name for name in elements if name not in used]
    require_size("elements" if further else "structure", len(structure.elements) + len(further))
    return vector_of_diagram(diagram_of(structure), further)


def vector_of_diagram(diagram: Diagram, further: Sequence[str] = ()) -> RedundancyVector:
    counts = diagram.working_counts()
    for _ in further:
        counts = [one + other for one, other in pairwise([0, *counts, 0])]
    # A reduced diagram asks about just those elements that can matter.
    asked = set(diagram.order[diagram.level[2:]].tolist())
    unused = [name for index, name in enumerate(diagram.elements) if index not in asked]
    return RedundancyVector(counts, (*unused, *further))


def require_size(argument: str, size: int) -> None:
    if not 1 <= size <= _MOST_ELEMENTS:
        raise Unsolvable(argument, f"it has {max(size, 0):,} elements", f"Give 1 to {_MOST_ELEMENTS:,}.")
