"""A fault tree in the Open-PSA Model Exchange Format."""

import math
from contextlib import suppress
from dataclasses import dataclass, field

from failflow.models.life import Law
from failflow.models.structure import Structure
from failflow.models.structure.gates import MOST_DEPTH, Assembly
from failflow.models.system._common_cause import CommonCause
from failflow.models.system._elements import Life
from failflow.models.system._xml import Node, read_xml
from failflow.models.unsolvable import Unsolvable

_EVENTS = ("gate", "basic-event", "house-event", "event")
_DEFINITIONS = ("define-gate", "define-basic-event", "define-house-event")
_UNITS = ("hours", "hours-1", "float", "int", "bool", "demands")
_TYPE_IT = "Give it in the study's [elements]."


@dataclass(frozen=True)
class OpenPsaTree:
    """``elements`` are the basic events, with laws in hours. ``unread`` holds the error of each whose figure is not."""

    structure: Structure
    top_event: str
    elements: dict[str, Life]
    unread: dict[str, Unsolvable]
    common_causes: tuple[CommonCause, ...]


def read_open_psa(content: bytes, *, top_event: str | None = None) -> OpenPsaTree:
    """Read the tree under ``top_event``, by default the one gate that no other uses."""
    root = read_xml(content, skipped=("label", "attributes", "define-event-tree"))
    if root.tag != "opsa-mef":
        raise root.error(f"it starts with <{root.tag}>, not <opsa-mef>", "Export it in the Open-PSA format.")
    reader = _Reader()
    for node in root.all():
        reader.note(node)
    top = reader.top(top_event)
    structure = reader.assembly.finished(reader.formula(Node("gate", {"name": top}, root.line), ())).dual()
    if not structure.elements:
        raise root.error(f"{top!r} depends on no basic event", "Name another top_event.")
    elements, unread, causes = {}, {}, []
    for group in reader.groups:
        members = [event.name for event in _part(group, "members").children if event.name in structure.elements]
        reader.figures |= dict.fromkeys(members, _part(group, "distribution"))
        if members and group.attributes.get("model") != "beta-factor":
            raise group.error("of the common-cause models, only beta-factor is read", "Restate the group with it.")
        if len(members) > 1:
            beta = reader.number(_only(_part(group, "factor")), 0)
            causes.append(CommonCause(group.name, tuple(members), beta, "independent"))
    for name in structure.elements:
        try:
            elements[name] = reader.life(name)
        except Unsolvable as error:
            unread[name] = Unsolvable("open_psa_file", f"{name!r} cannot be read: {error.cause}", _TYPE_IT)
    return OpenPsaTree(structure, top, elements, unread, tuple(causes))


@dataclass
class _Reader:
    assembly: Assembly = field(default_factory=lambda: Assembly("open_psa_file"))
    defined: dict[str, Node] = field(default_factory=dict)
    parameters: dict[str, Node] = field(default_factory=dict)
    figures: dict[str, Node] = field(default_factory=dict)
    groups: list[Node] = field(default_factory=list)
    built: dict[str, int] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)

    def note(self, node: Node) -> None:
        if node.tag in _DEFINITIONS or node.tag == "define-parameter":
            known = self.parameters if node.tag == "define-parameter" else self.defined
            if known.setdefault(node.name, node) is not node:
                raise node.error(f"{node.name!r} is defined twice", "Give each its own name, private ones too.")
            if node.tag == "define-basic-event" and node.children:
                self.figures[node.name] = node
        elif node.tag == "define-CCF-group":
            self.groups.append(node)
        elif node.tag.endswith("include") or node.tag == "define-substitution":
            raise node.error(f"<{node.tag}> is not followed", "Export the whole tree as one file, without it.")

    def top(self, wanted: str | None) -> str:
        gates = {name: node for name, node in self.defined.items() if node.tag == "define-gate"}
        used = {self._resolved(one) for node in gates.values() for one in node.all() if one.tag in _EVENTS}
        # With no unused gate there is a cycle, which any gate above it will show.
        tops = [name for name in gates if name not in used] or list(gates)[:1]
        if wanted in gates or (wanted is None and len(tops) == 1):
            return wanted or tops[0]
        if not gates:
            raise Unsolvable("open_psa_file", "it defines no gate", "Export a fault tree.")
        cause = "the file has several top events" if wanted is None else f"the file has no gate {wanted!r}"
        raise Unsolvable("top_event", cause, f"Give one, such as {' or '.join(map(repr, tops[:5]))}.")

    def formula(self, node: Node, within: tuple[str, ...]) -> int:
        """Gates count failures here. ``within`` holds the gates being opened, and "" for each formula."""
        if len(within) > 3 * MOST_DEPTH:
            raise node.error(f"gates nest deeper than {3 * MOST_DEPTH // 2}, the limit", "Flatten the tree.")
        if node.tag in _EVENTS:
            if (name := self._resolved(node)) in within:
                circle = " > ".join(filter(None, (*within[within.index(name) :], name)))
                raise node.error(f"the gates form a cycle, {circle}", "No gate may hold itself.")
            if name not in self.built:
                self.built[name] = self._event(node, name, within)
            return self.built[name]
        if node.tag == "constant":
            if (value := node.attributes.get("value")) not in ("true", "false"):
                raise node.error("a constant is true or false", "Write one of these.")
            return self.assembly.gate(int(value == "false"), [])
        if node.tag not in ("and", "or", "atleast"):
            remedy = "Use and, or and atleast; a negation would let a failure mend the system."
            raise node.error(f"<{node.tag}> is no gate that can be solved", remedy)
        inputs = [self.formula(child, (*within, "")) for child in node.children]
        needed = {"and": len(inputs), "or": 1}.get(node.tag, 0)
        with suppress(ValueError):
            needed = needed or int(node.attributes.get("min", "")) * (len(set(inputs)) == len(inputs))
        if not 1 <= needed <= len(inputs):
            raise node.error(
                f"<{node.tag}> lacks inputs", "Give it different ones, and atleast a min within their number."
            )
        return self.assembly.gate(needed, inputs)

    def _event(self, node: Node, name: str, within: tuple[str, ...]) -> int:
        definition = self.defined.get(name)
        tag = definition.tag.removeprefix("define-") if definition else node.tag
        if tag in ("basic-event", "event"):
            return self.assembly.element(name)
        if definition is None:
            raise node.error(f"the {tag} {name!r} is not defined", "Export the whole tree as one file.")
        if tag == "house-event" and not definition.children:
            return self.assembly.gate(1, [])
        return self.assembly.named(self.formula(_only(definition), (*within, name)), name)

    def _resolved(self, node: Node) -> str:
        """A reference may lead through containers, as in tree.gate."""
        return node.name if node.name in self.defined else node.name.rpartition(".")[2] or node.name

    def life(self, name: str) -> Life:
        if name not in self.figures:
            raise Unsolvable("", "the file gives it no probability", "")
        node = _only(self.figures[name])
        if (node.tag, len(node.children)) not in (("exponential", 2), ("Weibull", 4)):
            if not 0 <= (chance := self.number(node, 0)) <= 1:
                raise node.error(f"{chance:g} is no probability", "")
            return chance
        *figures, time = node.children
        values = [self.number(one, 0) for one in figures]
        if node.tag == "Weibull" and (values[2] or not 0.05 <= values[1] <= 200):
            raise node.error("a Weibull law needs a shape from 0.05 to 200, and no time shift", "")
        if node.tag == "exponential" and not values[0]:
            return 0.0
        law = Law.constant(values[0]) if node.tag == "exponential" else Law(values[1], values[0])
        if time.tag in ("system-mission-time", "mission-time"):
            return law
        if (hours := self.number(time, 0)) < 0:
            raise time.error("a time is negative", "")
        return -math.expm1(-float(law.cumulative_hazard(hours)))

    def number(self, node: Node, depth: int) -> float:
        if depth > MOST_DEPTH:
            raise node.error("parameters nest too deep, or form a cycle", "Write the number in place.")
        if node.tag == "parameter" and (name := node.name.rpartition(".")[2]) in self.parameters:
            if name not in self.values:
                if (unit := self.parameters[name].attributes.get("unit", "float")) not in _UNITS:
                    raise node.error(f"{name!r} is in {unit}, not in hours", "Convert it.")
                self.values[name] = self.number(_only(self.parameters[name]), depth + 1)
            return self.values[name]
        value = math.nan
        with suppress(ZeroDivisionError, OverflowError):
            if node.tag in ("float", "int"):
                with suppress(ValueError):
                    value = float(node.attributes.get("value", ""))
            elif node.tag == "lognormal-deviate" and len(node.children) == 3:
                value = self.number(node.children[0], depth + 1)
            elif node.tag in ("add", "sub", "mul", "div") and node.children:
                first, *rest = (self.number(child, depth + 1) for child in node.children)
                if node.tag in ("add", "sub"):
                    value = first + sum(rest) * (1 if node.tag == "add" else -1)
                else:
                    value = first * math.prod(rest) if node.tag == "mul" else first / math.prod(rest)
        if value and not 1e-30 <= abs(value) <= 1e30:
            raise node.error(f"<{node.tag}> gives no number that can be used", "Write it as a float.")
        return value


def _only(node: Node) -> Node:
    if len(node.children) != 1:
        raise node.error(f"<{node.tag}> must hold exactly one formula or figure", "Correct it.")
    return node.children[0]


def _part(group: Node, tag: str) -> Node:
    if found := next((node for node in group.all() if node.tag == tag), None):
        return found
    raise group.error(f"the group has no <{tag}>", "Add it.")
