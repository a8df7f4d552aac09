"""The keys of a route, and the mistakes in them that show without solving it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from failflow.flows.studies.incidents import NumberOrIncidents
from failflow.flows.studies.inputs import Amount, BaseStudy, Count, Positive, Share, Table
from failflow.flows.studies.names import Label, require_distinct, require_known
from failflow.flows.studies.refusal import Refusal

_Order = Annotated[Count, Field(le=1_000)]
_Year = Annotated[Count, Field(ge=1900, le=2200)]


class HazardRow(Table):
    name: Label
    yearly_count: NumberOrIncidents
    extent: Positive
    duration: Annotated[Positive, Field(le=8760)]
    weight: Share | None = None


class SectionRow(Table):
    name: Label
    length: Positive
    speed: Positive
    headway: Positive
    return_speed: Positive | None = None
    return_headway: Positive | None = None
    yearly_counts: dict[Label, Amount] = {}


class Severity(Table):
    name: Label
    share: Share
    loss: Amount


class Study(BaseStudy):
    directions: Annotated[Count, Field(le=2)] = 2
    distance_order: _Order
    time_order: _Order
    hazards: Annotated[list[HazardRow], Field(min_length=1, max_length=20)]
    sections: Annotated[list[SectionRow], Field(min_length=1, max_length=5_000)]
    loss: NumberOrIncidents | None = None
    severities: Annotated[list[Severity], Field(min_length=1)] | None = None
    price_year: _Year | None = None
    year: _Year | None = None
    growth: Annotated[float, Field(ge=-0.5, le=1)] | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        require_distinct("hazards", "name", names := [hazard.name for hazard in self.hazards])
        require_distinct("sections", "name", (section.name for section in self.sections))
        for row, section in enumerate(self.sections):
            require_known(("sections", row, "yearly_counts"), section.yearly_counts, names, "hazards")
            if self.directions == 1 and (keys := section.given("return_speed", "return_headway")):
                raise Refusal(("sections", row, keys[0]), "there is no way back", "Remove it, or set directions = 2.")
        for row, hazard in enumerate(self.hazards):
            if hazard.yearly_count.cohort and not hazard.yearly_count.failure_mode:
                remedy = "Add the failure_mode under which the records hold this hazard."
                raise Refusal(("hazards", row, "yearly_count"), "every failure would count as an event", remedy)
        self._check_losses()
        return self

    def _check_losses(self) -> None:
        if self.loss and self.severities:
            raise Refusal("loss", "it follows from severities, which are given too", "Keep one of them.")
        if self.severities and abs((total := sum(row.share for row in self.severities)) - 1) > 1e-9:
            raise Refusal("severities", f"their shares sum to {total:.10g}", "Let them sum to 1.")
        if not (prices := self.given("price_year", "year", "growth")):
            return
        if not (self.loss or self.severities):
            raise Refusal(prices[0], "there is no loss to index", "Give loss or severities, or remove it.")
        if self.loss and self.loss.cohort:
            if prices != ["year", "growth"]:
                raise Refusal(
                    prices[0], "recorded costs are indexed from their own years", "Give just year and growth."
                )
        elif len(prices) < 3:
            raise Refusal(prices[0], "price_year, year and growth go together", "Give all three, or none.")
