"""From the defects that inspections found to each unit's fire risk, its clearance and the order of repairs."""

from typing import Any

from failflow.flows.studies.answer import Answer, number, typed
from failflow.flows.studies.kinds.fire_risk._assessment import Audit, audit_of
from failflow.flows.studies.kinds.fire_risk._result import result_of, tables_of
from failflow.flows.studies.kinds.fire_risk._schema import Study
from failflow.flows.studies.kinds.fire_risk._transitions import with_counted_transitions
from failflow.flows.studies.links import Links
from failflow.flows.studies.names import quoted
from failflow.wording import counted

SUBJECT = "Risk"
QUESTION = "Given the fire hazards found on them, which units may run, and which must be repaired now?"
KEYS = {"steps": "horizon"}
_MEANINGS = {
    "stopped": "must be repaired now",
    "limited": "may run until a scheduled repair",
    "cleared": "may run",
    "unknown": "cannot be judged",
}


def solve(study: Study, links: Links) -> Answer:
    study = with_counted_transitions(study, links)
    audit = audit_of(study, links)
    result, unit = result_of(study, audit), study.usage_unit or ""
    return Answer(
        _sentences(study, audit, result, unit),
        result,
        tables_of(audit, result, unit),
        [],
        _assumptions(study, audit, unit),
        _caveats(study, audit, result),
    )


def _sentences(study: Study, audit: Audit, result: dict[str, Any], unit: str) -> list[str]:
    counts = "; ".join(f"{result[name]:,} {meaning}" for name, meaning in _MEANINGS.items() if result[name])
    sentences = [f"Of {counted(len(audit.units), 'unit')}{', by the estimates' * bool(audit.level)}, {counts}."]
    if stopped := [one.unit.name for one in audit.units if one.best.clearance == "stopped"]:
        sentences.append(f"Stop {quoted(stopped)}.")
    if audit.level and (running := result["cleared"] + result["limited"]):
        shown = sum(one.best.clearance == one.ends[1].clearance in ("cleared", "limited") for one in audit.units)
        sentences.append(f"The upper bounds demonstrate that clearance for {shown:,} of the {running:,} that may run.")
    floor = "" if all(one.unit.is_complete for one in audit.units) else ", as far as it is known,"
    sentences.append(
        f"Within {_span(study.horizon, unit)} the fleet{floor} is expected to have "
        f"{audit.total('probability').told('fires', digits=3)}, a risk of {audit.total('risk').told()}."
    )
    for repair in result["repairs"][:1]:
        sentences.append(
            f"Closing {quoted(repair['states'], 3)} on “{repair['unit']}” lowers it most: {number(repair['saving'])}."
        )
    return sentences


def _span(time: float, unit: str) -> str:
    return typed(time, unit.removesuffix("s") if time == 1 else unit) if unit else f"a time of {typed(time)}"


def _assumptions(study: Study, audit: Audit, unit: str) -> list[str]:
    assumptions = [
        f"Risk is the probability of a fire within the horizon times a loss of {audit.loss.told()}. "
        f"A unit is limited from {typed(study.limited_from)} and stopped from {typed(study.stopped_from)}."
    ]
    if audit.graph is None:
        assumptions.append(
            f"The typed probabilities are for {_span(study.period, unit)}, and are taken as exact. "
            "Open states act independently and at a constant hazard, and none is closed or added within the horizon."
        )
    else:
        assumptions.append(
            f"The graph takes a step in {_span(study.period, unit)}. A unit starts in the worst of its states, "
            "however many are open, and gets only the repairs that the graph holds."
        )
    if study.has_counts and audit.level:
        assumptions.append(
            f"The {100 * audit.level:g}% bounds on the graph are cautious. They allow for transitions never seen."
        )
    if study.inspections:
        assumptions.append(
            "The units are those still observed, and only inspections with a code count. "
            "A finding stays open until a later one of the same component and position omits it."
        )
    return assumptions


def _caveats(study: Study, audit: Audit, result: dict[str, Any]) -> list[str]:
    units, caveats = [one.unit for one in audit.units], []
    if unseen := [unit.name for unit in units if not unit.inspected]:
        since = f" since {study.inspections.since}" if study.inspections and study.inspections.since else ""
        caveats.append(f"Not inspected{since}, and so not shown to be safe: {quoted(unseen)}.")
    if codes := [row["code"] for row in result["unclassified"]]:
        caveats.append(f"No state has these codes, so no unit with one is cleared: {quoted(codes, 20)}.")
    if audit.graph is None:
        caveats.append("Only states of category 1 are scored. A risk of 0 does not mean that a unit cannot burn.")
    elif loose := [state.name for state in study.states if state.category == 2 and not state.graph_state]:
        caveats.append(f"These states of category 2 have no graph_state, and count as sound: {quoted(loose)}.")
    if spared := [row["name"] for row in result["graph"] if not row["probability"]]:
        reason = "was seen, which does not make one impossible" if study.has_counts else "is typed"
        caveats.append(f"From {quoted(spared)}, no path to a fire within the horizon {reason}.")
    return caveats
