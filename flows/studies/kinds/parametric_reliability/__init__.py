"""A design's parameters against their limits, and what trials show beside that estimate."""

from failflow.flows.studies.answer import Answer, number
from failflow.flows.studies.chances import complement_text
from failflow.flows.studies.kinds.parametric_reliability._design import add_design
from failflow.flows.studies.kinds.parametric_reliability._records import completed_missions
from failflow.flows.studies.kinds.parametric_reliability._schema import Study
from failflow.flows.studies.links import Links
from failflow.models.demonstration import judge_trials, pass_probability
from failflow.models.margins import success_run
from failflow.wording import counted

__all__ = ["KEYS", "QUESTION", "SUBJECT", "Study", "solve"]

SUBJECT = "Design margins"
QUESTION = "How likely are a design's parameters to stay within their limits, and which is the weak one?"
KEYS = {"items": "trials", "required": "target"}


def solve(study: Study, links: Links) -> Answer:
    answer = Answer([], {})
    if study.target:
        answer.result.update(target=study.target, estimate_meets_target=None, bound_meets_target=None)
    if study.parameters:
        add_design(answer, study, links)
    run = (study.trials, study.failures or 0) if study.trials else None
    if study.records and study.mission:
        run = completed_missions(links, study.records.cohort, study.mission)
    is_shown = run is not None and _add_trials(answer, study, *run)
    if study.target:
        needed = success_run(1 - study.target, study.confidence)
        answer.result.update(demonstrated=is_shown, trials_needed=needed)
        if is_shown:
            answer.sentences.append(f"The target of {study.target!r} is demonstrated.")
        else:
            answer.sentences.append(
                f"The target is not demonstrated: to show {study.target!r} with {100 * study.confidence:g}% confidence "
                f"takes a run of {number(needed)} without a failure."
            )
    if run or study.target:
        answer.assumptions.append("Trials are independent, and each is one whole mission of an item like the others.")
    if not answer.assumptions:
        answer.assumptions.append("A value on a limit is within it.")
    return answer


def _add_trials(answer: Answer, study: Study, trials: int, failures: int) -> bool:
    """Return whether they demonstrate the target."""
    found = judge_trials(trials, failures, study.confidence, required=study.target)
    least = found.reliability_lower
    answer.result.update(trials=trials, failures=failures, demonstrated_reliability=least, level=study.confidence)
    if study.target:
        answer.result["confidence_reached"] = 1 - pass_probability(study.target, trials, allowed_failures=failures)
    answer.sentences.append(
        f"With {counted(failures, 'failure')} in {counted(trials, 'trial')}, the reliability is at least "
        f"{complement_text(1 - least, 4)} with {100 * study.confidence:g}% confidence."
    )
    # Only typed trials can refute it: the records leave out lives that still run, so their failures look too frequent.
    if study.trials and found.reliability_upper < 1 - answer.result.get("failure_bound", 1):
        answer.sentences.append(
            "The trials contradict the design estimate: with that confidence, they also show it to be at most "
            f"{complement_text(1 - found.reliability_upper, 4)}."
        )
    return found.verdict == "met"
