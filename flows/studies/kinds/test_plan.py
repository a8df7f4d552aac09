"""How many trials demonstrate a reliability, and what their results show."""

import math
from dataclasses import asdict, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from failflow.flows.studies.answer import Answer, Curve, Figure, Listing, fields_of, number, ranged, typed
from failflow.flows.studies.demonstrating import Fraction, amount_text, chance_text, exact_percent, verdict_text
from failflow.flows.studies.inputs import BaseStudy, Count, LawInput, Level, Positive, Share, Table, Whole
from failflow.flows.studies.laws import beyond_data, life_of
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal, within
from failflow.models.demonstration import TrialPlan, judge_trials, pass_probability, plan_trials
from failflow.models.uncertainty import Uncertain
from failflow.settings import AnyCase
from failflow.wording import counted

SUBJECT = "Demonstration"
QUESTION = "How many trials demonstrate a reliability, and what do the results show?"


class Results(Table):
    plan: Annotated[Literal["binomial", "addition"], AnyCase]
    items: Count
    failures: Whole
    added_failures: Whole = 0

    @model_validator(mode="after")
    def _is_finished(self) -> Self:
        if self.plan == "addition" and self.failures and not self.given("added_failures"):
            raise ValueError("added_failures is missing. Say how many of the added items failed, even if none did.")
        return self


class Study(BaseStudy):
    confidence: Level
    required_reliability: Fraction | None = None
    required_mean_life: Positive | None = None
    duration: Positive | None = None
    allowed_failures: Annotated[Whole, Field(le=1_000)] = 0
    expected_reliability: Share | None = None
    expected_life: LawInput | None = None
    results: Results | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        required = self.given("required_reliability", "required_mean_life")
        expected = self.given("expected_reliability", "expected_life")
        for keys in (required, expected):
            if len(keys) > 1:
                raise Refusal(keys[1], f"it stands in place of {keys[0]}", "Keep one.")
        if not required and (expected or self.allowed_failures or not self.results):
            raise Refusal("required_reliability", "a plan needs a requirement", "Add it, or required_mean_life.")
        if self.duration is None and (timed := self.given("required_mean_life", "expected_life")):
            raise Refusal(timed[0], "it needs the duration of one trial", "Add duration.")
        if self.required is not None and not 1e-9 <= self.required <= 1 - 1e-12:
            raise Refusal("duration", "it is out of all proportion to required_mean_life", "Give both in one unit.")
        return self

    @property
    def required(self) -> float | None:
        """The reliability over one trial."""
        if self.required_mean_life and self.duration:
            return math.exp(-self.duration / self.required_mean_life)
        return self.required_reliability

    def requirement(self, unit: str) -> str:
        if self.required_mean_life:
            return f"mean life of {typed(self.required_mean_life, unit)}"
        return f"reliability of {self.required:.12g}"


def solve(study: Study, links: Links) -> Answer:
    assumptions = ["Items are alike and fail independently. The plan is fixed before the test, and run once."]
    answer = Answer([], {"confidence": study.confidence, "results": None}, assumptions=assumptions)
    expected = _expected(study, links, answer)
    if study.results:
        _judge(study, study.results, links.unit, answer)
    answer.result.update(required_reliability=study.required, plans=[])
    if study.required:
        _plan(study, study.required, expected, links.unit, answer)
    if study.duration and (study.results or study.required_mean_life):
        assumptions.append(f"Each trial lasts {typed(study.duration, links.unit)}. Mean lives assume a constant rate.")
    return answer


def _expected(study: Study, links: Links, answer: Answer) -> Uncertain[float] | None:
    if study.expected_life is None or study.duration is None:
        return None if study.expected_reliability is None else Uncertain(study.expected_reliability)
    life, duration = life_of(links, "expected_life", study.expected_life), study.duration
    answer.caveats.extend(beyond_data("The duration", duration, life.last_age, links.unit))
    value, *edge = (math.exp(-law.cumulative_hazard(duration)) if law else None for law in (life.value, *life.edge))
    return Uncertain(value or 0.0, tuple(edge))


def _passing(plan: TrialPlan, reliability: float) -> float:
    return pass_probability(reliability, plan.items, allowed_failures=plan.allowed_failures, plan=plan.plan)


def _prospects(plan: TrialPlan, expected: Uncertain[float]) -> dict[str, Figure]:
    def figures(reliability: float) -> dict[str, float]:
        items = plan.items * (2 - reliability if plan.plan == "addition" else 1)
        return {"pass_probability": _passing(plan, reliability), "expected_items": items}

    return ranged(figures, expected)


def _plan(study: Study, required: float, expected: Uncertain[float] | None, unit: str, answer: Answer) -> None:
    with within(keys={"reliability": study.given("required_reliability", "required_mean_life")[0]}):
        plans = {"zero-failure": plan_trials(required, study.confidence)}
        for name in ("binomial", "addition") if study.allowed_failures else ():
            plans[name] = plan_trials(required, study.confidence, allowed_failures=study.allowed_failures, plan=name)
    prospects = {name: _prospects(plan, expected) if expected else {} for name, plan in plans.items()}
    answer.result["plans"] = [
        asdict(plan) | {"plan": name} | fields_of(prospects[name]) for name, plan in plans.items()
    ]

    goal = f"a {study.requirement(unit)} with {exact_percent(study.confidence)} confidence"
    start = "In a new test, demonstrating" if study.results else "Demonstrating"
    answer.sentences.append(f"{start} {goal} takes {counted(plans['zero-failure'].items, 'item')} with no failure.")
    if study.allowed_failures:
        answer.sentences.append(
            f"Allowing {counted(study.allowed_failures, 'failure')} takes {plans['binomial'].items:,}, "
            f"or {plans['addition'].items:,} if each of those that fails adds one more."
        )
    headings = ["plan", "items", "failures allowed", "most items in a pass", "consumer's risk"]
    rows = [
        [name, f"{plan.items:,}", f"{plan.allowed_failures:,}", f"{plan.most_items:,}", number(plan.consumer_risk, 3)]
        + [figure.told(digits=3) for figure in prospects[name].values()]
        for name, plan in plans.items()
    ]
    if expected:
        headings += ["chance to pass", "mean items"]
        own = ranged(lambda reliability: {"expected_reliability": reliability}, expected)
        answer.result.update(fields_of(own))
        chances = [prospects[name]["pass_probability"].as_percent() for name in plans]
        others = f", the binomial one {chances[1]} and that with addition {chances[2]}" if chances[1:] else ""
        answer.sentences.append(
            f"At the expected reliability of {chance_text(expected.value, required)}, "
            f"the zero-failure test has a chance to pass of {chances[0]}{others}."
        )
        if expected.value <= required:
            answer.caveats.append(
                "The expected reliability is no better than the required one, so no plan is likely to pass."
            )
    answer.tables.append(Listing("Plans", headings, rows))
    answer.assumptions.append("The consumer's risk is the chance to pass at exactly the required reliability.")

    chances_to_fail = np.linspace(0, min(1.5 * (1 - required), 1), 31)
    lines = {name: Figure([_passing(plan, 1 - chance) for chance in chances_to_fail]) for name, plan in plans.items()}
    labels = "Chance to pass each plan", "True probability of failing one trial", "Chance to pass"
    answer.curves.append(Curve(*labels, chances_to_fail, lines, {"required": 1 - required}, top=1))


def _judge(study: Study, results: Results, unit: str, answer: Answer) -> None:
    with within("results"):
        found = judge_trials(
            results.items,
            results.failures,
            study.confidence,
            plan=results.plan,
            added_failures=results.added_failures,
            required=study.required,
        )
    duration, ends = study.duration or math.nan, ("", "_lower", "_upper")
    lives: dict[str, Any] = {f"mean_life{end}": getattr(found, f"mean_life{end}") * duration for end in ends}
    found, confidence = replace(found, **lives), exact_percent(study.confidence)
    shares = [chance_text(getattr(found, f"reliability{end}"), study.required) for end in ends]
    rows = [("reliability", *shares)]
    answer.sentences.append(
        f"The results give an estimated reliability of {shares[0]}, "
        f"and with {confidence} confidence at least {shares[1]}."
    )
    if study.duration:
        ages = [amount_text(life, study.required_mean_life) for life in lives.values()]
        rows.append((f"mean life, {unit}".strip(", "), *ages))
        value, lower = (f"{age} {unit}".strip() for age in ages[:2])
        answer.sentences.append(f"The mean life is estimated at {value}, and is at least {lower}.")
    meets = None
    if required := study.required_mean_life or study.required_reliability:
        meets = (found.mean_life if study.required_mean_life else found.reliability) * (1 + 1e-12) >= required
        answer.sentences.append(verdict_text(study.requirement(unit), found.verdict, meets))
    answer.result["level"] = round(2 * study.confidence - 1, 12)
    answer.result["results"] = asdict(found) | {"verdict": found.verdict or None, "estimate_meets": meets}

    rivals = {"by the ratio": found.by_ratio, "centred": found.centred, "unbiased": found.unbiased}
    rows += [(f"reliability, {name}", chance_text(own), "", "") for name, own in rivals.items() if not math.isnan(own)]
    headings = ("figure", "estimate", "lower bound", "upper bound")
    answer.tables.append(Listing(f"Results, with one-sided {confidence} bounds", headings, rows))
    if not results.failures:
        answer.caveats.append("With no failure, the estimates rest on the paper's tuning constants. Quote the bounds.")
    elif not found.reliability_lower <= found.reliability <= found.reliability_upper:
        answer.caveats.append(
            "The estimate lies outside the bounds, which use only the total of failures. "
            "At a usual confidence, that suggests that the added items differ from the first."
        )
    elif results.plan == "addition":
        answer.caveats.append("With addition, the estimate is on average too high for a reliable product.")
