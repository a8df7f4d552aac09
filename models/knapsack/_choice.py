"""The multiple-choice knapsack, exactly.

Put a price on weight. An option's regret is its loss plus its priced weight, less the least of that in its group. A
choice within the capacity then loses at least a bound plus its regrets, so only options of small regret can be part
of the best one. Dynamic programming over those keeps the choices that no other beats in both loss and weight.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats, Integers
from failflow.models.unsolvable import Unsolvable

_MOST_STATES = 30_000_000
_ROUNDING = 1e-12


def in_whole_units(amounts: ArrayLike) -> tuple[Floats, float]:
    """Return amounts of money as whole numbers where six decimals hold them, and the factor. Then sums are exact."""
    values = np.asarray(amounts, dtype=np.float64)
    for decimals in range(7):
        scaled = values * 10**decimals
        if np.allclose(scaled, scaled.round(), rtol=1e-14, atol=0):
            return scaled.round(), 10.0**decimals
    return values, 1.0


def choose_options(losses: Sequence[ArrayLike], weights: Sequence[ArrayLike], *, capacity: float) -> Integers:
    """Return the number of the option to take in each group. Of equally good choices, the lightest is taken.

    >>> choose_options([[7, 0], [5, 0], [5, 0]], [[0, 6], [0, 5], [0, 5]], capacity=10)
    array([0, 1, 1])
    """
    sizes = np.array([np.size(options) for options in losses])
    if not sizes.size or not sizes.all() or list(sizes) != [np.size(options) for options in weights]:
        raise ValueError("each group needs at least one option, and a loss and a weight for each")
    loss, weight = (np.concatenate([np.asarray(part, dtype=np.float64) for part in both]) for both in (losses, weights))
    if not np.isfinite([loss, weight]).all():
        raise ValueError("losses and weights must be finite")
    starts, group = np.cumsum(sizes) - sizes, np.repeat(np.arange(sizes.size), sizes)
    capacity += _ROUNDING * abs(capacity)
    if (lightest := np.minimum.reduceat(weight, starts).sum()) > capacity:
        raise Unsolvable("capacity", f"the lightest choice weighs {lightest:g}", "Allow at least that.")

    def cheapest(price: float) -> tuple[Floats, Integers]:
        """The regrets, and each group's lightest option without any."""
        priced = loss + price * weight
        regret = priced - np.minimum.reduceat(priced, starts)[group]
        candidates = np.where(regret == 0, weight, np.inf)
        rows = np.flatnonzero(candidates == np.minimum.reduceat(candidates, starts)[group])
        return regret, rows[np.searchsorted(rows, starts)]

    regret, rows = cheapest(0)
    if weight[rows].sum() <= capacity:
        return rows - starts
    low, high = -230.0, 230.0
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (low, middle) if weight[cheapest(np.exp(middle))[1]].sum() <= capacity else (middle, high)
    price = float(np.exp(high))
    regret, rows = cheapest(price)
    room = capacity - weight[rows].sum()
    if room < 0:
        raise Unsolvable("capacity", "losses and weights differ by too many orders of magnitude", "Rescale them.")

    # The priced choice itself is `widest` above the bound. Most optima are far nearer, and cheaper to look for.
    noise = _ROUNDING * (np.abs(loss[rows]).sum() + price * np.abs(weight[rows]).sum())
    widest = price * room + noise
    changes = loss - loss[rows][group], weight - weight[rows][group]
    for gap in widest / 3.0 ** np.arange(9, -1, -1):
        found = _best_within(*changes, regret, group, rows, room=room, price=price, gap=gap + noise)
        if found is not None:
            return found - starts
    return rows - starts


def _best_within(
    loss: Floats,
    weight: Floats,
    regret: Floats,
    group: Integers,
    rows: Integers,
    *,
    room: float,
    price: float,
    gap: float,
) -> Integers | None:
    """The best choice that is at most ``gap`` above the bound. Losses and weights are changes from ``rows``."""
    near = np.flatnonzero(regret <= gap)
    menus = [menu for menu in np.split(near, np.flatnonzero(np.diff(group[near])) + 1) if menu.size > 1]
    # With the coarse groups first, what the rest can still make good shrinks fastest.
    menus.sort(key=lambda menu: -np.ptp(weight[menu]))
    reach = np.array([(weight[menu].min(), weight[menu].max()) for menu in menus] + [(0, 0)])
    least, most = np.cumsum(reach[::-1], axis=0)[::-1].T
    lost, carried, trail, states = np.zeros(1), np.zeros(1), [], 0
    for step, menu in enumerate(menus, 1):
        if (states := states + lost.size * menu.size) > _MOST_STATES:
            raise Unsolvable(
                "losses",
                f"proving the best choice needs over {_MOST_STATES:,} steps, which is the limit",
                "Round the prices to fewer digits, or split the problem.",
            )
        lost, carried = (lost + loss[menu, None]).ravel(), (carried + weight[menu, None]).ravel()
        # Room that must stay unused counts against a choice, as its regrets do.
        above_bound = lost + price * np.maximum(carried, room - most[step])
        kept = np.flatnonzero((above_bound <= gap) & (carried + least[step] <= room))
        if not kept.size:
            return None
        kept = kept[np.argsort(carried[kept], kind="stable")]
        kept = kept[lost[kept] < np.append(np.inf, np.minimum.accumulate(lost[kept])[:-1])]
        trail.append((kept, lost.size // menu.size))
        lost, carried = lost[kept], carried[kept]
    if lost[-1] + price * room > gap:
        return None
    chosen, state = rows.copy(), lost.size - 1
    for menu, (kept, earlier) in zip(reversed(menus), reversed(trail), strict=True):
        option, state = divmod(int(kept[state]), earlier)
        chosen[group[menu[0]]] = menu[option]
    return chosen
