"""The best plan by each criterion, the published ranking, and what a plan achieves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Integers
from failflow.models.protection._sites import Sites
from failflow.models.protection._worst_case import safest_plan, worst_loss
from failflow.models.unsolvable import Unsolvable, require_positive

Criterion = Literal["no-incident", "quantile", "expected-loss", "worst-case"]
_MOST_INTENSITIES, _MOST_COMBINATIONS = 4, 2_000


@dataclass(frozen=True)
class Protection:
    """``plan`` is each site's row. A loss is NaN without its inputs.

    ``worst_loss_floor`` is NaN unless the worst case was minimised. No plan stays below it, and it is less than
    ``worst_loss`` only where the search ended without a proof.
    """

    plan: Integers
    cost: float
    expected_incidents: float
    hazard: float  # -ln P(no incident), which keeps its digits at both ends.
    expected_loss: float
    worst_loss: float
    worst_loss_floor: float = math.nan

    @property
    def no_incident_probability(self) -> float:
        return math.exp(-self.hazard)


def best_protection(
    sites: Sites, *, budget: float, criterion: Criterion, worst_events: Sequence[int] | None = None
) -> Protection:
    """Return the best plan within the budget, and the cheapest of equals.

    ``quantile`` minimises the expected incidents, and with them every quantile of their Poisson law. ``worst_events``
    is the most events of each intensity that the worst case may place.

    >>> sites = Sites([0, 0, 1, 1], [0, 1, 0, 1], [0.5, 0, 0.055, 0], demands=[1, 10])
    >>> [best_protection(sites, budget=1, criterion=name).plan.tolist() for name in ("no-incident", "quantile")]
    [[1, 2], [0, 3]]
    """
    require_positive(budget=budget, or_zero=True)
    if criterion not in (names := get_args(Criterion)):
        raise Unsolvable("criterion", f"{criterion!r} is unknown", f"Give one of {', '.join(names)}.")
    if criterion == "worst-case":
        columns, events = _events(sites, worst_events)
        plan, floor = safest_plan(sites, sites.damages[:, columns], events, budget)
        return replace(rate_protection(sites, plan, worst_events=worst_events), worst_loss_floor=floor)
    plan = sites.least(sites.risks if criterion == "expected-loss" else sites.hazards, budget)
    if criterion == "quantile":
        # Where the plan that is likeliest to see no incident is as good and as cheap, it breaks the tie.
        incidents = sites.incidents.sum(axis=1)
        own = sites.least(incidents, budget)
        if incidents[plan].sum() > incidents[own].sum() * (1 + 1e-13) or sites.cost_of(plan) > sites.cost_of(own):
            plan = own
    return rate_protection(sites, plan, worst_events=worst_events)


def ranked_protection(sites: Sites, *, budget: float, worst_events: Sequence[int] | None = None) -> Protection:
    """Bochkov's heuristic: fund each site's best saving for its cost, in that order, until one does not fit."""
    require_positive(budget=budget, or_zero=True)
    risks = sites.risks
    saving = risks[sites.present][sites.site] - risks
    worth = np.divide(saving, sites.cost, out=np.full(saving.size, np.inf), where=sites.cost > 0)
    order = np.lexsort((-saving, -worth))
    order = order[saving[order] > 0]
    order = order[np.sort(np.unique(sites.site[order], return_index=True)[1])]
    funded, plan = order[np.cumsum(sites.cost[order]) <= budget * (1 + 1e-12)], sites.present.copy()
    plan[sites.site[funded]] = funded
    return rate_protection(sites, plan, worst_events=worst_events)


def rate_protection(sites: Sites, plan: ArrayLike, *, worst_events: Sequence[int] | None = None) -> Protection:
    """Return the figures of any plan, such as ``sites.present``."""
    rows = np.asarray(plan, dtype=np.int64)
    if not ((rows >= 0) & (rows < sites.site.size)).all() or sites.site[rows].tolist() != [*range(sites.present.size)]:
        raise Unsolvable("plan", "it does not take one option at each site", "Give a row for each site, in order.")
    worst = math.nan
    if worst_events is not None:
        columns, events = _events(sites, worst_events)
        worst = worst_loss(sites.damages[rows][:, columns], events)
    return Protection(
        plan=rows,
        cost=sites.cost_of(rows),
        expected_incidents=float(sites.incidents[rows].sum()),
        hazard=float(sites.hazards[rows].sum()),
        expected_loss=math.nan if sites.loss is None else float(sites.risks[rows].sum()),
        worst_loss=worst,
    )


def _events(sites: Sites, given: Sequence[int] | None) -> tuple[Integers, Integers]:
    """The intensities that have events, and how many can find a site."""
    width, numbers = sites.probability.shape[1], np.asarray(() if given is None else given, dtype=np.float64)
    if numbers.shape != (width,) or not numbers.any() or (numbers != np.abs(numbers.round())).any():
        cause = "it does not count the events of each intensity"
        raise Unsolvable("worst_events", cause, f"Give a list of length {width}, of whole numbers that are not all 0.")
    columns = np.flatnonzero(numbers)
    events = np.minimum(numbers[columns], sites.present.size).astype(np.int64)
    if columns.size > _MOST_INTENSITIES or (columns.size > 1 and np.prod(events + 1.0) > _MOST_COMBINATIONS):
        cause = (
            f"the limits are {_MOST_INTENSITIES} intensities, and {_MOST_COMBINATIONS:,} for the product of events + 1"
        )
        raise Unsolvable("worst_events", cause, "Give fewer events, or merge intensities.")
    return columns, events
