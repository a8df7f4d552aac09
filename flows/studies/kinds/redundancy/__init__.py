"""Redundant layouts of one unit, ranked at the mission time."""

from typing import Any

from failflow.flows.studies.answer import Answer, fields_of
from failflow.flows.studies.kinds.redundancy import wording
from failflow.flows.studies.kinds.redundancy.comparison import Comparison, Entry, compare
from failflow.flows.studies.kinds.redundancy.schema import Study
from failflow.flows.studies.links import Links

__all__ = ["QUESTION", "SUBJECT", "Study", "solve"]

SUBJECT = "Systems"
QUESTION = "Which redundant layout best survives a mission, and until what age does it pay?"


def solve(study: Study, links: Links) -> Answer:
    found = compare(study, links)
    return Answer(
        wording.sentences(found, study, links.unit),
        {
            "mission": study.mission,
            "best": found.best.name,
            **fields_of(found.best.figures, "reliability", "failure_probability", "mttf"),
            **found.best_until.fields("best_until"),
            "rivals": [entry.name for entry in found.rivals],
            "layouts": [_fields(entry, found) for entry in found.entries],
        },
        wording.tables(found, links.unit),
        wording.curves(found, study, links.unit),
        wording.assumptions(found, study),
        wording.caveats(found, study, links.unit),
    )


def _fields(entry: Entry, found: Comparison) -> dict[str, Any]:
    ranked = entry.ranked
    return {
        "name": entry.name,
        "layout": ranked.layout.name,
        "rank": ranked.rank,
        **fields_of(entry.figures),
        "parts": ranked.parts,
        "cost": ranked.cost,
        "delay": ranked.delay,
        "exceeds": ranked.exceeds,
        "layers": ranked.layout.layers,  # As a whole number.
        "depth_limited_by": ranked.depth_limited_by,
        "beats_plain": entry.beats_plain,
        "beats_best": entry.beats_best,
        "curve": {"age": found.ages, **fields_of(entry.curve)} if entry.is_timed and len(found.ages) else None,
    }
