"""The search for indicators: through all sets where they are few, and otherwise for the lead time alone."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations, islice

import numpy as np

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.diagnostics._spread import Placement, Spread
from failflow.models.unsolvable import Unsolvable

_MOST_SETS = 100_000
_MOST_CELLS = 20_000_000  # Sets times elements.
_CELLS_AT_ONCE = 1_000_000
_COVER_LIMITS = {"node_limit": 200, "time_limit": 2}
_Found = tuple[Placement, float, tuple[Placement, ...] | None, int | None]


@dataclass(frozen=True, eq=False)
class Placements:
    """``pareto`` holds the sets that no other beats on all five scores, ``best`` first; None if there were too many.

    No allowed set has a lead time above ``lead_time_bound``, so ``best`` is proven to lead if it has that time.
    ``times`` says for each of ``sensors`` when each of ``elements`` is reached from it; infinity means never.
    """

    best: Placement
    lead_time_bound: float
    pareto: tuple[Placement, ...] | None
    feasible_sets: int | None
    current: Placement | None
    sensors: tuple[str, ...]
    elements: tuple[str, ...]
    times: Floats


def place_indicators(
    arcs: Sequence[tuple[str, str, float]],
    sensors: Iterable[str],
    critical: Iterable[str],
    most_indicators: int,
    *,
    candidates: Iterable[str] | None = None,
    current: Iterable[str] | None = None,
) -> Placements:
    """The set with the longest lead time. Ties go by the other scores in their order, and then to the smaller set.

    ``arcs`` are (source, target, delay). The candidates are by default all elements but the sensors and the critical
    ones. ``current`` is any set, to be scored beside the best.

    >>> arcs = [("leak", "sump", 1), ("sump", "pump", 2), ("pump", "motor", 4)]
    >>> best = place_indicators(arcs, ["leak"], ["motor"], 1).best
    >>> best.indicators, best.lead_time
    (('sump',), 6.0)
    """
    spread = Spread(arcs, sensors, critical)
    scored = None if current is None else spread.score(spread.places("current", current))
    if not most_indicators >= 1 or most_indicators % 1:
        raise Unsolvable("most_indicators", f"{most_indicators} is not allowed", "Give a whole number from 1.")
    if candidates is None:
        candidates = [name for name in spread.elements if name not in spread.sensors + spread.critical]
    allowed = spread.places("candidates", candidates)
    for sensor, lead in zip(spread.threats, spread.leads[allowed].max(axis=0), strict=True):
        if lead <= 0:
            cause = f"none is reached from the sensor {sensor!r} before a critical element is"
            raise Unsolvable("candidates", cause, "Allow an element nearer to it, or the sensor itself.")
    most, most_sets = min(int(most_indicators), len(allowed)), min(_MOST_SETS, _MOST_CELLS // len(spread.elements))
    counts = accumulate(math.comb(len(allowed), size + 1) for size in range(most))
    search = _among_all_sets if all(count <= most_sets for count in counts) else _by_lead_time
    return Placements(*search(spread, allowed, most), scored, spread.sensors, spread.elements, spread.times)


def _among_all_sets(spread: Spread, allowed: Integers, most: int) -> _Found:
    sets: list[Integers] = []
    blocks = []
    for block in _sets(allowed, most, len(spread.elements)):
        found = spread.scores(block)
        sets += list(block[found[:, 0] > 0])
        blocks.append(found[found[:, 0] > 0])
    if not sets:
        raise _too_few(spread.leads[allowed], most, is_proven=True)
    scores = np.concatenate(blocks)
    pareto = tuple(spread.placement(sets[row], scores[row]) for row in _unbeaten(scores))
    return pareto[0], pareto[0].lead_time, pareto, len(sets)


def _sets(allowed: Integers, most: int, elements: int) -> Iterator[Integers]:
    for size in range(1, most + 1):
        rest = combinations(allowed.tolist(), size)
        while block := list(islice(rest, _CELLS_AT_ONCE // (size * elements))):
            yield np.array(block)


def _unbeaten(scores: Floats) -> Iterator[int]:
    """In dictionary order no row is beaten by a later one, so the first that is left is always unbeaten."""
    rows = np.lexsort(-scores.T[::-1])
    left = scores[rows].T.copy()
    while len(rows):
        yield from rows[(left == left[:, :1]).all(axis=0)]
        is_kept = (left > left[:, :1]).any(axis=0)
        rows, left = rows[is_kept], left[:, is_kept]


def _by_lead_time(spread: Spread, allowed: Integers, most: int) -> _Found:
    """A lead time can be had if few enough candidates cover all sensors that early, so bisect over its values."""
    leads = spread.leads[allowed]
    levels = np.unique(leads[(leads > 0) & (leads <= leads.max(axis=0).min())])
    chosen, is_proven = _cover(leads > 0, most)
    if chosen is None:
        raise _too_few(leads, most, is_proven)
    reached, missed, impossible = 0, len(levels), len(levels)
    while missed - reached > 1:
        middle = (reached + missed) // 2
        found, is_proven = _cover(leads >= levels[middle], most)
        if found is None:
            missed, impossible = middle, middle if is_proven else impossible
        else:
            chosen, reached = found, middle
    places = _widened(spread, allowed, allowed[chosen].tolist(), most)
    return spread.score(np.sort(places)), float(levels[impossible - 1] / spread.ticks), None, None


def _cover(is_early: Booleans, most: int) -> tuple[list[int] | None, bool]:
    """At most so many rows that cover all columns; or None, and whether it is proven that there are none."""
    if len(chosen := _greedy_cover(is_early)) <= most:
        return chosen, True
    from scipy.optimize import Bounds, LinearConstraint, milp

    ones = np.ones(len(is_early))
    limits = [LinearConstraint(is_early.T.astype(float), lb=1), LinearConstraint(ones, ub=most)]
    # Any cover will do, hence the gap.
    options = _COVER_LIMITS | {"mip_rel_gap": 1}
    found = milp(ones, integrality=ones, bounds=Bounds(0, 1), constraints=limits, options=options)
    return (None, found.status == 2) if found.x is None else (np.flatnonzero(found.x > 0.5).tolist(), True)


def _greedy_cover(is_early: Booleans) -> list[int]:
    chosen = []
    while is_early.shape[1]:
        chosen.append(int(is_early.sum(axis=1).argmax()))
        is_early = is_early[:, ~is_early[chosen[-1]]]
    return chosen


def _widened(spread: Spread, allowed: Integers, places: list[int], most: int) -> list[int]:
    """Add the candidate that covers most new elements, downstream and upstream together, while any does."""
    is_reached = np.isfinite(spread.distance)
    covers = np.hstack([is_reached, is_reached.T])
    is_new = covers[allowed][:, ~covers[places].any(axis=0)]
    while len(places) < most and is_new.any():
        row = is_new.sum(axis=1).argmax()
        places, is_new = [*places, int(allowed[row])], is_new[:, ~is_new[row]]
    return places


def _too_few(leads: Floats, most: int, is_proven: bool) -> Unsolvable:
    outcome = "there is no set" if is_proven else "the search stopped before it found a set"
    cause = f"{outcome} of {most} that warns of every sensor in time"
    return Unsolvable("most_indicators", cause, f"Allow more: {len(_greedy_cover(leads > 0))} are enough.")
