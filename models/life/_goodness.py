"""Whether a law fits: a minimum chi-square test of observed against expected failures in cells of age.

A cell expects the hazard integrated over the lives at risk in it, so suspensions and late entry need no model. Where
a cell ends at its m-th failure, that integral is a gamma variable of order m, and its cube root is close to normal.
The parameters are fitted again to the cells, which takes away exactly one degree of freedom for each.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import chdtrc

from failflow.models.arrays import Booleans, Floats, Integers, Strings
from failflow.models.life._cells import MOST_CELLS, Cells, cut, rounding_step
from failflow.models.life._defective import LARGEST_LOG_SHARE
from failflow.models.life._fit import LifeFit
from failflow.models.life._laws import STANDARD_LAWS, steepness_of
from failflow.models.life._lives import rows_of
from failflow.models.life._newton import maximise
from failflow.models.life._sample import Sample

FEWEST_FAILURES = 20
SIGNIFICANCE = 0.01
# How rounded ages may have come about: rounded up, to the nearest or down, and with a suspension present for all, half
# or none of its last step. Nobody records which, so a law is rejected only if it fails under each.
_ROUNDINGS = ((0.0, 1.0), (0.0, 0.5), (0.5, 1.0), (0.5, 0.5), (1.0, 1.0), (1.0, 0.5), (1.0, 0.0))
_BATCH_ROWS = 30_000


@dataclass(frozen=True)
class Goodness:
    """The test of one law, with one value for each group.

    ``verdict`` is ``fits``, ``does-not-fit`` (``p_value`` under 1%), ``too-few-failures``, or "" without a fit.
    ``misfit`` is the typical relative error of the law's failure rate, beyond what chance explains.
    """

    verdict: Strings
    p_value: Floats
    misfit: Floats


def goodness_of_fit(sample: Sample, fits: Sequence[LifeFit]) -> tuple[list[Goodness], Booleans]:
    """Test each fit, and mark the groups whose ages were taken as rounded."""
    statistic, freedom = np.full((2, len(fits), sample.groups), np.nan)
    has_heavy_ties = np.zeros(sample.groups, dtype=bool)
    wanted = (sample.failures >= FEWEST_FAILURES) & np.any([fit.status == "ok" for fit in fits], axis=0)
    for cells in _batches(_readings(sample, wanted, has_heavy_ties)):
        used = np.count_nonzero(cells.observed, axis=1)
        for number, fit in enumerate(fits):
            tested = np.flatnonzero((fit.status[cells.members] == "ok") & (used > fit.parameters) & (cells.sizes > 0))
            if tested.size:
                np.fmin.at(statistic[number], cells.members[tested], _least_chi_square(cells, tested, fit))
                freedom[number, cells.members[tested]] = used[tested] - fit.parameters

    p_values = chdtrc(freedom, statistic)
    misfits = np.sqrt(np.maximum(statistic - freedom, 0) / np.maximum(sample.failures, 1))
    verdicts = ["", "too-few-failures", "does-not-fit"]
    return [
        Goodness(np.select([fit.status != "ok", np.isnan(p), p < SIGNIFICANCE], verdicts, "fits"), p, misfit)
        for fit, p, misfit in zip(fits, p_values, misfits, strict=True)
    ], has_heavy_ties


def _readings(sample: Sample, wanted: Booleans, has_heavy_ties: Booleans) -> Iterator[Cells]:
    """The cells of each wanted group: once, or for each way of rounding. Marks the latter groups."""
    # Rounding makes ages of 0, so the test reads them where they were recorded.
    for sets in sample.recorded_sets(wanted):
        step = rounding_step(sets)
        has_heavy_ties[sets.members] = step > 0
        if (exact := np.flatnonzero(step == 0)).size:
            yield cut(sets.take(exact), step[exact], 0.0, 1.0)
        if (rounded := np.flatnonzero(step)).size:
            part = sets.take(rounded)
            yield from (cut(part, step[rounded], *rounding) for rounding in _ROUNDINGS)


def _batches(parts: Iterator[Cells]) -> Iterator[Cells]:
    def joined() -> Cells:
        return Cells(*(np.concatenate([getattr(part, field.name) for part in waiting]) for field in fields(Cells)))

    waiting: list[Cells] = []
    for part in parts:
        waiting.append(part)
        if sum(cells.cell.size for cells in waiting) >= _BATCH_ROWS:
            yield joined()
            waiting = []
    if waiting:
        yield joined()


def _least_chi_square(cells: Cells, tested: Integers, fit: LifeFit) -> Floats:
    """Gauss-Newton from the fit, over z at the mean log age of the cells, ln steepness and ln share."""
    law, size = STANDARD_LAWS[fit.distribution], fit.parameters
    total = np.bincount(np.repeat(np.arange(cells.sizes.size), cells.sizes), cells.log_age, cells.sizes.size)
    centre = total / np.maximum(cells.sizes, 1)
    steepness = steepness_of(fit.distribution, fit.shape[cells.members])

    def objective(point: Floats, which: Integers) -> tuple[Floats, Floats, Floats]:
        rows, sizes, observed = rows_of(cells.sizes, which), cells.sizes[which], cells.observed[which]
        slot, weight = np.repeat(np.arange(which.size) * MOST_CELLS, sizes) + cells.cell[rows], cells.weight[rows]

        def by_cell(terms: Floats) -> Floats:
            return np.bincount(slot, weight * terms, observed.size).reshape(observed.shape).astype(np.float64)

        factor = np.exp(point[:, 1]) if size > 1 else steepness[which]
        rise = np.repeat(factor, sizes) * (cells.log_age[rows] - np.repeat(centre[which], sizes))
        hazard = law(np.repeat(point[:, 0], sizes) + rise, np.repeat(point[:, 2], sizes) if size == 3 else None)[1]
        slopes = [hazard.slope, hazard.slope * rise, *([np.expm1(hazard.value)] if size == 3 else [])][:size]
        expected, order = np.maximum(by_cell(hazard.value), 1e-30), np.maximum(observed, 1)
        precision = observed / np.sqrt(np.maximum(cells.variance[which], 1))
        root = np.cbrt(expected / order) * precision
        residual = 3 * (root - precision * (1 - 1 / (9 * order)))
        jacobian = np.stack([by_cell(slope) * root / expected for slope in slopes], axis=1)
        hessian = (jacobian[:, :, None] * jacobian[:, None]).sum(axis=3)
        return -(residual**2).sum(axis=1) / 2, -(jacobian * residual[:, None]).sum(axis=2), -hessian

    members = cells.members[tested]
    z = steepness[tested] * (centre[tested] - np.log(fit.scale[members]))
    start = np.column_stack([z, np.log(steepness[tested]), np.log(fit.defective_share[members])])[:, :size]
    low, high = np.array([-1e6, -14, -60])[:size], np.array([100, 14, LARGEST_LOG_SHARE])[:size]
    return np.maximum(-2 * maximise(objective, start, low, high, tolerance=1e-3, which=tested).value, 0)
