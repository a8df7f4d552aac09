"""The log-likelihood of log age under a standard law, with its gradient and Hessian.

The coordinates are z at the group's centre, ln steepness and, for the defective law, ln share. A bound on a life needs
that life as a coordinate, so `by_life` puts its logarithm in the first place.
"""

from collections.abc import Callable

import numpy as np

from failflow.models.arrays import Floats, Integers
from failflow.models.life._laws import STANDARD_LAWS, Curve
from failflow.models.life._lives import rows_of
from failflow.models.life._newton import Objective
from failflow.models.life._points import Points

_BLOCK_POINTS = 12_000  # So that the temporaries of a pass stay in the cache.


def likelihood(distribution: str, points: Points) -> Objective:
    law = STANDARD_LAWS[distribution]

    def objective(point: Floats, which: Integers) -> tuple[Floats, Floats, Floats]:
        cuts = np.flatnonzero(np.diff(np.cumsum(points.sizes[which]) // _BLOCK_POINTS)) + 1
        if not cuts.size:
            return of_block(point, which)
        value, gradient, hessian = zip(*map(of_block, np.split(point, cuts), np.split(which, cuts)), strict=True)
        return np.concatenate(value), np.concatenate(gradient), np.concatenate(hessian)

    def of_block(point: Floats, which: Integers) -> tuple[Floats, Floats, Floats]:
        rows, sizes, failures = rows_of(points.sizes, which), points.sizes[which], points.failures[which]
        failed, suspended, first = points.failed[rows], points.suspended[rows], np.cumsum(sizes) - sizes
        has_share = point.shape[1] == 3

        def total(terms: Floats) -> Floats:
            return np.add.reduceat(terms, first)

        rise = np.repeat(np.exp(point[:, 1]), sizes) * points.log_age[rows]
        density, hazard = law(
            np.repeat(point[:, 0], sizes) + rise, np.repeat(point[:, 2], sizes) if has_share else None
        )
        slope = failed * density.slope - suspended * hazard.slope
        bend = failed * density.bend - suspended * hazard.bend
        value = total(failed * density.value - suspended * hazard.value) + failures * point[:, 1]
        gradient, hessian = np.empty(point.shape), np.empty((*point.shape, point.shape[1]))
        tilt, twist = total(slope * rise), bend * rise
        gradient[:, 0], gradient[:, 1] = total(slope), tilt + failures
        hessian[:, 0, 0], hessian[:, 1, 1] = total(bend), total(twist * rise) + tilt
        hessian[:, 0, 1] = hessian[:, 1, 0] = total(twist)
        if has_share:
            odds = np.expm1(hazard.value)
            weight = -suspended * (1 + odds)
            gradient[:, 2], hessian[:, 2, 2] = failures - total(suspended * odds), total(weight * odds)
            hessian[:, 0, 2] = hessian[:, 2, 0] = total(weight * hazard.slope)
            hessian[:, 1, 2] = hessian[:, 2, 1] = total(weight * hazard.slope * rise)
        return value, gradient, hessian

    return objective


def fixed_z(z: float) -> Callable[[Floats], Curve]:
    """For a life that lies at the same z whatever the steepness: a quantile, or the scale."""
    return lambda log_steepness: Curve(np.full(log_steepness.size, z), np.zeros(log_steepness.size), 0.0)


def by_life(plain: Objective, z_of_life: Callable[[Floats], Curve], failed_share: float | None = None) -> Objective:
    """``z_of_life`` gives the life's z from ln steepness.

    With ``failed_share``, the life is the age by which that share of all items fails under the defective law. The third
    coordinate is then that life's z, which fixes the defective share.
    """

    def objective(point: Floats, which: Integers) -> tuple[Floats, Floats, Floats]:
        steepness, z = np.exp(point[:, 1]), z_of_life(point[:, 1])
        rise = steepness * point[:, 0]
        inner, jacobian = point.copy(), np.tile(np.eye(point.shape[1]), (len(point), 1, 1))
        inner[:, 0] = z.value - rise
        jacobian[:, 0, 0], jacobian[:, 0, 1] = -steepness, z.slope - rise
        if failed_share is not None:
            power = np.exp(point[:, 2])
            reached = -np.expm1(-power)
            fall = np.exp(point[:, 2] - power) / reached
            inner[:, 0] += point[:, 2]
            inner[:, 2] = np.log(failed_share / reached)
            jacobian[:, 0, 2], jacobian[:, 2, 2] = 1, -fall

        value, gradient, hessian = plain(inner, which)
        hessian = _product(jacobian.swapaxes(1, 2), _product(hessian, jacobian))
        hessian[:, 0, 1] = hessian[:, 1, 0] = hessian[:, 0, 1] - gradient[:, 0] * steepness
        hessian[:, 1, 1] += gradient[:, 0] * (z.bend - rise)
        if failed_share is not None:
            hessian[:, 2, 2] -= gradient[:, 2] * fall * (1 - power - fall)
        return value, _product(gradient[:, None], jacobian)[:, 0], hessian

    return objective


def _product(left: Floats, right: Floats) -> Floats:
    """Of two stacks of small matrices."""
    product = left[:, :, :1] * right[:, :1]
    for inner in range(1, left.shape[2]):
        product += left[:, :, inner, None] * right[:, None, inner]
    return product
