"""Many small maximisations at once, and the likelihood-ratio bounds that rest on them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from failflow.models.arrays import Booleans, Floats, Integers

MAXIMUM_STEPS = 120
_LONGEST_STEP = 2.0
_SMALLEST_PIVOT = 1e-5  # of a matrix with a diagonal of ones

# From points (a row each) and the numbers of their problems to values, gradients and Hessians.
Objective = Callable[[Floats, Integers], tuple[Floats, Floats, Floats]]


@dataclass(frozen=True)
class Summit:
    """Where each search ended. ``is_level``: a further Newton step, within the limits, would gain next to nothing."""

    point: Floats
    value: Floats
    gradient: Floats
    hessian: Floats
    is_level: Booleans

    def is_peak(self, low: Floats, high: Floats) -> Booleans:
        """Level, inside the limits, and curved downwards in every direction."""
        is_inside = ((self.point > low) & (self.point < high)).all(axis=1)
        scaled, _ = _balanced(-self.hessian, np.ones(self.point.shape, dtype=bool))
        return self.is_level & is_inside & (np.linalg.eigvalsh(scaled)[:, 0] > 1e-10)


def maximise(
    objective: Objective, start: Floats, low: Floats, high: Floats, *, tolerance: float, which: Integers | None = None
) -> Summit:
    """Climb by Newton steps, halved until they gain. Equal limits hold a coordinate fixed.

    A problem ends when its next step promises less than ``tolerance``, whatever the others do. That last step is taken
    on the quadratic model, without a pass over the data.
    """
    point = np.clip(start, low, high)
    low, high = np.broadcast_to(low, point.shape), np.broadcast_to(high, point.shape)
    active = np.arange(len(point))
    which = active if which is None else which
    value, gradient, hessian = objective(point, which)
    is_level, length = np.zeros(active.size, dtype=bool), np.ones(active.size)
    for _ in range(MAXIMUM_STEPS):
        here, slope = point[active], gradient[active]
        is_held = ((here <= low[active]) & (slope <= 0)) | ((here >= high[active]) & (slope >= 0))
        step = solve(-hessian[active], slope, ~is_held)
        done = (step * slope).sum(axis=1) <= 2 * tolerance
        step *= (length[active] / np.maximum(np.abs(step).max(axis=1) / _LONGEST_STEP, 1))[:, None]
        trial = np.clip(here + step, low[active], high[active])

        ended, last = active[done], (trial - here)[done]
        change = (hessian[ended] * last[:, None, :]).sum(axis=2)
        value[ended] += np.clip(((gradient[ended] + change / 2) * last).sum(axis=1), 0, 2 * tolerance)
        gradient[ended] += change
        point[ended], is_level[ended] = trial[done], True

        going = ~done & (length[active] > 1e-9)
        active, trial = active[going], trial[going]
        if not active.size:
            break
        new_value, new_gradient, new_hessian = objective(trial, which[active])
        gains = new_value >= value[active] - 1e-13 * np.abs(value[active])
        moved = active[gains]
        point[moved], value[moved] = trial[gains], new_value[gains]
        gradient[moved], hessian[moved] = new_gradient[gains], new_hessian[gains]
        length[active] = np.where(gains, np.minimum(2 * length[active], 1), length[active] / 4)
    return Summit(point, value, gradient, hessian, is_level)


def solve(matrix: Floats, vector: Floats, is_free: Booleans) -> Floats:
    """Solve for the free coordinates with each eigenvalue made positive, so that a Newton step always climbs."""
    scaled, unit = _balanced(matrix, is_free)
    vector = vector * unit
    solution, is_safe = _eliminate(scaled, vector)
    if not is_safe.all():
        values, vectors = np.linalg.eigh(scaled[~is_safe])
        parts = (vectors * vector[~is_safe, :, None]).sum(axis=1) / np.maximum(np.abs(values), 1e-12)
        solution[~is_safe] = (vectors * parts[:, None, :]).sum(axis=2)
    return solution * unit


def _eliminate(matrix: Floats, vector: Floats) -> tuple[Floats, Booleans]:
    """Gauss-Jordan elimination, and whether each matrix was so clearly positive definite that it can be trusted."""
    size, is_safe = vector.shape[1], np.ones(len(vector), dtype=bool)
    rows = np.empty((size, size + 1, len(vector)))
    rows[:, :size], rows[:, size] = matrix.transpose(1, 2, 0), vector.T
    for step in range(size):
        is_safe &= rows[step, step] > _SMALLEST_PIVOT
        row = rows[step] / np.where(is_safe, rows[step, step], np.inf)
        rows -= rows[:, step, None] * row
        rows[step] = row
    return rows[:, size].T, is_safe


def _balanced(matrix: Floats, is_free: Booleans) -> tuple[Floats, Floats]:
    unit = is_free / np.sqrt(np.maximum(np.abs(np.diagonal(matrix, axis1=1, axis2=2)), 1e-30))
    scaled = matrix * unit[:, :, None] * unit[:, None, :] + np.eye(unit.shape[1]) * ~is_free[:, None, :]
    return np.where(np.isfinite(scaled), scaled, 0.0), unit


def profile_bounds(
    objective: Objective, best: Floats, low: Floats, high: Floats, *, coordinate: int, drops: Floats
) -> Floats:
    """The least and greatest value of a coordinate at which the others keep the objective within a drop of its peak.

    ``drops`` and the result have a row for each side. An infinite drop, or a search that reaches the coordinate's
    limit, gives an infinite bound. A NaN drop, or a search that fails, gives NaN.
    """
    sides = np.array([-1.0, 1.0])
    bound = np.where(np.isnan(drops), np.nan, sides[:, None] * np.inf)
    side_number, which = np.nonzero(np.isfinite(drops))
    if not which.size:
        return bound
    bound[side_number, which] = np.nan
    wanted, place = np.unique(which, return_inverse=True)
    peak, _, hessian = (values[place] for values in objective(best[wanted], wanted))
    side, target, point = sides[side_number], np.sqrt(2 * drops[side_number, which]), best[which]
    origin = point[:, coordinate].copy()
    reach = np.where(side < 0, origin - low[coordinate], high[coordinate] - origin)
    is_other = np.arange(best.shape[1]) != coordinate

    drift = solve(-hessian, hessian[:, :, coordinate], np.broadcast_to(is_other, point.shape))
    curvature = -hessian[:, coordinate, coordinate] - (hessian[:, coordinate] * drift).sum(axis=1)
    distance = np.minimum(target / np.sqrt(np.maximum(curvature, 1e-12)), reach / 2)
    inner, outer = np.zeros(which.size), np.full(which.size, np.inf)
    active = np.arange(which.size)
    for _ in range(MAXIMUM_STEPS // 2):
        # Each trial starts from the last point inside the contour, so that the search stays on one ridge.
        fixed = origin[active] + side[active] * distance
        shift = drift[active] * (fixed - point[active, coordinate])[:, None]
        shift /= np.maximum(np.abs(shift).max(axis=1) / _LONGEST_STEP, 1)[:, None]
        limits = (np.where(is_other, limit, fixed[:, None]) for limit in (low, high))
        summit = maximise(objective, point[active] + shift, *limits, tolerance=1e-6, which=which[active])
        root = np.sqrt(2 * np.maximum(peak[active] - summit.value, 1e-20))
        excess, slope = root - target[active], -side[active] * summit.gradient[:, coordinate] / root
        is_inside = excess < 0
        inner[active] = np.where(is_inside, distance, inner[active])
        outer[active] = np.where(is_inside, outer[active], distance)
        is_near = (excess < 0.2) & summit.is_level
        is_free = is_other & (summit.point > low) & (summit.point < high)
        point[active[is_near]] = summit.point[is_near]
        drift[active[is_near]] = solve(-summit.hessian, summit.hessian[:, :, coordinate], is_free)[is_near]

        newton = distance - excess / np.maximum(slope, 1e-100)
        is_usable = (newton >= inner[active]) & (newton <= outer[active])
        is_found = is_usable & (np.abs(excess) < 3e-4) & (np.abs(newton - distance) < 1e-3 * distance)
        is_closed = outer[active] - inner[active] < 1e-7 * distance
        is_endless = is_inside & (distance >= reach[active])
        answer = np.select([is_endless, ~summit.is_level, is_found], [np.inf, np.nan, newton], distance)
        done = is_found | is_closed | is_endless
        ended = active[done]
        bound[side_number[ended], which[ended]] = origin[ended] + side[ended] * answer[done]

        following = np.where(is_usable, newton, (inner[active] + outer[active]) / 2)
        distance = np.minimum(following, np.minimum(4 * distance, reach[active]))[~done]
        active = active[~done]
        if not active.size:
            break
    return bound
