"""What a report says, in no particular format. All text here is plain: whatever renders it must escape it.

Issued reports are stored under these names. So keep every class and field, and give each new field a default.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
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
    """A figure or a few words, with ``detail`` for its bounds or caveat. ``cohort`` leads to that cohort's profile.

    ``value`` is what it sorts by, where its text would mislead.
    """

    text: str
    detail: str = ""
    tone: Tone = "plain"
    cohort: Cohort | None = None
    value: float | None = None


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
    """``is_folded`` asks a format that can fold to show only the title and summary at first.

    On paper it is left out.
    """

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
    at_risk: dict[float, int] = field(default_factory=dict)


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


@dataclass(frozen=True)
class ParetoChart:
    """The largest shares of ``total``, in order. Their names are the user's."""

    title: str
    caption: str
    unit: str
    bars: tuple[tuple[str, float], ...]
    total: float


@dataclass(frozen=True)
class ProbabilityChart:
    """The share that has failed, by age: as seen, and by the fitted Weibull law."""

    title: str
    caption: str
    unit: str
    points: dict[float, float]
    law: dict[float, float]


@dataclass(frozen=True)
class PathsChart:
    """The wear of single parts, by age."""

    title: str
    caption: str
    unit: str
    paths: tuple[tuple[tuple[float, float], ...], ...]
    limit: float | None


@dataclass(frozen=True)
class Tile:
    made_from: date
    service_from: int
    rate: float
    is_high: bool


@dataclass(frozen=True)
class HeatMap:
    """Each tile spans so many months of production, and of service. Rates above ``top`` look like it."""

    title: str
    caption: str
    unit: str
    made_months: int
    service_months: int
    tiles: tuple[Tile, ...]
    top: float


Chart = RateChart | SurvivalChart | CumulativeChart | LineChart | ParetoChart | ProbabilityChart | PathsChart | HeatMap


@dataclass(frozen=True)
class Gallery:
    charts: tuple[Chart, ...]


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
    """One that ``is_folded`` is for looking up, and is left out on paper."""

    cohort: Cohort
    labels: tuple[tuple[str, Tone], ...]
    charts: tuple[Chart, ...]
    facts: Facts
    is_folded: bool = False


@dataclass(frozen=True)
class Study:
    title: str
    detail: str
    answer: str
    charts: tuple[Chart, ...]
    facts: Facts
    tables: tuple[Table, ...]
    drawings: tuple[Drawing, ...]


Block = Paragraph | Table | Facts | Item | Profile | Study | Gallery


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    blocks: tuple[Block, ...]


@dataclass(frozen=True)
class Field:
    """``type`` is text, number, whole, day, moment or truth."""

    name: str
    type: str
    meaning: str


@dataclass(frozen=True)
class Sheet:
    """The figures behind the tables, with all their digits. Days and moments are ISO text."""

    name: str
    meaning: str
    fields: tuple[Field, ...]
    rows: Sequence[Sequence[str | float | None]]
    left_out: int = 0


@dataclass(frozen=True)
class Logo:
    """``format`` is png, jpg or svg."""

    format: str
    content: bytes


@dataclass(frozen=True)
class Report:
    """The first section of a report that is ``issued_on`` some day is its first page."""

    title: str
    subtitle: str
    totals: tuple[Cell, ...]
    sections: tuple[Section, ...]
    company: str = ""
    logo: Logo | None = None
    issued_on: date | None = None
    sheets: tuple[Sheet, ...] = ()
