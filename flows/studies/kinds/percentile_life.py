"""The life that a share of items reaches, from a test with few failures or none."""

import math
from contextlib import suppress
from dataclasses import asdict
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from failflow.flows.studies.answer import Answer, Figure, Listing, number, typed
from failflow.flows.studies.demonstrating import Fraction, amount_text, chance_text, exact_percent, verdict_text
from failflow.flows.studies.field_trials import field_trials
from failflow.flows.studies.inputs import BaseStudy, Count, Level, Link, Positive, Whole
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal
from failflow.flows.studies.stored_lives import read_lives
from failflow.models.demonstration import PercentileLife, percentile_life, plan_trials
from failflow.models.life import fit_weibull
from failflow.models.rates import verdict
from failflow.models.unsolvable import Unsolvable
from failflow.wording import counted

SUBJECT = "Demonstration"
QUESTION = "What life will a stated share of items reach, and is it demonstrated?"
_TIE = 1 + 1e-11


class Study(BaseStudy):
    surviving_share: Fraction
    confidence: Level
    required_life: Positive | None = None
    items: Count | None = None
    failures: Whole | None = None
    duration: Positive | None = None
    exposure: Positive | None = None
    lives: Link | None = None
    shape: Annotated[float, Field(ge=0.2, le=20)] = 1.0

    @model_validator(mode="after")
    def _one_test(self) -> Self:
        forms = "Give items, failures and duration; or exposure and failures; or lives and duration."
        if self.lives and (typed_too := self.given("items", "failures", "exposure")):
            raise Refusal(typed_too[0], "the link in lives supplies it", "Remove one of the two.")
        needed = ["duration"] if self.lives else ["failures", *["items", "duration"] * (not self.exposure)]
        for key in (*needed, *["duration"] * bool(self.items)):
            if getattr(self, key) is None:
                raise Refusal(key, f"{key!r} is missing", forms)
        if self.exposure and self.duration and self.duration > self.exposure:
            raise Refusal("duration", "one item cannot have run longer than all together", "Correct it, or exposure.")
        return self


def solve(study: Study, links: Links) -> Answer:
    test: dict[str, Any] = {"items": study.items, "failures": study.failures, "exposure": study.exposure}
    if study.lives and study.duration:
        test = asdict(field_trials(links, "lives", study.lives.cohort, study.duration))
    elif study.items and study.duration and not study.failures and not study.exposure:
        test["exposure"] = study.items * study.duration
    found = percentile_life(study.surviving_share, study.confidence, duration=study.duration, shape=study.shape, **test)
    if study.lives:
        _check_shape(study, study.lives.cohort, test, found, links)
    unit, required, confidence = links.unit, study.required_life, exact_percent(study.confidence)

    def age(value: float) -> str:
        return "no limit" if math.isinf(value) else f"{amount_text(value, required)} {unit}".strip()

    sentences = [
        f"With {_law(study)}, {exact_percent(study.surviving_share)} of items reach an estimated {age(found.life)}, "
        f"and with {confidence} confidence at least {age(found.life_lower)}."
    ]
    if study.duration and found.life > study.duration * _TIE:
        which = (
            "Both are extrapolations"
            if found.life_lower > study.duration * _TIE
            else "The estimate is an extrapolation"
        )
        sentences.append(f"{which} beyond the {typed(study.duration, unit)} tested.")
    result = asdict(found) | test | {"confidence": study.confidence, "level": round(2 * study.confidence - 1, 12)}
    result |= dict.fromkeys(("verdict", "estimate_meets", "duration_needed", "items_needed", "exposure_needed"))
    result["is_extrapolated"] = found.life > study.duration * _TIE if study.duration else None
    if required:
        outcome = str(verdict(found.life_lower * _TIE, found.life_upper * _TIE, required, goal="at-least"))
        meets = found.life * _TIE >= required
        result |= {"verdict": outcome, "estimate_meets": meets}
        sentences.append(verdict_text(typed(required, unit), outcome, meets))
        if outcome != "undecided" and (proviso := _proviso(study, found, outcome, required)):
            sentences.append(proviso)
        if outcome == "undecided":
            result |= (needs := _needs(study, test, found, required))
            sentences.append(_needs_text(test, needs, unit))

    rows = [
        ("estimate", age(found.life)),
        (f"lower {confidence} bound", age(found.life_lower)),
        (f"upper {confidence} bound", age(found.life_upper)),
    ]
    comparators = {
        "estimate from exposure / failures": found.by_failures,
        "estimate from exposure / (failures + 1)": found.by_failures_plus_one,
        "the paper's chi-square figure, which is no safe bound": found.by_chi_square,
    }
    rows += [(name, age(value)) for name, value in comparators.items() if not math.isnan(value)]
    tables = [Listing(f"Life that {exact_percent(study.surviving_share)} reach", ("figure", "life"), rows)]
    if test["items"] and study.duration:
        shares = [chance_text(share) for share in (found.survival, found.survival_lower, found.survival_upper)]
        headings = ("age", "estimate", "lower bound", "upper bound")
        tables.append(Listing("Share that survives, under any law", headings, [(typed(study.duration, unit), *shares)]))
    return Answer(sentences, result, tables, [], _assumptions(study, test, unit), _caveats(study, found, unit))


def _check_shape(study: Study, name: str, test: dict[str, Any], found: PercentileLife, links: Links) -> None:
    """The counts cannot check the law, but the ages of all the cohort's lives can."""
    lives = read_lives(links, links.cohort("lives", name))
    fit = fit_weibull(
        lives["age"], lives["failed"], entry_age=lives["entry_age"], count=lives["count"], level=links.level
    )
    lower, upper = float(fit.shape_lower[0]), float(fit.shape_upper[0])
    if fit.status[0] != "ok" or not (study.shape < lower or study.shape > upper):
        return
    shape = Figure(fit.shape[0], lower, upper).told()
    finding = f"The lives of {name} show a Weibull shape of {shape}, not {typed(study.shape)}"
    nearest = min(max(lower if study.shape < lower else upper, 0.2), 200)
    moved = percentile_life(study.surviving_share, study.confidence, duration=study.duration, shape=nearest, **test)
    if not found.life_lower <= moved.life <= found.life_upper:
        cause = f"t{finding[1:]}, which moves this life outside its bounds"
        remedy = "Set shape, or choose a duration near the life sought, where the shape matters little."
        raise Refusal("shape" if study.given("shape") else "lives", cause, remedy, "no-estimate")
    links.caveats.append(f"{finding}. The nearer end of that range gives {number(moved.life, 3)} {links.unit}.")


def _law(study: Study) -> str:
    return "a constant failure rate" if study.shape == 1 else f"a Weibull shape of {typed(study.shape)}"


def _proviso(study: Study, found: PercentileLife, outcome: str, required: float) -> str:
    """A verdict needs no law where the share that outlasted the test settles it alone."""
    if study.duration and (
        required <= study.duration and found.survival_lower * _TIE >= study.surviving_share
        if outcome == "met"
        else required >= study.duration and found.survival_upper < study.surviving_share
    ):
        return ""
    beyond = ", beyond the ages tested" if required > (study.duration or math.inf) else ""
    return f"That rests on {_law(study)}{beyond}."


def _needs(study: Study, test: dict[str, Any], found: PercentileLife, required: float) -> dict[str, Any]:
    longer = required / found.life_lower
    if not test["items"] or not study.duration:
        return {"exposure_needed": test["exposure"] * longer}
    needs: dict[str, Any] = {"duration_needed": study.duration * longer}
    # Past the planner's limits, only the longer test is offered.
    with suppress(Unsolvable, OverflowError):
        each = study.surviving_share ** ((study.duration / required) ** study.shape)
        needs["items_needed"] = plan_trials(each, study.confidence, allowed_failures=test["failures"]).items
    return needs


def _needs_text(test: dict[str, Any], needs: dict[str, Any], unit: str) -> str:
    def at_least(value: float) -> str:
        step = 10.0 ** (math.floor(math.log10(value)) - 3)
        return f"{number(math.ceil(value / step) * step)} {unit}".strip()

    start = f"With no {'further ' * bool(test['failures'])}failure, it would take"
    if "exposure_needed" in needs:
        return f"{start} an exposure of {at_least(needs['exposure_needed'])} in all."
    more = f", or {counted(needs['items_needed'], 'item')} in all for this duration" if "items_needed" in needs else ""
    return f"{start} a duration of {at_least(needs['duration_needed'])}{more}."


def _assumptions(study: Study, test: dict[str, Any], unit: str) -> list[str]:
    failures = counted(test["failures"], "failure")
    if test["items"] and study.duration:
        evidence = f"{counted(test['items'], 'item')}, each run to failure or to {typed(study.duration, unit)}"
    else:
        evidence = f"an exposure of {typed(test['exposure'], unit)}, in a test that did not stop at a failure"
    return [
        f"The evidence is {failures} in {evidence}. Items are alike and fail independently.",
        f"The life rests on {_law(study)}, which the counts cannot check.",
        "Each bound is one-sided. The estimate is the lower bound at 50% confidence.",
    ]


def _caveats(study: Study, found: PercentileLife, unit: str) -> list[str]:
    if study.duration is None:
        return ["Without duration, the longest that an item ran, it cannot be told whether this is an extrapolation."]
    tested, caveats = typed(study.duration, unit), []
    if found.life > study.duration * _TIE:
        caveats.append(f"A life beyond the {tested} tested is too long if items wear out faster than assumed.")
    if found.life_lower < study.duration:
        caveats.append(f"A life below the {tested} tested is too long if early failures are commoner than assumed.")
    return caveats
