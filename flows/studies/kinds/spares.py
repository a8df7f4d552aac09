"""The best set of spare parts for a target or a budget."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from failflow.flows.studies.answer import Answer, Figure, Listing, number, typed
from failflow.flows.studies.inputs import (
    DAYS_IN,
    Amount,
    BaseStudy,
    Count,
    LawInput,
    Name,
    Positive,
    RateInput,
    Table,
    Whole,
)
from failflow.flows.studies.laws import life_of, rate_of
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal, within
from failflow.models.life import Law
from failflow.models.spares import SparePart, SpareSet, best_spares, rate_spares
from failflow.models.uncertainty import Uncertain, carry
from failflow.models.uncertainty._carry import combined
from failflow.reports.figures import estimate
from failflow.settings import AnyCase
from failflow.wording import counted, listed

SUBJECT = "Spares"
QUESTION = "How many of each spare part meet a target at least cost, or do most for a budget?"
_GOALS = ("target_availability", "target_delay", "budget")
_DEMANDS_FOR_RANGES = 20_000


class Stage(Table):
    length: Positive
    rate: RateInput


class Part(Table):
    name: Name | None = None
    policy: Annotated[Literal["periodic", "emergency", "continuous", "reorder"], AnyCase]
    period: Positive | None = None
    delivery_time: Positive | None = None
    emergency_time: Positive | None = None
    order_at: Literal["shortage", "last-spare"] = "shortage"
    reorder_point: Annotated[Whole, Field(le=5_000)] | None = None
    rate: RateInput | None = None
    duty: Annotated[list[Stage], Field(min_length=1)] | None = None
    life: LawInput | None = None
    installed: Count | None = None
    needed: Count | None = None
    usage_per_time: Positive | None = None
    price: Positive | None = None
    storage_rate: Amount = 0.0
    stock: Annotated[Whole, Field(le=20_000)] | None = None
    simulate: bool = False


class Study(BaseStudy):
    parts: Annotated[list[Part], Field(min_length=1, max_length=2_000)]
    target_availability: Annotated[float, Field(gt=0, le=1)] | None = None
    target_delay: Positive | None = None
    budget: Amount | None = None
    objective: Literal["availability", "delay"] = "availability"
    time_unit: Annotated[Literal["hours", "days", "months", "years"], AnyCase] | None = None
    demands: Annotated[Count, Field(ge=10_000, le=10**8)] = 200_000
    seed: Whole = 0

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.given("objective") and self.budget is None:
            raise Refusal("objective", "it goes with budget", "Remove it.")
        for index, part in enumerate(self.parts):
            if len(demand := part.given("rate", "duty", "life")) != 1:
                raise Refusal(
                    ("parts", index, *demand[1:2]), "a part needs one of rate, duty and life", "Give just one."
                )
            own, other = ("period", "delivery_time")[:: 1 if part.policy in ("periodic", "emergency") else -1]
            if part.given(other):
                raise Refusal(("parts", index, other), f"the policy {part.policy} does not take it", f"Give {own}.")
            if part.stock is None and not self.given(*_GOALS):
                raise Refusal(
                    ("parts", index), "it has no stock, and the study no goal", f"Give one of {', '.join(_GOALS)}."
                )
        return self


def solve(study: Study, links: Links) -> Answer:
    names, parts = zip(*(_part(study, links, index) for index in range(len(study.parts))), strict=True)
    values, goal = [part.value for part in parts], {name: getattr(study, name) for name in study.given(*_GOALS)}
    if goal:
        found = best_spares(values, **goal, objective=study.objective, demands=study.demands, seed=study.seed)
    else:
        found = rate_spares(values, demands=study.demands, seed=study.seed)
    availability, delay = _ranges(parts, found, study.seed)
    unit, is_simulated = study.time_unit or "", bool((found.methods == "simulation").any())
    rows = [
        {
            "name": name,
            "policy": part.policy,
            "stock": found.stock[index],
            "reorder_point": found.reorder_points[index] if part.policy == "reorder" else None,
            "cost": part.price * found.stock[index],
            "demand_rate": part.demand_rate,
            "availability": 1 - found.shortage_shares[index],
            "delay": found.delays[index],
            "method": found.methods[index],
        }
        for index, (name, part) in enumerate(zip(names, values, strict=True))
    ]
    result = {"stock": found.stock, "cost": found.cost, **availability.fields("availability"), **delay.fields("delay")}
    if is_simulated:
        result |= {name: getattr(found, name) for name in ("availability_standard_error", "delay_standard_error")}

    has_prices = all(part.price != 1 or given.price for part, given in zip(values, study.parts, strict=True))
    cost = f" and costs {number(found.cost, 8)}" if has_prices else ""
    sentence = (
        f"{_goal(study)} holds {counted(found.stock.sum(), 'spare')}{cost}. "
        f"Its availability is {_availability(availability)}, and a demand waits {delay.told(unit)} on average."
    )
    table = [
        (
            row["name"],
            row["policy"] + (f" at {row['reorder_point']}" if row["reorder_point"] is not None else ""),
            f"{row['stock']:,}",
            number(row["cost"], 8) if has_prices else "",
            _availability(Figure(row["availability"])),
            number(row["delay"], 3),
            row["method"],
        )
        for row in rows
    ]
    assumptions = [
        "Availability is the share of time in which no shortage stops the product. It is neither a fill rate nor the "
        "product's own availability.",
        "Part types are independent, and demand for one stops while its shortage stops the product.",
    ]
    if is_simulated:
        margin = " Their stocks were chosen with a margin of two standard errors, and rated with fresh random numbers."
        assumptions.append(
            f"Simulated parts had about {study.demands:,} demands each, with seed {study.seed}. The availability has a "
            f"standard error of {found.availability_standard_error:.1g}.{margin if goal else ''}"
        )
    headings = ("part", "policy", "stock", "cost", "availability", f"delay {unit}".strip(), "method")
    caveats = _caveats(study, links, names, values, found, availability, delay)
    return Answer([sentence], result | {"parts": rows}, [Listing("The set", headings, table)], [], assumptions, caveats)


def _goal(study: Study) -> str:
    if study.target_availability:
        return f"The cheapest set with an availability of at least {typed(study.target_availability)}"
    if study.target_delay:
        return f"The cheapest set with a mean delay of at most {typed(study.target_delay, study.time_unit or '')}"
    return "The set" if study.budget is None else f"The set with the best {study.objective} for {typed(study.budget)}"


def _part(study: Study, links: Links, index: int) -> tuple[str, Uncertain[SparePart]]:
    """A part in calendar time, and the same with its rate or law at the edges of their bounds."""
    given, key = study.parts[index], ("parts", index)
    laws = [(("duty", stage, "rate"), own.rate) for stage, own in enumerate(given.duty or ())]
    laws = laws or [(("life",), given.life) if given.life else (("rate",), given.rate)]  # type: ignore[list-item]
    link = (
        next(((*key, *place), law.cohort) for place, law in laws if law.cohort)
        if any(law.cohort for _, law in laws)
        else None
    )
    estimates = [
        life_of(links, (*key, *place), law, weibull=True) if given.life else rate_of(links, (*key, *place), law)
        for place, law in laws
    ]
    installed, pace, price = given.installed, given.usage_per_time, given.price
    time = given.period or given.delivery_time
    if link:
        if study.time_unit is None:
            raise Refusal(
                "time_unit",
                "a rate from the warehouse must be turned into calendar time",
                f"Give one of {', '.join(DAYS_IN)}.",
            )
        cohort, days = links.cohort(*link), DAYS_IN[study.time_unit]
        if installed is None or pace is None:
            units, a_day = links.fleet(link[0], cohort)
            installed, pace = installed or units * cohort["quantity"], pace or a_day * days
            text = f"{installed:,} installed, each running {number(pace)} {links.unit} per {study.time_unit[:-1]}"
            links.note(key, cohort, "units", text, units, installed=installed, usage_per_time=pace)
        price = price or cohort["unit_price"]
        if time is None and given.policy in ("continuous", "reorder") and cohort["lead_time_days"]:
            time = cohort["lead_time_days"] / days
    elif pace is None and links.usage_unit and study.time_unit and links.usage_unit != study.time_unit:
        cause = f"rates are per {links.usage_unit.removesuffix('s')}, but times are in {study.time_unit}"
        raise Refusal((*key, "usage_per_time"), cause, "Give the usage of one element in one unit of time.")
    if time is None:
        name = "period" if given.policy in ("periodic", "emergency") else "delivery_time"
        raise Refusal((*key, name), f"{name!r} is missing", f"The policy {given.policy} needs it.")
    if not price and study.given(*_GOALS):
        raise Refusal((*key, "price"), "'price' is missing" + ", and the catalogue has none" * bool(link), "Add it.")
    options = {
        name: getattr(given, name)
        for name in ("needed", "emergency_time", "order_at", "reorder_point", "storage_rate", "stock", "simulate")
    }

    def made(demand: Law | float) -> SparePart:
        scale = pace or 1.0
        own: dict[str, Any] = (
            {"life": replace(demand, scale=demand.scale / scale)}
            if isinstance(demand, Law)
            else {"rate": demand * scale}
        )
        return SparePart(policy=given.policy, time=time, installed=installed or 1, price=price or 1.0, **own, **options)

    demand: Uncertain[Any] = estimates[0]
    if given.duty:
        lengths = [stage.length for stage in given.duty]
        bounds = carry(lambda *rates: np.average(rates, weights=lengths), *estimates)
        demand = Uncertain(
            np.average([one.value for one in estimates], weights=lengths), tuple(map(float, bounds or ()))
        )
    with within(*key):
        part = made(demand.value)
        edge = tuple(None if end is None or end != end else made(end) for end in demand.edge)
    return given.name or (link[1] if link else f"part {index + 1}"), Uncertain(part, edge)


def _ranges(parts: tuple[Uncertain[SparePart], ...], found: SpareSet, seed: int) -> tuple[Figure, Figure]:
    """What the chosen stock gives over the estimates' bounds. The parts add up, so each is rated alone."""
    own = np.array([-np.log1p(-found.shortage_shares), found.delays * [part.value.demand_rate for part in parts]]).T
    rates = np.array([part.value.demand_rate for part in parts])
    edges = []
    for index, part in enumerate(parts):
        point = None if found.reorder_points[index] < 0 else int(found.reorder_points[index])
        moved = np.full((len(part.edge), 2), np.nan)
        for row, other in enumerate(part.edge):
            if other is not None:
                one = rate_spares(
                    [replace(other, stock=int(found.stock[index]), reorder_point=point)],
                    demands=_DEMANDS_FOR_RANGES,
                    seed=seed,
                )
                totals = own.sum(axis=0) - own[index] + [-np.log(one.availability), one.delay * other.demand_rate]
                moved[row] = totals / [1, rates.sum() - rates[index] + other.demand_rate]
        edges += [moved] * bool(part.edge)
    if not edges:
        return Figure(found.availability), Figure(found.delay)
    lower, upper = combined(np.array([own[:, 0].sum(), found.delay]), edges)
    return Figure(found.availability, np.exp(-upper[0]), np.exp(-lower[0])), Figure(found.delay, lower[1], upper[1])


def _availability(figure: Figure) -> str:
    """With the digits that tell it from 1."""
    if figure.lower is not None and not np.isnan([figure.lower, figure.upper]).any():
        return str(estimate(figure.value, figure.lower, figure.upper, apart_from=1))
    if figure.value > 1 - 1e-10:
        return "over 0.9999999999"
    return f"{figure.value:.{2 - int(np.floor(np.log10(1 - figure.value)))}f}" + " (the data give no range)" * (
        figure.lower is not None
    )


def _caveats(
    study: Study,
    links: Links,
    names: tuple[str, ...],
    parts: list[SparePart],
    found: SpareSet,
    availability: Figure,
    delay: Figure,
) -> list[str]:
    def those(flags: Any) -> str:
        return listed([name for name, flag in zip(names, flags, strict=True) if flag])

    caveats = []
    if found.availability < (study.target_availability or 0) or found.delay > (study.target_delay or np.inf):
        caveats.append("The fresh simulation misses the target by a little. Raise demands to settle it.")
    elif availability.lower is not None and (
        availability.lower < (study.target_availability or 0) or delay.upper > (study.target_delay or np.inf)
    ):
        caveats.append(
            "Within the bounds of the estimates the target can be missed. To plan for that, "
            'use constant_rate = "upper-bound".'
        )
    if study.budget is not None and all(
        part.stock is not None or not part.load or ample for part, ample in zip(parts, found.is_ample, strict=True)
    ):
        caveats.append("The budget is not the limit: further spares would gain too little to compute.")
    if idle := those(not part.load for part in parts):
        caveats.append(f"A rate of 0 gets no spares, but no recorded failure does not mean none to come: {idle}.")
    if exact := those(found.methods == "exact-process"):
        caveats.append(
            f"The published formula errs by over 10% at this emergency time, so the exact process is used: {exact}."
        )
    if any(used.origin == "units" for used in links.used):
        caveats.append(
            "A fleet goes on failing while one unit waits, so its waits are longer. "
            "The view spare_stocks allows for that, and for ages."
        )
    return caveats
