"""Read XML into plain nodes. No entity is resolved, and nothing outside the text is opened."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from failflow.models.structure.gates import MOST_DEPTH
from failflow.models.unsolvable import Unsolvable

_MOST_NODES = 300_000


@dataclass(eq=False)
class Node:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Node"] = field(default_factory=list)

    @property
    def name(self) -> str:
        if not (name := self.attributes.get("name", "").strip()):
            raise self.error(f"<{self.tag}> has no name", "Add one.")
        return name

    def all(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.all()

    def error(self, cause: str, remedy: str) -> Unsolvable:
        return _error(self.line, cause, remedy)


def read_xml(content: bytes, *, skipped: tuple[str, ...] = ()) -> Node:
    """Nodes with the ``skipped`` tags are left out, with all that they hold."""
    parser, stack, count = expat.ParserCreate(), [Node("", {}, 0)], 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        node, count = Node(tag, attributes, parser.CurrentLineNumber), count + 1
        if len(stack) > MOST_DEPTH or count > _MOST_NODES:
            raise node.error(f"the limit is {_MOST_NODES:,} tags, nested {MOST_DEPTH} deep", "Export less.")
        if tag not in skipped or len(stack) == 1:
            stack[-1].children.append(node)
        stack.append(node)

    def refuse_entity(name: str, *_: object) -> None:
        raise _error(parser.CurrentLineNumber, f"the entity {name!r} is not resolved", "Write its text in place.")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: stack.pop()
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(content.lstrip(b" \t\r\n") if content[1:2] != b"\0" else content, True)
    except Unsolvable:
        raise
    except (expat.ExpatError, ValueError, LookupError) as error:
        cause = f"it is not valid XML ({str(error).partition(': line')[0]})"
        raise _error(parser.CurrentLineNumber, cause, "Export it again, in UTF-8.") from None
    return stack[0].children[0]


def _error(line: int, cause: str, remedy: str) -> Unsolvable:
    return Unsolvable("open_psa_file", f"in the file's line {line}, {cause}", remedy)
