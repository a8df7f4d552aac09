"""The protection at each site that does most for a budget."""

from failflow.flows.studies.answer import Answer
from failflow.flows.studies.kinds.protection_budget import _telling
from failflow.flows.studies.kinds.protection_budget._inputs import Inputs
from failflow.flows.studies.kinds.protection_budget._outcomes import outcomes_of
from failflow.flows.studies.kinds.protection_budget._schema import Study
from failflow.flows.studies.links import Links

__all__ = ["KEYS", "QUESTION", "SUBJECT", "Study", "solve"]

SUBJECT = "Risk"
QUESTION = "Which protection at which site does most for a budget?"
KEYS = {"cost": "options", "probability": "options", "loss": "options", "demands": "sites", "frequency": "sites"}


def solve(study: Study, links: Links) -> Answer:
    inputs = Inputs(study, links)
    found = outcomes_of(inputs)
    result = {
        "criterion": study.criterion,
        "confidence": study.confidence,
        "sites": [place.name for place in inputs.places],
        **found.best.fields(),
        "is_proven": found.best.is_proven,
        "present": found.present.fields(),
        "compare": [{"criterion": name, **own.fields()} for name, own in found.others.items()],
        "other_budgets": [own.fields() for own in found.budgets],
    }
    return Answer(
        _telling.sentences(study, found),
        result,
        _telling.tables(inputs, found),
        _telling.curves(study, found),
        _telling.assumptions(inputs),
        _telling.caveats(inputs, found),
    )
