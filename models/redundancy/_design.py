"""The parts of a unit, the layouts that can be built from them, and what each layout takes."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from failflow.models.arrays import Floats
from failflow.models.life import Law
from failflow.models.unsolvable import Unsolvable, require_positive

MOST_LAYERS = 10_000
_LIMITS = {"masks": (1, 10), "copies": (2, 20), "layers": (1, MOST_LAYERS)}
_OPTIONS = {
    "plain": (),
    "one-voter": ("masks", "voter"),
    "replicated-voters": ("masks", "voter"),
    "reconfiguring": ("voter",),
    "layered": ("layers", "voter"),
    "four-channels": ("voter",),
    "element-groups": ("masks",),
    "parallel-elements": ("copies",),
    "parallel-channels": ("copies",),
}


@dataclass(frozen=True)
class Part:
    """``count`` like elements in series. Each has a law, or a chance that holds at the mission time alone.

    ``cost`` is that of one element. ``delay`` is that of the whole part, and counts for a voter only.
    """

    life: Law | None = None
    reliability: float | None = None
    failure_probability: float | None = None
    count: int = 1
    cost: float | None = None
    delay: float | None = None

    def __post_init__(self) -> None:
        if [self.life, self.reliability, self.failure_probability].count(None) != 2:
            raise Unsolvable("life", "a part needs one of life, reliability and failure_probability", "Give just one.")
        if self.reliability is not None and not 0 < self.reliability <= 1:
            raise Unsolvable("reliability", f"{self.reliability:g} is not allowed", "Give a chance above 0, up to 1.")
        if self.failure_probability is not None and not 0 <= self.failure_probability < 1:
            cause = f"{self.failure_probability:g} is not allowed"
            raise Unsolvable("failure_probability", cause, "Give a chance from 0, below 1.")
        require_positive(count=self.count)
        require_positive(cost=self.cost or 0, delay=self.delay or 0, or_zero=True)

    @property
    def is_timed(self) -> bool:
        """Whether its chance is known at each age. A reliability of 1 stands for a part that never fails."""
        return self.life is not None or self.reliability == 1 or self.failure_probability == 0

    def hazard_of_one(self, ages: Floats) -> Floats:
        """The cumulative hazard of one element."""
        if self.life is not None:
            if self.life.distribution == "gamma":
                ages = np.minimum(ages, 1e200 * self.life.scale)  # Its hazard is undefined where the ratio overflows.
            return self.life.cumulative_hazard(ages)
        if self.reliability is None:
            return np.full(ages.shape, -math.log1p(-(self.failure_probability or 0.0)))
        if self.reliability < 0.5:
            return np.full(ages.shape, -math.log(self.reliability))
        # From the digits as typed: the nearest double to 0.999999999999 is off by 1e-4 of its distance from 1.
        return np.full(ages.shape, -math.log1p(float(Fraction(str(self.reliability)) - 1)) + 0.0)


@dataclass(frozen=True)
class Design:
    """A channel of ``elements`` in series. A voter or switch that is left out never fails and costs nothing."""

    elements: tuple[Part, ...]
    voter: Part | None = None
    switch: Part | None = None
    outputs: int = 1
    supply_cost: float = 0.0

    def __post_init__(self) -> None:
        if not self.elements:
            raise Unsolvable("elements", "the channel is empty", "Give at least one element.")
        require_positive(outputs=self.outputs)
        require_positive(supply_cost=self.supply_cost, or_zero=True)

    @property
    def size(self) -> int:
        return sum(part.count for part in self.elements)


@dataclass(frozen=True)
class Layout:
    """A way to build the unit. ``voter`` replaces the design's; ``layers`` is the best number where left out."""

    name: str
    masks: int | None = None
    copies: int | None = None
    layers: int | None = None
    voter: Part | None = None

    def __post_init__(self) -> None:
        if self.name not in _OPTIONS:
            raise Unsolvable("layout", f"{self.name!r} is unknown", f"Use {', '.join(_OPTIONS)}.")
        for option in (*_LIMITS, "voter"):
            if (value := getattr(self, option)) is None:
                continue
            if option not in _OPTIONS[self.name]:
                takers = ", ".join(name for name, options in _OPTIONS.items() if option in options)
                raise Unsolvable(option, f"it does not go with {self.name}", f"Remove it; it is for {takers}.")
            if option in _LIMITS and not (least := _LIMITS[option][0]) <= value <= _LIMITS[option][1]:
                raise Unsolvable(option, f"{value} is not allowed", f"Give {least} to {_LIMITS[option][1]:,}.")

    @property
    def group(self) -> tuple[int, int]:
        """How many copies must work, and how many there are: of the channel, or of each element."""
        masks = self.masks or 1
        match self.name:
            case "plain":
                return 1, 1
            case "reconfiguring":
                return 1, 3
            case "four-channels":
                return 3, 4
            case "element-groups":
                return (masks + 1) ** 2 - masks, (masks + 1) ** 2
            case "parallel-elements" | "parallel-channels":
                return 1, self.copies or 2
        return masks + 1, 2 * masks + 1

    @property
    def has_voter(self) -> bool:
        return "voter" in _OPTIONS[self.name]

    @property
    def has_switch(self) -> bool:
        return self.name in ("reconfiguring", "parallel-elements", "parallel-channels")

    @property
    def is_by_element(self) -> bool:
        return self.name in ("element-groups", "parallel-elements")


class Bill(NamedTuple):
    """NaN stands for a cost or a delay that is not given."""

    parts: int
    cost: float
    delay: float


def contents(design: Design, layout: Layout) -> list[tuple[Part, int]]:
    """Each part of a layout, and how many times it is there."""
    copies = layout.group[1]
    found = [(part, copies) for part in design.elements]
    if layout.has_voter and (voter := layout.voter or design.voter):
        found.append((voter, design.outputs * (1 if layout.name == "one-voter" else copies) * (layout.layers or 1)))
    if layout.has_switch and design.switch:
        found.append((design.switch, switches(design, layout)))
    return found


def switches(design: Design, layout: Layout) -> int:
    return design.size if layout.is_by_element else design.outputs * (3 if layout.name == "reconfiguring" else 1)


def bill(design: Design, layout: Layout) -> Bill:
    parts = contents(design, layout)
    cost = sum(times * part.count * (math.nan if part.cost is None else part.cost) for part, times in parts)
    supplies = 1 if layout.is_by_element else layout.group[1]
    voter = layout.voter or design.voter
    delay = math.nan if voter is None or voter.delay is None else voter.delay * (layout.layers or 1)
    return Bill(
        sum(times * part.count for part, times in parts),
        cost + supplies * design.supply_cost,
        delay if layout.has_voter else 0.0,
    )
