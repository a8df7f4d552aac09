"""How a disturbance spreads, and the five scores of a set of indicators, after Baranov and others (2019)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from failflow.models.arrays import Floats, Integers
from failflow.models.unsolvable import Unsolvable

_MOST_ELEMENTS = 1_000
_MOST_ARCS = 20_000
_DIGITS = 12
_WIDEST_RATIO = 1e9


@dataclass(frozen=True)
class Placement:
    """``lead_time`` is the shortest warning from any sensor, and minus infinity if one reaches no indicator.

    A coverage counts the elements that the indicators reach, or are reached from. Its diameter is the longest delay
    between such an element and the nearest indicator.
    """

    indicators: tuple[str, ...]
    lead_time: float
    downstream_coverage: int
    upstream_coverage: int
    downstream_diameter: float
    upstream_diameter: float


class Spread:
    """The graph's distances, in ticks. ``threats`` are the sensors that reach a critical element."""

    def __init__(self, arcs: Sequence[tuple[str, str, float]], sensors: Iterable[str], critical: Iterable[str]) -> None:
        self.elements = tuple(dict.fromkeys(name for arc in arcs for name in arc[:2]))
        self.sensors, self.critical = tuple(dict.fromkeys(sensors)), tuple(dict.fromkeys(critical))
        self._index = {name: index for index, name in enumerate(self.elements)}
        delays = _checked(arcs, len(self.elements))
        starts, ends = self.places("sensors", self.sensors), self.places("critical", self.critical)
        # Whole ticks add up exactly, so that a path of 0.1 + 0.2 ties with one of 0.3.
        self.ticks = 10.0 ** (_DIGITS - 1 - math.floor(math.log10(delays.max())))
        direct = np.full((len(self.elements),) * 2, np.inf)
        pairs = np.array([[self._index[name] for name in arc[:2]] for arc in arcs])
        np.minimum.at(direct, tuple(pairs.T), np.rint(delays * self.ticks))
        self.distance: Floats = dijkstra(csr_array(np.where(np.isinf(direct), 0, direct)))
        deadline = self.distance[np.ix_(starts, ends)].min(axis=1)
        if not (is_threat := np.isfinite(deadline)).any():
            cause = "no sensor reaches a critical element, so there is nothing to warn of"
            raise Unsolvable("sensors", cause, "Check that each arc runs from cause to effect.")
        self.threats = tuple(name for name, is_one in zip(self.sensors, is_threat, strict=True) if is_one)
        self.leads: Floats = deadline[is_threat] - self.distance[starts[is_threat]].T  # By element and threat.
        self.times: Floats = self.distance[starts] / self.ticks

    def score(self, chosen: Integers) -> Placement:
        return self.placement(chosen, self.scores(chosen[None])[0])

    def places(self, argument: str, names: Iterable[str]) -> Integers:
        try:
            places = np.array([self._index[name] for name in dict.fromkeys(names)], dtype=np.int64)
        except KeyError as error:
            raise Unsolvable(argument, f"no arc names {error.args[0]!r}", "Name elements of the graph.") from None
        if not len(places):
            raise Unsolvable(argument, "there are none", "Name at least one element.")
        return places

    def scores(self, sets: Integers) -> Floats:
        """The five scores of each row of elements, with times in ticks, and signed so that more is better."""
        down, up = (distance[sets].min(axis=1) for distance in (self.distance, self.distance.T))
        coverages = [np.isfinite(nearest).sum(axis=1) for nearest in (down, up)]
        diameters = [-nearest.max(axis=1, where=np.isfinite(nearest), initial=0) for nearest in (down, up)]
        return np.column_stack([self.leads[sets].max(axis=1).min(axis=1), *coverages, *diameters])

    def placement(self, chosen: Iterable[int], scores: Floats) -> Placement:
        lead, down, up, *diameters = scores.tolist()
        names = tuple(self.elements[index] for index in chosen)
        return Placement(names, lead / self.ticks, int(down), int(up), *(abs(one) / self.ticks for one in diameters))


def _checked(arcs: Sequence[tuple[str, str, float]], elements: int) -> Floats:
    if not arcs:
        raise Unsolvable("arcs", "there are none", "Give at least one.")
    for count, most, noun in ((elements, _MOST_ELEMENTS, "elements"), (len(arcs), _MOST_ARCS, "arcs")):
        if count > most:
            raise Unsolvable("arcs", f"the graph has {count:,} {noun}, and the limit is {most:,}", "Split it.")
    delays = np.array([arc[2] for arc in arcs], dtype=np.float64)
    if not ((delays >= 1e-100) & (delays <= 1e100)).all():
        raise Unsolvable("arcs", "a delay is 0, negative, extreme or no number", "Give each a time above 0.")
    if delays.max() > delays.min() * _WIDEST_RATIO:
        cause = "the longest delay is over a billion times the shortest"
        raise Unsolvable("arcs", cause, "Check their unit, or merge elements that act as one.")
    return delays
