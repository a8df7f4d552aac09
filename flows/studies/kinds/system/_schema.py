"""The keys of a study of a system."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from failflow.flows.studies.inputs import (
    TYPED,
    Amount,
    BaseStudy,
    Count,
    LawInput,
    Name,
    NumberOrLink,
    Positive,
    Share,
    Table,
    Whole,
    bare,
)
from failflow.flows.studies.names import Label
from failflow.flows.studies.refusal import Refusal
from failflow.settings import AnyCase

FORMS = ("structure", "fault_tree", "cut_sets", "path_sets", "open_psa_file")
TARGETS = ("target_reliability", "target_mttf", "target_rate", "target_availability")
Sets = Annotated[list[Annotated[list[Label], Field(min_length=1)]], Field(min_length=1)]
Target = Annotated[float, Field(gt=0, lt=1)]


def complement(share: float) -> float:
    """1 - 0.999999 as it was typed, without the rounding of its last digits."""
    return float(1 - Decimal(repr(share)))


class Failing(LawInput):
    """A law, or a probability for the mission."""

    reliability: Share | None = None
    failure_probability: Share | None = None

    @property
    def has_law(self) -> bool:
        return bool(self.model_fields_set & set(LawInput.model_fields))

    @property
    def chance(self) -> float | None:
        return self.failure_probability if self.reliability is None else complement(self.reliability)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.has_law + len(self.given("reliability", "failure_probability")) > 1:
            raise ValueError("it says twice how it fails. Keep one of a law, reliability and failure_probability.")
        if self.has_law:
            self.require_one_form()
        return self


class Element(Failing):
    repair_rate: NumberOrLink | None = None
    repair_hours: Positive | None = None
    cost: Positive | None = None
    monthly_rates: Annotated[list[Amount], Field(min_length=1, max_length=36)] | None = None

    @property
    def is_repaired(self) -> bool:
        return self.repair_hours is not None or (self.repair_rate is not None and self.repair_rate.value != 0)

    @model_validator(mode="after")
    def _one_repair(self) -> Self:
        if len(self.given("repair_rate", "repair_hours")) > 1:
            raise ValueError("it has both repair_rate and repair_hours. Keep one.")
        return self


class Beta(Table):
    value: Share | None = Field(default=None, validation_alias=TYPED)
    cohort: Name | None = Field(default=None, alias="from")
    window_days: Annotated[Whole, Field(le=365)] = 0

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.value is None and self.cohort is None:
            raise ValueError('it names no cohort. Give a share, or { from = "product/component" }.')
        return self


class Cause(Table):
    members: Annotated[list[Label], Field(min_length=1)]
    beta: Annotated[Beta, bare(TYPED)]
    name: Name | None = None
    convention: Annotated[Literal["marginal-preserving", "independent", "exclusive"], AnyCase] = "marginal-preserving"


class Change(Table):
    name: Name
    duplicate: list[Label] = []
    elements: dict[Name, Failing] = {}


class Study(BaseStudy):
    structure: str | None = None
    fault_tree: str | None = None
    cut_sets: Sets | None = None
    path_sets: Sets | None = None
    open_psa_file: Annotated[str, Field(min_length=1, max_length=1_000)] | None = None
    top_event: Name | None = None
    blocks: dict[Name, str] = {}
    shared: list[Label] = []
    mission: Positive | None = None
    elements: dict[Name, Element] = {}
    common_causes: list[Cause] = []
    changes: Annotated[list[Change], Field(max_length=20)] = []
    improvement: Annotated[float, Field(gt=0, le=1)] = 0.5
    crews: Count | None = None
    usage_per_hour: Positive | None = None
    target_reliability: Target | None = None
    target_mttf: Positive | None = None
    target_rate: Positive | None = None
    target_availability: Target | None = None
    most_copies: Annotated[Count, Field(ge=2, le=10)] = 3
    months: Annotated[Count, Field(le=36)] | None = None
    runs: Annotated[Count, Field(ge=1_000, le=1_000_000)] = 20_000
    seed: Whole = 0

    @property
    def form(self) -> str:
        return self.given(*FORMS)[0]

    @property
    def has_repair(self) -> bool:
        return any(element.is_repaired for element in self.elements.values())

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        forms, targets = self.given(*FORMS), self.given(*TARGETS)
        if len(forms) != 1:
            cause = f"it has both {forms[0]} and {forms[1]}" if forms else "the system has no structure"
            raise Refusal(forms[1] if forms else "structure", cause, f"Give one of {', '.join(FORMS)}.")
        if len(targets) > 1:
            raise Refusal(targets[1], f"the study has {targets[0]} too", "Keep one target.")
        needs = {
            "blocks": (self.form in FORMS[:2], "structure or fault_tree"),
            "shared": (self.form in FORMS[:2], "structure or fault_tree"),
            "top_event": (self.open_psa_file, "open_psa_file"),
            "crews": (self.has_repair, "an element with repair_rate or repair_hours"),
            "target_availability": (self.has_repair, "an element with repair_rate or repair_hours"),
        }
        for key in self.given(*needs):
            if not needs[key][0]:
                raise Refusal(key, f"it needs {needs[key][1]}", "Give that, or remove it.")
        for name, element in self.elements.items():
            if element.monthly_rates and len(element.monthly_rates) != self.months:
                remedy = f"Set months = {len(element.monthly_rates)}, and give one rate for each."
                raise Refusal(("elements", name, "monthly_rates"), "it does not match months", remedy)
        return self
