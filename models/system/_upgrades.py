"""The cheapest active copies of elements that bring a system to a target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from failflow.models.arrays import Floats, Integers
from failflow.models.knapsack import choose_options
from failflow.models.structure import Structure
from failflow.models.structure.order import flat_inputs
from failflow.models.system._common_cause import CommonCause
from failflow.models.system._elements import Life, in_parallel
from failflow.models.system.mission import System
from failflow.models.unsolvable import Unsolvable, require_positive

_MOST_CELLS = 300_000_000
_MOST_CHOICES = 300_000


@dataclass(frozen=True)
class Upgrade:
    """``copies`` counts the original too, and leaves out what stays single. Unless exact, a cheaper way may exist."""

    copies: dict[str, int]
    cost: float
    reliability: float
    failure_probability: float
    is_exact: bool


def cheapest_redundancy(
    structure: Structure,
    elements: Mapping[str, Life],
    mission: float,
    *,
    costs: Mapping[str, float],
    target_reliability: float,
    most_copies: int = 3,
    common_causes: Sequence[CommonCause] = (),
) -> Upgrade:
    """``costs`` holds the price of one more element, for each component that may be backed up.

    All of a component's elements get the same number of copies, which share its common cause.
    """
    require_positive(or_zero=False, mission=mission, **{f"elements.{name}.cost": cost for name, cost in costs.items()})
    if not 0 < target_reliability < 1 or most_copies < 1 or not costs:
        raise Unsolvable("target_reliability", "it must lie between 0 and 1, with a cost and a copy", "Give these.")
    search = _Search(System(structure, elements, common_causes), mission, costs)
    allowed = -np.log(target_reliability) * (1 + 1e-12)
    if (least := search.losses(np.full((len(costs), 1), most_copies))[0]) > allowed:
        raise Unsolvable(
            "target_reliability",
            f"with {most_copies} of each element that has a cost, the failure probability is still "
            f"{-np.expm1(-least):.4g}",
            "Lower the target, raise most_copies, or give more elements a cost.",
        )
    copies = np.ones(len(costs), np.int64)
    exact = copies if search.losses(copies[:, None])[0] <= allowed else search.exact(allowed, most_copies)
    copies = search.greedy(allowed, most_copies) if exact is None else exact
    [loss] = search.losses(copies[:, None])
    chosen = {name: count for name, count in zip(costs, copies.tolist(), strict=True) if count > 1}
    cost = float(search.prices @ (copies - 1))
    return Upgrade(chosen, cost, float(np.exp(-loss)), float(-np.expm1(-loss)), exact is not None)


class _Search:
    """A loss is -ln reliability, which adds up over independent parts in series."""

    def __init__(self, system: System, mission: float, costs: Mapping[str, float]) -> None:
        self.system, self.chances = system, system.event_chances([mission])
        numbers, events = {name: number for number, name in enumerate(costs)}, system.events
        self.choice = np.array(
            [
                numbers.get(component, -1) if origin.kind == "element" else -1
                for component, origin in zip(events.structure.components, events.origins, strict=True)
            ]
        )
        counts = np.bincount(self.choice[self.choice >= 0], minlength=len(costs))
        if not counts.all():
            cause = "only a component outside standby groups can be backed up"
            raise Unsolvable(f"elements.{list(costs)[counts.argmin()]}.cost", cause, "Remove the cost.")
        self.prices = counts * np.array(list(costs.values()), dtype=np.float64)
        self.size = system.diagram.size + len(self.choice)

    def losses(self, copies: Integers, within: list[int] | None = None) -> Floats:
        """For columns of copies by choice. Outside the events ``within``, nothing fails."""
        rows = np.arange(len(self.choice)) if within is None else np.array(within)
        rows, fixed = rows[self.choice[rows] >= 0], rows[self.choice[rows] < 0]
        losses = []
        for part in np.array_split(copies, copies.shape[1] * self.size // 2_000_000 + 1, axis=1):
            chances = np.zeros((2, len(self.choice), part.shape[1]))
            chances[1], chances[:, fixed] = 1, self.chances[:, fixed]
            chances[:, rows] = in_parallel(self.chances[:, rows], part[self.choice[rows]].astype(np.float64))
            failure, reliability = self.system.diagram.chances(*chances)
            near_one = -np.log1p(-np.minimum(failure, 0.5))
            losses.append(np.where(failure < 0.5, near_one, -np.log(np.maximum(reliability, 1e-300))))
        return np.concatenate(losses)

    def exact(self, allowed: float, most: int) -> Integers | None:
        """Try every choice within each independent part, and join the parts by a knapsack."""
        parts = [(events, sorted(set(self.choice[events].tolist()) - {-1})) for events in self._parts()]
        trials = sum(most ** len(choices) for _, choices in parts)
        if trials > _MOST_CHOICES or trials * self.size > _MOST_CELLS or len(parts) * self.size > _MOST_CELLS // 200:
            return None
        options, prices, losses = [], [], []
        for events, choices in parts:
            copies = np.ones((len(self.prices), most ** len(choices)), np.int8)
            copies[choices] = np.array(list(product(range(1, most + 1), repeat=len(choices)))).T
            price, loss = self.prices[choices] @ (copies[choices] - 1), self.losses(copies.astype(np.int64), events)
            order = np.lexsort((loss, price))
            kept = order[loss[order] < np.append(np.inf, np.minimum.accumulate(loss[order])[:-1])]
            options.append(copies[:, kept].astype(np.int64) - 1)
            prices.append(price[kept])
            losses.append(loss[kept] / allowed)
        try:
            taken = choose_options(prices, losses, capacity=1)
        except Unsolvable:
            return None
        return 1 + np.sum([own[:, number] for own, number in zip(options, taken, strict=True)], axis=0)

    def greedy(self, allowed: float, most: int) -> Integers:
        """Add the copies that gain most for their price, then drop the dearest that are not needed."""
        count = len(self.prices)
        if count**2 * most * self.size > 10 * _MOST_CELLS:
            raise Unsolvable("elements", f"{count:,} have a cost, too many to search here", "Give fewer a cost.")
        copies, each = np.ones(count, np.int64), np.eye(count, dtype=np.int64)
        while (loss := self.losses(copies[:, None])[0]) > allowed:
            gains = (loss - np.maximum(self.losses(copies[:, None] + each), allowed)) / self.prices
            copies[np.where(copies < most, gains, -np.inf).argmax()] += 1
        while (is_spare := (copies > 1) & (self.losses(np.maximum(copies[:, None] - each, 1)) <= allowed)).any():
            copies[(self.prices * is_spare).argmax()] -= 1
        return copies

    def _parts(self) -> list[list[int]]:
        """The events of those branches of the top series that share neither an event nor a choice."""
        structure = self.system.events.structure
        top = len(structure.gates) - 1
        leader: dict[object, object] = {}

        def root(key: object) -> object:
            while (above := leader.setdefault(key, key)) != key:
                leader[key], key = leader[above], above
            return key

        waiting = flat_inputs(structure, top) if structure.gates[top].is_series else [top]
        opened = set()
        while waiting:
            if (node := waiting.pop()) >= 0 and node not in opened:
                opened.add(node)
                waiting.extend(structure.gates[node].inputs)
                for one in structure.gates[node].inputs:
                    leader[root(one)] = root(node)
        for event in np.flatnonzero(self.choice >= 0).tolist():
            leader[root(~event)] = root(("choice", self.choice[event]))
        parts: dict[object, list[int]] = {}
        for event in range(len(self.choice)):
            parts.setdefault(root(~event), []).append(event)
        return list(parts.values())
