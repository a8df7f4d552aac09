"""The plans of a study, and their figures with ranges."""

import math
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from failflow.flows.studies.answer import Figure, fields_of, ranged
from failflow.flows.studies.kinds.protection_budget._inputs import Inputs
from failflow.models.protection import (
    Protection,
    Sites,
    best_protection,
    incident_quantile,
    poisson_quantile,
    ranked_protection,
    rate_protection,
)
from failflow.models.protection._plans import Criterion
from failflow.models.unsolvable import Unsolvable

_FIGURES = ("expected_incidents", "hazard", "expected_loss", "worst_loss")


@dataclass(frozen=True)
class Outcome:
    """``ends`` holds figures at the low and at the high ends of the experts' intervals."""

    protection: Protection
    budget: float
    options: list[str]
    upgrades: int
    figures: dict[str, Figure]
    ends: dict[str, float]

    @property
    def is_proven(self) -> bool:
        """For a plan that minimises the worst case."""
        return not self.protection.worst_loss_floor < self.protection.worst_loss

    def fields(self) -> dict[str, Any]:
        own = {"budget": self.budget, "cost": self.protection.cost, "plan": self.options, "upgrades": self.upgrades}
        return own | fields_of(self.figures) | self.ends | {"worst_loss_floor": self.protection.worst_loss_floor}


@dataclass(frozen=True)
class Outcomes:
    sites: Sites
    best: Outcome
    present: Outcome
    others: dict[str, Outcome]
    budgets: list[Outcome]


def outcomes_of(inputs: Inputs) -> Outcomes:
    study, sites = inputs.study, inputs.sites()
    events, budget = study.worst_events, study.budget
    plans = [
        (best_protection(sites, budget=own, criterion=study.criterion, worst_events=events), own)
        for own in (budget, *sorted({*study.other_budgets} - {budget}))
    ]
    others = {}
    for name in get_args(Criterion)[: 2 + study.has_losses + bool(events)]:
        try:
            if name != study.criterion:
                others[name] = best_protection(sites, budget=budget, criterion=name, worst_events=events)
        except Unsolvable as error:
            inputs.links.caveats.append(f"The criterion {name} is not compared: {error.cause}.")
    if study.has_losses:
        others["ranking"] = ranked_protection(sites, budget=budget, worst_events=events)
    present = rate_protection(sites, sites.present, worst_events=events)
    kept, *rated = _rated(inputs, sites, [(present, 0), *plans, *((own, budget) for own in others.values())])
    return Outcomes(sites, rated[0], kept, dict(zip(others, rated[len(plans) :], strict=True)), rated[1 : len(plans)])


def _rated(inputs: Inputs, sites: Sites, plans: list[tuple[Protection, float]]) -> list[Outcome]:
    study = inputs.study

    def table(found: list[Protection]) -> dict[str, list[float]]:
        return {name: [getattr(own, name) for own in found] for name in _FIGURES}

    def figures(moved: Sites) -> dict[str, list[float]]:
        return table([rate_protection(moved, own.plan, worst_events=study.worst_events) for own, _ in plans])

    best = table([own for own, _ in plans])
    found = ranged(lambda *values: figures(inputs.sites(values=values)), *inputs.estimates, best=best)
    found["no_incident_probability"] = found["hazard"].mapped(lambda hazard: np.exp(-hazard))
    found["incident_probability"] = found.pop("hazard").mapped(lambda hazard: -np.expm1(-hazard))
    found["poisson_quantile"] = found["expected_incidents"].mapped(
        lambda means: np.array([poisson_quantile(mean, study.confidence) for mean in means])
    )
    ends: dict[str, list[float]] = {}
    if study.has_intervals:
        for end, at_end in (("low", figures(inputs.sites("low"))), ("high", figures(inputs.sites("high")))):
            ends |= {f"{name}_{end}": at_end[name] for name in _FIGURES if name != "hazard"}
    return [
        Outcome(
            own,
            budget,
            [inputs.names[row][1] for row in own.plan],
            int((own.plan != sites.present).sum()),
            {name: Figure(math.nan) if math.isnan(each.value[index]) else each[index] for name, each in found.items()}
            | {"quantile": Figure(incident_quantile(sites, own.plan, study.confidence))},
            {name: values[index] for name, values in ends.items()},
        )
        for index, (own, budget) in enumerate(plans)
    ]
