"""The formulas of Popov, Sukhov and Bolandova (2019), with the union of the hazards beside their weighted sum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.unsolvable import Unsolvable, require_positive

_HOURS_A_YEAR = 8760
_SUM_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Hazard:
    """``duration`` is in hours. ``weight`` serves the weighted sum alone; it is the share of all events if None."""

    name: str
    yearly_count: float
    extent: float
    duration: float
    weight: float | None = None


@dataclass(frozen=True)
class Section:
    """``speed`` is length an hour, and ``headway`` the mean hours between trains in one direction.

    The way back is like the way out unless it is given. ``yearly_counts`` replaces those of the hazards that it names.
    """

    length: float
    speed: float
    headway: float
    return_speed: float | None = None
    return_headway: float | None = None
    yearly_counts: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class RouteRisk:
    """Probabilities for one passage in each direction. Those named weighted are the authors'; the others are unions.

    ``by_cell`` has a row for each section and a column for each hazard. ``hours`` is the time of the way out.
    """

    probability: float
    weighted_probability: float
    by_cell: Floats
    by_section: Floats
    weighted_by_section: Floats
    by_hazard: Floats
    by_direction: Floats
    hours: float


def route_risk(
    sections: Sequence[Section], hazards: Sequence[Hazard], *, distance_order: int, time_order: int, directions: int = 2
) -> RouteRisk:
    """The gaps between trains, in distance and in time, follow Erlang laws of these orders.

    >>> storm = Hazard("storm", yearly_count=2, extent=25, duration=0.5)
    >>> round(route_risk([Section(100, 50, 0.5)], [storm], distance_order=2, time_order=2).probability, 8)
    0.00032212
    """
    _check(sections, hazards, distance_order=distance_order, time_order=time_order)
    if directions not in (1, 2):
        raise Unsolvable("directions", f"{directions} is not allowed", "Give 1 or 2.")
    # The axes are direction, section and hazard.
    length = np.array([one.length for one in sections])[:, None]
    speed = np.array([(one.speed, one.return_speed or one.speed) for one in sections]).T[:directions, :, None]
    headway = np.array([(one.headway, one.return_headway or one.headway) for one in sections]).T[:directions, :, None]
    counts = np.array([[one.yearly_counts.get(own.name, own.yearly_count) for own in hazards] for one in sections])
    extent, duration = np.array([(hazard.extent, hazard.duration) for hazard in hazards]).T
    struck = (
        -np.expm1(-counts * length / speed / _HOURS_A_YEAR)
        * special.gammainc(distance_order, distance_order * extent / (speed * headway))
        * special.gammainc(time_order, time_order * duration / headway)
    )
    weights = counts if hazards[0].weight is None else np.array([[hazard.weight for hazard in hazards]], dtype=float)
    total = weights.sum(axis=1)
    weighted = np.minimum((struck * weights).sum(axis=2) / np.where(total > 0, total, 1), 1)
    return RouteRisk(
        probability=float(_union(struck, 0, 1, 2)),
        weighted_probability=float(_union(weighted, 0, 1)),
        by_cell=_union(struck, 0),
        by_section=_union(struck, 0, 2),
        weighted_by_section=_union(weighted, 0),
        by_hazard=_union(struck, 0, 1),
        by_direction=_union(struck, 1, 2),
        hours=float((length / speed[0]).sum()),
    )


def _union(chances: Floats, *axes: int) -> Floats:
    with np.errstate(divide="ignore"):
        return np.abs(np.expm1(np.log1p(-chances).sum(axis=axes)))


def _check(sections: Sequence[Section], hazards: Sequence[Hazard], **orders: int) -> None:
    for argument, given in (("sections", sections), ("hazards", hazards)):
        if not given:
            raise Unsolvable(argument, "there are none", "Give at least one.")
    for argument, order in orders.items():
        if not order >= 1 or order % 1:
            raise Unsolvable(argument, f"{order} is no Erlang order", "Give a whole number from 1.")
    for hazard in hazards:
        require_positive(extent=hazard.extent, duration=hazard.duration)
        require_positive(yearly_count=hazard.yearly_count, weight=hazard.weight or 0, or_zero=True)
    names = {hazard.name for hazard in hazards}
    for section in sections:
        require_positive(
            **{key: own for key, own in vars(section).items() if own is not None and key != "yearly_counts"}
        )
        for name, count in section.yearly_counts.items():
            require_positive(yearly_counts=count, or_zero=True)
            if name not in names:
                raise Unsolvable("yearly_counts", f"{name!r} is no hazard", "Name one of the hazards.")
    weights = [hazard.weight for hazard in hazards if hazard.weight is not None]
    remedy = "Give each a weight, with a sum of 1, or give none."
    if 0 < len(weights) < len(hazards):
        raise Unsolvable("hazards", "only some have a weight", remedy)
    if weights and abs(sum(weights) - 1) > _SUM_TOLERANCE:
        raise Unsolvable("hazards", f"their weights sum to {sum(weights):.10g}", remedy)
