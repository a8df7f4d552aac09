"""The keys of the study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from failflow.flows.studies.incidents import NumberOrIncidents
from failflow.flows.studies.inputs import (
    TYPED,
    Amount,
    BaseStudy,
    Count,
    Level,
    Name,
    NumberInput,
    NumberOrLink,
    Positive,
    Share,
    Table,
    Whole,
    bare,
)
from failflow.flows.studies.refusal import Refusal
from failflow.models.protection._plans import Criterion
from failflow.settings import AnyCase

_MOST_INTENSITIES = 10
_Intensity = Annotated[Count, Field(le=_MOST_INTENSITIES)]


class Rate(NumberInput):
    constant_rate: Literal["estimate", "upper-bound"] = "estimate"


_RateOrLink = Annotated[Rate, bare(TYPED)]


class Site(Table):
    site: Name
    intensity: _Intensity = 1
    demands: NumberOrLink | None = None
    frequency: _RateOrLink | None = None
    present: Name | None = None
    cascade: Positive | None = None
    priority: Positive | None = None

    @model_validator(mode="after")
    def _has_events(self) -> Self:
        if len(self.given("demands", "frequency")) != 1:
            raise ValueError("a site needs demands, or else a frequency. Give just one.")
        return self


class Option(Table):
    site: Name
    option: Name
    intensity: _Intensity = 1
    cost: Amount
    probability: _RateOrLink | None = None
    probability_low: Share | None = None
    probability_high: Share | None = None
    loss: NumberOrIncidents | None = None
    loss_low: Amount | None = None
    loss_high: Amount | None = None

    @property
    def has_loss(self) -> bool:
        return self.loss is not None or self.loss_low is not None

    @model_validator(mode="after")
    def _one_form_each(self) -> Self:
        for name in ("probability", "loss"):
            ends = [f"{name}_low", f"{name}_high"]
            form = self.given(name, *ends)
            if form not in ([name], ends) and (form or name == "probability"):
                raise ValueError(f"it needs {name}, or else {ends[0]} and {ends[1]}. Give one or the other.")
            if form == ends and getattr(self, ends[0]) > getattr(self, ends[1]):
                raise ValueError(f"{ends[0]} is above {ends[1]}. Swap them.")
        if self.probability and (self.probability.value or 0) > 1:
            raise ValueError("its probability is above 1. Give a share, not a percentage.")
        return self


class Study(BaseStudy):
    budget: Amount
    period: Positive
    time_unit: Annotated[Literal["hours", "days", "months", "years"], AnyCase] | None = None
    criterion: Annotated[Criterion, AnyCase]
    confidence: Level = 0.95
    worst_events: Annotated[list[Whole], Field(min_length=1, max_length=_MOST_INTENSITIES)] | None = None
    cautious: bool = False
    other_budgets: Annotated[list[Amount], Field(max_length=20)] = []
    sites: Annotated[list[Site], Field(min_length=1, max_length=5_000)]
    options: Annotated[list[Option], Field(min_length=1, max_length=50_000)]

    @property
    def has_losses(self) -> bool:
        return self.options[0].has_loss

    @property
    def has_intervals(self) -> bool:
        return any(row.probability_low is not None or row.loss_low is not None for row in self.options)

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        for index, row in enumerate(self.options):
            if row.has_loss != self.has_losses:
                place = "options", index if self.has_losses else 0
                raise Refusal(place, "it has no loss, and other options have", "Give a loss for all, or for none.")
        if not self.has_losses:
            needs = {"criterion": self.criterion in ("expected-loss", "worst-case"), "worst_events": self.worst_events}
            for key in filter(needs.get, needs):
                raise Refusal(key, "it weighs losses, and the options have none", "Give each option's loss.")
            for index, site in enumerate(self.sites):
                for key in site.given("cascade", "priority"):
                    raise Refusal(("sites", index, key), "it multiplies losses, and there are none", "Remove it.")
        if self.criterion == "worst-case" and not self.worst_events:
            raise Refusal("criterion", "the worst case needs worst_events", "Add it, as in worst_events = [1].")
        if self.cautious and not self.has_intervals:
            remedy = 'Remove it. For a linked rate, write constant_rate = "upper-bound".'
            raise Refusal("cautious", "it takes the high ends of intervals, and there are none", remedy)
        return self
