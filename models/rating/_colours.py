"""Grade values by bands, and roll the grades up. Colours are ordered, and never added."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from failflow.models.unsolvable import Unsolvable

Colour = Literal["green", "yellow", "red"]
_COLOURS: tuple[Colour, ...] = ("green", "yellow", "red")


@dataclass(frozen=True)
class Grade:
    """``colour`` is None where it cannot be told. The true colour lies between ``best`` and ``worst``.

    ``Grade()`` is a missing value, which could be anything.
    """

    colour: Colour | None = None
    best: Colour = "green"
    worst: Colour = "red"

    @classmethod
    def of(cls, colour: Colour) -> "Grade":
        return cls(colour, colour, colour)


@dataclass(frozen=True)
class Bands:
    """Where an indicator stops being green. A value on a threshold takes the better colour."""

    red_below: float | None = None
    yellow_below: float | None = None
    yellow_above: float | None = None
    red_above: float | None = None

    def __post_init__(self) -> None:
        given = [(name, value) for name, value in vars(self).items() if value is not None]
        if not given or not all(math.isfinite(value) for _, value in given):
            remedy = "Give red_below, yellow_below, yellow_above or red_above, as finite numbers."
            raise Unsolvable("bands", "there is no threshold to grade a number by", remedy)
        for (name, value), (later, other) in pairwise(given):
            if value > other:
                remedy = "Keep the order red_below, yellow_below, yellow_above, red_above."
                raise Unsolvable(name, f"it is above {later}", remedy)

    def grade(self, value: float, bounds: tuple[float, float] | None = None) -> Grade:
        """``value`` is NaN if it is missing. ``bounds`` are those of an estimate, and may be infinite."""
        lower, upper = bounds or (value, value)
        colour = None if math.isnan(value) else self._colour(value)
        if math.isnan(lower) or math.isnan(upper):
            return Grade(colour)
        # The best colour may lie between the bounds, and then it is on a threshold.
        inside = [place for place in vars(self).values() if place is not None and lower <= place <= upper]
        colours = [self._colour(place) for place in (lower, upper, *inside)]
        return Grade(colour, min(colours, key=_COLOURS.index), _worst(colours))

    def _colour(self, value: float) -> Colour:
        def is_outside(below: float | None, above: float | None) -> bool:
            return (below is not None and value < below) or (above is not None and value > above)

        if is_outside(self.red_below, self.red_above):
            return "red"
        return "yellow" if is_outside(self.yellow_below, self.yellow_above) else "green"


@dataclass(frozen=True)
class Rating(Grade):
    """``deciding`` names the indicators that set a colour other than green, or that are missing and so hide it."""

    deciding: tuple[str, ...] = ()


def rate_state(grades: Mapping[str, Grade]) -> Rating:
    """Return the worst colour among the indicators. With one missing, only red can be told.

    >>> rate_state({"age": Bands(red_above=60).grade(65), "hours": Grade.of("green")})
    Rating(colour='red', best='red', worst='red', deciding=('age',))
    """
    if not grades:
        raise Unsolvable("grades", "there is no indicator", "Give at least one.")
    known = [grade.colour for grade in grades.values() if grade.colour]
    colour = _worst(known) if len(known) == len(grades) or "red" in known else None
    return Rating(
        colour,
        _worst(grade.best for grade in grades.values()),
        _worst(grade.worst for grade in grades.values()),
        tuple(name for name, grade in grades.items() if grade.colour == colour != "green"),
    )


def group_verdict(members: Sequence[Grade]) -> Literal["met", "not-met", "undecided"]:
    """Whether it is shown that no member is red. Leave trainees out."""
    if not members:
        raise Unsolvable("members", "there is no member but trainees", "Add a member who is no trainee.")
    if any(member.best == "red" for member in members):
        return "not-met"
    return "undecided" if any(member.worst == "red" for member in members) else "met"


def _worst(colours: Iterable[Colour]) -> Colour:
    return max(colours, key=_COLOURS.index)
