"""The keys of the study."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from failflow.errors import did_you_mean
from failflow.flows.studies.inputs import (
    Amount,
    BaseStudy,
    Count,
    Level,
    Link,
    Name,
    Number,
    Positive,
    Table,
    Whole,
)
from failflow.flows.studies.refusal import Refusal

SCATTER = ("mean", "deviation", "drift", "drift_deviation", "sample_size")
LIMITS = ("lower_limit", "upper_limit")


class ParameterInput(Table):
    name: Name
    guards: Name | None = None
    lower_limit: Number | None = None
    upper_limit: Number | None = None
    mean: Number | None = None
    deviation: Amount | None = None
    drift: Number | None = None
    drift_deviation: Amount | None = None
    sample_size: Count | None = None
    least: Number | None = None
    greatest: Number | None = None
    cohort: Name | None = Field(default=None, alias="from")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        keys = self.given(*SCATTER, "least", "greatest", "from")
        is_scattered = keys[:2] == ["mean", "deviation"] and set(keys) <= set(SCATTER)
        if not is_scattered and keys not in (["least", "greatest"], ["from"]):
            raise ValueError(
                f"{' with '.join(keys) or 'a name alone'} describes no parameter. "
                "Give mean and deviation, or least and greatest, or from."
            )
        if self.cohort and (self.lower_limit is not None or (self.upper_limit is not None and self.upper_limit <= 0)):
            raise ValueError("wear grows from 0. Give it an upper_limit above 0, and no lower_limit.")
        return self


class Study(BaseStudy):
    parameters: Annotated[list[ParameterInput], Field(max_length=2_000)] = []
    causes: list[Name] = []
    mission: Positive | None = None
    target: Annotated[float, Field(ge=1e-6, lt=1)] | None = None
    confidence: Level = 0.9
    trials: Count | None = None
    failures: Whole | None = None
    records: Link | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if not (self.parameters or self.target or self.trials or self.records):
            raise Refusal("parameters", "the study asks nothing", "Give parameters, a target, trials or records.")
        if len(self.given("trials", "failures")) == 1:
            raise Refusal("trials", "it goes with failures", "Give both; failures may be 0.")
        if self.trials and (self.failures or 0) > self.trials:
            raise Refusal("failures", f"{self.failures:,} of {self.trials:,} cannot fail", "Correct one of the counts.")
        if self.trials and self.records:
            raise Refusal("records", "it stands in place of trials and failures", "Keep one source.")
        if self.causes and not self.parameters:
            raise Refusal("causes", "no parameter guards any of them", "Add parameters, or remove causes.")
        if self.mission is None and (self.records or any(one.cohort for one in self.parameters)):
            raise Refusal("mission", "a link needs the mission's length", "Give it, in the warehouse's unit.")
        names, causes = set(), set(self.causes)
        for index, one in enumerate(self.parameters):
            if one.name in names:
                raise Refusal(("parameters", index, "name"), "another parameter has this name", "Rename one.")
            names.add(one.name)
            if causes and one.guards and one.guards not in causes:
                remedy = f"{did_you_mean(one.guards, causes)}Correct it, or add it to causes."
                raise Refusal(("parameters", index, "guards"), f"{one.guards!r} is not among the causes", remedy)
        return self
