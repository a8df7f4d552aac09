"""The system at the rates that are forecast for the coming months."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np

from failflow.flows.studies.answer import Answer, Listing
from failflow.flows.studies.kinds.system._forecasts import coming_lives
from failflow.flows.studies.kinds.system._inputs import Case, Inputs, Life, require_affordable
from failflow.flows.studies.kinds.system._mission import seconds_to_solve
from failflow.flows.studies.kinds.system._repair import ROUGH_RUNS, repaired, seconds_to_repeat, widened
from failflow.flows.studies.kinds.system._schema import Study
from failflow.flows.studies.kinds.system._targets import Measure
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal, within
from failflow.models.life import Law
from failflow.reports.figures import month_name, percent
from failflow.wording import listed


def tell_outlook(study: Study, inputs: Inputs, measure: Measure, links: Links, answer: Answer) -> None:
    answer.result["outlook"] = None
    if study.months is None:
        return
    dates, coming = coming_lives(study, study.months, links)
    base = inputs.at_constant_rates() if measure.has_repair else inputs.without_repair()
    months = [
        replace(base, lives=base.lives | {name: lives[month] for name, lives in coming.items()})
        for month in range(study.months)
    ]
    loss = partial(_loss, study, measure)
    with within(keys={"runs": "months", "chain": "months"}):
        error = _prepared(study, measure, months, len(coming))
        losses = [month.ranged(lambda case: {"loss": loss(case)})["loss"] for month in months]
        losses = [widened(own, error * own.value) for own in losses]
        worst = int(np.argmax([own.value for own in losses]))
        case, greatest = months[worst].best, losses[worst].value
        groups = _together(case, list(coming)) if greatest else []
        gains = {", ".join(names): 1 - loss(_halved(case, names)) / greatest for names in groups}
    gains = dict(sorted(gains.items(), key=lambda row: -row[1]))
    verdicts = [measure.verdict(own) for own in losses]
    keys: list[str | int] = [str(date) for date in dates] or [*range(1, study.months + 1)]
    names = [month_name(date) for date in dates] or [f"month {month}" for month in keys]
    answer.result["outlook"] = {
        "measure": measure.name,
        "verdict": _overall(verdicts),
        "worst_month": keys[worst],
        "most_to_blame": next(iter(gains), None),
        "blame": [{"component": name, "gain_if_halved": gain} for name, gain in gains.items()],
        "months": [
            {"month": key, **measure.shown(own).fields(measure.name), "verdict": word}
            for key, own, word in zip(keys, losses, verdicts, strict=True)
        ],
    }
    answer.sentences[:0] = [
        *_verdict_sentence(measure, names, verdicts, greatest),
        f"The worst month ahead is {names[worst]}, when its {measure.label} is {measure.text(losses[worst])}.",
        *_blame_sentence(measure, gains),
        "The figures that follow rest on the elements' own laws, not on the forecast.",
    ]
    rows = [(name, measure.text(own), word or "") for name, own, word in zip(names, losses, verdicts, strict=True)]
    blame = [(name, percent(gain)) for name, gain in gains.items()]
    answer.tables[:0] = [
        Listing("At the forecast rates", ("month", measure.label, "target"), rows),
        Listing(f"In {names[worst]}, with one rate halved", ("component", f"fall in {measure.loss_label}"), blame),
    ]
    notes = {
        "Each coming month is solved as if its rates held for ever.": True,
        "A law with no forecast counts as the constant rate of its mean life.": measure.has_repair
        and any(isinstance(life, Law) and not life.is_constant for life in _unforecast(inputs, coming)),
        "A forecast's bounds include the chance scatter of the month's count, so the ranges are cautious.": dates,
        "The months are simulated, and their ranges include two standard errors.": error,
    }
    answer.assumptions.append(" ".join(text for text, holds in notes.items() if holds))


def _unforecast(inputs: Inputs, coming: Collection[str]) -> list[Life]:
    return [life.value for name, life in inputs.lives.items() if name not in coming]


def _loss(study: Study, measure: Measure, case: Case) -> float:
    if measure.name == "reliability":
        return case.system().chances([study.mission or 1])[0][0]
    if measure.name == "availability":
        return repaired(study, case, ROUGH_RUNS).unavailability
    mttf = repaired(study, case, ROUGH_RUNS).mttf if measure.has_repair else case.system().mttf()
    return 1 / mttf if mttf else np.inf


def _prepared(study: Study, measure: Measure, months: list[Inputs], components: int) -> float:
    """Refuse what cannot be solved, or not in time. Return a simulation's relative standard error."""
    first, error = months[0].best, 0.0
    seconds = seconds_to_solve(first.system())
    if measure.has_repair:
        found = repaired(study, first, ROUGH_RUNS)
        seconds = seconds_to_repeat(found)
        if found.method == "simulation":
            is_down = measure.name == "availability"
            error = found.unavailability_error / found.unavailability if is_down else found.mttf_error / found.mttf
    require_affordable("months", sum(month.points + 2 for month in months) + components, seconds)
    if np.isnan(_loss(study, measure, first)):
        remedy = "Give target_reliability; the other figures need laws for all elements, and the default convention."
        raise Refusal("months", f"the system's {measure.label} cannot be told", remedy, "unsolvable")
    return error


def _together(case: Case, names: list[str]) -> list[list[str]]:
    """The members of a common-cause group must stay alike, so they are blamed as one."""
    groups = [[name] for name in names]
    for cause in case.causes:
        members = {own for name in cause.members for own in (name, name.partition("#")[0])}
        joined = [name for group in groups if members & set(group) for name in group]
        groups = [group for group in groups if not members & set(group)] + [joined] * bool(joined)
    return groups


def _halved(case: Case, names: list[str]) -> Case:
    laws = {name: law for name in names if isinstance(law := case.lives[name], Law)}
    return case._replace(lives=case.lives | {name: replace(law, scale=2 * law.scale) for name, law in laws.items()})


def _overall(verdicts: list[str | None]) -> str | None:
    return next((own for own in ("not-met", "undecided", "met") if own in verdicts), None)


def _verdict_sentence(measure: Measure, names: list[str], verdicts: list[str | None], greatest: float) -> list[str]:
    if (verdict := _overall(verdicts)) is None:
        return []
    when = listed([name for name, own in zip(names, verdicts, strict=True) if own == verdict])
    side = "meet it" if greatest <= measure.allowed else "do not all meet it"
    endings = {
        "met": f"the system meets its target, {measure.target_text}, in {when}",
        "not-met": f"the system misses its target, {measure.target_text}, in {when}",
        "undecided": f"cannot tell whether the system meets its target, {measure.target_text}, in {when}: "
        f"the estimates {side}, but their ranges allow both",
    }
    return [f"At the forecast rates, {endings[verdict]}."]


def _blame_sentence(measure: Measure, gains: dict[str, float]) -> list[str]:
    if len(gains) < 2:
        return []
    (first, most), (second, next_most), *_ = gains.items()
    return [
        f"Most to blame among the forecast components is then {first}: at half its rate, the system's "
        f"{measure.loss_label} would be {percent(most)} lower. Next is {second}, with {percent(next_most)}."
    ]
