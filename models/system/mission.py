"""A system that is not repaired."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats
from failflow.models.life import Law
from failflow.models.structure import CutSets, Structure, diagram_of, mean_life, minimal_cut_sets
from failflow.models.system._common_cause import CommonCause, members_of
from failflow.models.system._elements import Life, by_element, chances_of, in_parallel, is_fixed, lives_of
from failflow.models.system._events import Events, Group, events_of
from failflow.models.system._standby import standby_chances
from failflow.models.unsolvable import Unsolvable, require_positive


@dataclass(frozen=True)
class Importance:
    """By event: an element's own failure, that of a standby group, or a common cause.

    A gain is a rise of the system's reliability. NaN marks a ratio to 0, and the duplicate of a common cause.
    """

    name: tuple[str, ...]
    component: tuple[str, ...]
    failure_probability: Floats
    birnbaum: Floats
    structural: Floats
    criticality: Floats
    contribution: Floats
    contribution_share: Floats
    risk_achievement: Floats
    risk_reduction: Floats
    gain_if_perfect: Floats
    gain_if_duplicated: Floats


@dataclass(frozen=True)
class SystemReliability:
    """``mttf`` is NaN where the inputs hold for the mission only."""

    reliability: float
    failure_probability: float
    mttf: float
    importance: Importance
    cut_sets: CutSets


def system_reliability(
    structure: Structure, elements: Mapping[str, Life], mission: float, *, common_causes: Sequence[CommonCause] = ()
) -> SystemReliability:
    """Solve a system of new elements with no repair. Each has a law, or a probability of failing within the mission.

    >>> from failflow.models.structure import parse_structure
    >>> round(system_reliability(parse_structure("atleast(2, 3 * pump)"), {"pump": Law.constant(1)}, 0.1).mttf, 6)
    0.833333
    """
    require_positive(mission=mission)
    system = System(structure, elements, common_causes)
    [failure], [reliability] = system.chances([mission])
    return SystemReliability(
        float(reliability), float(failure), system.mttf(), system.importance(mission), system.cut_sets(mission)
    )


class System:
    """``copies`` puts so many active copies in the place of an element, or of each of a component's."""

    def __init__(
        self,
        structure: Structure,
        elements: Mapping[str, Life],
        common_causes: Sequence[CommonCause] = (),
        copies: Mapping[str, int] | None = None,
    ) -> None:
        self.structure, self.lives, self.causes = structure, lives_of(structure, elements), common_causes
        self.groups = tuple(
            Group(cause.name, members, cause.convention == "exclusive")
            for cause, members in zip(common_causes, members_of(structure, self.lives, common_causes), strict=True)
        )
        self.copies = by_element(structure, copies or {})
        self.events = events_of(structure, self.groups)
        self.diagram = diagram_of(self.events.structure)

    @property
    def has_ages(self) -> bool:
        return not any(map(is_fixed, self.lives))

    def chances(self, ages: ArrayLike) -> tuple[Floats, Floats]:
        """The failure probability and the reliability at each age."""
        failure, reliability = self.diagram.chances(*self.event_chances(ages))
        return np.minimum(failure, 1), np.clip(reliability, 0, 1)

    def mttf(self) -> float:
        # Under the other conventions an element that must fail may not, or the probabilities turn negative.
        if not self.has_ages or any(cause.beta and cause.convention != "marginal-preserving" for cause in self.causes):
            return np.nan
        return mean_life(lambda ages: self.chances(ages)[1], {life for life in self.lives if isinstance(life, Law)})

    def importance(self, mission: float) -> Importance:
        chances, origins = self.event_chances([mission])[:, :, 0], self.events.origins
        kinds = np.array([origin.kind for origin in origins])
        halves = np.where(kinds == "spared", 1, 0.5)
        both = np.stack([chances, [halves, 1 - halves]], axis=-1)
        (failure, _), _, slopes = self.diagram.significance(*both)
        for index in np.flatnonzero(kinds == "spared"):
            # Its weight is 1 / (1 - c), so it moves with the common event's probability c.
            common = origins.index(origins[index]._replace(kind="common"))
            slopes[common, 0] += slopes[index, 0] * chances[0, index] ** 2
        shown = np.flatnonzero(kinds != "spared")
        (failed, working), (birnbaum, structural) = chances[:, shown], slopes[shown].T
        gain, contribution = failed * birnbaum, working * birnbaum
        with np.errstate(divide="ignore", invalid="ignore"):
            criticality = np.minimum(gain / failure, 1)
            return Importance(
                name=tuple(self.events.structure.elements[index] for index in shown),
                component=tuple(self.events.structure.components[index] for index in shown),
                failure_probability=failed,
                birnbaum=birnbaum,
                structural=structural,
                criticality=criticality,
                contribution=contribution,
                contribution_share=contribution / contribution.sum(),
                risk_achievement=1 + contribution / failure,
                risk_reduction=np.where(criticality > 1 - 1e-12, np.inf, 1 / (1 - criticality)),
                gain_if_perfect=gain,
                gain_if_duplicated=np.where(kinds[shown] == "common", np.nan, gain * working),
            )

    def cut_sets(self, mission: float) -> CutSets:
        events = self.events
        if any(group.is_exclusive for group in self.groups):
            events = events_of(self.structure, tuple(Group(group.name, group.members) for group in self.groups))
        return minimal_cut_sets(diagram_of(events.structure), self.event_chances([mission], events)[0, :, 0])

    def event_chances(self, at: ArrayLike, events: Events | None = None) -> Floats:
        """Failed and working, as (2, events, ages)."""
        ages = np.asarray(at, dtype=np.float64)
        of_life = {life: chances_of(life, ages) for life in set(self.lives)}
        own = [of_life[life] for life in self.lives]
        of_group: dict[str, list[Floats]] = {"common": [], "spared": []}
        for cause, group in zip(self.causes, self.groups, strict=True):
            alone, common, spared = cause.split(own[group.members[0]], len(group.members))
            of_group["common"].append(common)
            of_group["spared"].append(spared)
            for member in group.members:
                own[member] = alone
        found = []
        for kind, number in (events or self.events).origins:
            if kind == "element":
                found.append(in_parallel(own[number], copies) if (copies := self.copies[number]) else own[number])
            else:
                found.append(self._standby(number, ages) if kind == "standby" else of_group[kind][number])
        return np.stack(found, axis=1)

    def _standby(self, number: int, ages: Floats) -> Floats:
        gate, laws = self.structure.gates[number], []
        for node in gate.inputs:
            if not isinstance(life := self.lives[~node], Law):
                cause = "it is in a standby group, where it matters when it fails"
                raise Unsolvable(f"elements.{self.structure.components[~node]}", cause, "Give a law or a rate above 0.")
            laws.append(life)
        return standby_chances(gate.needed, tuple(laws))(ages)
