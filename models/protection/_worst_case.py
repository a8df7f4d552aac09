"""The plan whose worst placing of a few events loses least. At most one event strikes a site.

That placing is an assignment. By duality its loss is the least, over a threshold t for each intensity, of
sum(events * t) + the sum over sites of max(0, damage - t), at each site's worst intensity. For given thresholds the
best plan is therefore a knapsack, and the thresholds are found by branch and bound.
"""

import heapq
import math
from itertools import count

import numpy as np

from failflow.models.arrays import Floats, Integers
from failflow.models.protection._sites import Sites

_MOST_FOR_ONE, _MOST_FOR_SEVERAL = 1_000, 200  # Knapsacks, by the number of intensities.
_MOST_CELLS = 3_000_000  # Of the tables of all partial plans together.
_ROUNDING = 1e-11
Rated = tuple[float, float]  # A loss, and the cost that breaks its ties.


def worst_loss(damages: Floats, events: Integers) -> float:
    """``damages`` has a row for each site."""
    if events.size == 1:
        return float(np.sort(damages[:, 0])[::-1][: events[0]].sum())
    # An event has no need to look beyond the sites that the others could take.
    targets = np.unique(np.argsort(-damages, axis=0)[: events.sum()])
    table = np.zeros((1, *(events + 1)))
    for site in targets:
        table = _struck(table, damages[site, None])
    return float(table.max())


def safest_plan(sites: Sites, damages: Floats, events: Integers, budget: float) -> tuple[Integers, float]:
    """Return a plan, and a loss below which no plan can stay: its own, if it is proven best."""
    search = _Search(sites, damages, events, budget)
    if events.size == 1:
        floor = _one_threshold(search)
        return search.plan, floor
    if (plan := _enumerated(sites, damages, events, budget, search.best[0], _MOST_CELLS // 30)) is None:
        floor = _several_thresholds(search)
        if (plan := _enumerated(sites, damages, events, budget, search.best[0], _MOST_CELLS)) is None:
            return search.plan, floor
    return plan, worst_loss(damages[plan], events)


def _struck(tables: Floats, damages: Floats) -> Floats:
    """A table holds the worst loss for each number of events of each intensity. Add a site to each."""
    after = tables.copy()
    for intensity in range(damages.shape[1]):
        before, target = (np.moveaxis(own, 1 + intensity, 1) for own in (tables, after))
        added = damages[:, intensity].reshape(-1, *[1] * damages.shape[1])
        np.maximum(target[:, 1:], before[:, :-1] + added, out=target[:, 1:])
    return after


def _enumerated(
    sites: Sites, damages: Floats, events: Integers, budget: float, ceiling: float, cells: int
) -> Integers | None:
    """Extend all affordable plans site by site, while they lose at most ``ceiling``. None if they are too many."""
    tables, costs, trail = np.zeros((1, *(events + 1))), np.zeros(1), []
    menus = np.split(np.arange(sites.site.size), sites.present[1:])
    for menu in sorted(menus, key=lambda menu: -damages[menu].max()):
        if (cells := cells - tables.size * menu.size) < 0:
            return None
        earlier, option = np.nonzero(costs[:, None] + sites.cost[menu] <= budget * (1 + 1e-12))
        rows = menu[option]
        tables, costs = _struck(tables[earlier], damages[rows]), costs[earlier] + sites.cost[rows]
        flat = tables.reshape(costs.size, -1)
        # Of plans with one table, only the cheapest can be part of the best.
        order = np.lexsort((costs, *flat.T))
        order = order[np.append(True, np.diff(flat[order], axis=0).any(axis=1))]
        kept = order[flat[order, -1] <= ceiling * (1 + _ROUNDING)]
        tables, costs = tables[kept], costs[kept]
        trail.append((earlier[kept], rows[kept]))
    losses = tables.reshape(costs.size, -1)[:, -1]
    state, plan = int(np.argmin(np.where(losses <= losses.min() * (1 + _ROUNDING), costs, np.inf))), []
    for earlier, rows in reversed(trail):
        plan.append(rows[state])
        state = earlier[state]
    return np.sort(plan)


class _Search:
    """Keeps the best of the plans that its knapsacks find."""

    def __init__(self, sites: Sites, damages: Floats, events: Integers, budget: float) -> None:
        self.sites, self.damages, self.events, self.budget = sites, damages, events, budget
        self.plan, self.knapsacks = sites.present, 0
        self.best: Rated = worst_loss(damages[self.plan], events), 0.0
        self._seen: set[bytes] = set()

    def least(self, terms: Floats, added: float = 0.0) -> Rated:
        found = self.sites.least(terms, self.budget)
        cost, self.knapsacks = self.sites.cost_of(found), self.knapsacks + 1
        if found.tobytes() not in self._seen:
            self._seen.add(found.tobytes())
            if _is_better(own := (worst_loss(self.damages[found], self.events), cost), self.best):
                self.plan, self.best = found, own
        return float(terms[found].sum() + added), cost

    def above(self, thresholds: Floats) -> Rated:
        return self.least(np.maximum((self.damages - thresholds).max(axis=1), 0))

    def floor(self, bound: Rated) -> float:
        return self.best[0] if bound[0] >= self.best[0] * (1 - _ROUNDING) else max(bound[0], 0)


def _one_threshold(search: _Search) -> float:
    """The best threshold is one of the damages. Halve their range, and return the floor."""
    damages, events = search.damages[:, 0], int(search.events[0])
    kinks = np.unique(np.append(damages, 0))

    def bounded(low: int, high: int) -> tuple[Rated, int, int]:
        # Without the terms that vanish within the span, the sum is straight in the threshold, and least at an end.
        is_struck = damages >= kinks[high]
        one, other = (search.least(is_struck * (damages - end), events * end) for end in kinks[[low, high]])
        return other if _is_better(other, one) else one, low, high

    spans = [bounded(0, kinks.size - 1)]
    while spans:
        bound, low, high = heapq.heappop(spans)
        if high - low > 1 and _is_better(bound, search.best):
            if search.knapsacks > _MOST_FOR_ONE:
                return search.floor(bound)
            for ends in ((low, (low + high) // 2), ((low + high) // 2, high)):
                heapq.heappush(spans, bounded(*ends))
    return search.best[0]


def _several_thresholds(search: _Search) -> float:
    """Halve boxes of thresholds. In each, the first sum is least at the low corner, and the second at the high one."""
    events, order = search.events, count()
    high = np.minimum(search.damages.max(axis=0), search.best[0] / events)
    rest = search.above(high)[0]
    boxes = [(rest, next(order), rest, np.zeros(events.size), high)]
    while search.knapsacks < _MOST_FOR_SEVERAL:
        _, _, rest, low, high = heapq.heappop(boxes)
        is_cut = np.arange(events.size) == np.argmax((high - low) * events)
        lower, upper = (np.where(is_cut, (low + high) / 2, end) for end in (high, low))
        for own, start, end in ((search.above(lower)[0], low, lower), (rest, upper, high)):
            heapq.heappush(boxes, (own + float(events @ start), next(order), own, start, end))
    # A plan's own thresholds are what one event less, or one more, would change. They often lead to a better plan.
    earlier = None
    while earlier != search.best and search.knapsacks < 1.5 * _MOST_FOR_SEVERAL:
        earlier, struck = search.best, search.damages[search.plan]
        for sign in (-1, 1):
            changed = [worst_loss(struck, events + sign * unit) for unit in np.eye(events.size, dtype=np.int64)]
            search.above(np.abs(np.array(changed) - earlier[0]))
    return search.floor((boxes[0][0], 0))


def _is_better(one: Rated, other: Rated) -> bool:
    return one[1] < other[1] if math.isclose(one[0], other[0], rel_tol=_ROUNDING) else one[0] < other[0]
