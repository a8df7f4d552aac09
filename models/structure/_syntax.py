"""The text of a structure, as a tree. Nothing in it is ever run as code."""

import re
from dataclasses import dataclass

from failflow.models.structure.gates import MOST_DEPTH, MOST_ELEMENTS
from failflow.models.unsolvable import Unsolvable

_TOKEN = re.compile(r"""(?P<word>\w[\w./-]*)|(?P<quoted>"[^"\n]+"|'[^'\n]+')|(?P<sign>\S)""")
_FUNCTIONS = ("all", "any", "atleast", "standby")
_AROUND = 20


@dataclass(frozen=True)
class Term:
    """A name, if it has no parts. A part comes with its number of copies, or None where it stands for itself."""

    word: str
    position: int
    parts: tuple[tuple[int | None, "Term"], ...] = ()
    needed: int = 0


@dataclass(frozen=True)
class Source:
    text: str
    argument: str

    def error(self, position: int, cause: str, remedy: str) -> Unsolvable:
        line, start = self.text.count("\n", 0, position), self.text.rfind("\n", 0, position) + 1
        place = f"character {position - start + 1}" + (f" of its line {line + 1}" if "\n" in self.text.strip() else "")
        shown = f"{self.text[max(position - _AROUND, 0) : position]}>>>{self.text[position : position + _AROUND]}"
        return Unsolvable(self.argument, f"at {place}, in {' '.join(shown.split())!r}, {cause}", remedy)


def read_term(source: Source) -> Term:
    reader = _Reader(source)
    term = reader.expression(0)
    reader.expect("", "& or |")
    return term


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        found = [(token.lastgroup, token[0], token.start()) for token in _TOKEN.finditer(source.text)]
        self.tokens = [("sign", "", len(source.text))] * 2 + found[::-1]

    def expression(self, depth: int) -> Term:
        """& binds more tightly than |."""
        start, branches = self.tokens[-1][2], []
        while True:
            chain = [self._operand(depth)]
            while self._takes("&"):
                chain.append(self._operand(depth))
            branches.append(_joined("all", chain, start))
            if not self._takes("|"):
                return _joined("any", branches, start)

    def expect(self, sign: str, wanted: str) -> None:
        if not self._takes(sign):
            raise self._unexpected(wanted)

    def _operand(self, depth: int) -> Term:
        kind, word, position = self.tokens[-1]
        if depth > MOST_DEPTH:
            raise self.source.error(position, f"it nests deeper than {MOST_DEPTH}, the limit", "Flatten it.")
        if self._takes("("):
            term = self.expression(depth + 1)
            self.expect(")", "a closing bracket")
            return term
        if kind == "sign":
            raise self._unexpected("a name or an opening bracket")
        self.tokens.pop()
        if kind == "quoted" or not self._takes("("):
            return Term(word[1:-1] if kind == "quoted" else word, position)
        if (function := word.lower()) not in _FUNCTIONS:
            raise self.source.error(position, f"{word!r} is no function", f"Use {', '.join(_FUNCTIONS)}.")
        needed = 0
        if function in ("atleast", "standby"):
            needed = self._count()
            self.expect(",", "a comma")
        parts: list[tuple[int | None, Term]] = []
        while not parts or self._takes(","):
            copies = self._count() if self.tokens[-2][1] == "*" else None
            if copies:
                self.tokens.pop()
            parts.append((copies, self.expression(depth + 1)))
        self.expect(")", "a comma or a closing bracket")
        if needed > (size := sum(copies or 1 for copies, _ in parts)):
            remedy = f"Need fewer, or list more; copies are written {function}({needed}, {needed + 1} * name)."
            raise self.source.error(position, f"it needs {needed} of only {size}", remedy)
        return Term(function, position, tuple(parts), needed)

    def _count(self) -> int:
        word = self.tokens[-1][1]
        if not re.fullmatch("[0-9]{1,9}", word) or not 1 <= int(word) <= MOST_ELEMENTS:
            raise self._unexpected(f"a whole number from 1 to {MOST_ELEMENTS:,}")
        return int(self.tokens.pop()[1])

    def _takes(self, sign: str) -> bool:
        if is_next := self.tokens[-1][:2] == ("sign", sign):
            self.tokens.pop()
        return is_next

    def _unexpected(self, wanted: str) -> Unsolvable:
        kind, word, position = self.tokens[-1]
        remedy = "Join names with &, |, brackets and atleast(k, ...)."
        if word == "*":
            remedy = "Copies stand in a list, as in all(2 * pump), any(2 * pump) or atleast(3, 4 * pump)."
        elif word in ("!", "~", "^"):
            remedy = "There is no negation: a failure cannot mend a system."
        elif kind != "sign":
            remedy += " Put a name that has spaces in quotes."
        found = repr(word[:_AROUND]) if word else "the end"
        return self.source.error(position, f"{wanted} should come, not {found}", remedy)


def _joined(function: str, terms: list[Term], position: int) -> Term:
    return terms[0] if len(terms) == 1 else Term(function, position, tuple((None, term) for term in terms))
