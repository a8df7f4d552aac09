"""A structure that works while its lines join a source to a consumer."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from failflow.models.structure import diagram_by_states
from failflow.models.survivability._vector import RedundancyVector, require_size, vector_of_diagram
from failflow.models.unsolvable import Unsolvable

# For each open node, the group of nodes that it has been joined to. The source's is 0, and the consumer's 1.
Groups = tuple[int, ...]


def vector_of_network(lines: Sequence[Sequence[str]], source: str, consumer: str) -> RedundancyVector:
    """The elements are the undirected lines, each a pair of nodes. Nodes never fail.

    >>> vector_of_network(["sa", "sb", "at", "bt", "ab"], "s", "t").counts
    (1, 5, 8, 2, 0, 0)
    """
    require_size("lines", len(lines))
    neighbours: dict[str, dict[str, None]] = defaultdict(dict)
    for number, line in enumerate(lines, 1):
        if len(line) != 2 or line[0] == line[1]:
            raise Unsolvable("lines", f"line {number} does not join two different nodes", 'Write it as ["a", "b"].')
        neighbours[line[0]][line[1]] = neighbours[line[1]][line[0]] = None
    for argument, node in (("source", source), ("consumer", consumer)):
        if node not in neighbours:
            raise Unsolvable(argument, f"no line ends at {node!r}", "Correct its spelling, or add its lines.")
    if source == consumer:
        raise Unsolvable("consumer", f"{consumer!r} is the source too", "Name two different nodes.")
    places = _scan_order(neighbours, source, consumer)
    if consumer not in places:
        cause = f"no path leads from the source {source!r} to the consumer {consumer!r}, even before any hit"
        raise Unsolvable("lines", cause, "Check the spelling of the nodes, or add the missing line.")

    names = _names(lines)
    reached = [index for index, line in enumerate(lines) if line[0] in places]
    reached.sort(key=lambda index: sorted((places[node] for node in lines[index]), reverse=True))
    step = _stepper([lines[index] for index in reached], source, consumer)
    start: Groups = (0, 1)
    try:
        diagram = diagram_by_states([names[index] for index in reached], start, step)
        return vector_of_diagram(diagram, [names[index] for index, line in enumerate(lines) if line[0] not in places])
    except Unsolvable as error:
        remedy = "Use a less meshed network, or the kind network, which can simulate."
        raise Unsolvable("lines", error.cause, remedy) from None


def _names(lines: Sequence[Sequence[str]]) -> list[str]:
    names, seen = [], Counter[frozenset[str]]()
    for first, second in lines:
        seen[ends := frozenset((first, second))] += 1
        names.append(f"{first} to {second}" + f" ({seen[ends]})" * (seen[ends] > 1))
    return names


def _scan_order(neighbours: dict[str, dict[str, None]], source: str, consumer: str) -> dict[str, int]:
    """The nodes that the source reaches, in an order that leaves few of them with lines still to come."""
    places: dict[str, int] = {}
    to_come = {node: len(others) for node, others in neighbours.items()}

    def widening(node: str) -> int:
        closed = sum(other in places and to_come[other] == 1 and other not in ends for other in neighbours[node])
        return (to_come[node] > 0 and node not in ends) - closed

    ends, waiting = (source, consumer), {source: None}
    while waiting:
        del waiting[node := min(waiting, key=widening)]
        places[node] = len(places)
        for other in neighbours[node]:
            to_come[other] -= 1
            if other not in places:
                waiting[other] = None
    return places


def _stepper(
    lines: Sequence[Sequence[str]], source: str, consumer: str
) -> Callable[[int, Groups, bool], Groups | bool]:
    """The frontier method: all that matters of the lines so far is which open nodes they have joined."""
    last = {node: index for index, line in enumerate(lines) for node in line}
    plans, open_nodes = [], [source, consumer]
    for index, line in enumerate(lines):
        nodes = list(dict.fromkeys([*open_nodes, *line]))
        kept = [place for place, node in enumerate(nodes) if place < 2 or last[node] > index]
        spent = [place for place in (0, 1) if last[nodes[place]] <= index]
        fresh = tuple(range(len(open_nodes), len(nodes)))
        plans.append((fresh, nodes.index(line[0]), nodes.index(line[1]), kept, spent))
        open_nodes = [nodes[place] for place in kept]

    def step(index: int, groups: Groups, works: bool) -> Groups | bool:
        fresh, first, second, kept, spent = plans[index]
        groups += fresh
        joined, into = (groups[first], groups[second]) if works else (-1, -1)
        if joined + into == 1:
            return True
        numbers: dict[int, int] = {}
        after = tuple(
            [numbers.setdefault(into if groups[place] == joined else groups[place], len(numbers)) for place in kept]
        )
        # An end with no lines to come is cut off, unless an open node is joined to it.
        return False if any(after.count(end) == 1 for end in spent) else after

    return step
