"""Draw boxes and wires as SVG. The boxes hold users' names, which are escaped here."""

import unicodedata
from html import escape

from failflow.reports.content import Box, Drawing

_WIRE, _TEXT, _QUIET = "#56616d", "#1c232b", "#56616d"
_LOOKS = {
    "plain": 'fill="#fff" stroke="#24557f"',
    "group": 'fill="#e8f0f7" stroke="#24557f"',
    "marked": 'fill="#fdf1e6" stroke="#b4530a" stroke-width="2.5"',
    "rest": f'fill="#fff" stroke="{_WIRE}" stroke-dasharray="4 3"',
    "gate": f'fill="#fff" stroke="{_WIRE}" rx="16"',
}
_MARGIN, _LETTER_WIDTH = 3, 6.9


def drawing_svg(drawing: Drawing, *, font: str = "inherit") -> str:
    width, height = drawing.width + 2 * _MARGIN, drawing.height + 2 * _MARGIN
    wires = " ".join("M" + " ".join(f"{x:g},{y:g}" for x, y in line) for line in drawing.lines)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="-{_MARGIN} -{_MARGIN} {width:g} {height:g}" '
        f'style="max-width: {width:g}px; min-width: {0.75 * width:.0f}px" font-size="12" '
        f'font-family="{font}" text-anchor="middle">'
        f'<path d="{wires}" fill="none" stroke="{_WIRE}" stroke-width="1.2"/>{"".join(map(_box, drawing.boxes))}</svg>'
    )


def _box(box: Box) -> str:
    middle, base = box.x + box.width / 2, box.y + box.height / 2 + (-2 if box.detail else 4)
    detail = f'<text x="{middle:g}" y="{base + 13:g}" font-size="10" fill="{_QUIET}">{escape(box.detail)}</text>'
    return (
        f'<g><title>{escape(box.text)}</title><rect x="{box.x:g}" y="{box.y:g}" width="{box.width:g}" '
        f'height="{box.height:g}" {_LOOKS[box.style]}/><text x="{middle:g}" y="{base:g}" fill="{_TEXT}">'
        f"{escape(_fitted(box.text, box.width - 6))}</text>{detail * bool(box.detail)}</g>"
    )


def _fitted(text: str, room: float) -> str:
    """A long name loses its middle, since its end often tells it from the next. The box's title keeps all."""

    def width(shown: str) -> float:
        sizes = (1.8 if unicodedata.east_asian_width(one) in "WF" else 1.25 if one.isupper() else 1 for one in shown)
        return _LETTER_WIDTH * sum(sizes)

    head, tail = text[:-4], text[-4:]
    if width(text) <= room:
        return text
    while head and width(f"{head}…{tail}") > room:
        head = head[:-1]
    return f"{head}…{tail}"
