"""What proposed changes would gain, and the cheapest copies that meet the target."""

from dataclasses import asdict, replace

import numpy as np

from failflow.flows.studies.answer import Answer, Listing, fields_of, number
from failflow.flows.studies.kinds.system._inputs import Case, Inputs, failing_of
from failflow.flows.studies.kinds.system._mission import at_mission, chance_text, mission_figures
from failflow.flows.studies.kinds.system._schema import Study
from failflow.flows.studies.kinds.system._structure import Layout
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal, within
from failflow.models.system import cheapest_redundancy
from failflow.wording import listed


def tell_changes(study: Study, layout: Layout, inputs: Inputs, links: Links, answer: Answer) -> None:
    structure, results, rows = inputs.structure, [], []
    ages = np.array([study.mission or 1.0])
    spares = [~node for gate in structure.gates if gate.is_standby for node in gate.inputs]
    in_standby = {names[index] for index in spares for names in (structure.elements, structure.components)}
    for index, change in enumerate(study.changes):
        key, lives = ("changes", index), dict(inputs.lives)
        if not change.duplicate and not change.elements:
            raise Refusal(key, "it changes nothing", "Give duplicate or elements.")
        for name in change.duplicate:
            layout.require_known((*key, "duplicate"), name)
            if name in in_standby:
                raise Refusal((*key, "duplicate"), f"{name!r} is in a standby group", "Add a spare to the structure.")
        for name, given in change.elements.items():
            layout.require_known((*key, "elements", name), name)
            if given.has_law and study.mission is None:
                raise Refusal((*key, "elements", name), "a law needs a mission", "Add one.")
            lives[name] = failing_of(study, links, (*key, "elements", name), given)
        with within(*key, keys={"common_causes": "elements", "structure": "elements"}):
            copies = dict.fromkeys(change.duplicate, 2)
            found = at_mission(mission_figures(replace(inputs, lives=lives), ages, copies))
        gain = answer.result["failure_probability"] - found["failure_probability"].value
        results.append({"name": change.name, **fields_of(found), "gain": gain})
        mttf = "" if np.isnan(found["mttf"].value) else found["mttf"].told()
        rows.append((change.name, chance_text(found), number(gain), mttf))
    answer.result["changes"] = results
    if rows:
        answer.tables.append(Listing("Changes, with no repair", ("change", "reliability", "gain", "mean life"), rows))


def tell_upgrade(study: Study, inputs: Inputs, answer: Answer) -> None:
    answer.result["cheapest_redundancy"] = None
    costs = {name: element.cost for name, element in study.elements.items() if element.cost}
    if not costs or study.target_reliability is None:
        if costs:
            answer.caveats.append("The costs are not used: the cheapest redundancy needs target_reliability.")
        return
    case: Case = inputs.best
    upgrade = cheapest_redundancy(
        case.structure,
        case.lives,
        study.mission or 1.0,
        costs=costs,
        target_reliability=study.target_reliability,
        most_copies=study.most_copies,
        common_causes=case.causes,
    )
    found = at_mission(mission_figures(inputs, np.array([study.mission or 1.0]), upgrade.copies))
    answer.result["cheapest_redundancy"] = asdict(upgrade) | fields_of(found)
    if not upgrade.copies:
        return
    each = {name: "each " * (case.structure.components.count(name) > 1) for name in upgrade.copies}
    copies = listed([f"{count} of {each[name]}{name}" for name, count in upgrade.copies.items()], 8)
    answer.sentences.append(
        f"{'The cheapest' if upgrade.is_exact else 'One'} way to meet it is {copies}, in parallel. "
        f"That costs {number(upgrade.cost, 6)} and gives {chance_text(found)}."
    )
    answer.assumptions.append(
        f"An element may become up to {study.most_copies} active ones, with no switch that could fail."
        + " The choice rests on the best estimates." * bool(inputs.without_repair().points)
    )
    if not upgrade.is_exact:
        answer.caveats.append("The copies come from a heuristic, as the choices are too many. A cheaper way may exist.")
