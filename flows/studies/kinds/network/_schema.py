"""The keys of a network study, and the networks that they describe."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from failflow.flows.studies.inputs import BaseStudy, Count, Name, Paths, RateInput, Table, Whole
from failflow.flows.studies.refusal import Refusal
from failflow.models.network import Network
from failflow.models.unsolvable import Unsolvable
from failflow.settings import AnyCase
from failflow.toml_file import Location


def _two_ends(line: object) -> object:
    if not isinstance(line, list) or len(line) != 2:
        raise ValueError('this is no line. Write the names of its two ends, as in ["A", "B"].')
    return line


Line = Annotated[list[Name], BeforeValidator(_two_ends)]


class Cycle(Table):
    lines: Whole = 0
    nodes: Whole = 0


class Layout(Table):
    """What it leaves out is as in the study."""

    name: Name
    source: Name | None = None
    consumers: list[Name] | None = None
    hubs: list[Name] | None = None
    lines: list[Line] | None = None
    protected_nodes: list[Name] | None = None
    protected_lines: list[Line] | None = None


class Study(BaseStudy):
    source: Name
    consumers: list[Name]
    hubs: list[Name] = []
    lines: list[Line]
    protected_nodes: list[Name] = []
    protected_lines: list[Line] = []
    cycle: Cycle | None = None
    drawing: Annotated[Literal["all", "connected"], AnyCase] = "connected"
    line_rate: RateInput | None = None
    node_rate: RateInput | None = None
    add: Count | None = None
    candidates: Annotated[list[Line], Field(min_length=1)] | None = None
    layouts: Annotated[list[Layout], Field(max_length=10)] = []
    runs: Paths = 10_000
    seed: Whole = 0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(rates := self.given("line_rate", "node_rate")) == 1:
            raise Refusal(
                rates[0], "one rate alone suggests no cycle", "Give both line_rate and node_rate, or neither."
            )
        for index, layout in enumerate(self.layouts):
            if layout.name in (other.name for other in self.layouts[:index]):
                raise Refusal(("layouts", index, "name"), f"{layout.name!r} names two layouts", "Rename one.")
        networks_of(self)  # So that `failflow check` finds a mistyped node.
        return self


def networks_of(study: Study) -> list[Network]:
    """The study's own network, then its layouts."""
    own = {key: getattr(study, key) for key in Layout.model_fields if key != "name"}
    networks = [_network((), own)]
    for index, layout in enumerate(study.layouts):
        networks.append(_network(("layouts", index), own | layout.model_dump(exclude={"name"}, exclude_none=True)))
    return networks


def _network(table: Location, keys: dict[str, Any]) -> Network:
    try:
        return Network(**keys)
    except Unsolvable as error:
        raise Refusal((*table, error.argument), error.cause, error.remedy) from None
