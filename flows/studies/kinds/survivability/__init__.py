"""How many random hits a structure can take, alone or beside other layouts."""

from typing import Any

from failflow.flows.studies.answer import Answer, fields_of
from failflow.flows.studies.kinds.survivability import wording
from failflow.flows.studies.kinds.survivability.outcomes import Outcome, outcomes
from failflow.flows.studies.kinds.survivability.schema import Study
from failflow.flows.studies.laws import beyond_data, life_of
from failflow.flows.studies.links import Links
from failflow.models.survivability import Survival

__all__ = ["QUESTION", "SUBJECT", "Study", "solve"]

SUBJECT = "Systems"
QUESTION = "How many random hits can a structure take?"


def solve(study: Study, links: Links) -> Answer:
    life = life_of(links, "life", study.life) if study.life else None
    found = outcomes(study, life)
    own, *others = (_fields(outcome, study.hits) for outcome in found)
    beyond = beyond_data("The mission time", study.mission or 0, life.last_age, links.unit) if life else []
    return Answer(
        wording.sentences(found, study, links.unit),
        {"hits": study.hits, "mission": study.mission, **own, "compare": others},
        wording.tables(found, study),
        [wording.curve(found[0], study)],
        wording.assumptions(found, study),
        [*wording.caveats(found, study), *beyond],
    )


def _fields(outcome: Outcome, hits: int) -> dict[str, Any]:
    def under(rule: Survival) -> dict[str, Any]:
        return {
            "survival": rule.survival[hits],
            "failure_probability": rule.failure_probability[hits],
            "mean_hits": rule.mean_hits,
            "destroyed": rule.destroyed[hits],
            "curve": {"survival": rule.survival, "failure_probability": rule.failure_probability},
        }

    vector = outcome.vector
    return {
        "name": outcome.name,
        "redundancy_vector": vector.counts,
        "working_share": vector.working_share,
        "mean_losses": vector.mean_losses,
        "survivability_index": vector.survivability_index,
        "fewest_hits": outcome.with_repeats.fewest_hits,
        "unused": vector.unused,
        "with_repeats": under(outcome.with_repeats),
        "without_repeats": under(outcome.without_repeats),
        **(fields_of(outcome.chances) or dict.fromkeys(("reliability", "failure_probability"))),
    }
