"""Rewrite a structure so that all that it asks about is independent."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from failflow.models.structure import Structure
from failflow.models.structure.gates import Gate


class Group(NamedTuple):
    name: str
    members: tuple[int, ...]
    is_exclusive: bool = False


class Origin(NamedTuple):
    """``number`` is that of the element, the standby gate or the common-cause group."""

    kind: Literal["element", "standby", "common", "spared"]
    number: int


@dataclass(frozen=True, eq=False)
class Events:
    structure: Structure
    origins: tuple[Origin, ...]


@lru_cache(maxsize=8)
def events_of(structure: Structure, groups: tuple[Group, ...] = (), *, merge_standby: bool = True) -> Events:
    """A standby group becomes one event. A common cause becomes one in series with each of its members."""
    names: dict[Origin, tuple[str, str]] = {}
    numbers: dict[Origin, int] = {}
    gates: list[Gate] = []
    group_of = {member: number for number, group in enumerate(groups) for member in group.members}

    def event(origin: Origin, name: str, component: str | None = None) -> int:
        names.setdefault(origin, (name, component or name))
        return numbers.setdefault(origin, ~len(numbers))

    def gate(needed: int, *inputs: int) -> int:
        gates.append(Gate(needed, inputs))
        return len(gates) - 1

    def element(index: int) -> int:
        own = event(Origin("element", index), structure.elements[index], structure.components[index])
        if (number := group_of.get(index)) is None:
            return own
        common = event(Origin("common", number), f"common cause {groups[number].name}")
        if groups[number].is_exclusive:
            own = gate(1, event(Origin("spared", number), f"no common cause {groups[number].name}"), own)
        return gate(2, common, own)

    merged = {index: old for index, old in enumerate(structure.gates) if old.is_standby and merge_standby}
    if not groups and not merged:
        return Events(structure, tuple(Origin("element", index) for index in range(len(structure.elements))))
    spares = {node for old in merged.values() for node in old.inputs}
    nodes = {~index: element(index) for index in range(len(structure.elements)) if ~index not in spares}
    for index, old in enumerate(structure.gates):
        if index in merged:
            members = [[own[~node] for node in old.inputs] for own in (structure.elements, structure.components)]
            name, component = (f"standby({', '.join(dict.fromkeys(own))})" for own in members)
            nodes[index] = gate(1, event(Origin("standby", index), name, component))
        else:
            nodes[index] = gate(old.needed, *(nodes[node] for node in old.inputs))
    elements, components = zip(*names.values(), strict=True)
    return Events(Structure(elements, components, tuple(gates)), tuple(names))
