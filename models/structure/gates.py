"""A structure as gates, each of which needs so many of its inputs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Booleans, Integers
from failflow.models.unsolvable import Unsolvable

MOST_ELEMENTS = 5_000
MOST_INPUTS = 100_000
MOST_DEPTH = 100


@dataclass(frozen=True)
class Gate:
    """An input below 0 is the element ~input. Any other is an earlier gate."""

    needed: int
    inputs: tuple[int, ...]
    name: str = ""
    is_standby: bool = False

    @property
    def is_series(self) -> bool:
        return self.needed == len(self.inputs)


@dataclass(frozen=True, eq=False)
class Structure:
    """The system works while its last gate does. ``components`` names what each element is a copy of, or itself."""

    elements: tuple[str, ...]
    components: tuple[str, ...]
    gates: tuple[Gate, ...]

    def works(self, working: ArrayLike) -> Booleans:
        """For states with the elements on the first axis."""
        states = np.asarray(working, dtype=np.bool_)
        # The elements come last and reversed, where their negative numbers find them.
        values = np.concatenate([np.zeros((len(self.gates), *states.shape[1:]), np.bool_), states[::-1]])
        flat = values.reshape(len(values), -1)
        for gates, inputs, needed in self._layers:
            flat[gates] = flat[inputs].sum(axis=1, dtype=np.int32) >= needed[:, None]
        return values[len(self.gates) - 1]

    @cached_property
    def _layers(self) -> list[tuple[Integers, Integers, Integers]]:
        """Gates of one depth and one width are evaluated together."""
        depths: list[int] = []
        for gate in self.gates:
            depths.append(1 + max((depths[node] for node in gate.inputs if node >= 0), default=0))
        layers = []
        keyed = sorted((depths[index], len(gate.inputs), index) for index, gate in enumerate(self.gates))
        for _, rows in groupby(keyed, key=lambda row: row[:2]):
            gates = [index for *_, index in rows]
            inputs = np.array([self.gates[index].inputs for index in gates], np.int64)
            layers.append((np.array(gates), inputs, np.array([self.gates[index].needed for index in gates])))
        return layers

    def dual(self) -> "Structure":
        """Read gates that count failures as gates that count working inputs."""
        return replace(
            self, gates=tuple(replace(gate, needed=len(gate.inputs) - gate.needed + 1) for gate in self.gates)
        )


@dataclass
class Assembly:
    """A structure in the making. ``argument`` is blamed if it grows too large."""

    argument: str
    nodes: dict[str, int] = field(default_factory=dict)
    components: list[str] = field(default_factory=list)
    gates: list[Gate] = field(default_factory=list)
    _inputs: int = 0

    def element(self, name: str, component: str | None = None) -> int:
        if name not in self.nodes:
            if len(self.nodes) == MOST_ELEMENTS:
                raise self._too_large(f"{MOST_ELEMENTS:,} elements")
            self.nodes[name] = ~len(self.nodes)
            self.components.append(component or name)
        return self.nodes[name]

    def gate(self, needed: int, inputs: Iterable[int], name: str = "", *, is_standby: bool = False) -> int:
        self.gates.append(Gate(needed, tuple(inputs), name, is_standby))
        self._inputs += len(self.gates[-1].inputs)
        if self._inputs > MOST_INPUTS:
            raise self._too_large(f"{MOST_INPUTS:,} uses of elements and blocks")
        return len(self.gates) - 1

    def named(self, node: int, name: str) -> int:
        if node >= 0 and not self.gates[node].name:
            self.gates[node] = replace(self.gates[node], name=name)
        return node

    def finished(self, top: int) -> Structure:
        if top < 0 or top != len(self.gates) - 1:
            self.gate(1, [top])
        return Structure(tuple(self.nodes), tuple(self.components), tuple(self.gates))

    def _too_large(self, limit: str) -> Unsolvable:
        return Unsolvable(self.argument, f"it has over {limit}, the limit", "Merge elements in series into one.")


def from_path_sets(sets: Sequence[Sequence[str]]) -> Structure:
    """The system works while all elements of some set do. The sets need not be minimal."""
    return _any_whole_set(sets, "path_sets")


def from_cut_sets(sets: Sequence[Sequence[str]]) -> Structure:
    """The system fails once all elements of some set have. The sets need not be minimal."""
    return _any_whole_set(sets, "cut_sets").dual()


def _any_whole_set(sets: Sequence[Sequence[str]], argument: str) -> Structure:
    if not sets or not all(sets) or any(isinstance(names, str) for names in sets):
        raise Unsolvable(argument, "it needs sets that each name an element", 'Write them as [["a", "b"], ["c"]].')
    assembly = Assembly(argument)
    members = [[assembly.element(name) for name in dict.fromkeys(names)] for names in sets]
    return assembly.finished(assembly.gate(1, [assembly.gate(len(nodes), nodes) for nodes in members]))
