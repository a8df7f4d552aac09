"""What a safety factor is worth as a probability, and where human error makes more strength useless."""

import math
from typing import Any

import numpy as np

from failflow.flows.studies.answer import Answer, Curve, Figure, Listing, number
from failflow.flows.studies.kinds.stress_strength._records import human_share
from failflow.flows.studies.kinds.stress_strength._schema import Study
from failflow.flows.studies.kinds.stress_strength._states import State, figures_of, state_of
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import within
from failflow.models.margins import HumanError, allowed_probability
from failflow.reports.figures import percent
from failflow.wording import listed

__all__ = ["QUESTION", "SUBJECT", "Study", "solve"]

SUBJECT = "Design margins"
QUESTION = "How likely is the load to exceed the strength, and which safety factor meets a target?"
_LEAST = 1e-300  # Smaller tails underflow, and must not read as a certainty.
_Row = dict[str, Any]


def solve(study: Study, links: Links) -> Answer:
    with within("human_error"):
        error = HumanError(**study.human_error.model_dump()) if study.human_error else HumanError()
    target = study.target
    if rule := study.allowed:
        target = allowed_probability(**rule.model_dump() | {"human_factor": rule.human_factor or 1})
    states = {one.name: state_of(study, index, error) for index, one in enumerate(study.limit_states)}
    rows = [figures_of(study, index, state, target) for index, state in enumerate(states.values())]
    worst = min(rows, key=lambda row: (-row["scatter_probability"], row["reliability_index"]))
    state = states[worst["name"]]
    # One error threatens the whole structure, so its floor counts once.
    greatest = error.total(min(math.fsum(row["scatter_probability"] for row in rows), 1))
    answer = Answer(
        [_headline(study, worst, state, greatest)],
        {
            "weakest": worst["name"],
            "least_failure_probability": worst["failure_probability"],
            "greatest_failure_probability": greatest,
            "error_floor": error.floor,
            "target": target,
            "limit_states": rows,
        },
        [_listing(rows, states)],
        [_curve(state, worst)] if state.scatters else [],
    )
    _add_verdicts(answer, rows, target, greatest)
    if error.floor:
        balance = worst["balance_margin"]
        answer.sentences.append(
            f"Human error sets a floor of {number(error.floor)}"
            + (
                f"; beyond a margin of {number(balance, 3)} in {worst['name']} it outweighs scatter."
                if balance
                else "."
            )
        )
    if study.records:
        share = human_share(links, study.records.cohort)
        answer.result.update(share.fields("human_share"))
        own = f", against {percent(worst['error_share'])} for {worst['name']} here" * bool(error.floor)
        answer.sentences.append(f"In the field, {share.as_percent()} of the failures have a human cause{own}.")
        answer.caveats.append("The field's share covers all modes of failure, and is not the probability of an error.")
    _add_doubts(answer, study, rows, worst, state)
    return answer


def _headline(study: Study, worst: _Row, state: State, greatest: float) -> str:
    is_one = len(study.limit_states) == 1
    start = f"For {worst['name']}," if is_one else f"The weakest limit state is {worst['name']}:"
    text = f"{start} a margin of {number(worst['margin'])} gives a probability of damage of "
    text += _chance(worst["failure_probability"], state)
    if not math.isnan(bound := worst["failure_bound"]):
        text += f", and at most {number(max(bound, _LEAST))} with {100 * study.confidence:g}% confidence"
    return f"{text}." if is_one else f"{text}. For all together the estimate is up to {_chance(greatest, state)}."


def _add_verdicts(answer: Answer, rows: list[_Row], target: float | None, greatest: float) -> None:
    missed = {}
    for key in ("meets_standard", "estimate_meets_target", "bound_meets_target"):
        missed[key] = [row for row in rows if row[key] is False]
        answer.result[key] = not missed[key] if any(row[key] is not None for row in rows) else None
    if answer.result["meets_standard"] is not None:
        short = listed([row["name"] for row in missed["meets_standard"]])
        answer.sentences.append(
            f"The standard margin is not met in {short}." if short else "Each standard margin is met."
        )
    if not target:
        return
    if missed["estimate_meets_target"]:
        needs = listed([f"{_up(row['required_margin'])} in {row['name']}" for row in missed["estimate_meets_target"]])
        answer.sentences.append(f"The estimate misses the target of {number(target)}, which needs a margin of {needs}.")
        return
    unsure = listed([row["name"] for row in missed["bound_meets_target"]])
    answer.sentences.append(
        f"The estimate meets the target of {number(target)}{' in each limit state' * (len(rows) > 1)}"
        + (f", but the bound does not in {unsure}." if unsure else ".")
    )
    if greatest > target * (1 + 1e-9):
        answer.sentences.append("Together the limit states may exceed it.")


def _add_doubts(answer: Answer, study: Study, rows: list[_Row], worst: _Row, state: State) -> None:
    answer.assumptions.append(
        "Load and strength are independent. A margin is the ratio of their means, and the load is the greatest of "
        "the period that the probability is for."
    )
    answer.assumptions.append(
        "A mean and variation with no sample size count as exact. They stay so as strength is added."
    )
    if any(not math.isnan(row["failure_bound"]) for row in rows):
        answer.result["level"] = study.confidence
        answer.assumptions.append("Each bound is one-sided, and approximate where both load and strength scatter.")
    if study.allowed:
        compared = "the total probability" if study.human_error else "the probability of damage by scatter alone"
        factor = number(study.allowed.human_factor or 1)
        answer.assumptions.append(f"The target is the CIRIA rule's with a human factor of {factor}, for {compared}.")
    if state.scatters:
        normal, lognormal = (_chance(worst[f"probability_if_{law}"], state) for law in ("normal", "lognormal"))
        answer.caveats.append(
            f"This is a design estimate and no demonstration. It rests on the tails: for {worst['name']}, "
            f"normal laws give {normal} and lognormal ones {lognormal}."
        )
    else:
        answer.caveats.append(f"Nothing scatters in {worst['name']}, so it is a plain comparison.")
    if not (study.human_error or study.allowed):
        answer.caveats.append("Human error is left out, and may well dominate.")
    if study.human_error and not study.human_error.given("damage_by_scatter"):
        answer.assumptions.append("Once an error is made, damage by scatter is neglected beside damage by the error.")
        if state.error.probability * worst["scatter_probability"] > 0.01 * worst["failure_probability"]:
            answer.caveats.append(
                f"For {worst['name']}, damage by scatter after an error is not negligible. Give damage_by_scatter."
            )


def _listing(rows: list[_Row], states: dict[str, State]) -> Listing:
    columns = {
        "limit state": [row["name"] for row in rows],
        "margin": [number(row["margin"]) for row in rows],
        "index": [number(row["reliability_index"], 3) * math.isfinite(row["reliability_index"]) for row in rows],
        "probability": [_chance(row["failure_probability"], states[row["name"]]) for row in rows],
        "at most": [_chance(row["failure_bound"], states[row["name"]]) for row in rows],
        "by error": [percent(row["error_share"]) * bool(row["error_share"]) for row in rows],
        "required margin": [_up(row["required_margin"]) if row["required_margin"] else "" for row in rows],
        "allowed load": [number(row["allowed_load"]) if row["allowed_load"] else "" for row in rows],
    }
    shown = {heading: cells for heading, cells in columns.items() if any(cells)}
    return Listing("Limit states", list(shown), list(zip(*shown.values(), strict=True)))


def _curve(state: State, row: _Row) -> Curve:
    marks = {"margin": row["margin"]} | ({"required": row["required_margin"]} if row["required_margin"] else {})
    margins = np.linspace(min(1, *marks.values()), 1.5 * max(1, *marks.values()), 41)
    found = [state.at(margin) for margin in margins]
    chances = {"scatter alone": [own.scatter_probability for own in found]}
    if state.error.floor:
        chances["with human error"] = [own.failure_probability for own in found]
    lines = {name: Figure(np.abs(np.log10(np.maximum(own, _LEAST)))) for name, own in chances.items()}
    return Curve(
        "What margin buys in the weakest limit state", "margin", "−log10 of probability", margins, lines, marks, 15
    )


def _chance(chance: float, state: State) -> str:
    return "" if math.isnan(chance) else f"under {_LEAST}" if chance < _LEAST and state.scatters else number(chance)


def _up(margin: float) -> str:
    """A required margin that was rounded down would miss its target."""
    step = 10.0 ** (math.floor(math.log10(margin)) - 3)
    return number(math.ceil(margin / step - 1e-9) * step)
