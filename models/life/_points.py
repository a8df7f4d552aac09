"""Lives as weighted points on the axis of log age, condensed so that a pass over a cohort costs little.

Every log-likelihood here is a sum of a smooth function over the failures, the suspensions and the entries. Within a
narrow bin, a five-point Gauss rule for the bin's own lives gives that sum to about ten digits, however many they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from failflow.models.arrays import Floats, Integers
from failflow.models.life._lives import RiskSets, rows_of

NODES = 5
# A law whose standard variable changes by more than this across a bin is fitted again on the lives themselves.
STEEPEST = 2.5
_ROWS = ("log_age", "failed", "suspended")


@dataclass(frozen=True)
class Points:
    """The first three arrays are rows, by group. The others have one value for each group, and each has a failure."""

    log_age: Floats  # less the group's centre
    failed: Floats
    suspended: Floats  # negative for late entries
    sizes: Integers
    members: Integers
    failures: Floats
    failure_ages: Integers  # how many distinct ones
    centre: Floats  # the mean log age of the failures
    spread: Floats  # their mean distance from it
    bin_width: Floats  # 0 where no lives were merged
    log_exposure: Floats  # the number at risk, integrated over log age; infinite if a life was seen from new
    total_hazard: Floats  # Nelson-Aalen, at the last age

    @classmethod
    def of(cls, sets: RiskSets, *, condense: bool) -> "Points":
        sizes, first = sets.sizes, sets.first
        log_age = np.log(sets.age)
        failures = np.add.reduceat(sets.failures, first).astype(np.float64)
        centre = np.add.reduceat(sets.failures * log_age, first) / failures
        log_age -= np.repeat(centre, sizes)
        spread = np.add.reduceat(sets.failures * np.abs(log_age), first) / failures
        number = np.repeat(np.arange(first.size), sizes)

        staying = np.roll(sets.at_risk - sets.failures - sets.suspensions, 1)
        staying[first] = 0
        entries = (sets.at_risk - staying) * (sets.start > 0)
        log_exposure = np.full(first.size, np.inf)
        if sets.start[first].any():
            with np.errstate(divide="ignore", over="ignore"):
                spans = np.log1p((sets.age - sets.start) / np.abs(sets.start))
            log_exposure = np.add.reduceat(sets.at_risk * spans, first)

        width = np.where(spread > 1e-9, spread, 0.0) * condense
        kinds, is_merged = [], np.zeros(first.size, dtype=bool)
        for kind, weight in enumerate((sets.failures, sets.suspensions, entries)):
            rows = np.flatnonzero(weight)
            place = np.log(sets.start[rows]) - centre[number[rows]] if kind == 2 else log_age[rows]
            owner, place, mass = _condensed(number[rows], place, weight[rows].astype(np.float64), width)
            is_merged |= np.bincount(owner, minlength=first.size) < np.bincount(number[rows], minlength=first.size)
            kinds.append((owner, place, mass * (kind == 0), mass * (0, 1, -1)[kind]))
        owner, place, failed, suspended = (np.concatenate(column) for column in zip(*kinds, strict=True))
        order = np.argsort(owner, kind="stable")
        return cls(
            log_age=place[order],
            failed=failed[order],
            suspended=suspended[order],
            sizes=np.bincount(owner),
            members=sets.members,
            failures=failures,
            failure_ages=np.add.reduceat(np.sign(sets.failures), first),
            centre=centre,
            spread=spread,
            bin_width=width * is_merged,
            log_exposure=log_exposure,
            total_hazard=np.add.reduceat(sets.failures / sets.at_risk, first),
        )

    @classmethod
    def joined(cls, parts: Sequence["Points"]) -> "Points":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    @property
    def first(self) -> Integers:
        return np.cumsum(self.sizes) - self.sizes

    def take(self, which: Integers) -> "Points":
        rows = rows_of(self.sizes, which)
        names = (field.name for field in fields(self))
        return replace(self, **{name: getattr(self, name)[rows if name in _ROWS else which] for name in names})

    def power_tail_height(self) -> Floats:
        """The greatest log-likelihood of log age under R(t) ∝ t^-c. With late entry, each law can drift towards it."""
        return self.failures * (np.log(self.failures) - np.log(self.log_exposure) - 1)


def _condensed(owner: Integers, place: Floats, mass: Floats, width: Floats) -> tuple[Integers, Floats, Floats]:
    """Replace the points of each crowded bin by its Gauss rule. The points come sorted by owner and place."""
    if not owner.size:
        return owner, place, mass
    own_width = width[owner]
    # The offset keeps a failure at the very centre from changing its bin with the rounding of another unit of age.
    position = np.where(own_width > 0, place / np.where(own_width > 0, own_width, 1) + 0.4142, np.arange(owner.size))
    label = np.floor(position)
    first = np.flatnonzero(np.append(True, (label[1:] != label[:-1]) | (owner[1:] != owner[:-1])))
    sizes = np.diff(first, append=owner.size)
    is_crowded = sizes > NODES
    if not is_crowded.any():
        return owner, place, mass
    merged = np.repeat(is_crowded, sizes)
    first, sizes = first[is_crowded], sizes[is_crowded]
    nodes, weights = _gauss_rule(place[merged] - np.repeat(place[first], sizes), mass[merged], sizes)
    return (
        np.concatenate([owner[~merged], np.repeat(owner[first], NODES)]),
        np.concatenate([place[~merged], (place[first, None] + nodes).ravel()]),
        np.concatenate([mass[~merged], weights.ravel()]),
    )


def _gauss_rule(place: Floats, mass: Floats, sizes: Integers) -> tuple[Floats, Floats]:
    """Nodes and weights for each bin, whose places rise from 0: the Lanczos recurrence, then its eigenvalues."""
    first = np.cumsum(sizes) - sizes
    total = np.add.reduceat(mass, first)
    matrix = np.zeros((sizes.size, NODES, NODES))
    vector, before = np.sqrt(mass / np.repeat(total, sizes)), np.zeros(place.size)
    for step in range(NODES):
        moved = place * vector - before
        matrix[:, step, step] = mean = np.add.reduceat(moved * vector, first)
        if step + 1 < NODES:
            moved -= np.repeat(mean, sizes) * vector
            matrix[:, step + 1, step] = length = np.sqrt(np.add.reduceat(moved * moved, first))
            lengths = np.repeat(np.maximum(length, 1e-100), sizes)
            vector, before = moved / lengths, lengths * vector
    nodes, vectors = np.linalg.eigh(matrix)
    return np.clip(nodes, 0, place[first + sizes - 1, None]), total[:, None] * vectors[:, 0] ** 2
