"""A typed Markov chain and its variants: over time, in the long run, and until absorption."""

from failflow.flows.studies.answer import Answer
from failflow.flows.studies.kinds.markov._cases import cases_of
from failflow.flows.studies.kinds.markov._figures import figures_of, result_of, times_of
from failflow.flows.studies.kinds.markov._schema import Study
from failflow.flows.studies.kinds.markov._sentences import assumptions_of, caveats_of, sentences_of
from failflow.flows.studies.kinds.markov._tables import curves_of, tables_of
from failflow.flows.studies.links import Links

SUBJECT = "Systems"
QUESTION = "How does a chain of states behave over time, and how soon is it absorbed?"


def solve(study: Study, links: Links) -> Answer:
    cases, times = cases_of(study, links), times_of(study)
    found = figures_of(study, cases, times)
    given, *variants = (result_of(study, *pair, times) for pair in zip(cases, found, strict=True))
    variants = [{"name": case.name} | result for case, result in zip(cases[1:], variants, strict=True)]
    return Answer(
        sentences_of(study, cases, found, links.unit),
        {"time": study.time, "horizon": study.horizon, **given, "variants": variants},
        tables_of(study, cases, found, times, links.unit),
        curves_of(study, found, times, links.unit),
        assumptions_of(study, cases, links.unit),
        caveats_of(study, cases, found),
    )
