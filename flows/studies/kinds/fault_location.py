"""After a failed self-check: what is suspected, whether the mission can go on, and which check to run next."""

import math
from dataclasses import asdict, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from failflow.flows.studies.answer import Answer, Figure, Listing, ranged, typed
from failflow.flows.studies.inputs import BaseStudy, Positive, RateInput, Share, Table
from failflow.flows.studies.laws import rate_of
from failflow.flows.studies.links import Links
from failflow.flows.studies.names import Label, Labels, quoted, require_distinct, require_known
from failflow.flows.studies.refusal import Refusal
from failflow.models.diagnostics import Check, Location, locate_faults
from failflow.settings import AnyCase
from failflow.wording import listed

SUBJECT = "Diagnostics"
QUESTION = "A self-check has failed: which check should run next, and can the mission go on?"
_MOST_ROWS = 200
_TERMS = ("still_mixed", "tester_failure", "risk")


class Element(Table):
    name: Label
    emergency: bool
    rate: RateInput | None = None


class CheckRow(Table):
    name: Label
    covers: Labels
    result: Annotated[Literal["passed", "failed"], AnyCase] | None = None
    false_rejection: Share | None = None
    still_mixed: Share | None = None
    tester_rate: RateInput | None = None


class Study(BaseStudy):
    elements: Annotated[list[Element], Field(min_length=1, max_length=_MOST_ROWS)]
    checks: Annotated[list[CheckRow], Field(min_length=1, max_length=_MOST_ROWS)]
    time: Positive | None = None
    mission_probability: Share | None = None
    required_probability: Share | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        require_distinct("elements", "name", names := [element.name for element in self.elements])
        require_distinct("checks", "name", (check.name for check in self.checks))
        for row, check in enumerate(self.checks):
            require_known(("checks", row, "covers"), check.covers, names, "elements")
            if (check.false_rejection or 0) + (check.still_mixed or 0) > 1 + 1e-12:
                cause = "it and false_rejection exclude each other, but sum to over 1"
                raise Refusal(("checks", row, "still_mixed"), cause, "Check both.")
        if self.time is None and any(check.tester_rate for check in self.checks):
            raise Refusal("time", "tester_rate needs it", "Give the time since that hardware was last known to work.")
        if len(keys := self.given("mission_probability", "required_probability")) == 1:
            raise Refusal(keys[0], "mission_probability and required_probability go together", "Give both, or neither.")
        return self


def solve(study: Study, links: Links) -> Answer:
    checks = [Check(one.name, one.covers, one.result, one.false_rejection, one.still_mixed) for one in study.checks]
    emergency = [element.name for element in study.elements if element.emergency]
    # Only what bears on this step is read, so a cleared element without an estimate stops nothing.
    first = locate_faults(checks, emergency)
    useful = {check.name for check in first.useful_checks}
    rates = {
        one.name: rate_of(links, ("elements", row, "rate"), one.rate)
        for row, one in enumerate(study.elements)
        if one.rate and one.name in first.suspects
    }
    testers = {
        one.name: rate_of(links, ("checks", row, "tester_rate"), one.tester_rate)
        for row, one in enumerate(study.checks)
        if one.tester_rate and one.name in useful
    }

    def located(*values: float) -> Location:
        own = dict(zip(testers, values[len(rates) :], strict=True))
        return locate_faults(
            [replace(check, tester_rate=own.get(check.name)) for check in checks],
            emergency,
            rates=dict(zip(rates, values, strict=False)),
            **study.model_dump(include={"time", "mission_probability", "required_probability"}),
        )

    estimates = [*rates.values(), *testers.values()]
    best = located(*(estimate.value for estimate in estimates))
    chosen = [check.name in best.next_checks for check in best.useful_checks]

    def figures(*values: float) -> dict[str, Any]:
        own = located(*values)
        terms = {term: np.array([getattr(check, term) for check in own.useful_checks]) for term in _TERMS}
        return terms | {"share": own.shares, "margin": terms["risk"] - terms["risk"][chosen].min(initial=1)}

    found = {name: one.mapped(lambda value: np.minimum(value, 1)) for name, one in ranged(figures, *estimates).items()}
    result = {
        "decision": best.decision,
        "suspects": [
            {"name": name, "emergency": name in emergency, **found["share"][at].fields("share")}
            for at, name in enumerate(best.suspects)
        ],
        "groups": best.groups,
        "next_checks": best.next_checks,
        "useful_checks": [
            asdict(check) | {key: value for term in _TERMS for key, value in found[term][at].fields(term).items()}
            for at, check in enumerate(best.useful_checks)
        ],
        "unverified": best.unverified,
    }
    assumptions = ["Exactly one of the listed elements has failed, and the results so far are right."]
    if np.isfinite(found["share"].value).any():
        assumptions.append("Each suspect's chance is in proportion to its failure rate.")
    sentences, tables = _sentences(study, best, found["risk"], emergency), _tables(best, found, emergency)
    return Answer(sentences, result, tables, [], assumptions, _caveats(best, found["margin"]))


def _sentences(study: Study, best: Location, risks: Figure, emergency: list[str]) -> list[str]:
    if best.decision == "contradictory":
        return [
            "Cannot tell: no single fault explains the results. There are several faults, or a check is wrong. "
            "It is not shown that the mission can go on."
        ]
    suspects = f"The fault is in {'one of ' * (len(best.suspects) > 1)}{quoted(best.suspects)}."
    if best.decision == "abort":
        return ["Abort the mission: only emergency elements are suspected.", suspects]
    if vital := [name for name in best.suspects if name in emergency]:
        reason = f"An emergency element is among them: {quoted(vital)}."
    elif study.mission_probability is None or study.required_probability is None:
        reason = "No emergency element is suspected, but to go on takes mission_probability and required_probability."
    else:
        reason = (
            f"No emergency element is suspected, {'and' if best.decision == 'continue' else 'but'} the mission "
            f"probability of {typed(study.mission_probability)} {'meets' if best.decision == 'continue' else 'misses'} "
            f"the required {typed(study.required_probability)}."
        )
    names = [check.name for check in best.useful_checks]
    if best.decision == "continue":
        advice = "Continue the mission, without the functions of the suspects."
    elif best.decision == "unresolved":
        advice = "Unresolved: no check narrows the fault further, and it is not shown that the mission can go on."
    elif len(names) == 1:
        advice = f"Run the check {quoted(names)} next: no other narrows the fault."
    elif best.next_checks:
        which = "one of the checks" if len(best.next_checks) > 1 else "the check"
        risk = risks[names.index(best.next_checks[0])].told()
        advice = f"Run {which} {quoted(best.next_checks)} next, with the least risk of false rejection, {risk}."
    else:
        advice = (
            f"Run one of the checks {quoted(names)} next. To rank them, each needs false_rejection and tester_rate, "
            "and still_mixed or a rate for each suspect."
        )
    return [advice, suspects, reason]


def _tables(best: Location, found: dict[str, Figure], emergency: list[str]) -> list[Listing]:
    alike = {name: [other for other in group if other != name] for group in best.groups for name in group}
    suspects = [
        (name, "emergency" if name in emergency else "ordinary", found["share"][at].as_percent(), listed(alike[name]))
        for at, name in enumerate(best.suspects)
    ]
    order = np.argsort(found["risk"].value, kind="stable")
    checks = [
        (check.name, listed(list(check.if_failed)), listed(list(check.if_passed)), found["risk"][at].told())
        for at, check in ((at, best.useful_checks[at]) for at in order)
    ]
    tables = [
        Listing("Suspects", ("element", "kind", "chance", "no check tells it from"), suspects),
        Listing("Checks that narrow the fault", ("check", "left if it fails", "left if it passes", "risk"), checks),
    ]
    return [table for table in tables if table.rows]


def _caveats(best: Location, margin: Figure) -> list[str]:
    caveats = []
    if best.next_checks and len(best.useful_checks) > 1:
        caveats.append("The choice is greedy: it looks one check ahead, and need not give the best sequence.")
        lowest = np.broadcast_to(math.inf if margin.lower is None else margin.lower, len(best.useful_checks))
        if rivals := [check.name for check, own in zip(best.useful_checks, lowest, strict=True) if not own >= 0]:
            caveats.append(f"Within the bounds of the rates, another check may carry less risk: {quoted(rivals)}.")
    if hidden := [name for name in best.unverified if name not in best.suspects] * (best.decision != "abort"):
        caveats.append(f"No passed check covers {quoted(hidden)}, so a second, emergency fault could hide there.")
    return caveats
