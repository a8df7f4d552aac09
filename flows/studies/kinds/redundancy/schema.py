"""The keys of a redundancy study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from failflow.flows.studies.inputs import Amount, BaseStudy, Count, LawInput, Positive, Share, Table
from failflow.flows.studies.refusal import Refusal, within
from failflow.models.life import Law
from failflow.models.redundancy import Layout, Part
from failflow.settings import AnyCase
from failflow.toml_file import Location

_Names = Literal[
    "plain",
    "one-voter",
    "replicated-voters",
    "reconfiguring",
    "layered",
    "four-channels",
    "element-groups",
    "parallel-elements",
    "parallel-channels",
]


class PartInput(Table):
    life: LawInput | None = None
    reliability: Share | None = None
    failure_probability: Share | None = None
    count: Count = 1
    cost: Amount | None = None

    def part(self, law: Law | None) -> Part:
        delay = self.delay if isinstance(self, VoterInput) else None
        return Part(law, self.reliability, self.failure_probability, self.count, self.cost, delay)


class VoterInput(PartInput):
    delay: Amount | None = None


class LayoutInput(Table):
    layout: Annotated[_Names, AnyCase]
    masks: Count | None = None
    copies: Count | None = None
    layers: Count | None = None
    voter: VoterInput | None = None


class Study(BaseStudy):
    mission: Positive | None = None
    elements: Annotated[list[PartInput], Field(min_length=1, max_length=50)]
    voter: VoterInput | None = None
    switch: PartInput | None = None
    outputs: Count = 1
    supply_cost: Amount = 0.0
    layouts: Annotated[list[LayoutInput], Field(min_length=1, max_length=20)] | None = None
    budget: Amount | None = None
    max_delay: Amount | None = None
    max_layers: Count | None = None

    @property
    def parts(self) -> dict[Location, PartInput]:
        found: dict[Location, PartInput | None] = {("elements", at): one for at, one in enumerate(self.elements)}
        found |= {("voter",): self.voter, ("switch",): self.switch}
        found |= {("layouts", at, "voter"): one.voter for at, one in enumerate(self.layouts or [])}
        return {key: part for key, part in found.items() if part is not None}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        has_costs = self.given("supply_cost", "budget") or any(part.cost is not None for part in self.parts.values())
        # The model checks the parts and layouts, with stand-ins for laws that may need a warehouse.
        for key, part in self.parts.items():
            with within(*key):
                part.part(Law.constant(1) if part.life else None)
            if has_costs and part.cost is None:
                raise Refusal(key, "it has no cost, though the study counts costs", "Add cost, which may be 0.")
            if part.life and self.mission is None:
                raise Refusal(key, "it has a life law, and the study has no mission time", "Add mission.")
        for at, one in enumerate(self.layouts or []):
            with within("layouts", at):
                Layout(one.layout, one.masks, one.copies, one.layers, Part(reliability=1) if one.voter else None)
        return self
