"""A supply network by its names, and what can be wrong with one."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from difflib import get_close_matches
from functools import cached_property

from failflow.models.network._graph import Ends, Graph
from failflow.models.unsolvable import Unsolvable

MOST_NODES = 2_000
MOST_LINES = 5_000
_CLASSES = ("source-consumer", "consumer-consumer", "consumer-hub", "hub-hub", "source-hub")


@dataclass(frozen=True)
class Network:
    """One source, its consumers and hubs, and undirected lines as pairs of their names.

    What is protected is never hit. A pair in ``protected_lines`` covers every line between its two nodes.
    """

    source: str
    consumers: Sequence[str]
    lines: Sequence[Sequence[str]]
    _: KW_ONLY
    hubs: Sequence[str] = ()
    protected_nodes: Sequence[str] = ()
    protected_lines: Sequence[Sequence[str]] = ()

    def __post_init__(self) -> None:
        for key in ("consumers", "hubs", "protected_nodes"):
            object.__setattr__(self, key, tuple(getattr(self, key)))
        for key in ("lines", "protected_lines"):
            object.__setattr__(self, key, tuple(map(tuple, getattr(self, key))))
        _check_sizes(self)
        _check_roles(self)
        if not graph_of(self).supplied():
            cause = f"no path leads from the source {self.source!r} to a consumer, even before any damage"
            raise Unsolvable("lines", cause, "Add the lines that join them.")

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        return self.source, *self.consumers, *self.hubs

    @property
    def valences(self) -> dict[str, int]:
        """The number of lines at each node."""
        counts = Counter(end for line in self.lines for end in line)
        return {node: counts[node] for node in self.nodes}

    @property
    def line_classes(self) -> dict[str, int]:
        """The number of lines by the roles of their ends, in the order of Tararychkin's G1 to G5."""
        counts = Counter(map(self.line_class, self.lines))
        return {name: counts[name] for name in _CLASSES}

    @property
    def cut_off(self) -> tuple[str, ...]:
        """The nodes that have no path to the source before any damage."""
        reached = graph_of(self).reached()
        return tuple(node for number, node in enumerate(self.nodes) if number not in reached)

    def line_class(self, line: Sequence[str]) -> str:
        numbers = sorted(self._numbers[end] for end in line)
        return "-".join(
            "hub" if number > len(self.consumers) else "consumer" if number else "source" for number in numbers
        )

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {node: number for number, node in enumerate(self.nodes)}


def graph_of(network: Network) -> Graph:
    lines = tuple(ends_of(network, "lines", line) for line in network.lines)
    existing, protected_ends = set(lines), set()
    for line in network.protected_lines:
        if (ends := ends_of(network, "protected_lines", line)) not in existing:
            cause = f"no line joins {line[0]!r} and {line[1]!r}"
            raise Unsolvable("protected_lines", cause, "Add it to lines, or leave it out of protected_lines.")
        protected_ends.add(ends)
    protected = {_number_of(network, "protected_nodes", node) for node in network.protected_nodes}
    protected |= {element for element, ends in enumerate(lines, len(network.nodes)) if ends in protected_ends}
    return Graph(len(network.nodes), len(network.consumers), lines, frozenset(protected))


def ends_of(network: Network, key: str, line: Sequence[str]) -> Ends:
    if len(line) != 2:
        raise Unsolvable(key, f"a line has 2 ends, and one here has {len(line):,}", 'Write each as ["A", "B"].')
    one, other = sorted(_number_of(network, key, end) for end in line)
    if one == other:
        raise Unsolvable(key, f"a line joins {line[0]!r} to itself, and so supplies nothing", "Correct or remove it.")
    return one, other


def _number_of(network: Network, key: str, node: str) -> int:
    if node not in network._numbers:
        alike = [other for other in network.nodes if other.casefold() == node.casefold()]
        hint = "".join(f"Did you mean {other!r}? " for other in alike[:1] or get_close_matches(node, network.nodes, 1))
        raise Unsolvable(key, f"{node!r} is no node", f"{hint}Name each node as the source, in consumers or in hubs.")
    return network._numbers[node]


def _check_sizes(network: Network) -> None:
    larger = "hubs" if len(network.hubs) > len(network.consumers) else "consumers"
    for key, count, most, what in (
        (larger, len(network.nodes), MOST_NODES, "nodes"),
        ("lines", len(network.lines), MOST_LINES, "lines"),
    ):
        if count > most:
            cause = f"the network has {count:,} {what}, and the limit is {most:,}"
            raise Unsolvable(key, cause, "Study one part of it at a time.")


def _check_roles(network: Network) -> None:
    if not network.consumers:
        raise Unsolvable("consumers", "there is none", "Name at least one.")
    roles = {network.source: "the source"}
    for key, role, nodes in (("consumers", "a consumer", network.consumers), ("hubs", "a hub", network.hubs)):
        for node in nodes:
            if node in roles:
                raise Unsolvable(key, f"{node!r} is already {roles[node]}", "Name each node once, in one role.")
            roles[node] = role
