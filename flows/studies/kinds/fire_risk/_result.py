"""The audit as JSON, and the tables that show it."""

from collections import Counter
from typing import Any

from failflow.flows.studies.answer import Figure, Listing, number
from failflow.flows.studies.kinds.fire_risk._assessment import CLEARANCES, Assessed, Audit
from failflow.flows.studies.kinds.fire_risk._schema import Study
from failflow.models.fire import FireGraph
from failflow.wording import listed


def result_of(study: Study, audit: Audit) -> dict[str, Any]:
    units = [one.unit for one in audit.units]
    codes = {folded: code for unit in units for folded, code in unit.unclassified.items()}
    unclassified = Counter(codes[folded] for unit in units for folded in unit.unclassified)
    repairs = [{"unit": one.unit.name, **vars(repair)} for one in audit.units for repair in one.best.repairs]
    return {
        **({"level": audit.level} if audit.level else {}),
        **{name: sum(one.best.clearance == name for one in audit.units) for name in CLEARANCES},
        **audit.total("probability").fields("expected_fires"),
        **audit.total("risk").fields("risk"),
        **audit.loss.fields("loss"),
        "units": [_unit(one) for one in audit.units],
        "repairs": sorted(repairs, key=lambda repair: -repair["saving"]),
        "findings": _findings(study, audit),
        "unclassified": [{"code": code, "units": count} for code, count in unclassified.most_common()],
        "graph": _graph(study, audit.graph) if audit.graph else [],
    }


def _graph(study: Study, graph: FireGraph) -> list[dict[str, Any]]:
    chances = Figure(graph.probability, graph.probability_lower, graph.probability_upper)
    # From counts, the mean time would have no bounds.
    times = [None if study.has_counts else steps * study.period for steps in graph.mean_steps]
    return [
        {"name": name, **chances[at].fields("probability"), "mean_time": times[at]}
        for at, name in enumerate(study.graph_states)
    ]


def _unit(one: Assessed) -> dict[str, Any]:
    return {
        "name": one.unit.name,
        "clearance": one.best.clearance,
        "clearance_at_bound": one.ends[1].clearance if one.ends else None,
        "is_complete": one.unit.is_complete,
        **one.figure("probability").fields("probability"),
        **one.figure("risk").fields("risk"),
        "states": list(one.unit.states),
        "to_clear": one.best.to_clear,
    }


def _findings(study: Study, audit: Audit) -> list[dict[str, Any]]:
    """Open states on the inspected units, by each way of grouping them."""
    units = [one.unit for one in audit.units if one.unit.inspected]
    states = [state for unit in units for state in unit.states.values()]
    by_category, by_state = Counter(state.category for state in states), Counter(state.name for state in states)
    rows = [("category", str(category), by_category[category], len(units)) for category in (1, 2, 3)]
    for key in ("series", "depot"):
        sizes, found = Counter(getattr(unit, key) for unit in units), Counter[str]()
        for unit in units:
            found[getattr(unit, key)] += len(unit.states)
        rows += [(key, name or "not given", found[name], size) for name, size in sizes.items() if any(sizes)]
    ranked = sorted(study.states, key=lambda state: (state.category, -by_state[state.name]))
    rows += [("state", state.name, by_state[state.name], len(units)) for state in ranked if by_state[state.name]]
    return [
        {"by": key, "name": name, "findings": count, "inspected": size, "per_unit": count / size}
        for key, name, count, size in rows
        if size
    ]


def tables_of(audit: Audit, result: dict[str, Any], unit: str) -> list[Listing]:
    repairs = [(row["unit"], listed(row["states"], 3), number(row["saving"])) for row in result["repairs"]]
    findings = [
        (f"{row['by']} {row['name']}", f"{row['findings']:,}", f"{row['inspected']:,}", number(row["per_unit"], 3))
        for row in result["findings"]
    ]
    graph = [
        (row["name"], Figure(*(row.get(f"probability{end}") for end in ("", "_lower", "_upper"))).told())
        + ((number(row["mean_time"]),) if row["mean_time"] else ())
        for row in result["graph"]
    ]
    by_state = ("state", "probability of fire", f"mean {unit or 'time'} to fire")[: max(map(len, graph), default=0)]
    headings = ("unit", "clearance", *["at the bound"] * bool(audit.level), "probability", "risk", "to clear it")
    tables = [
        Listing("Units", headings, [_unit_row(one) for one in audit.units]),
        Listing("Repairs, each by itself", ("unit", "close", "fall in risk"), repairs),
        Listing("Open findings", ("group", "findings", "units inspected", "per unit"), findings),
        Listing("From each state", by_state, graph),
    ]
    return [table for table in tables if table.rows]


def _unit_row(one: Assessed) -> tuple[str, ...]:
    figures = [one.figure(name).told() for name in ("probability", "risk")]
    steps = ["no repair reaches cleared"] if one.best.to_clear is None else list(one.best.to_clear)
    advice = listed(steps, 3)
    if not one.unit.is_complete:
        figures = [f"{figure} or more" if one.best.risk else "cannot tell" for figure in figures]
        advice = "; ".join(filter(None, (advice, "classify its codes" if one.unit.inspected else "inspect it")))
    return one.unit.name, one.best.clearance, *(end.clearance for end in one.ends[1:]), *figures, advice
