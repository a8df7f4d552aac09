"""Lay a structure out as block diagrams: one for the system, and one for each of its first named blocks."""

from collections import Counter
from dataclasses import dataclass, field, replace

from failflow.models.structure import Structure
from failflow.models.structure.gates import Gate
from failflow.reports.content import Box, Drawing

_WIDTH, _HEIGHT, _GAP = 124, 38, 14
_ROW_WIDTH = 7 * (_WIDTH + _GAP)
_MOST_BOXES, _MOST_DRAWINGS, _MOST_DEPTH = 50, 5, 4
_MOST_ALIKE, _MOST_NESTED, _MOST_IN_SERIES = 4, 6, 21
Path = list[tuple[float, float]]


@dataclass
class _Piece:
    """Its wire enters at the left and leaves at the right, at the height ``axis``."""

    width: float
    height: float
    axis: float
    boxes: list[Box] = field(default_factory=list)
    lines: list[Path] = field(default_factory=list)

    def place(self, other: "_Piece", left: float, top: float) -> None:
        self.boxes += [replace(box, x=box.x + left, y=box.y + top) for box in other.boxes]
        self.lines += [[(x + left, y + top) for x, y in line] for line in other.lines]


def block_diagrams(structure: Structure, blamed: list[str]) -> list[Drawing]:
    layout, drawings = _Layout(structure, blamed), list[Drawing]()
    waiting = {layout.forms[-1]: len(structure.gates) - 1}
    while len(drawings) < min(len(waiting), _MOST_DRAWINGS):
        top = list(waiting.values())[len(drawings)]
        for depth in range(_MOST_DEPTH, 0, -1):
            layout.named = []
            if len((piece := layout.gate(top, depth, top)).boxes) <= _MOST_BOXES:
                break
        for node in layout.named:
            waiting.setdefault(layout.forms[node], node)
        title = f"Block {structure.gates[top].name}" if drawings else "Block diagram"
        drawings.append(Drawing(title, piece.width, piece.height, piece.boxes, piece.lines))
    return drawings


class _Layout:
    def __init__(self, structure: Structure, blamed: list[str]) -> None:
        self.structure, self.blamed = structure, blamed
        self.named: list[int] = []
        # Copies of a block have one form.
        self.forms: list[object] = []
        self.sizes: list[frozenset[int]] = []
        numbers: dict[object, int] = {}
        for gate in structure.gates:
            self.forms.append(numbers.setdefault((gate.needed, gate.name, *map(self._form, gate.inputs)), len(numbers)))
            self.sizes.append(frozenset().union(*(self.sizes[one] if one >= 0 else {one} for one in gate.inputs)))
        totals, seen = Counter(gate.name for gate in structure.gates), Counter[str]()
        self.names = []
        for gate in structure.gates:
            seen[gate.name] += 1
            self.names.append(f"{gate.name}#{seen[gate.name]}" if totals[gate.name] > 1 else gate.name)

    def gate(self, node: int, depth: int, top: int) -> _Piece:
        gate = self.structure.gates[node]
        inputs = self._opened(gate) if gate.is_series else list(gate.inputs)
        most, counts, shown = _MOST_IN_SERIES if node == top and gate.is_series else _MOST_NESTED, Counter[object](), []
        for one in inputs:
            counts[self._form(one)] += 1
            if counts[self._form(one)] <= _MOST_ALIKE or len(inputs) <= _MOST_NESTED:
                shown.append(one)
        shown = shown if len(shown) <= most else shown[: most - 1]
        pieces = [self._piece(one, depth - 1, top) for one in shown]
        if len(shown) < len(inputs):
            pieces.append(_box(f"{len(inputs) - len(shown):,} more", "alike" * (len(counts) == 1), "rest"))
        if not pieces:
            return _box("never fails" if gate.is_series else "has failed", "", "rest")
        if gate.is_series:
            return _rows(pieces) if node == top else _series(pieces)
        label = f"{gate.needed} of {len(inputs)}" if gate.needed > 1 or gate.is_standby else ""
        return _parallel(pieces, label, "standby" * gate.is_standby)

    def _opened(self, gate: Gate) -> list[int]:
        """A series without a name is part of the series around it."""
        inputs = []
        for one in gate.inputs:
            inner = self.structure.gates[one] if one >= 0 else None
            inputs += self._opened(inner) if inner and inner.is_series and not inner.name else [one]
        return inputs

    def _form(self, node: int) -> object:
        return self.forms[node] if node >= 0 else self.structure.components[~node]

    def _piece(self, node: int, depth: int, top: int) -> _Piece:
        structure = self.structure
        if node < 0:
            # The drawing of a block stands for all its copies.
            name = (structure.components if self.names[top] != structure.gates[top].name else structure.elements)[~node]
            if top == len(structure.gates) - 1:
                name = structure.elements[~node]
            is_blamed = structure.components[~node] in self.blamed
            return _box(name, "most to blame" * is_blamed, "marked" if is_blamed else "plain")
        size = f"{len(self.sizes[node]):,} element{'s' * (len(self.sizes[node]) != 1)}"
        if structure.gates[node].name:
            self.named.append(node)
            return _box(self.names[node], size, "group")
        return self.gate(node, depth, top) if depth else _box(size, "not drawn", "rest")


def _box(text: str, detail: str, style: str) -> _Piece:
    return _Piece(_WIDTH, _HEIGHT, _HEIGHT / 2, [Box(0, 0, _WIDTH, _HEIGHT, text, detail, style)])


def _series(pieces: list[_Piece]) -> _Piece:
    axis = max(piece.axis for piece in pieces)
    whole = _Piece(0, axis + max(piece.height - piece.axis for piece in pieces), axis)
    for piece in pieces:
        if whole.width:
            whole.lines.append([(whole.width, axis), (whole.width + _GAP, axis)])
            whole.width += _GAP
        whole.place(piece, whole.width, axis - piece.axis)
        whole.width += piece.width
    return whole


def _rows(pieces: list[_Piece]) -> _Piece:
    """A long series goes on below, like lines of text."""
    rows: list[list[_Piece]] = [[]]
    for piece in pieces:
        if rows[-1] and sum(other.width + _GAP for other in (*rows[-1], piece)) > _ROW_WIDTH:
            rows.append([])
        rows[-1].append(piece)
    whole, wire = _Piece(0, 0, 0), Path()
    for row in map(_series, rows):
        top = whole.height + _GAP * 2 * bool(wire)
        whole.place(row, _GAP, top)
        if wire:
            wire += [(wire[-1][0], top - _GAP), (0, top - _GAP)]
        whole.lines.append([*wire, (0, top + row.axis), (_GAP, top + row.axis)])
        wire = [(_GAP + row.width, top + row.axis), (2 * _GAP + row.width, top + row.axis)]
        whole.width, whole.height = max(whole.width, row.width + 2 * _GAP), top + row.height
    whole.lines.append(wire)
    return whole


def _parallel(pieces: list[_Piece], label: str, detail: str) -> _Piece:
    right = max(piece.width for piece in pieces) + 2 * _GAP
    whole, axes = _Piece(right, -_GAP / 2, 0), []
    for piece in pieces:
        top, left = whole.height + _GAP / 2, (right - piece.width) / 2
        whole.place(piece, left, top)
        axes.append(axis := top + piece.axis)
        whole.lines += [[(0, axis), (left, axis)], [(right - left, axis), (right, axis)]]
        whole.height = top + piece.height
    whole.lines += [[(side, axes[0]), (side, axes[-1])] for side in (0, right)]
    whole.axis = (axes[0] + axes[-1]) / 2
    width = 7 * max(len(label), len(detail)) + 16
    vote = _Piece(width, _HEIGHT, _HEIGHT / 2, [Box(0, 0, width, _HEIGHT, label, detail, "gate")])
    return _series([whole, vote]) if label else whole
