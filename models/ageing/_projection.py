"""Run a mix of parts forward through their law, with the failures of the parts that replace them.

Time goes in equal steps of usage. A renewal within a step is shared between the step's two ends so that its mean time
is kept. The result is then exact for a constant rate and for repaired parts, however long the step.
"""

from dataclasses import dataclass

import numpy as np

from failflow.models.ageing._law import EDGES, WIDTHS, AgeingLaw, ratio
from failflow.models.ageing._mix import UNKNOWN, Mix
from failflow.models.ageing._table import BINS
from failflow.models.arrays import Floats, Integers

_BLOCK = 1 << 16  # Cells times steps.
# A new part's hazard changes fastest, so its steps are cut finer, and finest at their start.
_SUBSTEPS = (np.arange(12) / 12) ** 2
_GREATEST_LOG = 200.0


@dataclass(frozen=True)
class Projection:
    """Arrays of (group, step)."""

    failures: Floats
    of_unknown_age: Floats
    """Those in the items whose part is of unknown age at the start."""
    beyond_seen: Floats
    """Those of today's parts at ages above the law's `seen_age`."""


def project(law: AgeingLaw, mix: Mix, *, shape: Floats | None = None, factor: float | Floats = 1.0) -> Projection:
    """The expected failures. Another ``shape`` keeps the mean past hazard, and ``factor`` multiplies all hazards."""
    shape = law.shape if shape is None else shape
    lanes, cells, steps = mix.exposure.shape
    height = factor * law.known_rate * law.oldest * law.height(shape)
    unknown_rate = factor * law.unknown_rate
    removed = np.cumsum(law.removal_rate[:, :BINS] * WIDTHS, axis=1) - law.removal_rate[:, :BINS] * WIDTHS
    has_removals = law.removal_rate.any(axis=1)

    def hazards(group: Integers, age: Floats) -> tuple[Floats, Floats]:
        """Cumulative hazards of failure and of renewal, at ages of (lane, cell, node) as shares of the oldest."""
        logarithm = shape[group, None, None] * np.log(np.maximum(age, 1e-300))
        failing = height[group, None, None] * np.exp(np.clip(logarithm, -700, _GREATEST_LOG))
        renewing = law.renewed_share[group, None, None] * failing
        if (some := has_removals[group]).any():
            rows, bins = group[some, None, None], np.minimum(np.sqrt(age[some]) * BINS, BINS - 1).astype(np.int64)
            within = law.removal_rate[rows, bins] * (age[some] - EDGES[bins])
            renewing[some] += (removed[rows, bins] + within) * law.oldest[rows]
        return failing, renewing

    results = np.zeros((3, len(shape), steps))
    nodes = np.arange(steps + 1)
    fine_nodes = np.append((nodes[:-1, None] + _SUBSTEPS).ravel(), steps)
    size = max(1, _BLOCK // (cells * steps))
    for first in range(0, lanes, size):
        block = slice(first, first + size)
        group, oldest = mix.group[block], law.oldest[mix.group[block], None, None]
        step = mix.step[block, None, None] / oldest
        of_new = _failures_of_new(*(np.diff(x)[:, 0] for x in hazards(group, step * fine_nodes)), np.diff(fine_nodes))

        age = np.maximum(mix.age[block, :, None] / oldest + step * nodes, 0)
        cumulative, renewing = hazards(group, age)
        failing, renewing = np.diff(cumulative), np.diff(renewing)
        seen, _ = hazards(group, np.nan_to_num(law.seen_age[group, None, None], nan=0) / oldest)
        beyond = np.clip(ratio(cumulative[:, :, 1:] - seen, failing), 0, 1)
        beyond[:, UNKNOWN] = 0
        failing[:, UNKNOWN] = (unknown_rate[group] * mix.step[block])[:, None]
        renewing[:, UNKNOWN] = law.renewed_share[group, None] * failing[:, UNKNOWN]
        renewing[:, UNKNOWN] += (law.removal_rate[group, BINS] * mix.step[block])[:, None]

        # The share of each step that the cell is in service: below 1 only until it has entered.
        active = ratio(np.diff(age), step)
        surviving = _mean_survival(renewing)
        own = surviving * failing
        renewals = -np.diff(1 - active + active * surviving, prepend=1)
        lag = nodes[None, :-1] - nodes[:-1, None]
        later = renewals @ np.where(lag >= 0, of_new[:, lag], 0)
        items = ratio(mix.exposure[block], active * mix.step[block, None, None])
        failures = items * (own + np.maximum(later, 0))
        parts = (failures.sum(axis=1), failures[:, UNKNOWN], (items * own * beyond).sum(axis=1))
        for result, part in zip(results, parts, strict=True):
            np.add.at(result, group, part)
    return Projection(*results)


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


def _mean_survival(renewing: Floats) -> Floats:
    """The chance that the first part is still there, averaged over each step with its hazard held constant."""
    before = np.zeros_like(renewing)
    np.cumsum(renewing[..., :-1], axis=-1, out=before[..., 1:])
    safe = np.maximum(renewing, 1e-300)
    return np.exp(-np.minimum(before, 700)) * (-np.expm1(-safe) / safe)


def _failures_of_new(failing: Floats, renewing: Floats, lengths: Floats) -> Floats:
    """(lane, step): solve the renewal equation for an item that starts with a new part. Hazards are by substep."""
    surviving = _mean_survival(renewing)
    own, surviving = ((surviving * x).reshape(len(failing), -1, len(_SUBSTEPS)).sum(axis=2) for x in (failing, lengths))
    renewals = -np.diff(surviving, prepend=1)
    failures = np.zeros_like(own)
    for step in range(own.shape[1]):
        later = (renewals[:, step:0:-1] * failures[:, :step]).sum(axis=1)
        failures[:, step] = (own[:, step] + later) / surviving[:, 0]
    return failures
