"""The keys of the study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from failflow.flows.studies.inputs import Amount, BaseStudy, Count, Level, Link, Name, Positive, Share, Table
from failflow.flows.studies.refusal import Refusal
from failflow.settings import AnyCase

_Distribution = Annotated[Literal["normal", "lognormal", "weibull", "gumbel"], AnyCase]


class LimitState(Table):
    name: Name
    strength: Positive
    strength_variation: Amount
    strength_distribution: _Distribution = "normal"
    strength_sample_size: Count | None = None
    load: Positive
    load_variation: Amount
    load_distribution: _Distribution = "normal"
    load_sample_size: Count | None = None
    standard_margin: Annotated[Positive, Field(ge=1)] | None = None


class Errors(Table):
    probability: Share
    damage_by_error: Share
    damage_by_scatter: Share = 0.0


class Allowed(Table):
    significance: Positive
    years: Positive
    people: Positive
    human_factor: Annotated[Positive, Field(ge=1)] | None = None


class Study(BaseStudy):
    limit_states: Annotated[list[LimitState], Field(min_length=1, max_length=200)]
    target: Annotated[Positive, Field(lt=0.5)] | None = None
    allowed: Allowed | None = None
    human_error: Errors | None = None
    confidence: Level = 0.9
    records: Link | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.target and self.allowed:
            raise Refusal("allowed", "it stands in place of target", "Keep one of them.")
        if self.allowed and self.human_error and (self.allowed.human_factor or 1) != 1:
            cause = "with [human_error] it would count human error twice"
            raise Refusal("allowed.human_factor", cause, "Remove one of them.")
        if self.allowed and not self.human_error and self.allowed.human_factor is None:
            remedy = "Give human_factor, which the rule usually takes as 10, or add [human_error]."
            raise Refusal("allowed.human_factor", "nothing allows for human error", remedy)
        names = [state.name for state in self.limit_states]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise Refusal(("limit_states", index, "name"), "another limit state has this name", "Rename one.")
        return self
