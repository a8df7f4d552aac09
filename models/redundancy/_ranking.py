"""Layouts at the mission time: the best depth, the caps and the order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from failflow.models.redundancy._design import MOST_LAYERS, Design, Layout, bill, contents
from failflow.models.redundancy._hazards import Hazards
from failflow.models.unsolvable import Unsolvable, require_positive

_ROUNDING = 1e-12  # Figures this close are equal: 3 × 0.1 is within a cap of 0.3.


@dataclass(frozen=True)
class Ranked:
    """One layout, with its ``layers`` filled in. Equal layouts share a ``rank``, and one past a cap has none.

    ``exceeds`` names the caps that it passes, and ``depth_limited_by`` the one that forbids a better depth.
    ``cost`` and ``delay`` are NaN where a part lacks them.
    """

    layout: Layout
    rank: int | None
    cumulative_hazard: float
    parts: int
    cost: float
    delay: float
    exceeds: tuple[str, ...]
    depth_limited_by: str | None

    @property
    def reliability(self) -> float:
        return math.exp(-self.cumulative_hazard)

    @property
    def failure_probability(self) -> float:
        return -math.expm1(-self.cumulative_hazard)


def rank_layouts(
    design: Design,
    layouts: Sequence[Layout],
    mission: float | None = None,
    *,
    budget: float | None = None,
    max_delay: float | None = None,
    max_layers: int | None = None,
) -> list[Ranked]:
    """Rank the layouts by their chance to survive the mission, and return them in the order given.

    ``max_layers`` ends the search for the best depth. By default each layer holds at least one element.

    >>> from failflow.models.redundancy import Part
    >>> found = rank_layouts(Design((Part(reliability=0.9),)), [Layout("plain"), Layout("one-voter")])
    >>> [(one.rank, round(one.reliability, 6)) for one in found]
    [(2, 0.9), (1, 0.972)]
    """
    if mission is not None:
        require_positive(mission=mission)
    elif any(part.life for layout in layouts for part, _ in contents(design, layout)):
        raise Unsolvable("mission", "a part has a life law, and the mission time is missing", "Add it.")
    if max_layers is not None and not 1 <= max_layers <= MOST_LAYERS:
        raise Unsolvable("max_layers", f"{max_layers} is not allowed", f"Give 1 to {MOST_LAYERS:,}.")
    caps = {name: cap for name, cap in (("budget", budget), ("max_delay", max_delay)) if cap is not None}
    require_positive(**caps, or_zero=True)
    hazards, found = Hazards(design, [mission or 0.0]), []
    for layout in layouts:
        limit = None
        if layout.name == "layered" and layout.layers is None:
            layout, limit = _best_depth(design, layout, hazards, caps, max_layers or min(design.size, MOST_LAYERS))
        exceeds = _exceeded(design, layout, caps)
        found.append(Ranked(layout, None, float(hazards.of(layout)[0]), *bill(design, layout), exceeds, limit))
    allowed = [one.cumulative_hazard for one in found if not one.exceeds]
    return [
        one
        if one.exceeds
        else replace(one, rank=1 + sum(other < one.cumulative_hazard * (1 - _ROUNDING) for other in allowed))
        for one in found
    ]


def _exceeded(design: Design, layout: Layout, caps: dict[str, float]) -> tuple[str, ...]:
    needs = dict(zip(("budget", "max_delay"), bill(design, layout)[1:], strict=True))
    for name in caps:
        if math.isnan(needs[name]):
            lack = "a part has no cost" if name == "budget" else "a voter has no delay"
            raise Unsolvable(name, f"it cannot be checked, since {lack}", f"Give one, or remove {name}.")
    return tuple(name for name, cap in caps.items() if needs[name] > cap * (1 + _ROUNDING))


def _best_depth(
    design: Design, layout: Layout, hazards: Hazards, caps: dict[str, float], most: int
) -> tuple[Layout, str | None]:
    # Cost and delay rise with the depth, so the deepest that they allow is found by halving.
    allowed, beyond = 1, most + 1
    while beyond - allowed > 1:
        middle = (allowed + beyond) // 2
        allowed, beyond = (
            (allowed, middle) if _exceeded(design, replace(layout, layers=middle), caps) else (middle, beyond)
        )
    # One step past the end shows whether the end is what stops the search.
    scan = hazards.layered(layout, np.arange(1, most + 2))
    least = scan[:allowed].min()
    best = int(np.argmax(scan <= least * (1 + _ROUNDING))) + 1
    limit = None
    if scan.min() < least * (1 - _ROUNDING):
        limit = _exceeded(design, replace(layout, layers=beyond), caps)[0] if allowed < most else "max_layers"
    return replace(layout, layers=best), limit
