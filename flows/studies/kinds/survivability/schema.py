"""The keys of a survivability study, and the redundancy vector of each layout in it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from failflow.flows.studies.inputs import Amount, BaseStudy, Count, LawInput, Name, Positive, Table, Whole
from failflow.flows.studies.names import Label
from failflow.flows.studies.refusal import Refusal, within
from failflow.models.structure import from_path_sets, parse_structure
from failflow.models.survivability import (
    RedundancyVector,
    vector_of_capacities,
    vector_of_network,
    vector_of_structure,
)
from failflow.toml_file import Location

# Elements and nodes are often just numbered.
_Chance = Annotated[float, Field(gt=0, lt=1)]
_FORMS = {
    "structure": ("blocks", "shared", "elements"),
    "path_sets": ("elements",),
    "lines": ("source", "consumer"),
    "capacities": ("level", "demand"),
}


class LayoutInput(Table):
    name: Name | None = None
    structure: str | None = None
    blocks: dict[str, str] = {}
    shared: list[Label] = []
    path_sets: list[list[Label]] | None = None
    elements: list[Label] | None = None
    lines: list[list[Label]] | None = None
    source: Label | None = None
    consumer: Label | None = None
    capacities: list[Amount] | None = None
    level: Annotated[float, Field(gt=0, le=1)] | None = None
    demand: Positive | None = None

    def check(self, place: Location) -> None:
        if len(forms := self.given(*_FORMS)) != 1:
            cause = f"it does not go with {forms[0]}" if forms else "the layout is not described"
            raise Refusal((*place, *forms[1:2]), cause, "Give one of structure, path_sets, lines and capacities.")
        for key in self.given(*(key for keys in _FORMS.values() for key in keys)):
            if key not in _FORMS[forms[0]]:
                raise Refusal((*place, key), f"it does not go with {forms[0]}", "Remove it.")
        if self.lines is not None and len(self.given("source", "consumer")) < 2:
            raise Refusal((*place, "lines"), "they need the two nodes to keep joined", "Give source and consumer.")
        if self.capacities is not None and len(self.given("level", "demand")) != 1:
            raise Refusal((*place, "capacities"), "they need one of level and demand", "Give just one.")

    def vector(self, place: Location) -> RedundancyVector:
        with within(*place, keys={"structure": self.given(*_FORMS)[0]}):
            if self.capacities is not None:
                return vector_of_capacities(self.capacities, level=self.level, demand=self.demand)
            if self.lines is not None:
                return vector_of_network(self.lines, self.source or "", self.consumer or "")
            if self.path_sets is not None:
                return vector_of_structure(from_path_sets(self.path_sets), self.elements)
            structure = parse_structure(self.structure or "", self.blocks, shared=self.shared)
            return vector_of_structure(structure, self.elements)


class Study(LayoutInput, BaseStudy):
    hits: Count
    per_hit: Count = 1
    resilience: Whole = 0
    reliability: _Chance | None = None
    failure_probability: _Chance | None = None
    life: LawInput | None = None
    mission: Positive | None = None
    compare: Annotated[list[LayoutInput], Field(max_length=10)] = []

    @property
    def layouts(self) -> dict[Location, tuple[str, LayoutInput]]:
        """Each layout's name and keys, by its place in the study."""
        places: list[Location] = [(), *(("compare", at) for at in range(len(self.compare)))]
        return {
            place: (layout.name or f"layout {number}", layout)
            for number, (place, layout) in enumerate(zip(places, [self, *self.compare], strict=True), 1)
        }

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = set()
        for place, (name, layout) in self.layouts.items():
            layout.check(place)
            if name in names:
                raise Refusal((*place, "name"), f"another layout is named {name!r} too", "Give each its own name.")
            names.add(name)
        if len(chances := self.given("reliability", "failure_probability", "life")) > 1:
            raise Refusal(chances[1], f"it does not go with {chances[0]}", "Give just one of them.")
        if self.life and self.mission is None:
            raise Refusal("life", "a law needs the mission time", "Add mission.")
        if self.mission and not chances:
            raise Refusal("mission", "it needs the elements' life law", "Add life, or remove mission.")
        return self
