"""Run a mix of parts forward through their law, with the failures of the parts that replace them.

Time goes in equal steps of usage. A renewal within a step is shared between the step's two ends so that its mean time
is kept. The result is then exact for a constant rate and for repaired parts, however long the step.
"""

from dataclasses import dataclass

import numpy as np

from failflow.models.ageing._law import EDGES, WIDTHS, AgeingLaw, ratio
from failflow.models.ageing._mix import Mix
from failflow.models.ageing._table import BINS
from failflow.models.arrays import Floats, Integers

_BLOCK = 1 << 15  # Cells times steps.
# A new part's hazard changes fastest, so its steps are cut finer, and finest at the start.
_FIRST_SUBSTEPS = 16
_LATER_SUBSTEPS = 4
_GREATEST_LOG = 200.0


@dataclass(frozen=True)
class Projection:
    """Arrays of (group, step)."""

    failures: Floats
    of_unknown_age: Floats
    """Those in the items whose part is of unknown age at the start."""
    beyond_seen: Floats
    """Those of today's parts at ages above the law's `seen_age`."""


def project(law: AgeingLaw, mix: Mix, *, shape: Floats | None = None, factor: float = 1.0) -> Projection:
    """The expected failures. Another ``shape`` keeps the mean past hazard, and ``factor`` multiplies all hazards."""
    hazards = _Hazards(law, law.shape if shape is None else shape, factor)
    steps, groups = len(mix.exposure), len(law.shape)
    of_new = np.empty((steps, len(mix.step)))
    for lanes in _blocks(len(mix.step), steps * _LATER_SUBSTEPS + _FIRST_SUBSTEPS):
        of_new[:, lanes] = _failures_of_new(hazards, mix.group[lanes], mix.step[lanes], steps)
    at_seen_age, _ = hazards.up_to(np.arange(groups), np.nan_to_num(law.seen_age)[None])

    results = np.zeros((3, steps, len(mix.lane)))
    for cells in _blocks(len(mix.lane), steps):
        lane = mix.lane[cells]
        group, step, is_unknown = mix.group[lane], mix.step[lane], mix.is_unknown[cells]
        age = np.maximum(mix.age[cells] + step * np.arange(steps + 1)[:, None], 0)
        cumulative, renewing = hazards.up_to(group, age)
        failing, renewing = np.diff(cumulative, axis=0), np.diff(renewing, axis=0)
        beyond = np.minimum(np.maximum(cumulative[1:] - at_seen_age[0, group], 0), failing)
        if is_unknown.any():
            failing[:, is_unknown], renewing[:, is_unknown] = hazards.of_unknown(group[is_unknown], step[is_unknown])
            beyond[:, is_unknown] = 0

        # The share of each step that the cell is in service: below 1 only until it has entered.
        active = np.minimum(age[1:] / step, 1)
        surviving = _mean_survival(renewing)
        renewals = -np.diff(1 - active * (1 - surviving), axis=0, prepend=1)
        failures, lagged = surviving * failing, of_new[:, lane]
        for lag in range(steps):
            failures[lag:] += renewals[: steps - lag] * lagged[lag]
        items = mix.exposure[:, cells] / np.maximum(active * step, 1e-9 * step)
        results[0, :, cells] = items * np.maximum(failures, 0)
        results[1, :, cells] = results[0, :, cells] * is_unknown
        results[2, :, cells] = items * surviving * beyond
    group = mix.group[mix.lane]
    return Projection(*(np.column_stack([np.bincount(group, row, groups) + 0.0 for row in rows]) for rows in results))


def fit_errors(law: AgeingLaw, mix: Mix, projection: Projection) -> Floats:
    """(2, group, step): the failures by which one standard error of the shape, and one of the level, move a projection.

    The two are independent, since a change of shape keeps the mean past hazard.
    """
    score = np.ones(len(law.shape))
    steeper, flatter = (project(law, mix, shape=law.shape_at(side * score)).failures for side in (1, -1))
    # Halving the difference of logarithms keeps a steep tail from ruling the error.
    by_shape = projection.failures * np.log(np.where(flatter > 0, np.maximum(ratio(steeper, flatter), 1e-300), 1)) / 2
    by_level = (project(law, mix, factor=1.01).failures - projection.failures) / 0.01
    unknown_share = ratio(projection.of_unknown_age, projection.failures)
    return np.stack([by_shape, by_level * np.sqrt(level_variance(law, unknown_share))])


def level_variance(law: AgeingLaw, unknown_share: Floats) -> Floats:
    """The squared relative error of the hazard's level, as (group, ...), where this share rests on unknown ages."""
    known, every = law.known_failures[:, None], law.failures[:, None]
    apart = (1 - unknown_share) ** 2 / np.maximum(known, 1) + unknown_share**2 / (every - known + 1)
    return np.where(law.is_fitted[:, None], apart, 1 / np.maximum(every, 1))


class _Hazards:
    """The hazard of failure, and that of being replaced, whether for a failure or without one."""

    def __init__(self, law: AgeingLaw, shape: Floats, factor: float) -> None:
        self._law, self._shape, self._factor = law, shape, factor
        self._height = factor * law.known_rate * law.oldest * law.height(shape)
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


def _blocks(columns: int, rows: int) -> list[slice]:
    size = max(1, _BLOCK // rows)
    return [slice(first, first + size) for first in range(0, columns, size)]


def _mean_survival(renewing: Floats) -> Floats:
    """The chance that the first part is still there, averaged over each step with its hazard held constant."""
    before = np.zeros_like(renewing)
    for step in range(1, len(renewing)):
        np.add(before[step - 1], renewing[step - 1], out=before[step])
    negative = np.minimum(-renewing, -1e-100)
    return np.exp(-np.minimum(before, 300)) * (np.expm1(negative) / negative)


def _failures_of_new(hazards: _Hazards, group: Integers, step: Floats, steps: int) -> Floats:
    """(step, lane): solve the renewal equation for an item that starts with a new part."""
    later = 1 + np.arange((steps - 1) * _LATER_SUBSTEPS + 1) / _LATER_SUBSTEPS
    nodes = np.concatenate([(np.arange(_FIRST_SUBSTEPS) / _FIRST_SUBSTEPS) ** 2, later])[:, None]
    failing, renewing = (np.diff(x, axis=0) for x in hazards.up_to(group, step * nodes))
    surviving = _mean_survival(renewing)
    starts = np.searchsorted(nodes[:, 0], np.arange(steps))
    own, surviving = (np.add.reduceat(surviving * x, starts) for x in (failing, np.diff(nodes, axis=0)))
    renewals = -np.diff(surviving, axis=0, prepend=1)
    failures = np.zeros_like(own)
    for now in range(steps):
        failures[now] = (own[now] + (renewals[now:0:-1] * failures[:now]).sum(axis=0)) / surviving[0]
    return failures
