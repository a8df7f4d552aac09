"""What a report says, in no particular format. All text here is plain: whatever renders it must escape it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

Tone = Literal["plain", "quiet", "good", "bad", "doubt"]


class Cohort(NamedTuple):
    product: str
    component: str

    def __str__(self) -> str:
        return f"{self.product}/{self.component}"


@dataclass(frozen=True)
class Cell:
    """A figure or a few words, with ``detail`` for its bounds or caveat. ``cohort`` leads to that cohort's profile."""

    text: str
    detail: str = ""
    tone: Tone = "plain"
    cohort: Cohort | None = None


@dataclass(frozen=True)
class Heading:
    text: str
    is_number: bool = False


@dataclass(frozen=True)
class TableRow:
    cells: tuple[Cell, ...]
    depth: int = 0
    is_total: bool = False


@dataclass(frozen=True)
class Table:
    """``is_folded`` asks a format that can fold to show only the title and summary at first."""

    headings: tuple[Heading, ...]
    rows: tuple[TableRow, ...]
    title: str = ""
    summary: str = ""
    is_folded: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Facts:
    """Short texts, each under a name."""

    entries: tuple[tuple[str, str], ...]
    title: str = ""


@dataclass(frozen=True)
class Line:
    text: str
    cohort: Cohort | None = None


@dataclass(frozen=True)
class Item:
    """One thing that needs attention.

    ``headline`` says it in one line, and is empty for a doubt about the data. ``cohorts`` are all that it concerns,
    the most important first; ``lines`` tell of the first few.
    """

    kind: str
    label: str
    tone: Tone
    title: str
    lines: tuple[Line, ...] = ()
    note: str = ""
    headline: str = ""
    cohorts: tuple[Cohort, ...] = ()


@dataclass(frozen=True)
class Point:
    value: float
    lower: float
    upper: float


@dataclass(frozen=True)
class RateChart:
    """Rates are in ``unit``. ``top`` is where the axis ends: a month above it is marked at the edge.

    ``corrected`` holds the past months that still lack claims, as they are expected to end up.
    """

    title: str
    caption: str
    unit: str
    observed: dict[date, Point]
    corrected: dict[date, Point]
    forecast: dict[date, Point]
    target: float | None
    top: float


@dataclass(frozen=True)
class Law:
    """The share that a fitted law has surviving, by age."""

    name: str
    survival: dict[float, float]


@dataclass(frozen=True)
class SurvivalChart:
    """Steps by age. They, and so the law drawn over them, are conditional on survival to ``first_age``."""

    title: str
    caption: str
    unit: str
    steps: dict[float, Point]
    first_age: float
    last_age: float
    law: Law | None
    service_interval: float | None


@dataclass(frozen=True)
class CumulativeChart:
    """The mean number of failures of one installed item, by the unit's age."""

    title: str
    caption: str
    unit: str
    steps: dict[float, Point]


@dataclass(frozen=True)
class LineChart:
    """Named lines over ``x``, where NaN is a gap or a missing bound. ``marks`` name places on that axis."""

    title: str
    caption: str
    x_label: str
    y_label: str
    x: tuple[float, ...]
    lines: dict[str, tuple[Point, ...]]
    marks: dict[str, float]
    top: float | None


Chart = RateChart | SurvivalChart | CumulativeChart | LineChart


@dataclass(frozen=True)
class Box:
    """``style`` is plain, group, marked, rest or gate."""

    x: float
    y: float
    width: float
    height: float
    text: str
    detail: str
    style: str


@dataclass(frozen=True)
class Drawing:
    """Boxes joined by lines, in pixels from the top left."""

    title: str
    width: float
    height: float
    boxes: Sequence[Box]
    lines: Sequence[Sequence[tuple[float, float]]]


@dataclass(frozen=True)
class Profile:
    cohort: Cohort
    labels: tuple[tuple[str, Tone], ...]
    charts: tuple[Chart, ...]
    facts: Facts


@dataclass(frozen=True)
class Study:
    title: str
    detail: str
    answer: str
    charts: tuple[Chart, ...]
    facts: Facts
    tables: tuple[Table, ...]
    drawings: tuple[Drawing, ...]


Block = Paragraph | Table | Facts | Item | Profile | Study


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    blocks: tuple[Block, ...]


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    totals: tuple[Cell, ...]
    sections: tuple[Section, ...]
