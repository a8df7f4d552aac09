"""Kijima's model I by its integral equation.

The last failure before t lies at some u, after which the item survived. So F(t) = ∫₀ᵗ s(t, u) dM(u), with
s(t, u) = R(t - (1 - q) u) / R(q u). Taking dM as even within each cell of a grid makes that a triangular system.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from failflow.models.arrays import Floats
from failflow.models.life import Law
from failflow.models.renewal._curve import MOST_FAILURES, Renewal, checked_ages, too_many_failures
from failflow.models.unsolvable import Unsolvable

_FEWEST_CELLS, _MOST_CELLS = 32, 2**17
_MOST_EVALUATIONS = 150_000_000
_BLOCK = 64
_FORGOTTEN = -45.0  # A cell whose log survival has fallen this far no longer matters.
_TWO_POINTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
# Next to the diagonal s can fall steeply or have a cusp, so those cells get panels that shrink towards their end.
_ENDS = np.append(0, 4.0 ** np.arange(-9, 1))
_GAUSS = np.polynomial.legendre.leggauss(8)
_BEFORE_END = (_ENDS[:-1, None] + np.diff(_ENDS)[:, None] * (_GAUSS[0] + 1) / 2).ravel()
_WEIGHTS = (np.diff(_ENDS)[:, None] * _GAUSS[1] / 2).ravel()


def solve_renewal(law: Law, ages: ArrayLike, *, q: float = 0.0, tolerance: float = 1e-4) -> Renewal:
    """Return the expected failures by each age, and their intensity, when a repair at age u leaves virtual age q u.

    q = 0 is replacement, and q = 1 minimal repair. The grid is doubled, and each two are extrapolated, until two such
    results differ by half of ``tolerance`` in the failures, and of ten times that in the intensity (both relative).
    That difference is the error given. An intensity under a thousandth of its mean counts as that much.

    >>> solve_renewal(Law(4, 2), 3, q=0.5).expected_failures.round(4)
    array([1.93])
    """
    wanted = checked_ages(ages, q)
    if not 1e-8 <= tolerance <= 1e-2:
        raise Unsolvable("tolerance", f"{tolerance:g} is out of range", "Give a number from 1e-8 to 0.01.")
    grid = _Grid(law, q, float(wanted.max()))
    cells = grid.first_size()
    coarse, earlier = grid.curve(cells, wanted), None
    while 2 * cells <= _MOST_CELLS and grid.evaluations + 4 * grid.last_evaluations <= _MOST_EVALUATIONS:
        cells *= 2
        fine = grid.curve(cells, wanted)
        coarse, found = fine, np.maximum(fine + (fine - coarse) / 3, 0)
        if earlier is not None:
            failures, intensity = found
            error = np.abs(found - earlier)
            allowed = tolerance / 2 * np.array([failures, 10 * np.maximum(intensity, 1e-3 * failures / wanted)])
            if (error <= allowed).all():
                return Renewal(wanted, failures, intensity, error[0], error[1], "integral-equation", cells)
        earlier = found
    raise Unsolvable(
        "ages",
        f"the result has not settled to {tolerance:g} on a grid of {cells:,} cells, which is the limit here",
        "Shorten the horizon, or allow a larger tolerance.",
    )


class _Grid:
    def __init__(self, law: Law, q: float, horizon: float) -> None:
        self.law, self.q, self.horizon = law, q, horizon
        self.evaluations = self.last_evaluations = 0
        # Where the rate starts infinite, or all happens early, cells are made small at the start.
        early = law.quantile(law.defective_share * np.array([0.01, 0.1]))
        with np.errstate(divide="ignore", invalid="ignore"):
            start_shape = np.log(10) / np.log(early[1] / early[0])
        self.grading = float(np.clip(2 / np.fmax(start_shape, 0.1), 1, 8))

    def first_size(self) -> int:
        """Enough cells to see a narrow law at all. Coarser grids could agree on a smoothed curve."""
        with np.errstate(all="ignore"):
            if not self._increments(2 * _FEWEST_CELLS).sum() <= MOST_FAILURES:
                raise too_many_failures()
        low, high = self.law.quantile(self.law.defective_share * np.array([0.25, 0.75]))
        needed = self.horizon / (high - low) if low < self.horizon and high < 2 * low else 0
        if needed > _MOST_CELLS / 4:
            raise Unsolvable("ages", "the horizon spans too many lives of so narrow a law", "Shorten the horizon.")
        return max(_FEWEST_CELLS, int(needed))

    def curve(self, cells: int, ages: Floats) -> Floats:
        """Failures and intensity. First failures are known exactly, so only the later ones are interpolated."""
        from scipy.interpolate import CubicSpline

        even = np.linspace(0, 1, cells + 1)
        first = -np.expm1(-self.law.cumulative_hazard(self.horizon * even**self.grading))
        later = CubicSpline(even, np.append(0, np.cumsum(self._increments(cells))) - first)
        at, hazard = (ages / self.horizon) ** (1 / self.grading), self.law.cumulative_hazard(ages)
        # Where repeats are too rare to matter, the spline's ripples would outweigh them.
        repeats = np.maximum(self.law.cumulative_hazard(max(self.q, 1) * ages), ages * self.law.hazard(ages)) > 1e-10
        return np.array(
            [
                -np.expm1(-hazard) + repeats * later(at),
                np.exp(self.law.log_hazard(ages) - hazard) + repeats * later(at, 1) * at / (self.grading * ages),
            ]
        )

    def _increments(self, cells: int) -> Floats:
        hazard, q = self.law.cumulative_hazard, self.q
        nodes = self.horizon * np.linspace(0, 1, cells + 1) ** self.grading
        ends, widths = nodes[1:], np.diff(nodes)
        failed = -np.expm1(-hazard(ends))

        close = ends[:, None] - widths[:, None] * _BEFORE_END
        at_repair, run = hazard(q * close), widths[:, None] * _BEFORE_END
        own = np.exp(at_repair - hazard(q * close + run)) @ _WEIGHTS
        previous = np.exp(at_repair[:-1] - hazard(q * close[:-1] + run[:-1] + widths[1:, None])) @ _WEIGHTS
        if not (own > 0).all():
            return np.full(cells, np.inf)

        points = nodes[:-1] + widths * _TWO_POINTS[:, None]
        at_points, removed = hazard(q * points), (1 - q) * points
        increments, first, self.last_evaluations = np.zeros(cells), 0, 0
        for start in range(0, cells, _BLOCK):
            stop = min(start + _BLOCK, cells)
            rows, columns = np.arange(start, stop), slice(first, stop)
            virtual = np.maximum(ends[rows, None, None] - removed[:, columns], 0)
            log_survival = np.minimum(at_points[:, columns] - hazard(virtual), 0)
            kernel = np.exp(np.maximum(log_survival, 2 * _FORGOTTEN)).mean(axis=1)
            kernel[rows - start, rows - first] = own[rows]
            later = rows[rows > first]
            kernel[later - start, later - first - 1] = previous[later - 1]
            known = kernel[:, : start - first] @ increments[first:start]
            increments[rows] = solve_triangular(
                kernel[:, start - first :], failed[rows] - known, lower=True, check_finite=False
            )
            self.last_evaluations += virtual.size
            first += int(np.argmax(np.append(log_survival[-1, 1, :-1] > _FORGOTTEN, True)))
        self.evaluations += self.last_evaluations
        return increments
