"""Dynamic programming over the options of small regret.

The groups are dealt to two halves. Each keeps the partial choices that no other beats in both loss and weight, and the
best pair is the answer. That takes about the square root of the steps of a single list.
"""

from dataclasses import dataclass, field

import numpy as np

from failflow.models.arrays import Floats, Integers
from failflow.models.knapsack._bounds import Bound, Problem

_MOST_AT_ONCE = 6_000_000  # Some 0.5 GiB.


class TooManySteps(Exception):
    pass


@dataclass
class _Half:
    """``sums`` has a column for each partial choice: its change in loss and in weight, and its regret by each bound."""

    sums: Floats
    trail: list[tuple[Integers, Integers, int]] = field(default_factory=list)

    def options(self, state: int) -> list[int]:
        taken = []
        for menu, kept, earlier in reversed(self.trail):
            option, state = divmod(int(kept[state]), earlier)
            taken.append(menu[option])
        return taken


def best_within(problem: Problem, bounds: list[Bound], target: float, most_steps: int) -> tuple[Integers | None, int]:
    """A choice, and the steps taken. It is the best, if any loses at most ``target``. ``bounds`` hold for those."""
    regrets = np.array([bound.regret for bound in bounds])
    gaps = np.array([[target - bound.loss] for bound in bounds])
    # Like groups can trade their options. So let the regrets fall along them: the n-th then has at most 1/n of the gap.
    is_near = (regrets <= gaps).all(axis=0) & (regrets[-1] * problem.copies <= gaps[-1])
    sizes = np.add.reduceat(is_near, problem.starts)
    if not sizes.all():
        return None, 0
    rows = problem.least(np.where(is_near, regrets[0], np.inf), problem.weight)
    held = rows[problem.group]
    table = np.vstack([problem.loss - problem.loss[held], problem.weight - problem.weight[held], regrets])
    gaps -= regrets[:, rows[sizes == 1]].sum(axis=1, keepdims=True)
    room, weight = problem.capacity - problem.weight[rows].sum(), table[1]

    lightest = np.minimum.reduceat(np.where(is_near, weight, 0), problem.starts)
    heaviest = np.maximum.reduceat(np.where(is_near, weight, 0), problem.starts)
    # With the coarse groups first, what the rest can still make good shrinks fastest.
    groups = np.flatnonzero(sizes > 1)
    groups = groups[np.argsort((lightest - heaviest)[groups], kind="stable")]
    least, most = (np.append(np.cumsum(ends[groups][::-1])[::-1], 0) for ends in (lightest, heaviest))
    near, firsts = np.flatnonzero(is_near), np.cumsum(sizes) - sizes
    halves, steps = [_Half(np.zeros((len(table), 1))) for _ in range(2)], 0
    for step, group in enumerate(groups, 1):
        menu = near[firsts[group] : firsts[group] + sizes[group]]
        own, other = sorted(halves, key=lambda half: half.sums.shape[1])
        earlier = own.sums.shape[1]
        if (steps := steps + earlier * menu.size) > most_steps or earlier * menu.size > _MOST_AT_ONCE:
            raise TooManySteps
        sums = (own.sums[:, None, :] + table[:, menu, None]).reshape(len(table), -1)
        # Room that must stay unused counts against a choice, as its regrets do.
        unused = np.maximum(room - most[step] - other.sums[1, -1] - sums[1], 0)
        is_kept = sums[1] <= room - least[step] - other.sums[1, 0]
        for regret, bound, gap in zip(sums[2:], bounds, gaps, strict=True):
            is_kept &= regret + bound.price * unused <= gap
        if not (kept := np.flatnonzero(is_kept)).size:
            return None, steps
        kept = unbeaten(sums[0], sums[1], kept[np.argsort(sums[1, kept], kind="stable")])
        own.trail.append((menu, kept, earlier))
        own.sums = sums.take(kept, axis=1)
    first, second = (half.sums for half in halves)
    if (pair := best_pair(first[0], first[1], second[0], second[1], room)) is None:
        return None, steps
    for half, state in zip(halves, pair, strict=True):
        taken = half.options(state)
        rows[problem.group[taken]] = taken
    return rows, steps


def unbeaten(lost: Floats, carried: Floats, order: Integers) -> Integers:
    """Those of ``order``, which goes by rising weight, that lose less than all that are no heavier."""
    losses = lost[order]
    order = order[losses < np.append(np.inf, np.minimum.accumulate(losses)[:-1])]
    weights = carried[order]
    return order[np.append(weights[:-1] < weights[1:], True)]


def best_pair(
    lost: Floats, carried: Floats, other_lost: Floats, other_carried: Floats, room: float
) -> tuple[int, int] | None:
    """One of each unbeaten list: the least loss within the room, and the lightest of equals."""
    partner = np.searchsorted(other_carried, room - carried, side="right") - 1
    if partner[0] < 0:
        return None
    total = np.where(partner >= 0, lost + other_lost[partner], np.inf)
    best = int(np.argmin(np.where(total == total.min(), carried + other_carried[partner], np.inf)))
    return best, int(partner[best])
