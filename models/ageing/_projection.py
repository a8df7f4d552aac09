"""Run a mix of parts forward through their law, with the failures of the parts that replace them.

Time goes in equal steps of usage. A renewal within a step is shared between the step's two ends so that its mean time
is kept. The result is then exact for a constant rate and for repaired parts, however long the step.
"""

from dataclasses import dataclass

import numpy as np

from failflow.models.ageing._hazards import Hazards
from failflow.models.ageing._law import AgeingLaw, ratio
from failflow.models.ageing._mix import Mix
from failflow.models.arrays import Booleans, Floats, Integers

_BLOCK = 1 << 14  # Cells times steps.
# A new part's hazard changes fastest, so its steps are cut finer, and finest at the start.
_FIRST_SUBSTEPS = 16
_LATER_SUBSTEPS = 4
# Where a new part's hazard of renewal over two steps exceeds this, each step is cut into several.
_SHORT_LIVED = 0.7
_CUTS = 4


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
    best = Hazards(law, law.shape, 1.0)
    hazards = best if shape is None and factor == 1 else Hazards(law, law.shape if shape is None else shape, factor)
    steps, groups = len(mix.exposure), len(law.shape)
    # The best law decides, so that the effect of a small change to it is not mixed up with that of other steps.
    is_short_lived = best.up_to(mix.group, 2 * mix.step[None])[1][0] > _SHORT_LIVED
    results = np.zeros((3, steps, groups))
    for cuts, is_chosen in ((1, ~is_short_lived), (_CUTS, is_short_lived)):
        lanes, cells = np.flatnonzero(is_chosen), np.flatnonzero(is_chosen[mix.lane])
        of_new = np.empty((steps * cuts, len(mix.step)))
        for block in _blocks(lanes, steps * cuts * _LATER_SUBSTEPS + _FIRST_SUBSTEPS):
            of_new[:, block] = _failures_of_new(hazards, mix.group[block], mix.step[block] / cuts, steps * cuts)
        for block in _blocks(cells, steps * cuts):
            lane, is_unknown = mix.lane[block], mix.is_unknown[block]
            group, step = mix.group[lane], mix.step[lane] / cuts
            by_cut = _run_on(hazards, group, mix.age[block], is_unknown, step, of_new.take(lane, axis=1))
            failures, beyond, active = (x.reshape(steps, cuts, -1).sum(axis=1) if cuts > 1 else x for x in by_cut)
            items = mix.exposure.take(block, axis=1) / (np.maximum(active, 1e-9) * step)
            failures *= items
            cell = (group + groups * np.arange(steps)[:, None]).ravel()
            for result, values in zip(results, (failures, failures * is_unknown, beyond * items), strict=True):
                if values.any():
                    np.add.at(result.reshape(-1), cell, values.ravel())
    return Projection(*(result.T.copy() for result in results))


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


def _blocks(columns: Integers, rows: int) -> list[Integers]:
    size = max(1, _BLOCK // rows)
    return [columns[first : first + size] for first in range(0, len(columns), size)]


def _run_on(
    hazards: Hazards, group: Integers, start: Floats, is_unknown: Booleans, step: Floats, of_new: Floats
) -> tuple[Floats, Floats, Floats]:
    """(step, cell): one item's failures, those beyond the ages seen, and the share of the step in service."""
    steps = len(of_new)
    age = np.maximum(start + step * np.arange(steps + 1)[:, None], 0)
    cumulative, renewing = hazards.up_to(group, age)
    failing, renewing = np.diff(cumulative, axis=0), np.diff(renewing, axis=0)
    beyond = np.minimum(np.maximum(cumulative[1:] - hazards.at_seen_age[group], 0), failing)
    if is_unknown.any():
        failing[:, is_unknown], renewing[:, is_unknown] = hazards.of_unknown(group[is_unknown], step[is_unknown])
        beyond[:, is_unknown] = 0

    active = np.minimum(age[1:] / step, 1)
    surviving = _mean_survival(renewing)
    renewals = -np.diff(1 - active * (1 - surviving), axis=0, prepend=1)
    failures = surviving * failing
    for lag in range(steps):
        failures[lag:] += renewals[: steps - lag] * of_new[lag]
    return np.maximum(failures, 0), surviving * beyond, active


def _mean_survival(renewing: Floats) -> Floats:
    """The chance that the first part is still there, averaged over each step with its hazard held constant."""
    before = np.zeros_like(renewing)
    for step in range(1, len(renewing)):
        np.add(before[step - 1], renewing[step - 1], out=before[step])
    negative = np.minimum(-renewing, -1e-100)
    return np.exp(-np.minimum(before, 300)) * (np.expm1(negative) / negative)


def _failures_of_new(hazards: Hazards, group: Integers, step: Floats, steps: int) -> Floats:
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
