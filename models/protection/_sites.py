"""The sites, their options, and what each option leaves at risk."""

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats, Integers
from failflow.models.knapsack import choose_options, in_whole_units
from failflow.models.unsolvable import Unsolvable


class Sites:
    """A row for each option, with its ``site``, counted from 0. A site's rows stand together, the present one first.

    ``probability`` is that of an incident in one event, and ``loss`` what an incident costs. In the period, a site
    meets a whole number of ``demands``, and random events with the mean ``frequency``; those two have a row for each
    site. All four may have a column for each intensity of event. A plan is the row that each site takes.
    """

    def __init__(
        self,
        site: ArrayLike,
        cost: ArrayLike,
        probability: ArrayLike,
        *,
        demands: ArrayLike = 0.0,
        frequency: ArrayLike = 0.0,
        loss: ArrayLike | None = None,
    ) -> None:
        self.site: Integers = np.asarray(site, dtype=np.int64)
        if self.site.ndim != 1 or not self.site.size or self.site[0] or not np.isin(np.diff(self.site), (0, 1)).all():
            raise Unsolvable(
                "site", "the sites are not numbered in order", "Count from 0, and keep a site's rows together."
            )
        self.present: Integers = np.flatnonzero(np.diff(self.site, prepend=-1))
        width = np.shape(probability)[1] if np.ndim(probability) == 2 else 1
        rows, sites = (self.site.size, width), (self.present.size, width)
        self.cost = _table("cost", cost, (self.site.size, 1))[:, 0]
        self.probability = _table("probability", probability, rows)
        self.demands, self.frequency = _table("demands", demands, sites), _table("frequency", frequency, sites)
        self.loss = None if loss is None else _table("loss", loss, rows)
        if self.cost[self.present].any():
            raise Unsolvable("cost", "a site's first option has a cost", "Put the present one first, at a cost of 0.")
        if (self.demands != self.demands.round()).any():
            raise Unsolvable("demands", "they are not whole", "Round them, or give them as a frequency.")
        if (self.probability > 1).any() or ((self.probability == 1) & (self.demands[self.site] > 0)).any():
            raise Unsolvable("probability", "it is above 1, or 1 at every demand", "Give a probability below 1.")
        self._prices, self._factor = in_whole_units(self.cost)

    @property
    def incidents(self) -> Floats:
        """Each option's expected incidents, by intensity."""
        return (self.demands + self.frequency)[self.site] * self.probability

    @property
    def hazards(self) -> Floats:
        """Each option's -ln P(no incident)."""
        demands = self.demands[self.site]
        by_demand = -demands * np.log1p(-np.where(demands > 0, self.probability, 0))
        return (by_demand + self.frequency[self.site] * self.probability).sum(axis=1)

    @property
    def damages(self) -> Floats:
        """Each option's mean loss in one event, by intensity."""
        if self.loss is None:
            raise Unsolvable("loss", "the criterion weighs losses, and none is given", "Give each option's loss.")
        return self.probability * self.loss

    @property
    def risks(self) -> Floats:
        """Each option's expected loss."""
        return ((self.demands + self.frequency)[self.site] * self.damages).sum(axis=1)

    def cost_of(self, plan: Integers) -> float:
        return float(self._prices[plan].sum() / self._factor)

    def least(self, values: Floats, budget: float) -> Integers:
        """The plan with the least sum of the options' values, and the cheapest of equals."""
        # Products of typed decimals become whole numbers, so that rounding breaks no tie.
        largest = np.maximum.reduceat(np.abs(values), self.present).sum()
        whole, _ = in_whole_units(values * 10 ** min(6 - np.ceil(np.log10(largest or 1)), 300))
        plan, ends = self.present.copy(), np.append(self.present[1:], whole.size)
        if not (improvable := np.minimum.reduceat(whole, plan) < whole[plan]).any():
            return plan
        menus = list(map(slice, plan[improvable].tolist(), ends[improvable].tolist()))
        losses, weights = ([own[menu] for menu in menus] for own in (whole, self._prices))
        try:
            plan[improvable] += choose_options(losses, weights, capacity=budget * self._factor)
        except Unsolvable as error:
            raise Unsolvable("cost", error.cause, error.remedy) from None
        return plan


def _table(name: str, given: ArrayLike, shape: tuple[int, int]) -> Floats:
    values = np.asarray(given, dtype=np.float64)
    if values.ndim and (values.shape[0], values.size) != (shape[0], shape[0] * shape[1]):
        raise Unsolvable(name, f"it has the shape {values.shape}", f"Give {shape[0]} rows of {shape[1]}.")
    if not (np.isfinite(values) & (values >= 0)).all():
        raise Unsolvable(name, "a value is negative or not finite", "Give numbers from 0.")
    return values.reshape(shape) if values.ndim else np.full(shape, values)
