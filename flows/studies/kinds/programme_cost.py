"""How many units a programme must build, and which reliability makes it cheapest."""

from contextlib import suppress
from dataclasses import asdict
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from failflow.flows.studies.answer import Answer, Curve, Figure, Listing, number
from failflow.flows.studies.demonstrating import Fraction, chance_text, exact_percent
from failflow.flows.studies.field_trials import field_trials
from failflow.flows.studies.inputs import TYPED, BaseStudy, Count, Level, Name, Positive, Table, Whole, bare
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal, within
from failflow.models.demonstration import judge_trials
from failflow.models.programme import Growth, expected_confidence, programme_cost, units_to_build
from failflow.models.unsolvable import Unsolvable
from failflow.reports.figures import percent
from failflow.wording import counted

SUBJECT = "Demonstration"
QUESTION = "How many units must a programme build, and which reliability makes it cheapest?"
KEYS = {"development.least": "development.units"}
_CURVES = ("components", "production", "development")
_Reliability = Annotated[float, Field(ge=1e-6, le=1)]


class Spending(Table):
    cost: Positive
    reliability: _Reliability
    growth: Positive


class Development(Table):
    units: Whole
    reliability: _Reliability
    growth: Positive


class Reliability(Table):
    value: _Reliability | None = Field(default=None, validation_alias=TYPED)
    items: Count | None = None
    failures: Whole | None = None
    cohort: Name | None = Field(default=None, alias="from")
    mission: Positive | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        form = self.given("value", "items", "failures", "from", "mission")
        if form not in (["value"], ["items", "failures"], ["from", "mission"]):
            raise ValueError(
                f"{' with '.join(form) or 'an empty table'} is no reliability. Write 0.9, "
                '{ items = 40, failures = 2 } or { from = "product/component", mission = 5000 }.'
            )
        return self


class Confirmation(Table):
    trials: Count
    confirmed_reliability: Fraction


class Study(BaseStudy):
    needed: Count
    guarantee: Fraction
    reliability: Annotated[Reliability, bare(TYPED)] | None = None
    confidence: Level | None = None
    components: Spending | None = None
    production: Spending | None = None
    development: Development | None = None
    confirmation: Confirmation | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        remedy = "Give either reliability, or all of components, production and development."
        if self.reliability and self.given(*_CURVES):
            raise Refusal("reliability", "the cost curves choose the reliability", remedy)
        for key in () if self.reliability else _CURVES:
            if not self.given(key):
                raise Refusal(key, f"{key!r} is missing", remedy)
        is_estimated = self.reliability is not None and self.reliability.value is None
        if self.confidence and not is_estimated:
            raise Refusal("confidence", "it goes with a reliability from counts or from a link", "Remove it.")
        if is_estimated and (self.confidence or 0) <= self.guarantee:
            cause = "an estimated reliability needs a confidence above the guarantee"
            raise Refusal("confidence", cause, "Give one, up to 0.999. The guarantee can be no surer than the bound.")
        return self


def solve(study: Study, links: Links) -> Answer:
    answer = _batch(study, study.reliability, links) if study.reliability else _optimum(study)
    answer.assumptions.append("Units fail independently. A fault that they share defeats building more.")
    answer.result["expected_confidence"] = None
    if test := study.confirmation:
        with within("confirmation"):
            ends = {
                end: expected_confidence(max(reliability, 1e-300), test.trials, test.confirmed_reliability)
                for end in ("", "_lower", "_upper")
                if (reliability := answer.result.get(f"reliability{end}")) is not None
            }
        answer.result.update({f"expected_confidence{end}": value for end, value in ends.items()})
        lower = f", or {percent(ends['_lower'])} at the lower bound" if "_lower" in ends else ""
        answer.sentences.append(
            f"A test of {counted(test.trials, 'unit')} is expected to confirm a reliability of "
            f"{test.confirmed_reliability:.12g} with a confidence of {percent(ends[''])}{lower}."
        )
        answer.caveats.append(
            "The expected confidence is a mean of posterior probabilities, from a uniform prior. It is not the chance "
            "to pass a test, which the kind test-plan gives. The test's units are not in the counts or costs."
        )
    return answer


def _goal(study: Study) -> str:
    return f"at least {counted(study.needed, 'success', 'successes')} with probability {study.guarantee:.12g}"


def _batch(study: Study, given: Reliability, links: Links) -> Answer:
    if given.value is None:
        return _estimated_batch(study, given, links)
    found = units_to_build(study.needed, study.guarantee, given.value)
    sentences = [
        f"Build {counted(found.units, 'unit')} for {_goal(study)}. At a reliability of {given.value:.12g} they achieve "
        f"{chance_text(found.achieved_guarantee, study.guarantee)}, and they suffice down to a reliability of about "
        f"{chance_text(found.least_reliability)}."
    ]
    assumptions = ["The reliability is taken as exact. Give its counts to allow for its uncertainty."]
    return Answer(sentences, asdict(found) | {"reliability": given.value}, assumptions=assumptions)


def _estimated_batch(study: Study, given: Reliability, links: Links) -> Answer:
    items, failures, withdrawn, confidence = given.items or 0, given.failures or 0, 0, study.confidence or 0
    if given.cohort and given.mission:
        field = field_trials(links, "reliability", given.cohort, given.mission)
        items, failures, withdrawn = field.items, field.failures, field.withdrawn
    with within("reliability"):
        shown = judge_trials(items, failures, confidence)
    if failures == items:
        raise Refusal("reliability", "every item failed, so no number of units is enough", "Improve the design first.")
    estimate, lower = shown.by_ratio if failures else shown.centred, shown.reliability_lower
    assured = units_to_build(study.needed, study.guarantee / confidence, lower)
    hopeful = units_to_build(study.needed, study.guarantee, estimate)
    achieved = confidence * assured.achieved_guarantee
    sentences = [
        f"Build {counted(assured.units, 'unit')} for {_goal(study)}. That allows for the doubt in the reliability, "
        f"which is estimated at {chance_text(estimate)} and is at least {chance_text(lower)} with "
        f"{exact_percent(confidence)} confidence. If the estimate were exact, {hopeful.units:,} would do."
    ]
    result = asdict(assured) | {
        "achieved_guarantee": achieved,
        "units_at_estimate": hopeful.units,
        "reliability": estimate,
        "reliability_lower": lower,
        "reliability_upper": judge_trials(items + withdrawn, failures, confidence).reliability_upper,
        "level": round(2 * confidence - 1, 12),
    }
    assumptions = [
        f"The new units are like the {counted(items, 'item')} that had {counted(failures, 'failure')}.",
        f"The guarantee is at least the confidence times that at the lower bound: {confidence:g} × "
        f"{chance_text(assured.achieved_guarantee)} = {chance_text(achieved, study.guarantee)}.",
    ]
    return Answer(sentences, result, assumptions=assumptions)


def _optimum(study: Study) -> Answer:
    curves = {key: Growth(*getattr(study, key).model_dump().values()) for key in _CURVES}
    found = programme_cost(study.needed, study.guarantee, **curves)
    components, production, development = curves.values()
    sentences = [
        f"Build {counted(found.units, 'unit')} of reliability {chance_text(found.reliability)}, and use up "
        f"{found.development_units:,} more in development. At {number(found.component_cost + found.production_cost)} "
        f"each, that costs {number(found.total_cost, 6)}. Nothing cheaper gives {_goal(study)}."
    ]
    result = {key: value for key, value in asdict(found).items() if not key.startswith("nearby")}
    result |= {"runner_up": dict(zip(("units", "development_units", "total_cost"), found.runner_up, strict=True))}
    plain = None
    # The plainest unit may be so poor that no number of them will do.
    with suppress(Unsolvable):
        reliability = components.reliability * production.reliability * development.reliability
        units = units_to_build(study.needed, study.guarantee, reliability).units
        plain = units, int(development.least), (components.least + production.least) * (units + development.least)
        if plain[2] > found.total_cost * (1 + 1e-9):
            sentences.append(f"With no spending on reliability it would take {units:,} and cost {number(plain[2], 6)}.")
    result["plain"] = plain and dict(zip(result["runner_up"], plain, strict=True))

    factors = [
        ("components", f"{number(found.component_cost, 5)} a unit", chance_text(found.component_reliability)),
        ("production", f"{number(found.production_cost, 5)} a unit", chance_text(found.production_reliability)),
        ("development", counted(found.development_units, "unit"), chance_text(found.development_reliability)),
    ]
    best = found.units, found.development_units, found.total_cost
    programmes = [
        (name, f"{own[0]:,}", f"{own[1]:,}", number(own[2], 6))
        for name, own in (("cheapest", best), ("next cheapest", found.runner_up), ("plainest units", plain))
        if own
    ]
    shares = [
        ("the needed units and least development, at least cost", 1 - found.reliability_share - found.randomness_share),
        ("reliability, and the expected failures", found.reliability_share),
        ("cover for randomness", found.randomness_share),
    ]
    tables = [
        Listing("Spending", ("on", "amount", "reliability"), factors),
        Listing("Programmes", ("programme", "units", "in development", "total cost"), programmes),
        Listing("Where the total goes", ("to", "share"), [(name, percent(share)) for name, share in shares]),
    ]
    is_reachable = np.isfinite(found.nearby_costs)
    curve = Curve(
        "Least total cost, with development as advised",
        "Units built",
        "Total cost",
        found.nearby_units[is_reachable],
        {"total cost": Figure(found.nearby_costs[is_reachable])},
        {"cheapest": found.units},
    )
    assumptions = ["The three curves are taken as exact, and a unit's reliability is their product."]
    caveats = ["This reliability is planned, not demonstrated. If it falls short, so may the guarantee."]
    return Answer(sentences, result, tables, [curve], assumptions, caveats)
