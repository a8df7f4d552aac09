"""A whole set of spares: what it gives, and the best one for a target or a budget."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from failflow.models.arrays import Booleans, Floats, Integers, Strings
from failflow.models.knapsack import choose_options, in_whole_units
from failflow.models.spares._part import SparePart
from failflow.models.spares._policies import MOST_STOCK, emergency_shares, reorder_points, shortage_share
from failflow.models.spares._simulation import planned_events, require_size, simulate_shortage
from failflow.models.unsolvable import Unsolvable, require_positive

MOST_PARTS = 2_000
NEGLIGIBLE = 1e-14
_MOST_OPTIONS = 3_000_000
_MARGIN = 2  # Standard errors by which a simulated part is taken to be worse, so that luck does not pick the stock.


@dataclass(frozen=True)
class SpareSet:
    """Arrays have a value for each part. Availability is the share of time in which no shortage stops the product.

    ``delay`` is the mean wait of a demand. ``methods`` are ``formula``, ``exact-process`` or ``simulation``. The
    standard errors are those of the simulated parts. ``is_ample`` marks a stock beyond which no gain can be computed.
    """

    stock: Integers
    reorder_points: Integers
    shortage_shares: Floats
    delays: Floats
    methods: Strings
    is_ample: Booleans
    cost: float
    availability: float
    delay: float
    availability_standard_error: float
    delay_standard_error: float


def rate_spares(parts: Sequence[SparePart], *, demands: int = 200_000, seed: int = 0) -> SpareSet:
    """Return what the parts' own ``stock`` gives. The types count as independent."""
    if any(part.stock is None for part in parts):
        raise Unsolvable("stock", "a part has none", "Give a stock for each part, or a target or a budget.")
    stock = np.array([part.stock for part in parts], dtype=np.int64)
    require_size(sum(planned_events(part, part.stock or 0, demands) for part in parts if part.is_simulated))
    rows, methods = [], []
    for number, (part, level) in enumerate(zip(parts, stock[:, None], strict=True)):
        if part.is_simulated:
            found = simulate_shortage(part, level, demands=demands, seed=_seed(seed, number, 0))
            errors = max(found.standard_error[0], found.resolution / 3), found.delay_standard_error[0]
            rows.append((found.share[0], found.delay[0], *errors, found.resolution))
            methods.append("simulation")
        else:
            [share] = shortage_share(part, level)
            rows.append((share, share / part.demand_rate if share else 0, 0, 0, NEGLIGIBLE))
            is_exact = part.policy == "emergency" and share > 0 and share != emergency_shares(part, level)[0][0]
            methods.append("exact-process" if is_exact else "formula")
    shares, delays, share_errors, delay_errors, resolutions = np.array(rows).T
    rates = np.array([part.demand_rate for part in parts])
    weights, availability = rates / (rates.sum() or 1), float(np.exp(np.log1p(-shares).sum()))
    prices, factor = in_whole_units([part.price for part in parts])
    points = [reorder_points(part, level)[0] for part, level in zip(parts, stock[:, None], strict=True)]
    return SpareSet(
        stock=stock,
        reorder_points=np.where([part.policy == "reorder" for part in parts], points, -1),
        shortage_shares=shares,
        delays=delays,
        methods=np.array(methods),
        is_ample=(shares <= resolutions) & (rates > 0),
        cost=float(prices @ stock / factor),
        availability=availability,
        delay=float(weights @ delays),
        availability_standard_error=availability * float(np.linalg.norm(share_errors / (1 - shares))),
        delay_standard_error=float(np.linalg.norm(weights * delay_errors)),
    )


def best_spares(
    parts: Sequence[SparePart],
    *,
    target_availability: float | None = None,
    target_delay: float | None = None,
    budget: float | None = None,
    objective: Literal["availability", "delay"] = "availability",
    demands: int = 200_000,
    seed: int = 0,
) -> SpareSet:
    """Return the cheapest set that meets one target, or the best by ``objective`` within a budget. Exact.

    A part with a ``stock`` keeps it. A simulated part is chosen with a margin of two standard errors, and the set is
    then rated with fresh random numbers.

    >>> best_spares([SparePart(policy="periodic", rate=0.001, time=2000)], target_availability=0.95).stock
    array([3])
    """
    goals = {"target_availability": target_availability, "target_delay": target_delay, "budget": budget}
    given = {name: value for name, value in goals.items() if value is not None}
    if len(given) != 1:
        raise Unsolvable([*given, "budget"][0], "there must be one goal", f"Give one of {', '.join(goals)}.")
    [(goal, amount)] = given.items()
    require_positive(**{goal: amount}, or_zero=goal == "budget")
    if goal == "target_availability" and amount > 1 - 1e-9:
        raise Unsolvable(goal, "no stock rules out every shortage", "Give a share of at most 0.999999999.")
    if not 1 <= len(parts) <= MOST_PARTS:
        raise Unsolvable("parts", f"there are {len(parts):,}", f"Give 1 to {MOST_PARTS:,}.")

    levels = [_levels(part) for part in parts]
    if sum(own.size for own in levels) > _MOST_OPTIONS:
        raise Unsolvable("parts", f"they have over {_MOST_OPTIONS:,} stocks to weigh", "Split the set.")
    require_size(
        sum(planned_events(*pair, demands) for pair in zip(parts, levels, strict=True) if pair[0].is_simulated)
    )
    by_delay = goal == "target_delay" or (goal == "budget" and objective == "delay")
    total_rate = sum(part.demand_rate for part in parts) or 1
    tables = [
        _penalties(part, own, by_delay, demands, _seed(seed, number, 1))
        for number, (part, own) in enumerate(zip(parts, levels, strict=True))
    ]
    penalties = [penalty / (total_rate if by_delay else 1) for penalty, _ in tables]
    prices, factor = in_whole_units([part.price for part in parts])
    costs = [price * own[: penalty.size] for price, own, penalty in zip(prices, levels, penalties, strict=True)]

    if goal == "budget":
        if (least := sum(cost[0] for cost in costs) / factor) > amount:
            raise Unsolvable(goal, f"the stocks that are given or needed already cost {least:,g}", "Raise it.")
        chosen = choose_options(penalties, costs, capacity=amount * factor)
    else:
        capacity, least = (amount if by_delay else -np.log(amount)), sum(penalty.min() for penalty in penalties)
        if least > capacity:
            worst = int(np.argmax([penalty.min() for penalty in penalties]))
            raise Unsolvable(
                goal,
                f"no set can be shown to meet it: the best reaches {least if by_delay else np.exp(-least):.9g}",
                f"Ease it, or look at part {worst + 1}: {_obstacle(parts[worst])}",
            )
        chosen = choose_options(costs, penalties, capacity=capacity)
    for number, (part, option, (penalty, is_complete)) in enumerate(zip(parts, chosen, tables, strict=True), 1):
        if option == penalty.size - 1 and not is_complete:
            raise Unsolvable(
                goal,
                f"part {number} would need {levels[number - 1][option]:,} spares or more, where the search ends",
                f"Ease it, or {_obstacle(part)}",
            )
    stocked = [replace(part, stock=int(own[option])) for part, own, option in zip(parts, levels, chosen, strict=True)]
    return rate_spares(stocked, demands=demands, seed=seed)


def _levels(part: SparePart) -> Integers:
    """The stocks to weigh: up to where shortages are negligible, or for a simulation too rare to be seen."""
    if part.stock is not None or part.load == 0:
        return np.array([part.stock or 0])
    load = part.load
    if part.is_simulated:
        load += min(part.storage_rate * part.time, 3) * (load + 3 * np.sqrt(load) + 3)
        top = 8 * (load + 1) if part.policy == "reorder" else load + 4.5 * np.sqrt(load) + 5
    elif part.policy == "reorder":
        top = 70 / np.log1p(1 / load) + 2 if part.reorder_point is None else 5_000
    else:
        top = load + 9 * np.sqrt(load) + 20
    return np.arange(part.least_stock, min(part.least_stock + int(top), MOST_STOCK) + 1)


def _penalties(part: SparePart, levels: Integers, by_delay: bool, demands: int, seed: int) -> tuple[Floats, bool]:
    """What each stock adds to -ln availability, or to the demands waiting; and whether more stock would be idle."""
    if part.is_simulated:
        found = simulate_shortage(part, levels, demands=demands, seed=seed)
        shares = np.clip(found.share + _MARGIN * found.standard_error, found.resolution, 1 - 1e-9)
        waiting = np.maximum(part.demand_rate * (found.delay + _MARGIN * found.delay_standard_error), found.resolution)
        enough = (waiting if by_delay else shares) <= found.resolution
    else:
        shares = waiting = shortage_share(part, levels)
        enough = shares <= NEGLIGIBLE
    size = int(enough.argmax()) + 1 if enough.any() else levels.size
    return (waiting if by_delay else -np.log1p(-shares))[:size], bool(enough.any()) or part.stock is not None


def _obstacle(part: SparePart) -> str:
    if part.stock is not None:
        return "its stock is fixed."
    if part.is_simulated:
        return "raise demands so that rarer shortages are seen, or resupply that part more often."
    return "raise its reorder_point, or resupply it faster." if part.policy == "reorder" else "resupply it faster."


def _seed(seed: int, part: int, stage: int) -> int:
    return int(np.random.SeedSequence([seed, part, stage]).generate_state(1)[0])
