"""In which months to replace a part, over a planning horizon."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from failflow.flows.studies.answer import Answer, Curve, Figure, Listing, fields_of, number, ranged
from failflow.flows.studies.inputs import (
    TYPED,
    Amount,
    BaseStudy,
    Count,
    LawInput,
    Name,
    Number,
    NumberInput,
    NumberOrLink,
    Positive,
    Whole,
)
from failflow.flows.studies.laws import beyond_data
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal
from failflow.flows.studies.repairs import Repair, effect_of_repair, fitted_repair, repair_of
from failflow.models.arrays import Floats
from failflow.models.maintenance import ReplacementPlan, monthly_upkeep, replacement_plan
from failflow.models.rates import estimate_repair_times
from failflow.models.renewal import renewal_curve
from failflow.models.uncertainty import Uncertain
from failflow.reports.figures import column
from failflow.reports.results import Row
from failflow.wording import counted, listed

SUBJECT = "Maintenance"
QUESTION = "In which months should a part be replaced, so that income less upkeep is greatest?"
KEYS = {"ages": "usage_a_month"}
_MONTH_DAYS = 365.25 / 12
_FEWEST_AGES = 120
_UPKEEP = ("usage_a_month", "labour_rate", "repair_hours", "service_hours", "service_interval", "failure_cost")
_ByAge = Annotated[
    list[Number],
    Field(min_length=1, max_length=1200),
    BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
]


class Study(BaseStudy):
    months: Annotated[Count, Field(le=600)]
    age: Annotated[Whole, Field(le=600)] = 0
    price: Amount | None = None
    gains: _ByAge | None = None
    rates: Annotated[list[Amount], Field(min_length=1, max_length=1200)] | None = None
    life: LawInput | None = None
    q: NumberOrLink = NumberInput.model_validate({TYPED: 1.0})
    cohort: Name | None = Field(default=None, alias="from")
    income: _ByAge = [0.0]
    usage_a_month: Positive | None = None
    labour_rate: Amount | None = None
    repair_hours: Amount | None = None
    service_hours: Amount | None = None
    service_interval: Positive | None = None
    failure_cost: Amount = 0.0

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        typed = self.given("gains", "rates", "life")
        if len(typed) > 1 or not (typed or self.cohort):
            raise Refusal(
                [*typed, "gains"][0], "the study needs one source of figures by age", "Give gains, rates, life or from."
            )
        for key in self.given(*_UPKEEP, "income", "from") if self.gains else ():
            raise Refusal(
                key, "gains already hold the income and the upkeep", "Remove it, or give rates in their place."
            )
        if self.given("q") and not self.life:
            raise Refusal("q", "it goes with life", "Remove it.")
        return self


def solve(study: Study, links: Links) -> Answer:
    inputs, hours, repair = _inputs(study, links)
    upkeep = {name: inputs[name] for name in _UPKEEP if name in inputs}
    # The table's oldest part may be kept through the whole horizon.
    ages = max(study.age + 2 * study.months + 1, _FEWEST_AGES) if repair else len(study.gains or study.rates or ())
    ages = max(ages, len(study.income))

    def held(values: list[float]) -> Floats:
        return np.pad(np.array(values), (0, ages - len(values)), mode="edge")

    def gains(repair_hours: float, *model: Any) -> Floats:
        if study.gains:
            return held(study.gains)
        failures = held(study.rates or [0]) * upkeep["usage_a_month"]
        if model:
            law, q = Repair.of(*model)
            ends = upkeep["usage_a_month"] * np.arange(1, ages + 1)
            failures = np.diff(renewal_curve(law, ends, q=q).expected_failures, prepend=0)
        return held(study.income) - monthly_upkeep(failures, **upkeep | {"repair_hours": repair_hours})

    estimates = (hours, *(repair.inputs if repair else ()))
    by_age = gains(*(one.value for one in estimates))
    plan = replacement_plan(by_age, price=inputs["price"], months=study.months, age=study.age)
    # The age in each month, under the schedule as it stands.
    month = np.arange(1, study.months + 1)
    followed = month - np.maximum.accumulate(np.where(np.isin(month, plan.schedule), month, 1 - study.age))

    def figures(*values: Any) -> dict[str, float]:
        own = gains(*values)
        other = replacement_plan(own, price=inputs["price"], months=study.months, age=study.age)
        value = own[np.minimum(followed, ages - 1)].sum() - plan.schedule.size * inputs["price"]
        return {"value": value, "saving": value - other.value_if_kept, "best_cycle": other.best_cycle or np.inf}

    found = ranged(figures, *estimates)
    cycle_gain = plan.cycle_gains[plan.best_cycle - 1] if plan.best_cycle else np.nan
    shown = min(plan.values.shape[1], study.age + study.months + 1) if repair else plan.values.shape[1]
    result = fields_of(found) | {
        "best_cycle": plan.best_cycle,
        "best_cycle_gain": cycle_gain,
        "schedule": plan.schedule,
        "value_if_kept": plan.value_if_kept,
        "gains": by_age,
        "cycle_gains": plan.cycle_gains,
        "values": plan.values[:, :shown],
        "decisions": np.where(plan.replaces[:, :shown], "replace", "keep"),
        "inputs": inputs,
    }
    has_income = bool(study.gains or study.given("income"))
    answer = Answer(
        _sentences(study, plan, found, has_income), result, [_table(plan, shown)], [_curve(plan, has_income)]
    )
    answer.assumptions.append(
        f"The part is {counted(study.age, 'month')} old. A replacement costs {number(inputs['price'], 6)}, "
        "and an old part is worth nothing."
    )
    if repair:
        q = repair.value[1]
        answer.assumptions.append(f"Age counts from the last planned replacement. {effect_of_repair(q, 'kijima-1')}")
        oldest = followed.max() * upkeep["usage_a_month"] if q else 0
        answer.caveats.extend(beyond_data("The part's oldest age in the plan", oldest, repair.last_age, links.unit))
    else:
        answer.assumptions.append("The last figure by age holds for all later ages.")
    if "service_interval" in upkeep:
        answer.assumptions.append("Preventive visits cost the same in every month, so they change no decision.")
    if (
        study.cohort
        and not study.failure_cost
        and (cost := links.costs(links.cohort("from", study.cohort))["failure_cost"])
    ):
        answer.caveats.append(
            f"A failure is charged its labour only, though the warehouse puts it at {number(cost)}. "
            "Give the rest as failure_cost."
        )
    return answer


def _sentences(study: Study, plan: ReplacementPlan, found: dict[str, Figure], has_income: bool) -> list[str]:
    verb, sign = ("gain", 1) if has_income else ("cost", -1)
    total = f"{verb} {found['value'].mapped(lambda value: sign * value).told()}"
    first = f"Keep the part: no replacement pays within {counted(study.months, 'month')}, which {total}."
    if plan.schedule.size:
        when = f"month{'s' * (plan.schedule.size > 1)} {listed([str(month) for month in plan.schedule], 12)}"
        first = (
            f"Replace at the start of {when}. The {study.months} months then {total}, "
            f"which is {found['saving'].told()} better than keeping the part."
        )
    if plan.best_cycle is None:
        lengths = "any length" if study.gains or study.rates else f"up to {plan.cycle_gains.size} months"
        return [first, f"In the long run, no cycle of {lengths} beats keeping it."]
    cycle, a_month = found["best_cycle"].told("months"), number(sign * plan.cycle_gains[plan.best_cycle - 1], 5)
    return [first, f"In the long run, replace after every {cycle} of use; that {verb}s {a_month} a month."]


def _table(plan: ReplacementPlan, shown: int) -> Listing:
    def spread(first: int, last: int, most: int) -> list[int]:
        return sorted({*np.linspace(first, last, most).round().astype(int).tolist()})

    ages = spread(0, min(shown - 1, max(9, 2 * (plan.best_cycle or shown))), 10)
    rows = [
        (str(row + 1), *(number(plan.values[row, age]) + " *"[int(plan.replaces[row, age])] for age in ages))
        for row in spread(0, len(plan.values) - 1, 8)
    ]
    headings = ("months left", *(f"age {age}" for age in ages))
    return Listing("Best total by months left and age; * is replace", headings, rows)


def _curve(plan: ReplacementPlan, has_income: bool) -> Curve:
    line = plan.cycle_gains[: 3 * (plan.best_cycle or plan.cycle_gains.size)] * (1 if has_income else -1)
    name, top = ("gain a month", None) if has_income else ("cost a month", 2.5 * line.min())
    lengths, marks = np.arange(1, line.size + 1), {"best": plan.best_cycle or np.nan}
    return Curve("Steady cycles", "months of use", name, lengths, {name: Figure(line)}, marks, top)


def _inputs(study: Study, links: Links) -> tuple[dict[str, Any], Uncertain[float], Repair | None]:
    """The plain figures that are known, the repair time with its bounds, and the model of the failures."""
    inputs = {name: getattr(study, name) for name in (*_UPKEEP, "price")}
    hours, repair = Uncertain(study.repair_hours or 0.0), None
    if study.cohort:
        cohort = links.cohort("from", study.cohort)
        inputs, hours = _stored(links, cohort, inputs)
        repair = None if study.rates or study.life else _stored_repair(links, cohort)
    if study.life:
        repair = repair_of(links, study.life, study.q, "kijima-1")
    needed = ["price"] if study.gains else ["price", "usage_a_month", "labour_rate", "repair_hours"]
    for name in needed + ["service_hours"] * (inputs["service_interval"] is not None):
        if inputs[name] is None:
            raise Refusal(name, f"{name!r} is missing" + ", and the warehouse has none" * bool(study.cohort), "Add it.")
    if study.service_hours and inputs["service_interval"] is None and not study.cohort:
        raise Refusal("service_hours", "it needs service_interval", "Add that, or remove it.")
    return {name: value for name, value in inputs.items() if value or name in needed}, hours, repair


def _stored(links: Links, cohort: Row, typed: dict[str, Any]) -> tuple[dict[str, Any], Uncertain[float]]:
    """Fill in what the study leaves out."""
    inputs, hours = dict(typed), Uncertain(typed["repair_hours"] or 0.0)

    def take(name: str, value: float | None, origin: str, text: str = "", size: int | None = None) -> None:
        if value is not None:
            inputs[name] = value
            links.note(name, cohort, origin, text or number(value), size, **{name: value})

    if typed["price"] is None:
        take(
            "price",
            links.costs(cohort)["preventive_cost"] or cohort["unit_price"],
            "the catalogue, or else the mean recorded costs",
        )
    if typed["usage_a_month"] is None:
        units, pace = links.fleet("from", cohort)
        take(
            "usage_a_month",
            pace * _MONTH_DAYS,
            "units",
            f"{number(pace * _MONTH_DAYS)} {links.unit}, the mean of {counted(units, 'unit')}",
            units,
        )
    if (
        typed["repair_hours"] is None
        and (row := links.results("from", "indicators", "rates", cohort)[0])["mttr_hours"] is not None
    ):
        hours = Uncertain(row["mttr_hours"], (row["mttr_hours_lower"], row["mttr_hours_upper"]))
        text = f"{column(row, 'mttr_hours').told('h')} from {counted(row['timed_repairs'], 'repair')}"
        take("repair_hours", row["mttr_hours"], "indicators", text, row["timed_repairs"])
    if typed["service_interval"] is None:
        for advice in links.results("from", "maintenance_advice", "maintenance", cohort):
            take("service_interval", advice["service_interval"], "maintenance_advice")
    if inputs["service_interval"] and typed["service_hours"] is None:
        visits = links.rows(
            """select hours from repairs join units using (unit_id)
            where product = ? and coalesce(component, 'unit') = ?
                and action in ('service', 'preventive_replace') and hours >= 0
            order by hours""",
            cohort["product"],
            cohort["component"],
        )
        if visits:
            [mean] = estimate_repair_times([visit["hours"] for visit in visits]).mean
            take(
                "service_hours",
                mean,
                "repairs",
                f"{number(mean, 2)} h from {counted(len(visits), 'visit')}",
                len(visits),
            )
        else:
            inputs["service_hours"] = 0.0
            links.caveats.append(
                "No preventive visit has been timed, so visits are charged nothing. Give service_hours."
            )
    return inputs, hours


def _stored_repair(links: Links, cohort: Row) -> Repair:
    """The repair model of a part that is repaired, or the life law of one that is replaced."""
    link = {"from": cohort["name"]}
    if links.costs(cohort)["is_repaired"]:
        fits = {
            row["model"]: row for row in links.results("from", "repair_fits", "repair", cohort) if row["status"] == "ok"
        }
        if "power-law" in fits:
            is_imperfect = "kijima-1" in fits and not fits["power-law"]["chosen"]
            return fitted_repair(links, "from", cohort, fits["kijima-1" if is_imperfect else "power-law"])
    q = NumberInput.model_validate({TYPED: float(links.costs(cohort)["is_repaired"])})
    return repair_of(links, LawInput.model_validate(link), q, "kijima-1", key="from")
