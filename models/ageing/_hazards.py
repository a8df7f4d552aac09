"""A law's cumulative hazards at any age."""

import numpy as np

from failflow.models.ageing._law import EDGES, WIDTHS, AgeingLaw
from failflow.models.ageing._table import BINS
from failflow.models.arrays import Floats, Integers

_GREATEST_LOG = 200.0


class Hazards:
    """The hazard of failure, and that of being replaced, whether for a failure or without one."""

    def __init__(self, law: AgeingLaw, shape: Floats, factor: float) -> None:
        self._law, self._shape, self._factor = law, shape, factor
        self._height = factor * law.known_rate * law.oldest * law.height(shape)
        self.at_seen_age = self._height * np.nan_to_num(law.seen_age / law.oldest) ** shape
        in_bins = law.removal_rate[:, :BINS] * WIDTHS
        self._removed_below = np.cumsum(in_bins, axis=1) - in_bins
        self._has_removals = in_bins.any(axis=1)

    def up_to(self, group: Integers, age: Floats) -> tuple[Floats, Floats]:
        """Both, cumulated to ages of (node, cell)."""
        law = self._law
        age = age / law.oldest[group]
        logarithm = self._shape[group] * np.log(np.maximum(age, 1e-300))
        failing = self._height[group] * np.exp(np.clip(logarithm, -600, _GREATEST_LOG))
        renewing = law.renewed_share[group] * failing
        if (some := self._has_removals[group]).any():
            group, age = group[some], age[:, some]
            bins = np.minimum(np.sqrt(age) * BINS, BINS - 1).astype(np.int64)
            removed = self._removed_below[group, bins] + law.removal_rate[group, bins] * (age - EDGES[bins])
            renewing[:, some] += removed * law.oldest[group]
        return failing, renewing

    def of_unknown(self, group: Integers, usage: Floats) -> tuple[Floats, Floats]:
        """Both, over some usage of parts of unknown age."""
        failing = self._factor * self._law.unknown_rate[group] * usage
        return failing, self._law.renewed_share[group] * failing + self._law.removal_rate[group, BINS] * usage
