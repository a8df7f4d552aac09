"""From an expression and its named blocks to a structure."""

from collections import Counter
from collections.abc import Collection, Mapping

from failflow.models.structure._syntax import Source, Term, read_term
from failflow.models.structure.gates import MOST_DEPTH, Assembly, Structure
from failflow.models.unsolvable import Unsolvable


def parse_structure(text: str, blocks: Mapping[str, str] | None = None, *, shared: Collection[str] = ()) -> Structure:
    """Read when a system works. A name that stands twice is one element, or one block.

    ``n * x`` in a list makes n independent copies of all in x, apart from the ``shared`` names.

    >>> parse_structure("power & atleast(1, 2 * line)", {"line": "pump & valve"}).elements
    ('power', 'pump#1', 'valve#1', 'pump#2', 'valve#2')
    """
    return _Expansion("structure", blocks or {}, shared).structure(text)


def parse_fault_tree(text: str, blocks: Mapping[str, str] | None = None, *, shared: Collection[str] = ()) -> Structure:
    """Read when a system fails: & is an AND gate of failures, | an OR gate, and atleast a voting gate."""
    structure = _Expansion("fault_tree", blocks or {}, shared).structure(text)
    if any(gate.is_standby for gate in structure.gates):
        raise Unsolvable("fault_tree", "standby is no gate of a fault tree", "Write the system as a structure.")
    return structure.dual()


class _Expansion:
    def __init__(self, argument: str, blocks: Mapping[str, str], shared: Collection[str]) -> None:
        self.assembly, self.shared = Assembly(argument), shared
        self.sources = {name: Source(text, f"blocks.{name}") for name, text in blocks.items()}
        self.terms = {name: read_term(source) for name, source in self.sources.items()}
        self.outside: dict[str, int] = {}
        self.copies: Counter[str] = Counter()
        self.used: set[str] = set()

    def structure(self, text: str) -> Structure:
        source = Source(text, self.assembly.argument)
        top = self._node(read_term(source), source, self.outside, (), 0)
        for name in self.copies:
            if name in self.outside:
                raise Unsolvable(
                    source.argument,
                    f"{name!r} stands both in copies and outside them",
                    "If all share one, list it under shared. If not, give the one outside another name.",
                )
        for name in self.terms:
            if name not in self.used:
                raise Unsolvable(f"blocks.{name}", "the structure does not use this block", "Use it or remove it.")
        for name in self.shared:
            if name not in self.used:
                raise Unsolvable("shared", f"{name!r} is not in the structure", "Name an element or a block.")
        structure = self.assembly.finished(top)
        uses = Counter(node for gate in structure.gates for node in gate.inputs)
        for node in (node for gate in structure.gates if gate.is_standby for node in gate.inputs if uses[node] > 1):
            cause = f"{structure.elements[~node]!r} is in a standby group and stands elsewhere too"
            raise Unsolvable(source.argument, cause, "Make the group a named block, and use that name twice.")
        return structure

    def _node(self, term: Term, source: Source, scope: dict[str, int], within: tuple[str, ...], depth: int) -> int:
        """``scope`` holds the names met so far in this copy, and ``within`` the blocks being opened."""
        if depth > 2 * MOST_DEPTH:
            raise source.error(term.position, f"it nests deeper than {MOST_DEPTH}, the limit", "Flatten it.")
        if not term.parts:
            scope = self.outside if term.word in self.shared else scope
            if term.word not in scope:
                scope[term.word] = self._named(term, source, scope, within, depth)
            return scope[term.word]
        inputs = [
            self._node(part, source, {} if copies else scope, within, depth + 1)
            for copies, part in term.parts
            for _ in range(copies or 1)
        ]
        if term.needed and len(set(inputs)) < len(inputs):
            cause = "one element or block is counted twice"
            raise source.error(term.position, cause, "For two alike, write 2 * name or give each its own name.")
        if term.word == "standby" and max(inputs) >= 0:
            remedy = "Merge each block into one element; the rates of a series add up."
            raise source.error(term.position, "standby takes elements, not blocks", remedy)
        needed = term.needed or (len(inputs) if term.word == "all" else 1)
        return self.assembly.gate(needed, inputs, is_standby=term.word == "standby")

    def _named(self, term: Term, source: Source, scope: dict[str, int], within: tuple[str, ...], depth: int) -> int:
        name = term.word
        self.used.add(name)
        if name in within:
            circle = " > ".join((*within[within.index(name) :], name))
            raise source.error(term.position, f"the blocks form a cycle, {circle}", "No block may hold itself.")
        if name in self.terms:
            node = self._node(self.terms[name], self.sources[name], scope, (*within, name), depth + 1)
            return self.assembly.named(node, name)
        if "#" in name:
            raise source.error(term.position, "# in a name is kept for numbering copies", "Rename the element.")
        if scope is self.outside:
            return self.assembly.element(name)
        self.copies[name] += 1
        return self.assembly.element(f"{name}#{self.copies[name]}", name)
