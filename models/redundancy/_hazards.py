"""Each layout's cumulative hazard, -ln R. Blocks in series add, and no chance is ever taken from 1."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.redundancy._design import Design, Layout, Part, switches


def block(needed: int, copies: int, hazard: Floats) -> Floats:
    """The hazard of a block that works while ``needed`` of its ``copies`` do, from that of one copy."""
    if copies == 1:
        return hazard
    spare, failed, working = copies - needed, -np.expm1(-hazard), np.exp(-hazard)
    failure = special.betainc(spare + 1, needed, failed)
    # The factor working ** needed is kept in the exponent, where it cannot underflow.
    rest = sum(float(math.comb(copies, lost)) * failed**lost * working ** (spare - lost) for lost in range(spare + 1))
    return np.where(failure < 0.5, -np.log1p(-np.minimum(failure, 0.5)), needed * hazard - np.log(rest))


class Hazards:
    """A design at some ages."""

    def __init__(self, design: Design, ages: ArrayLike) -> None:
        self._design, self._ages = design, np.asarray(ages, dtype=np.float64)
        with np.errstate(over="ignore"):
            self._elements = [(part.count, part.hazard_of_one(self._ages)) for part in design.elements]
            self._channel = np.sum([count * hazard for count, hazard in self._elements], axis=0)

    def of(self, layout: Layout) -> Floats:
        with np.errstate(over="ignore"):
            if layout.name == "layered":
                return self.layered(layout, layout.layers or 1)
            if layout.is_by_element:
                main = sum(count * block(*layout.group, hazard) for count, hazard in self._elements)
            else:
                main = block(*layout.group, self._channel)
            return np.asarray(main + self._overhead(layout))

    def layered(self, layout: Layout, layers: ArrayLike) -> Floats:
        layers = np.asarray(layers, dtype=np.float64)
        with np.errstate(over="ignore"):
            return layers * (block(2, 3, self._channel / layers) + self._overhead(layout))

    def _overhead(self, layout: Layout) -> Floats | float:
        """That of the voters and switches."""
        design, voter = self._design, layout.voter or self._design.voter
        if not layout.has_voter:
            return switches(design, layout) * self._whole(design.switch) if layout.has_switch else 0.0
        if layout.name == "four-channels":
            return design.outputs * voter.count * block(3, 4, voter.hazard_of_one(self._ages)) if voter else 0.0
        if layout.name == "one-voter":
            return design.outputs * self._whole(voter)
        if layout.name == "reconfiguring":
            return design.outputs * block(2, 3, self._whole(voter) + self._whole(design.switch))
        return design.outputs * block(*layout.group, self._whole(voter))

    def _whole(self, part: Part | None) -> Floats:
        return part.count * part.hazard_of_one(self._ages) if part else np.zeros(self._ages.shape)
