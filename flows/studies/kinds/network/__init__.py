"""How much random damage a supply network absorbs, and which lines help most."""

from dataclasses import asdict
from typing import Any

import numpy as np

from failflow.flows.studies.answer import Answer, Curve, Figure
from failflow.flows.studies.kinds.network._cycle import cycle_of
from failflow.flows.studies.kinds.network._schema import Study, networks_of
from failflow.flows.studies.kinds.network._telling import Telling
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import within
from failflow.models.network import Comparison, Network, Options, Reinforcement, Resilience, weigh_options

__all__ = ["QUESTION", "SUBJECT", "Study", "solve"]

SUBJECT = "Systems"
QUESTION = "How much damage does a supply network absorb, and which line helps most?"


def solve(study: Study, links: Links) -> Answer:
    network, *layouts = networks_of(study)
    cycle = cycle_of(study, links, network)
    with within(keys={"other_cycles": "line_rate"} | ({} if study.cycle else {"cycle": "line_rate"})):
        found = weigh_options(
            network,
            cycle.used,
            study.drawing,
            layouts=layouts,
            other_cycles=cycle.others,
            add=study.add or int(study.candidates is not None),
            candidates=study.candidates,
            runs=study.runs,
            seed=study.seed,
        )
    own, telling = found.resilience, Telling(study, network, layouts, cycle, found)
    result = {
        **_figures(own),
        "measure": own.measure,
        "cycle": _cycle(cycle.used),
        "drawing": study.drawing,
        "runs": study.runs if telling.is_simulated else None,
        "curve": {"hits": np.arange(own.survival.size), "survival": own.survival, "survival_error": own.survival_error},
        "valences": [{"node": node, "valence": valence} for node, valence in network.valences.items()],
        "line_classes": _classes(network),
        "reinforcement": found.reinforcement and _reinforcement(found.reinforcement),
        "layouts": [
            {"name": layout.name, **_compared(other)}
            for layout, other in zip(study.layouts, found.layouts, strict=True)
        ],
        **(cycle.ratio or Figure(None)).fields("hit_ratio"),
        "suggested_cycle": cycle.suggested and _cycle(cycle.suggested),
        "other_cycles": [
            {"cycle": _cycle(other), "measure": its.measure, **_figures(its)}
            for other, its in zip(cycle.others, found.other_cycles, strict=True)
        ],
    }
    return Answer(
        telling.sentences(), result, telling.tables(), [_curve(found)], telling.assumptions(), telling.caveats()
    )


def _cycle(cycle: tuple[int, int]) -> dict[str, int]:
    return {"lines": cycle[0], "nodes": cycle[1]}


def _classes(network: Network) -> dict[str, int]:
    return {name.replace("-", "_"): count for name, count in network.line_classes.items()}


def _figures(found: Resilience) -> dict[str, Any]:
    figures = {key.replace("index", "resilience"): value for key, value in asdict(found).items()}
    return {key: value for key, value in figures.items() if key not in ("measure", "survival", "survival_error")}


def _compared(other: Comparison) -> dict[str, Any]:
    keys = "difference", "difference_error", "ratio", "verdict"
    return _figures(other.resilience) | {key: getattr(other, key) for key in keys}


def _reinforcement(found: Reinforcement) -> dict[str, Any]:
    additions = [
        {"lines": one.lines, **_compared(one.comparison)}
        | {key: getattr(one, key) for key in ("shortfall", "shortfall_error", "is_best")}
        for one in found.additions
    ]
    keys = "search", "candidates", "sets", "ties", "unbreakable"
    return {key: getattr(found, key) for key in keys} | {"additions": additions}


def _curve(found: Options) -> Curve:
    lines = {"as it is": found.resilience.survival}
    if found.reinforcement and found.reinforcement.additions:
        lines["with the first addition"] = found.reinforcement.additions[0].comparison.resilience.survival
    length = max(map(len, lines.values()))
    padded = {name: Figure(np.pad(line, (0, length - line.size))) for name, line in lines.items()}
    return Curve("Chance that some consumer is still supplied", "hits", "chance", np.arange(length), padded, top=1)
