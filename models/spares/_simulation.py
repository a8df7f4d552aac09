"""Simulate one type of part, where elements are redundant or age, or spares fail in storage.

Each lane is one replication at one stock, and all lanes take their next event together. The lanes of a replication
share their random numbers, so that stocks can be compared.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.spares._part import SparePart
from failflow.models.spares._policies import reorder_points
from failflow.models.unsolvable import Unsolvable

MOST_EVENTS = 100_000_000
MOST_AGEING_ELEMENTS = 100
_DEMANDS_A_RUN = 200
_FEWEST_RUNS = 30


@dataclass(frozen=True)
class SimulatedShortage:
    """One value for each stock. ``fill_rate`` is the share of demands that are met at once.

    ``share`` is that of the time in which the product is down for want of the part. ``resolution`` is about the
    greatest share that could have gone unseen. ``delay`` is, as in the formulas, the time waited for each demand of a
    product that never stops.
    """

    share: Floats
    standard_error: Floats
    delay: Floats
    delay_standard_error: Floats
    fill_rate: Floats
    resolution: float


def planned_events(part: SparePart, stock: ArrayLike, demands: int) -> float:
    """The size of a simulation, against `MOST_EVENTS`."""
    levels = np.atleast_1d(stock)
    horizon, warm_up, runs = _plan(part, int(levels.max()), demands)
    rate = part.demand_rate * levels.size + part.storage_rate * levels.sum()
    return float(runs * (horizon + warm_up) * rate * (1 + part.installed / 10 if part.life else 1))


def simulate_shortage(part: SparePart, stock: ArrayLike, *, demands: int = 200_000, seed: int = 0) -> SimulatedShortage:
    """Simulate about so many demands at each initial stock. While the product is down, no element fails or ages.

    A spare that fails in storage is noticed at once. Deliveries take their stated time, except under ``reorder``,
    where it is exponential as in the formula.
    """
    levels = np.atleast_1d(np.asarray(stock, dtype=np.int64))
    if part.demand_rate == 0 or levels.min() < part.least_stock:
        raise Unsolvable("stock", "there is no demand, or the stock is too small", f"Give {part.least_stock} or more.")
    if part.life and part.installed > MOST_AGEING_ELEMENTS:
        raise Unsolvable("installed", f"over {MOST_AGEING_ELEMENTS} elements with a life law", "Give a rate instead.")
    require_size(planned_events(part, levels, demands))
    horizon, warm_up, runs = _plan(part, int(levels.max()), demands)
    lanes = _Lanes(part, levels, runs, np.random.default_rng(seed))
    down, waited, asked, met = lanes.run(warm_up, warm_up + horizon)
    waited /= horizon * part.demand_rate
    longest_wait = min(part.time, part.emergency_time or np.inf)
    return SimulatedShortage(
        share=down.mean(axis=1) / horizon,
        standard_error=down.std(axis=1, ddof=1) / horizon / np.sqrt(runs),
        delay=waited.mean(axis=1),
        delay_standard_error=waited.std(axis=1, ddof=1) / np.sqrt(runs),
        fill_rate=met.sum(axis=1) / np.maximum(asked.sum(axis=1), 1),
        resolution=3 * longest_wait / (runs * horizon),
    )


def require_size(events: float) -> None:
    if events > MOST_EVENTS:
        raise Unsolvable(
            "demands",
            f"the simulation would take about {events:,.0f} events, and the limit is {MOST_EVENTS:,}",
            "Lower demands, or give a stock for the simulated parts.",
        )


def _plan(part: SparePart, most_stock: int, demands: int) -> tuple[float, float, int]:
    """The time that counts, the time before it, and the number of replications."""
    if part.policy in ("periodic", "emergency"):
        horizon = part.time * np.ceil(_DEMANDS_A_RUN / part.load)
        # A refill makes all as new, apart from the elements' ages.
        warm_up = part.time * np.ceil(horizon / part.time / 4) if part.life else 0.0
    else:
        horizon = max(_DEMANDS_A_RUN, 20 * part.load, 10 * most_stock) / part.demand_rate
        warm_up = horizon / 4
    return float(horizon), float(warm_up), max(_FEWEST_RUNS, round(demands / (horizon * part.demand_rate)))


class _Lanes:
    """Arrays are (stock, replication). ``net`` is the spares on the shelf, or below 0 the demands that wait."""

    def __init__(self, part: SparePart, levels: Integers, runs: int, random: np.random.Generator) -> None:
        self.part, self.random, self.runs, shape = part, random, runs, (levels.size, runs)
        self.full, self.point = levels[:, None], reorder_points(part, np.maximum(levels, 1))[:, None]
        self.net, self.now, self.due = self.full + np.zeros(shape, np.int64), np.zeros(shape), np.full(shape, np.inf)
        if part.policy == "continuous":
            self.queue = np.zeros((*shape, levels.max() + part.reserve + 1))
            self.ordered, self.delivered = np.zeros((2, *shape), np.int64)
        if law := part.life:
            # Elements start at the ages of a product long in service. One that waits for a spare has no end.
            size = (runs, part.installed)
            whole = law.scale * random.gamma(1 + 1 / law.shape, size=size) ** (1 / law.shape)
            self.left = np.tile(whole * random.random(size), (levels.size, 1, 1))

    def run(self, start: float, end: float) -> Floats:
        part, totals = self.part, np.zeros((4, *self.now.shape))
        while self.now.min() < end:
            waiting = np.maximum(-self.net, 0)
            is_up = waiting <= part.reserve
            gaps = self.random.standard_exponential((2, self.runs))
            with np.errstate(divide="ignore"):
                to_loss = gaps[0] / (part.storage_rate * np.maximum(self.net, 0))
                to_demand = self.left.min(axis=2) if part.life else gaps[1] / (part.rate * (part.installed - waiting))
            to_demand = np.where(is_up, to_demand, np.inf)
            then = np.minimum(self.now + np.minimum(to_demand, to_loss), np.minimum(self.due, end))
            arrives = (then == self.due) & (then < end)
            takes = ~arrives & (then < end)
            asks = takes & (to_demand <= to_loss)
            counted, counts = np.maximum(then - np.maximum(self.now, start), 0), asks & (then >= start)
            totals += counted * ~is_up, counted * waiting, counts, counts & (self.net > 0)
            ran, self.now = (then - self.now) * is_up, then
            self.net -= takes
            self._resupply(takes, arrives)
            if part.life:
                self._age(ran, asks)
        return totals

    def _resupply(self, takes: Booleans, arrives: Booleans) -> None:
        part = self.part
        if part.policy == "continuous":
            self.queue[takes, self.ordered[takes] % self.queue.shape[2]] = self.now[takes] + part.time
            self.ordered += takes
            self.delivered += arrives
            self.net += arrives
            first = np.take_along_axis(self.queue, self.delivered[..., None] % self.queue.shape[2], axis=2)[..., 0]
            self.due = np.where(self.ordered > self.delivered, first, np.inf)
            return
        self.due[arrives] = np.inf
        if part.policy == "reorder":
            self.net += arrives * (self.full - self.point)
            delivery = self.now + self.random.exponential(part.time, self.runs)
            self.due = np.where((self.net <= self.point) & np.isinf(self.due), delivery, self.due)
            return
        self.net = np.where(arrives, self.full, self.net)
        # A refill matters only once something has been taken.
        due = (np.floor(self.now / part.time) + 1) * part.time
        if part.emergency_time:
            is_urgent = self.net <= (0 if part.order_at == "last-spare" else -1)
            due = np.where(is_urgent, np.minimum(due, self.now + part.emergency_time), due)
        self.due = np.where(takes, np.minimum(self.due, due), self.due)

    def _age(self, ran: Floats, asks: Booleans) -> None:
        assert self.part.life is not None
        self.left = np.maximum(self.left - ran[..., None], 0)
        self.left[asks, self.left.argmin(axis=2)[asks]] = np.inf
        is_empty = np.isinf(self.left)
        is_fitted = is_empty & (is_empty.cumsum(axis=2) > np.maximum(-self.net, 0)[..., None])
        lives = self.part.life.age_at(self.random.standard_exponential(self.left.shape[1:]))
        self.left = np.where(is_fitted, lives, self.left)
