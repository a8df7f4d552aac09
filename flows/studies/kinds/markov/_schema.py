"""The keys of a chain, and the mistakes in them that show without solving it."""

import math
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, PlainValidator, TypeAdapter, model_validator

from failflow.errors import did_you_mean
from failflow.flows.studies.inputs import Amount, BaseStudy, LawInput, Name, Positive, Share, Table
from failflow.flows.studies.refusal import Refusal
from failflow.models.markov import MOST_STATES, MOST_TRANSIENT_STATES
from failflow.settings import AnyCase
from failflow.toml_file import Location
from failflow.wording import listed

AS_GIVEN = "as given"
_SUM_TOLERANCE = 1e-9
_NUMBER: TypeAdapter[float] = TypeAdapter(Amount, config=ConfigDict(strict=True, allow_inf_nan=False))


class Rate(LawInput):
    times: Amount = 1.0


def _weight(value: object) -> Rate | float:
    # A plain union would report each mistake twice, under the names of its types.
    return Rate.model_validate(value) if isinstance(value, dict) else _NUMBER.validate_python(value)


Rows = dict[Name, dict[Name, Annotated[Rate | float, PlainValidator(_weight)]]]
Names = Annotated[list[Name], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
Start = Annotated[dict[Name, Share], BeforeValidator(lambda value: {value: 1} if isinstance(value, str) else value)]


class Variant(Table):
    name: Name
    arcs: Rows = {}
    holding_times: dict[Name, Positive] = {}


class Study(BaseStudy):
    time: Annotated[Literal["discrete", "continuous"], AnyCase]
    start: Start
    absorbing: Names | None = None
    down: Names = []
    horizon: Positive | None = None
    arcs: Annotated[Rows, Field(min_length=1)]
    holding_times: dict[Name, Positive] = {}
    variants: Annotated[list[Variant], Field(max_length=10)] = []

    @property
    def is_discrete(self) -> bool:
        return self.time == "discrete"

    @cached_property
    def states(self) -> dict[str, int]:
        """Each state's index."""
        return {name: index for index, name in enumerate(dict.fromkeys([*self.arcs, *(self.absorbing or ())]))}

    @cached_property
    def ends(self) -> list[str]:
        """The absorbing states. Unless they are named, those without a way out."""
        if self.absorbing is None:
            return [name for name, row in self.arcs.items() if not _has_exit(name, row)]
        return list(dict.fromkeys(self.absorbing))

    def layers(self) -> Iterator[tuple[Location, "Study | Variant"]]:
        """The chain and each of its variants, with the place of its keys."""
        yield (), self
        yield from ((("variants", index), variant) for index, variant in enumerate(self.variants))

    @model_validator(mode="after")
    def _sound(self) -> Self:
        _check_size(self)
        _check_names(self)
        _check_sum(("start",), self.start, "the probabilities of the start")
        if early := [name for name in self.ends if self.start.get(name)]:
            raise Refusal("start", f"{early[0]!r} is absorbing, so nothing would follow", "Start in another state.")
        if self.is_discrete and (self.horizon or 0) % 1:
            raise Refusal("horizon", "in discrete time it counts steps", "Give a whole number.")
        for place, layer in self.layers():
            (_check_probabilities if self.is_discrete else _check_rates)(self, place, layer)
        return self


def quoted(names: Collection[str]) -> str:
    return listed([repr(name) for name in names])


def _has_exit(name: str, row: Mapping[str, Rate | float]) -> bool:
    return any(
        target != name and (weight.times and weight.rate != 0 if isinstance(weight, Rate) else weight)
        for target, weight in row.items()
    )


def _check_size(study: Study) -> None:
    cause = f"the chain has {len(study.states):,} states, and the limit"
    if len(study.states) > MOST_STATES:
        raise Refusal("arcs", f"{cause} is {MOST_STATES:,}", "Merge states that behave alike.")
    if study.horizon and len(study.states) > MOST_TRANSIENT_STATES:
        remedy = "Remove it, or merge states that behave alike."
        raise Refusal("horizon", f"{cause} with a horizon is {MOST_TRANSIENT_STATES:,}", remedy)


def _check_names(study: Study) -> None:
    def require(key: Location, name: str, known: Collection[str] = study.states) -> None:
        if name not in known:
            remedy = (
                f"{did_you_mean(name, known)}A state needs a row in [arcs], or an arc to it and a place in absorbing."
            )
            raise Refusal(key, f"{name!r} is no state of the chain", remedy)

    targets = [target for _, layer in study.layers() for row in layer.arcs.values() for target in row]
    mentioned = dict.fromkeys([*study.arcs, *targets])
    for name in study.absorbing or ():
        require(("absorbing",), name, mentioned)
    for place, layer in study.layers():
        for source, row in layer.arcs.items():
            require((*place, "arcs", source), source)
            for target in row:
                require((*place, "arcs", source, target), target)
        for name in layer.holding_times:
            require((*place, "holding_times", name), name)
    for key, names in (("start", list(study.start)), ("down", study.down)):
        for name in names:
            require((key,), name)
    taken = {AS_GIVEN}
    for index, variant in enumerate(study.variants):
        if variant.name in taken:
            raise Refusal(("variants", index, "name"), f"the name {variant.name!r} is taken", "Choose another.")
        if not any(variant.arcs.values()) and not variant.holding_times:
            raise Refusal(("variants", index), "it changes nothing", "Give it arcs or holding_times.")
        taken.add(variant.name)


def _check_sum(key: Location, shares: Mapping[str, float], what: str, hint: str = "") -> None:
    if abs((total := math.fsum(shares.values())) - 1) > _SUM_TOLERANCE:
        raise Refusal(key, f"{what} sum to {total:.12g}", f"Make them sum to 1.{hint}")


def _check_probabilities(study: Study, place: Location, layer: Study | Variant) -> None:
    hint = " A variant keeps the arcs that it does not name; 0 removes one."
    if not place:
        hint = ' Staying is an arc from the state to itself. For rates, write time = "continuous".'
    rows = {source: study.arcs.get(source, {}) | row for source, row in layer.arcs.items()}
    for source, row in rows.items():
        numbers = {target: weight for target, weight in row.items() if not isinstance(weight, Rate)}
        if rates := [target for target in row if target not in numbers]:
            remedy = 'Give a bare probability, or write time = "continuous".'
            raise Refusal((*place, "arcs", source, rates[0]), "a rate or a link is no probability for a step", remedy)
        if row or source not in study.ends:
            _check_sum((*place, "arcs", source), numbers, f"the probabilities out of {source!r}", hint)
    if layer.holding_times and not study.holding_times:
        raise Refusal((*place, "holding_times"), "the chain itself has none to compare with", "Add [holding_times].")
    timed = study.holding_times | layer.holding_times
    if timed and (missing := [name for name, row in rows.items() if name not in timed and _has_exit(name, row)]):
        remedy = "Give one for each state that has a way out."
        raise Refusal((*place, "holding_times"), f"there is none for {quoted(missing)}", remedy)


def _check_rates(study: Study, place: Location, layer: Study | Variant) -> None:
    if layer.holding_times:
        cause = "in continuous time the rates already say how long each stay lasts"
        raise Refusal((*place, "holding_times"), cause, 'Remove them, or write time = "discrete".')
    for source, row in layer.arcs.items():
        if row.get(source):
            remedy = 'Remove it. For probabilities, write time = "discrete".'
            raise Refusal((*place, "arcs", source, source), "a rate from a state to itself means nothing", remedy)
