"""The cheapest age or period for preventive renewal."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from failflow.flows.studies.answer import Answer, Curve, Figure, Listing, fields_of, number, ranged, typed
from failflow.flows.studies.inputs import (
    TYPED,
    BaseStudy,
    LawInput,
    Model,
    Name,
    NumberInput,
    NumberOrLink,
    Paths,
    Positive,
    Table,
    Whole,
)
from failflow.flows.studies.laws import beyond_data, life_of
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal
from failflow.flows.studies.repairs import Repair, effect_of_repair, repair_of
from failflow.models.arrays import Floats
from failflow.models.life import Law
from failflow.models.maintenance import (
    LawOptimum,
    age_replacement_of,
    cost_rates_of,
    periodic_renewal,
    two_causes,
    two_causes_cost_rate,
)
from failflow.models.maintenance._optimum import never_renew
from failflow.models.renewal import renewal_curve
from failflow.models.uncertainty import Uncertain
from failflow.reports.sentences import because
from failflow.settings import AnyCase

SUBJECT = "Maintenance"
QUESTION = "At what age, or how often, does preventive renewal cost least?"
KEYS = {"preventive_cost": "costs.preventive", "law": "life", "ages": "current_interval"}
_CURVE = np.arange(4, 61) / 20  # Multiples of the best interval.
_PATHS_FOR_RANGES = 2_000


class Costs(Table):
    preventive: Positive | None = None
    failure: Positive | None = None
    human: Positive | None = None
    technical: Positive | None = None
    cohort: Name | None = Field(default=None, alias="from")


class Study(BaseStudy):
    costs: Costs
    life: LawInput | None = None
    human: LawInput | None = None
    technical: LawInput | None = None
    policy: Annotated[Literal["age", "block", "periodic"], AnyCase] = "age"
    q: NumberOrLink = NumberInput.model_validate({TYPED: 1.0})
    model: Model = "kijima-1"
    current_interval: Positive | None = None
    paths: Paths = 100_000
    seed: Whole = 0

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        causes = self.given("human", "technical")
        if (self.life is None) != bool(causes):
            raise Refusal(
                "life", "the study needs either life, or human and technical", "Give one law, or one by cause."
            )
        if causes and self.policy != "age":
            raise Refusal("policy", f"{self.policy} takes one law", "Give life in place of human and technical.")
        for key in self.given("q", "model") if self.policy != "periodic" else ():
            raise Refusal(key, "it is for parts that are repaired", 'Set policy = "periodic", or remove it.')
        for key in self.costs.given("human", "technical") if self.life else ():
            raise Refusal(("costs", key), "it goes with a law for that cause", "With life, give costs.failure.")
        return self


@dataclass(frozen=True)
class _Policy:
    """Both functions take the values of ``inputs`` last. ``rates`` gives the cost rate at each of some intervals."""

    inputs: tuple[Uncertain[Any], ...]
    best: Callable[..., LawOptimum]
    rates: Callable[..., Floats]
    shows_wear_out: bool
    last_age: float
    typical_life: float


def solve(study: Study, links: Links) -> Answer:
    costs = _costs(study, links)
    if study.policy == "age":
        policies, assumptions = _by_age(study, links, costs)
    else:
        policies, assumptions = _by_period(study, links, costs)
    main, unit = next(iter(policies.values())), links.unit
    found = {name: _assessed(policy, study.current_interval) for name, policy in policies.items()}
    (best, figures), *_ = found.values()

    centre = best.service_interval if best.policy == "preventive" else study.current_interval or main.typical_life
    ages = centre * _CURVE[(3 if study.policy != "periodic" else 2) >= _CURVE]
    values = [one.value for one in main.inputs]
    lines = {name: Figure(policy.rates(ages, *values)) for name, policy in policies.items()}
    marks = {"best": best.service_interval, "today": study.current_interval or np.nan}
    results = {
        name: {"policy": own.policy, "reason": own.reason or None, **fields_of(found)}
        for name, (own, found) in found.items()
    }
    result = next(iter(results.values())) | {"costs": costs}
    if study.policy == "age":
        result |= {
            "independent": results["independent"],
            "conditional": results.get("conditional", results["independent"]),
        }
    result["curve"] = {"service_interval": ages, "cost_rate": next(iter(lines.values())).value}
    if "conditional" in lines:
        result["curve"]["conditional_cost_rate"] = lines["conditional"].value

    rows = [
        (
            name,
            own["service_interval"].told() if policy.policy == "preventive" else "none",
            own["cost_rate"].told(),
            own["saving"].as_percent(),
        )
        for name, (policy, own) in found.items()
    ]
    picked = [(number(ages[at]), *(number(line.value[at]) for line in lines.values())) for at in range(6, ages.size, 5)]
    tables = [Listing("Both models", ("model", "interval", "cost rate", "saving"), rows)] * (len(rows) > 1)
    tables.append(Listing("Cost rate at other intervals", (f"interval {unit}".strip(), *lines), picked[:8]))
    top = 2.5 * min(np.nanmin(line.value) for line in lines.values())
    curve = Curve(
        "Cost against interval", f"interval, {unit}" if unit else "interval", "cost rate", ages, lines, marks, top
    )
    caveats = beyond_data("The interval", best.service_interval, main.last_age, unit)
    if study.current_interval and best.policy != "preventive" and links.used:
        caveats.append("Parts that are renewed early cannot show wear-out. Lengthen today's interval in steps.")
    if "conditional" in found and not found["conditional"][0].policy:
        caveats.append(
            "The conditional model finds no interval where the independent one does; their mixes of causes differ."
        )
    assumptions.append(
        f"Costs: {', '.join(f'{name} {number(cost)}' for name, cost in costs.items())}. They are not discounted, and a "
        "renewal makes the part as good as new."
    )
    return Answer(_sentences(study, best, figures, unit), result, tables, [curve], assumptions, caveats)


def _assessed(policy: _Policy, current: float | None) -> tuple[LawOptimum, dict[str, Figure]]:
    """The range of the interval is that of the optimum. The other ranges are for the interval as advised."""
    values = [one.value for one in policy.inputs]
    best = policy.best(*values)
    if not policy.shows_wear_out and any(one.edge for one in policy.inputs):
        best = never_renew(best.run_to_failure_cost_rate, "wear-out-not-shown")
    pays = best.policy == "preventive"

    def figures(*moved: Any, own: LawOptimum | None = None) -> dict[str, float]:
        is_rough = own is None
        own = own or policy.best(*moved, is_rough=True)
        advised, never = own.cost_rate, own.run_to_failure_cost_rate
        if is_rough:
            advised = policy.rates(np.array([best.service_interval]), *moved, is_rough=True)[0] if pays else never
        found = {
            "service_interval": np.nan if not pays else np.nan_to_num(own.service_interval, nan=np.inf),
            "cost_rate": advised,
            "run_to_failure_cost_rate": never,
            "relative": (advised / never if never else np.inf) if pays else 1 + 0 * never,
        }
        if current:
            [today] = policy.rates(np.array([current]), *moved, is_rough=is_rough)
            found |= {"current_cost_rate": today, "relative_to_current": advised / today}
        return found

    found = ranged(figures, *policy.inputs, best=figures(*values, own=best))
    for relative, saving in (("relative", "saving"), ("relative_to_current", "saving_against_current")):
        if relative in found:
            found[saving] = found.pop(relative).mapped(lambda share: 1 - share)
    return best, found


def _by_age(study: Study, links: Links, costs: dict[str, float]) -> tuple[dict[str, _Policy], list[str]]:
    keys, lives = study.given("life", "human", "technical"), []
    for key in keys:
        given = getattr(study, key)
        if key != "life" and given.cohort and not given.given("cause", "failure_mode", "constant_rate"):
            given = given.model_copy(update={"cause": key})
        life = life_of(links, key, given, weibull=len(keys) == 2, strict=len(keys) == 2)
        # Wear-out that is not shown must not shorten the interval.
        if len(keys) == 2 and life.shape_bounds[0] < 1 < life.shape_bounds[1]:
            life = replace(life, value=Law.constant(1 / life.mean_exposure))
            links.caveats.append(f"The bounds of the {key} shape enclose 1, so that cause is given a constant rate.")
        lives.append(life)
    is_shown, last_age = any(life.shape_bounds[0] > 1 for life in lives), min(life.last_age for life in lives)
    typical_life = min(float(life.value.quantile(life.value.defective_share / 2)) for life in lives)
    assumptions = ["A part is replaced when it fails or reaches the interval, whichever comes first."]
    if len(lives) == 1:
        prices = dict(zip(("failure_cost", "preventive_cost"), costs.values(), strict=True))
        one = _Policy(
            tuple(lives),
            lambda law, is_rough=False: age_replacement_of(law, **prices),
            lambda ages, law, is_rough=False: cost_rates_of(law, ages, **prices),
            is_shown,
            last_age,
            typical_life,
        )
        return {"independent": one}, assumptions

    def policy(model: Literal["independent", "conditional"]) -> _Policy:
        def arguments(laws: tuple[Law, ...]) -> dict[str, Any]:
            by_cause = {
                f"{key}_{name}": getattr(law, name)
                for key, law in zip(keys, laws, strict=True)
                for name in ("shape", "scale")
            }
            return by_cause | {f"{name}_cost": cost for name, cost in costs.items()} | {"model": model}

        def best(*laws: Law, is_rough: bool = False) -> LawOptimum:
            found = two_causes(**arguments(laws))
            if found.status[0] == "out-of-range" and not is_rough:
                raise Refusal(
                    "costs", "the answer is beyond any usable number", "Check the laws and the costs.", "unsolvable"
                )
            return LawOptimum(*(getattr(found, name)[0].item() for name in LawOptimum.__annotations__))

        def rates(ages: Floats, *laws: Law, is_rough: bool = False) -> Floats:
            return two_causes_cost_rate(ages, **arguments(laws))[:, 0]

        return _Policy(tuple(lives), best, rates, is_shown, last_age, typical_life)

    assumptions.append(
        "The answer takes the two causes as independent, as fits by cause do. The conditional model is that of "
        "Belousova (2023)."
    )
    return {"independent": policy("independent"), "conditional": policy("conditional")}, assumptions


def _by_period(study: Study, links: Links, costs: dict[str, float]) -> tuple[dict[str, _Policy], list[str]]:
    assert study.life is not None
    q = study.q if study.policy == "periodic" else NumberInput.model_validate({TYPED: 0.0})
    repair = repair_of(links, study.life, q, study.model, weibull=True)

    def options(values: tuple[Any, ...], is_rough: bool) -> dict[str, Any]:
        paths = _PATHS_FOR_RANGES if is_rough else study.paths
        return dict(zip(("law", "q"), Repair.of(*values), strict=True), model=study.model, paths=paths, seed=study.seed)

    def best(*values: Any, is_rough: bool = False) -> LawOptimum:
        return periodic_renewal(
            **options(values, is_rough), failure_cost=costs["failure"], preventive_cost=costs["preventive"]
        )

    def rates(ages: Floats, *values: Any, is_rough: bool = False) -> Floats:
        try:
            failures = renewal_curve(ages=ages, **options(values, is_rough)).expected_failures
        except ValueError:
            if ages.size == 1:
                raise
            # The far end of the curve can hold too many failures to compute.
            return np.append(rates(ages[: ages.size // 2], *values), np.full(ages.size - ages.size // 2, np.nan))
        return (costs["preventive"] + costs["failure"] * failures) / ages

    law, kept = repair.value
    assumptions = [
        f"The part is renewed at fixed times, whatever failed in between. {effect_of_repair(kept, study.model)}"
    ]
    if study.model == "kijima-2" and kept not in (0, 1):
        assumptions.append(
            f"Simulated with {study.paths:,} paths and seed {study.seed}; the interval is good to a few percent."
        )
    return {
        study.policy: _Policy(repair.inputs, best, rates, repair.shape_lower > 1, repair.last_age, law.mean)
    }, assumptions


def _costs(study: Study, links: Links) -> dict[str, float]:
    given, costs, stored = study.costs, {}, {}
    if given.cohort:
        cohort = links.cohort("costs", given.cohort, has_usage=False)
        stored = links.costs(cohort)
    taken = []
    for name in (*(study.given("human", "technical") or ["failure"]), "preventive"):
        own = getattr(given, name) or (given.failure if name != "preventive" else None)
        if (cost := own or stored.get(f"{name}_cost") or 0) <= 0:
            cause = f"the warehouse has none for {given.cohort}" if stored else f"{name!r} is missing"
            raise Refusal(("costs", name), cause, "Give it.", "no-estimate" if stored else "invalid")
        costs[name] = cost
        taken += [name] * (not own)
    if taken:
        text = ", ".join(f"{name} {number(costs[name])}" for name in taken)
        links.note(
            "costs",
            cohort,
            "the catalogue, or else the mean recorded costs",
            text,
            None,
            **{name: costs[name] for name in taken},
        )
    return costs


def _sentences(study: Study, best: LawOptimum, figures: dict[str, Figure], unit: str) -> list[str]:
    rate = figures["cost_rate"].told(f"per {unit.removesuffix('s') or 'unit of use'}")
    if best.policy != "preventive":
        sentences = [
            f"Run to failure, {because(best.reason)}." + ("" if np.isnan(best.cost_rate) else f" That costs {rate}.")
        ]
    else:
        when = f"{'at age' if study.policy == 'age' else 'every'} {figures['service_interval'].told(unit)}"
        sentences = [f"Renew {when}. That costs {rate}"]
        sentences[0] += (
            ". Without renewal the failures come ever faster."
            if np.isnan(best.saving)
            else f", and saves {figures['saving'].as_percent()} against running to failure."
        )
    if (saving := figures.get("saving_against_current")) and not np.isnan(saving.value):
        today = typed(study.current_interval or 0, unit)
        is_open = saving.lower is not None and not saving.lower > 0
        sentences.append(
            f"Against today's interval of {today} it saves {saving.as_percent()}"
            + (", so the records do not show that a change pays." if is_open else ".")
        )
    return sentences
