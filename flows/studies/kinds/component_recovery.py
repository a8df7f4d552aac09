"""Whether to recondition a part or buy new, and which improvement pays most."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from failflow.flows.studies.answer import Answer, Listing, fields_of, number, ranged
from failflow.flows.studies.inputs import Amount, BaseStudy, LawInput, Positive, Share, Table, Whole
from failflow.flows.studies.laws import life_of
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal, within
from failflow.models.life import Law
from failflow.models.recovery import Component, improvement_gains, recovery_index
from failflow.models.uncertainty import Uncertain
from failflow.reports.figures import percent

SUBJECT = "Spares"
QUESTION = "Is it cheaper to recondition a part or to buy new, and which improvement pays most?"
_COSTS = ("fitting_cost", "reconditioning_cost")
_Factor = Annotated[Positive, Field(le=10)]


class Levels(Table):
    life_share: Annotated[Positive, Field(ge=1e-6)] | None = None
    replacement_factor: _Factor | None = None
    fitting_cost: Amount | None = None
    reconditioning_cost: Amount | None = None
    reconditioned_factor: _Factor | None = None
    reconditionings: Annotated[Whole, Field(le=100)] | None = None
    recoverable_share: Share | None = None
    maintainability: Amount | None = None
    storability: Share | None = None

    def relative_to(self, price: float) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in self.given(*Levels.model_fields)}
        return values | {name: values[name] / price for name in _COSTS if name in values}


class Study(Levels, BaseStudy):
    price: Positive | None = None
    life: LawInput | None = None
    machine_life: Positive | None = None
    replacement_life: LawInput | None = None
    improvements: Levels = Levels()

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.given("life_share", "life", "machine_life") not in (["life_share"], ["life", "machine_life"]):
            raise Refusal(
                "life_share", "the study needs life_share, or else life and machine_life", "Give one or the other."
            )
        if self.replacement_life and (self.life is None or self.replacement_factor):
            raise Refusal(
                "replacement_life", "it goes with life, in place of replacement_factor", "Give just one of them."
            )
        if bool(self.given("reconditionings", "maintainability")) != bool(self.given("reconditioning_cost")):
            raise Refusal(
                "reconditioning_cost", "it goes with reconditionings or maintainability", "Give both, or neither."
            )
        return self


def solve(study: Study, links: Links) -> Answer:
    lives: list[Uncertain[Law]] = []
    for key, parts in (("life", "original"), ("replacement_life", "replacement")):
        if given := getattr(study, key):
            if given.cohort and study.replacement_life and not given.given("parts", "constant_rate"):
                given = given.model_copy(update={"parts": parts})
            lives.append(life_of(links, key, given))
            if not np.isfinite(lives[-1].value.mean):
                raise Refusal(key, "this law has no mean life", 'Choose another, as with distribution = "weibull".')
    price = study.price
    if price is None and study.life and study.life.cohort and study.given(*_COSTS):
        cohort = links.cohort("life", study.life.cohort)
        if not (price := cohort["unit_price"]):
            raise Refusal(
                "price",
                "the catalogue has no unit_price",
                "Give it, or 1 if the costs are multiples of it.",
                "no-estimate",
            )
        links.note("price", cohort, "cohorts", number(price), unit_price=price)
    money = price or 1.0

    def component(*laws: Law) -> Component:
        levels = study.relative_to(money)
        if laws and study.machine_life:
            levels["life_share"] = min(laws[0].mean / study.machine_life, 1e6)
        if len(laws) == 2:
            levels["replacement_factor"] = laws[1].mean / laws[0].mean
        return Component(**levels)

    def figures(*laws: Law) -> dict[str, float]:
        own = recovery_index(part := component(*laws))
        costs = {"cost": own.cost * money, "cost_if_new": own.cost_if_new * money}
        shares = {"life_share": part.life_share, "replacement_factor": part.replacement_factor}
        return vars(own) | costs | shares | {"saving": 1 - own.cost / own.cost_if_new if own.cost_if_new else 0}

    found, base = ranged(figures, *lives), component(*(life.value for life in lives))
    best = recovery_index(base)
    with within("improvements"):
        improved = improvement_gains(base, study.improvements.relative_to(money))
    total = sum(max(own.index - best.index, 0) for own in improved.values())
    gains = [
        {
            "name": name,
            "level": getattr(study.improvements, name),
            "index": own.index,
            "cost": own.cost * money,
            "saving": 1 - own.cost / best.cost if best.cost else 0,
            "weight": max(own.index - best.index, 0) / total if total else np.nan,
        }
        for name, own in improved.items()
    ]
    is_weighed = study.reconditioning_cost is not None and best.replacements > 0
    pays = is_weighed and best.cost < best.cost_if_new * (1 - 1e-12)
    unit = "" if price else "times its price"
    new = found["cost_if_new"].told(unit)
    if not best.replacements:
        sentences = ["The part outlasts the machine, so nothing is replaced."]
    elif pays:
        sentences = [
            f"Recondition. Over the machine's life the part then costs {found['cost'].told(unit)} against {new} "
            f"for new ones, a saving of {found['saving'].as_percent()}."
        ]
    else:
        sentences = [
            f"{'Buy new. ' * is_weighed}Over the machine's life, "
            f"{found['replacements'].told('new parts', digits=3)} cost {new}."
        ]
    if is_weighed:
        sentences.append(
            f"Reconditioning pays where such a part lasts over {number(best.break_even_factor, 3)} times as long "
            f"as a new one; here that is {number(base.reconditioned_factor, 3)}."
        )
    if gains and gains[0]["saving"] > 0:
        sentences.append(f"Of the improvements, {gains[0]['name']} pays most: it saves {percent(gains[0]['saving'])}.")

    names = (
        "index",
        "replacements",
        *(("reconditioned_parts", "new_parts", "maintainability", "storability", "longevity") * is_weighed),
    )
    tables = [Listing("Figures", ("figure", "value"), [(name.replace("_", " "), found[name].told()) for name in names])]
    if gains:
        rows = [
            (
                gain["name"],
                number(gain["level"]),
                number(gain["index"]),
                number(gain["cost"]),
                percent(gain["saving"]),
                "" if np.isnan(gain["weight"]) else percent(gain["weight"]),
            )
            for gain in gains
        ]
        tables.append(
            Listing("Improvements, one at a time", ("input", "level", "index", "cost", "saving", "weight"), rows)
        )
    assumptions = [
        f"The first part lasts {number(base.life_share, 3)} of the machine's life, "
        f"and each replacement {number(base.replacement_factor, 3)} times as long as the one before.",
        "Counts are fractions, built from mean lives. The kind renewal allows for their scatter.",
    ]
    caveats = ["An improvement's own price is not counted."] * bool(gains)
    if best.maintainability * best.storability > 1:
        caveats.append("Reconditioning could cover more than the machine's life, so it is capped at all replacements.")
    decision = ("recondition" if pays else "buy-new") if best.replacements else "none"
    return Answer(
        sentences, {"decision": decision, **fields_of(found), "improvements": gains}, tables, [], assumptions, caveats
    )
