"""The system with no repair: its reliability, its mean life, and where it is weak."""

from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np

from failflow.flows.studies.answer import Answer, Curve, Figure, Listing, fields_of, number, typed
from failflow.flows.studies.chances import reliability_text
from failflow.flows.studies.kinds.system._inputs import Case, Inputs, require_affordable
from failflow.flows.studies.kinds.system._schema import Study
from failflow.models.arrays import Floats
from failflow.models.system import Importance
from failflow.models.system.mission import System
from failflow.reports.figures import percent
from failflow.wording import counted, listed

_POINTS = 40
_CUT_SETS_SHOWN = 12


def ages_of(study: Study, system: System) -> Floats:
    """The last is the mission."""
    return np.linspace(0, study.mission, _POINTS + 1) if study.mission and system.has_ages else np.ones(1)


def seconds_to_solve(system: System) -> float:
    standby = sum(gate.is_standby for gate in system.structure.gates)
    return 0.005 + 2.5e-4 * len(system.diagram.elements) + 2e-5 * system.diagram.size + 0.05 * min(standby, 10)


def mission_figures(inputs: Inputs, ages: Floats, copies: dict[str, int] | None = None) -> dict[str, Figure]:
    def figures(case: Case) -> dict[str, Any]:
        system = case.system(copies)
        failure, reliability = system.chances(ages)
        return {"reliability": reliability, "failure_probability": failure, "mttf": system.mttf()}

    return inputs.without_repair().ranged(figures)


def chance_text(figures: dict[str, Figure]) -> str:
    return reliability_text(figures["reliability"], figures["failure_probability"])


def at_mission(figures: dict[str, Figure]) -> dict[str, Figure]:
    return {name: figure[-1] if np.ndim(figure.value) else figure for name, figure in figures.items()}


def rate_of_life(mttf: Figure) -> Figure:
    with np.errstate(divide="ignore"):
        return mttf.mapped(lambda life: np.divide(1, life))


def tell_mission(study: Study, inputs: Inputs, unit: str, answer: Answer) -> dict[str, Figure]:
    system = inputs.best.system()
    ages, solutions = ages_of(study, system), (inputs.without_repair().points + 1) * (1 + len(study.changes))
    require_affordable("elements", solutions, seconds_to_solve(system))
    curves = mission_figures(inputs, ages)
    found = at_mission(curves)
    found["rate"] = rate_of_life(found["mttf"])
    answer.result.update(fields_of(found), mission=study.mission, curve=None)

    span = f"over {typed(study.mission, unit)}" if study.mission else "over the mission"
    answer.sentences.append(
        f"With no repair, the system's reliability {span} is {chance_text(found)}, "
        f"and its failure probability {found['failure_probability'].told()}."
    )
    if np.isinf(found["mttf"].value):
        answer.sentences.append("It has no mean time to failure, since it may last too long, or for ever.")
    elif not np.isnan(found["mttf"].value):
        answer.sentences.append(f"Its mean time to failure is {found['mttf'].told(unit)}.")
    elif system.has_ages:
        answer.caveats.append(
            "There is no mean time to failure: only the marginal-preserving convention holds at all ages."
        )
    else:
        answer.caveats.append(
            "There is no mean time to failure and no curve: some elements have a probability, not a law."
        )
    if ages.size > 1:
        answer.result["curve"] = {"age": ages, **fields_of(curves, "reliability", "failure_probability")}
        answer.curves.append(curve_of("With no repair", ages, curves, unit))
    answer.assumptions.append(
        f"The {counted(len(inputs.structure.elements), 'element')} start new, and fail independently"
        f"{' apart from the common causes' * bool(inputs.causes)}. A shared load would make them dependent."
    )
    if any(gate.is_standby for gate in inputs.structure.gates):
        answer.assumptions.append(
            "Spares in standby do not age, and take over in their order, at once and without fail."
        )
    return found


def curve_of(title: str, ages: Floats, figures: dict[str, Figure], unit: str) -> Curve:
    """A reliability that hugs 1 shows nothing, so then its complement is drawn."""
    name = "failure_probability" if figures["failure_probability"].value[-1] < 0.05 else "reliability"
    label = name.replace("_", " ")
    return Curve(title, f"age, {unit}" if unit else "age", label, ages, {label: figures[name]})


def tell_weaknesses(study: Study, inputs: Inputs, answer: Answer) -> list[str]:
    """Return the components that are most to blame: one, or several that are level."""
    system = inputs.best.system()
    mission = ages_of(study, system)[-1]
    importance, cut_sets = system.importance(mission), system.cut_sets(mission)
    columns = asdict(importance) | {"gain_if_improved": study.improvement * importance.gain_if_perfect}
    order = np.argsort(-np.round(np.nan_to_num(importance.criticality), 12), kind="stable")
    rows = [{key: values[index] for key, values in columns.items()} for index in order]
    shares = _blame(importance)
    worst = [name for name, share in shares.items() if share > max(shares.values()) * (1 - 1e-9)]
    answer.result.update(
        most_to_blame=worst[0] if worst else None,
        blame=[{"component": name, "share": share} for name, share in shares.items()],
        importance=rows,
        cut_set_count=cut_sets.count if cut_sets.count < 2**53 else float(min(cut_sets.count, 10**308)),
        single_points=cut_sets.single_points,
        cut_sets=[{"elements": names, "probability": chance} for names, chance in cut_sets.likeliest],
    )
    if len(worst) == 1 < len(shares):
        copies = importance.component.count(worst[0])
        which = worst[0] + f" (all {copies:,} together)" * (copies > 1)
        answer.sentences.append(f"Most to blame is {which}, with {percent(shares[worst[0]])} of the criticality.")
    elif 1 < len(worst) < len(shares):
        answer.sentences.append(f"Most to blame, and equally, are {listed(worst, 4)}.")
    if inputs.without_repair().points:
        answer.assumptions.append("Importances, cut sets and their ranks are at the best estimates, with no range.")
    answer.tables.append(_importance_table(study, rows))
    shown = cut_sets.likeliest[:_CUT_SETS_SHOWN]
    answer.tables.append(
        Listing(
            f"Minimal cut sets: {len(shown):,} of {number(min(cut_sets.count, 10**308))}, likeliest first",
            ("elements", "probability"),
            [(listed(list(names)) or "none needed", number(chance, 3)) for names, chance in shown],
        )
    )
    # Asked of the diagram, since a small importance can round to 0.
    asked = set(system.diagram.order[system.diagram.level[2:]].tolist())
    if idle := [name for index, name in enumerate(system.diagram.elements) if index not in asked]:
        answer.caveats.append(f"The system never depends on {listed(idle)}. Check the structure.")
    return worst if len(worst) < len(shares) else []


def _blame(importance: Importance) -> dict[str, float]:
    sums: dict[str, float] = {}
    for component, gain in zip(importance.component, importance.gain_if_perfect.tolist(), strict=True):
        sums[component] = sums.get(component, 0) + gain
    total = sum(sums.values())
    return {name: gain / total for name, gain in sorted(sums.items(), key=lambda row: -row[1]) if total}


def _importance_table(study: Study, rows: list[dict[str, Any]]) -> Listing:
    keys = ("failure_probability", "birnbaum", "criticality", "gain_if_improved", "gain_if_duplicated")
    texts = [(row["component"], *("" if np.isnan(row[key]) else number(row[key], 3) for key in keys)) for row in rows]
    counts, first = Counter(texts), dict(zip(reversed(texts), reversed(rows), strict=True))
    return Listing(
        "Importance of each element, and the reliability gained by changing it alone",
        ("element", "fails", "Birnbaum", "criticality", f"if {100 * study.improvement:g}% rarer", "if duplicated"),
        [(first[own]["name"] + f" and {count - 1:,} like it" * (count > 1), *own[1:]) for own, count in counts.items()],
    )
