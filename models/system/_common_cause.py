"""The beta-factor model: one event that fails a whole group."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from failflow.models.arrays import Floats
from failflow.models.structure import Structure
from failflow.models.system._elements import Life
from failflow.models.unsolvable import Unsolvable

Convention = Literal["marginal-preserving", "independent", "exclusive"]
MOST_GROUPS = 200


@dataclass(frozen=True)
class CommonCause:
    """The share ``beta`` of each member's failure probability is due to an event that fails them all.

    A member is an element, or a component for all its copies.
    """

    name: str
    members: Sequence[str]
    beta: float
    convention: Convention = "marginal-preserving"

    def split(self, chances: Floats, size: int) -> tuple[Floats, Floats, Floats]:
        """A member's chances, as those of its own event, the common one, and one that spares the whole group.

        The last has a negative weight. It takes the common event's probability from the state with no failure.
        """
        failed, working = chances
        own, common = (1 - self.beta) * failed, self.beta * failed
        no_own, no_common = working + common, working + own
        # Where the common event is certain, nothing else counts.
        rest = np.maximum(no_common, 1e-150)
        if self.convention == "exclusive" and (no_own**size < common * (1 - 1e-12)).any():
            worst = failed[(no_own**size - common).argmin()]
            raise Unsolvable(
                "common_causes",
                f"the group {self.name!r} is not admissible under the exclusive convention: at a failure probability "
                f"of {worst:.4g}, the chance that no member fails would be negative",
                'Use convention = "marginal-preserving", which always holds.',
            )
        own_chances = np.array([own, no_own])
        if self.convention == "marginal-preserving":
            own_chances = np.array([own, working]) / rest
        return own_chances, np.array([common, no_common]), np.array([1 / rest, -common / rest])


def members_of(structure: Structure, lives: Sequence[Life], groups: Sequence[CommonCause]) -> list[tuple[int, ...]]:
    """Each group's elements, once it is known to lie within the model."""

    def refusal(group: CommonCause, cause: str, remedy: str) -> Unsolvable:
        return Unsolvable("common_causes", f"the group {group.name!r} {cause}", remedy)

    if len(groups) > MOST_GROUPS:
        raise Unsolvable("common_causes", f"there are over {MOST_GROUPS} groups, the limit", "Give fewer.")
    named: dict[str, set[int]] = {}
    for index, names in enumerate(zip(structure.elements, structure.components, strict=True)):
        for name in names:
            named.setdefault(name, set()).add(index)
    spares = {~node for gate in structure.gates if gate.is_standby for node in gate.inputs}
    found: list[tuple[int, ...]] = []
    taken: set[int] = set()
    for group in groups:
        if not 0 <= group.beta <= 1 or group.convention not in get_args(Convention):
            remedy = f"Give a beta from 0 to 1, and one of {', '.join(get_args(Convention))}."
            raise refusal(group, "has no valid beta and convention", remedy)
        if sum(other.name == group.name for other in groups) > 1:
            raise refusal(group, "has the name of another", "Rename one.")
        if unknown := [name for name in group.members if name not in named]:
            raise refusal(group, f"names {unknown[0]!r}, which is no element", "Name elements of the structure.")
        members = set[int]().union(*(named[name] for name in group.members))
        if len(members) < 2:
            raise refusal(group, "has fewer than two members", "Name at least two.")
        if clash := members & (taken | spares):
            where = "another group" if min(clash) in taken else "a standby group"
            raise refusal(group, f"shares {structure.elements[min(clash)]!r} with {where}", "Keep groups apart.")
        if len({lives[member] for member in members}) > 1:
            raise refusal(group, "has members with different laws", "The beta-factor model needs them alike.")
        taken |= members
        found.append(tuple(sorted(members)))
    return found
