"""When a disturbance reaches something critical, and which few elements warn of it earliest."""

import math
from dataclasses import asdict
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from failflow.flows.studies.answer import Answer, Listing, number
from failflow.flows.studies.inputs import BaseStudy, Count, Name, Positive, Table
from failflow.flows.studies.links import Links
from failflow.flows.studies.names import Label, Labels, quoted, require_known
from failflow.flows.studies.refusal import Refusal
from failflow.models.diagnostics import Placement, Placements, place_indicators
from failflow.wording import counted, listed

SUBJECT = "Diagnostics"
QUESTION = "Which few elements should be watched for the earliest warning of a spreading fault?"
_MOST_LISTED = 200


class Arc(Table):
    source: Label
    target: Label
    delay: Positive | None = None


class Study(BaseStudy):
    arcs: Annotated[list[Arc], Field(min_length=1)]
    sensors: Labels
    critical: Labels
    fatal_together: Labels | None = None
    most_indicators: Count
    candidates: Labels | None = None
    current: Labels | None = None
    time_unit: Name | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        elements = {name for arc in self.arcs for name in (arc.source, arc.target)}
        for key in self.given("sensors", "critical", "candidates", "current"):
            require_known(key, getattr(self, key), elements, "arcs")
        require_known("fatal_together", self.fatal_together or (), self.critical, "critical")
        has_delay = [arc.delay is not None for arc in self.arcs]
        if any(has_delay) and not all(has_delay):
            remedy = "Give each arc a delay, or none, so that each takes one step."
            raise Refusal(("arcs", has_delay.index(False)), "it has no delay, and others have", remedy)
        if self.time_unit and not any(has_delay):
            raise Refusal("time_unit", "no arc has a delay", "Give the delays, or remove it.")
        if both := [name for name in self.sensors if name in self.critical]:
            cause = f"{both[0]!r} is critical too, so no warning can come in time"
            raise Refusal("sensors", cause, "Add an element for what comes before it.")
        return self


def solve(study: Study, links: Links) -> Answer:
    arcs = [(arc.source, arc.target, arc.delay or 1.0) for arc in study.arcs]
    found = place_indicators(
        arcs, study.sensors, study.critical, study.most_indicators, candidates=study.candidates, current=study.current
    )
    unit = "steps" if study.arcs[0].delay is None else study.time_unit or links.unit
    sensors = [_spread(study, found, row) for row in range(len(found.sensors))]
    pareto = found.pareto and found.pareto[:_MOST_LISTED]
    result = asdict(found.best) | {
        "lead_time_bound": found.lead_time_bound,
        "method": "all-sets" if pareto else "set-cover",
        "feasible_sets": found.feasible_sets,
        "pareto_sets": found.pareto and len(found.pareto),
        "pareto": pareto and [asdict(one) for one in pareto],
        "current": found.current and asdict(found.current),
        "elements": found.elements,
        "sensors": sensors,
    }
    in_unit = f", in {unit}" * bool(unit)
    rows = [_scores(one) for one in pareto or [found.best]]
    rows[:0] = [_scores(found.current, "now: ")] if found.current else []
    times = ("warning_time", "first_critical_time", "all_critical_time")
    headings = "sensor", "first warning", "first critical", "all fatal" if study.fatal_together else "all critical"
    tables = [
        Listing(
            f"Time from each sensor{in_unit}",
            headings,
            [(one["name"], *(_time(one[key]) for key in times)) for one in sensors],
        ),
        Listing(
            "Sets that no other beats on all five scores" if pareto else "Scores",
            ("indicators", "lead time", "downstream", "upstream", "down diameter", "up diameter"),
            rows,
        ),
    ]
    assumptions = [
        "A disturbance starts at one sensor, follows every arc after its delay, and never dies out.",
        "Delays are exact, and no indicator misses a disturbance or gives a false alarm.",
        "The lead time runs from the first warning to the first critical element, for the worst sensor.",
    ]
    if study.candidates is None:
        assumptions.append("Any element may be an indicator, except the sensors and the critical ones.")
    return Answer(_sentences(study, found, unit), result, tables, [], assumptions, _caveats(found, sensors))


def _spread(study: Study, found: Placements, row: int) -> dict[str, Any]:
    times = dict(zip(found.elements, found.times[row].tolist(), strict=True))
    return {
        "name": found.sensors[row],
        "warning_time": min(times[name] for name in found.best.indicators),
        "first_critical_time": min(times[name] for name in study.critical),
        "all_critical_time": max(times[name] for name in study.fatal_together or study.critical),
        "times": found.times[row],
    }


def _time(time: float, unit: str = "") -> str:
    return (
        "never" if math.isinf(time) else f"{number(time, 6)} {'step' if (time, unit) == (1, 'steps') else unit}".strip()
    )


def _scores(one: Placement, label: str = "") -> tuple[str, ...]:
    return (
        label + listed(list(one.indicators), 20),
        _time(one.lead_time) if one.lead_time > 0 else "too late",
        *map(str, (one.downstream_coverage, one.upstream_coverage)),
        *map(_time, (one.downstream_diameter, one.upstream_diameter)),
    )


def _sentences(study: Study, found: Placements, unit: str) -> list[str]:
    best, allowed = found.best, f"up to {counted(study.most_indicators, 'indicator')}"
    sentences = [
        f"Watch {quoted(best.indicators, 20)}. The warning then comes at least {_time(best.lead_time, unit)} "
        "before a critical element is reached.",
        f"No set of {allowed} warns earlier."
        if best.lead_time == found.lead_time_bound
        else f"The search stopped early: a set of {allowed} may give as much as {_time(found.lead_time_bound, unit)}.",
    ]
    if found.current:
        lead = found.current.lead_time
        sentences.append(
            f"The current set gives {_time(lead, unit)}."
            if lead > 0
            else "The current set misses a sensor, or is late."
        )
    return sentences


def _caveats(found: Placements, sensors: list[dict[str, Any]]) -> list[str]:
    caveats = []
    if found.pareto is None:
        caveats.append(
            "There are too many sets to score all. Only the lead time was searched for; spare indicators were added "
            "by a greedy heuristic, so another set may cover more."
        )
    elif len(found.pareto) > _MOST_LISTED:
        caveats.append(f"Of {len(found.pareto):,} unbeaten sets, the first {_MOST_LISTED} are listed.")
    if idle := [one["name"] for one in sensors if math.isinf(one["first_critical_time"])]:
        caveats.append(f"These sensors reach no critical element, and set no limit on the lead time: {quoted(idle)}.")
    if own := [name for name in found.best.indicators if name in found.sensors]:
        caveats.append(f"To watch a sensor itself always gives the earliest warning, as here for {quoted(own)}.")
    return caveats
