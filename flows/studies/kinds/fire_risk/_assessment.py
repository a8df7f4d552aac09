"""Each unit's risk, by the estimates and by their bounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from failflow.flows.studies.answer import Figure, typed
from failflow.flows.studies.incidents import failures_of, mean_cost
from failflow.flows.studies.kinds.fire_risk._fleet import Audited, fleet_of
from failflow.flows.studies.kinds.fire_risk._schema import FIRE, SOUND, Study
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal
from failflow.models.fire import FireGraph, FireRisk, fire_graph, fire_risk, within_horizon

CLEARANCES = ("stopped", "unknown", "limited", "cleared")


@dataclass(frozen=True)
class Assessed:
    """``ends`` are the risks by the lower and the upper bounds; there are none if all inputs are typed."""

    unit: Audited
    best: FireRisk
    ends: tuple[FireRisk, ...]

    def figure(self, name: str) -> Figure:
        return Figure(*(getattr(one, name) for one in (self.best, *self.ends)))


@dataclass(frozen=True)
class Audit:
    """The worst unit comes first."""

    units: list[Assessed]
    graph: FireGraph | None
    loss: Figure
    level: float | None

    def total(self, name: str) -> Figure:
        rows = ([getattr(own, name) for own in (one.best, *one.ends)] for one in self.units)
        return Figure(*map(math.fsum, zip(*rows, strict=True)))


def audit_of(study: Study, links: Links) -> Audit:
    fleet, loss = fleet_of(study, links), _loss(study, links)
    level = links.level if links.used else study.level or 0.9
    if study.level not in (None, level):
        raise Refusal("level", f"the warehouse's bounds are at {level:g}", "Remove it, or give that.")
    graph = _graph(study, level) if study.transitions else None
    ends = ("lower", "upper") if study.has_counts or loss.lower is not None else ()
    best, *bounds = (_assessor(study, graph, loss, end) for end in ("value", *ends))
    units = [Assessed(unit, best(unit), tuple(bound(unit) for bound in bounds)) for unit in fleet]
    units.sort(key=lambda one: (CLEARANCES.index(one.best.clearance), -one.best.risk))
    return Audit(units, graph, loss, level if ends else None)


def _loss(study: Study, links: Links) -> Figure:
    if study.loss.value is not None:
        return Figure(study.loss.value)
    if not study.loss.failure_mode:
        links.caveats.append(
            "The loss is the mean cost of all the cohort's failures. Set failure_mode for fires alone."
        )
    cohort, fires = failures_of(links, "loss", study.loss)
    loss = mean_cost(links, "loss", cohort, [fire["cost"] for fire in fires])
    return Figure(loss.value, *loss.edge)


def _graph(study: Study, level: float) -> FireGraph:
    steps = study.horizon / study.period
    if not math.isclose(steps, round(steps), rel_tol=1e-9):
        cause = f"it is no whole number of periods of {typed(study.period)}"
        raise Refusal("horizon", cause, "A graph moves once a period: give a multiple of it.")
    given = {(one.source, one.target): one.probability or one.count or 0 for one in study.transitions or ()}
    states = study.graph_states
    rows = [[given.get((source, target), 0) for target in (*states, FIRE)] for source in states]
    return fire_graph(rows, round(steps), are_counts=study.has_counts, level=level)


def _assessor(study: Study, graph: FireGraph | None, loss: Figure, end: str) -> Callable[[Audited], FireRisk]:
    sound = None
    if graph is None:
        periods = study.horizon / study.period
        chances = {state.name: within_horizon(state.probability or 0, periods) for state in study.states}
    else:
        found = getattr(graph, f"probability_{end}") if end != "value" and study.has_counts else graph.probability
        by_node = dict(zip(study.graph_states, found.tolist(), strict=True))
        sound, chances = by_node[SOUND], {state.name: by_node[state.graph_state or SOUND] for state in study.states}
    return lambda unit: fire_risk(
        {name: chances[name] for name in unit.states},
        loss=loss.value if loss.lower is None else getattr(loss, end),
        limited_from=study.limited_from,
        stopped_from=study.stopped_from,
        sound=sound,
        is_complete=unit.is_complete,
    )
