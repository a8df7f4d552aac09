"""A system's reliability, availability and weak points, from its structure and its elements."""

from failflow.flows.studies.answer import Answer
from failflow.flows.studies.kinds.system._changes import tell_changes, tell_upgrade
from failflow.flows.studies.kinds.system._common_causes import tell_common_causes
from failflow.flows.studies.kinds.system._drawing import block_diagrams
from failflow.flows.studies.kinds.system._inputs import inputs_of
from failflow.flows.studies.kinds.system._mission import tell_mission, tell_weaknesses
from failflow.flows.studies.kinds.system._outlook import tell_outlook
from failflow.flows.studies.kinds.system._repair import tell_repair
from failflow.flows.studies.kinds.system._schema import Study
from failflow.flows.studies.kinds.system._structure import layout_of
from failflow.flows.studies.kinds.system._targets import Measure, tell_verdict
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import within

__all__ = ["QUESTION", "SUBJECT", "Study", "solve"]

SUBJECT = "Systems"
QUESTION = "How reliable is a system of these parts, and which part is most to blame?"


def solve(study: Study, links: Links) -> Answer:
    answer = Answer([], {})
    with within(keys={"structure": study.form}):
        layout = layout_of(study, links)
        inputs = inputs_of(study, layout, links, answer.assumptions)
        measure = Measure.of(study, links.unit)
        figures = tell_mission(study, inputs, links.unit, answer)
        blamed = tell_weaknesses(study, inputs, answer)
        tell_common_causes(inputs.best, study.mission or 1.0, answer)
        figures = tell_repair(study, inputs, links.unit, answer) | figures
        tell_verdict(measure, figures, answer, has_outlook=study.months is not None)
        tell_upgrade(study, inputs, answer)
        tell_changes(study, layout, inputs, links, answer)
        tell_outlook(study, inputs, measure, links, answer)
    answer.result["file_sha256"] = layout.file_digest
    answer.drawings.extend(block_diagrams(layout.structure, blamed))
    return answer
