"""Failure modes ranked by experts' screened scores, beside their frequency and cost in the field."""

from collections import Counter

from failflow.flows.studies.answer import Answer
from failflow.flows.studies.kinds.fmea import _telling
from failflow.flows.studies.kinds.fmea._field import field_data
from failflow.flows.studies.kinds.fmea._modes import modes_of
from failflow.flows.studies.kinds.fmea._schema import Study
from failflow.flows.studies.links import Links

__all__ = ["QUESTION", "SUBJECT", "Study", "solve"]

SUBJECT = "Risk"
QUESTION = "Which failure modes rank highest, by the experts and by the field?"


def solve(study: Study, links: Links) -> Answer:
    field = field_data(study, links)
    modes = modes_of(study, field)
    outliers = [own for mode in modes for own in mode.outliers()]
    experts = [name for name, _ in Counter(own["expert"] for own in outliers).most_common()]
    result = {
        "level": field.level,
        "highest_rpn": modes[0].ranked.rpn,
        "modes": [mode.fields() for mode in modes],
        "outliers": outliers,
        "experts_to_ask": experts,
        "unscored_modes": field.unscored,
    }
    return Answer(
        _telling.sentences(study, modes, experts),
        result,
        _telling.tables(study, modes, field, links.unit),
        [],
        _telling.assumptions(study, field),
        _telling.caveats(study, modes),
    )
