"""The likelihood of a Kijima model as a function of q alone."""

import numpy as np

from failflow.models.arrays import Floats, Integers
from failflow.models.repair._intervals import Intervals, Kijima
from failflow.models.repair._likelihood import Exposure, Maximum, maximise
from failflow.models.repair._segments import blocks, joined, starts_of

GREATEST_Q = 5.0
# The first two and the last two are close, to tell a maximum at an edge from one near it. In model II, q acts through
# its powers, so long histories need more points near 1.
_STARTS = {
    "kijima-1": np.array([0, 1e-6, 1e-3, 0.015, 0.08, 0.25, 0.55, 1, 2.2, 4.99, GREATEST_Q]),
    "kijima-2": np.array([0, 1e-6, 0.01, 0.1, 0.3, 0.55, 0.78, 0.93, 1, 1.1, 1.5, 2.5, 4.99, GREATEST_Q]),
}
_CACHE_ROWS = 16_000
_FRAILTY_VARIANCES = 2.0 ** np.arange(-7, 4)


class Profile:
    """The best fit at any q, and its values on a grid. Searches run on the square root of q, which is smoother."""

    def __init__(self, intervals: Intervals, model: Kijima, failures: Floats) -> None:
        self.intervals, self.model, self.failures, self.size = intervals, model, failures, failures.size
        starts = _STARTS[model]
        q = np.tile(starts, (self.size, 1))
        if model == "kijima-2":
            # Over a long history q^repairs would overflow, so its limit comes down.
            repairs = np.maximum.reduceat(intervals.rank, starts_of(intervals.sizes))
            shrink = np.minimum(100 / (repairs * np.log10(GREATEST_Q)), 1)
            q = np.where(q > 1, q ** shrink[:, None], q)
        self.roots = np.sqrt(q)
        everyone = np.arange(self.size)
        self.power_law = self.at(np.ones(self.size), everyone, np.ones(self.size), 1e-5)
        self.group = np.repeat(everyone, starts.size)
        self.grid = self.at(self.roots.ravel(), self.group, self.power_law.shape[self.group])
        self.heights = self.grid.log_likelihood.reshape(q.shape)
        self.shapes = self.grid.shape.reshape(q.shape)

    def at(self, root: Floats, group: Integers, start: Floats, tolerance: float = 1e-3) -> Maximum:
        parts = []
        for block in blocks(self.intervals.sizes[group], _CACHE_ROWS):
            rows = self.intervals.of_groups(group[block])
            exposure = Exposure(rows.sizes, rows.virtual_age(self.model, root[block] ** 2), rows.length, rows.items)
            log_ages = exposure.total(rows.failed * exposure.log_end)
            parts.append(vars(maximise(exposure, self.failures[group[block]], log_ages, start[block], tolerance)))
        return Maximum(**joined(parts))

    def constant_rate(self) -> Floats:
        """Return the log-likelihood with a shape of 1."""
        usage = np.add.reduceat(self.intervals.items * self.intervals.length, starts_of(self.intervals.sizes))
        return self.failures * (np.log(self.failures / usage) - 1)

    def frailty_gain(self, root: Floats, fit: Maximum) -> Floats:
        """Return what a fit gains if each history's intensity has a gamma-distributed factor of its own."""
        rows = self.intervals
        exposure = Exposure(rows.sizes, rows.virtual_age(self.model, root**2), rows.length, rows.items)
        part = exposure.terms(fit.shape)[0]
        part *= np.repeat(self.failures / exposure.total(part), rows.sizes)
        first = np.flatnonzero(rows.rank == 0)
        items, seen = rows.items[first], np.add.reduceat(rows.failed, first)
        expected, starts = np.add.reduceat(part, first) / items, np.searchsorted(first, exposure.starts)
        earlier, numbers = rows.rank * (rows.failed > 0), np.arange(rows.rank.max() + 1)
        gains = [
            exposure.total(np.log1p(variance * numbers)[earlier])
            + np.add.reduceat(items * (expected - (seen + 1 / variance) * np.log1p(variance * expected)), starts)
            for variance in _FRAILTY_VARIANCES
        ]
        return np.max(gains, axis=0)


class Search:
    """The profile as a function for SciPy's searches. Each problem starts from the shape that it found last."""

    def __init__(self, profile: Profile, group: Integers, shape: Floats) -> None:
        self.profile, self.group, self.shape = profile, group, shape.copy()

    def height(self, root: Floats, problem: Integers) -> Floats:
        group = self.group[problem]
        is_node = self.profile.roots[group] == root[:, None]
        heights = self.profile.heights[group, is_node.argmax(axis=1)]
        if (new := np.flatnonzero(~is_node.any(axis=1))).size:
            found = self.profile.at(root[new], group[new], self.shape[problem[new]])
            heights[new], self.shape[problem[new]] = found.log_likelihood, found.shape
        return heights
