"""The parts of which the kinds' schemas are made."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from failflow.models.life import Law
from failflow.models.unsolvable import Unsolvable
from failflow.settings import AnyCase

TYPED = "typed number"  # The field that holds a bare number, where a table could stand too. Messages leave it out.
DAYS_IN = {"hours": 1 / 24, "days": 1.0, "months": 365.25 / 12, "years": 365.25}


def _usable(value: float) -> float:
    if value and not 1e-30 <= abs(value) <= 1e30:
        raise ValueError(f"{value:g} is beyond any usable number. Keep it between 1e-30 and 1e30.")
    return value


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def bare(field: str) -> BeforeValidator:
    """Let a plain value stand for a table with only this field."""
    return BeforeValidator(lambda value: value if isinstance(value, dict) else {field: value})


Number = Annotated[float, AfterValidator(_usable)]
Positive = Annotated[float, Field(gt=0), AfterValidator(_usable)]
Amount = Annotated[float, Field(ge=0), AfterValidator(_usable)]
Share = Annotated[float, Field(ge=0, le=1), AfterValidator(_usable)]
Whole = Annotated[int, Field(ge=0, le=10**9), BeforeValidator(_whole)]
Count = Annotated[int, Field(ge=1, le=10**9), BeforeValidator(_whole)]
Level = Annotated[float, Field(ge=0.5, le=0.999)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
UsageUnit = Annotated[Literal["days", "km", "miles", "hours", "cycles", "months", "years"], AnyCase]
Model = Annotated[Literal["kijima-1", "kijima-2"], AnyCase]
Paths = Annotated[int, Field(ge=1_000, le=2_000_000), BeforeValidator(_whole)]
Distribution = Annotated[
    Literal["weibull", "exponential", "lognormal", "log-logistic", "defective-weibull", "gamma"], AnyCase
]


class Table(BaseModel):
    # Strict, since true is no number and "4" may be a slip.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)

    def given(self, *names: str) -> list[str]:
        """Those of the keys that the study sets."""
        return [name for name in names if (name if name != "from" else "cohort") in self.model_fields_set]


class BaseStudy(Table):
    kind: str
    title: Name | None = None
    usage_unit: UsageUnit | None = None


class Link(Table):
    cohort: Name = Field(alias="from")


class LawInput(Table):
    """A typed law, or a link to the warehouse."""

    rate: Amount | None = None
    shape: Annotated[float, Field(ge=0.05, le=200)] | None = None
    scale: Positive | None = None
    distribution: Distribution | None = None
    defective_share: Annotated[float, Field(gt=0, le=1)] | None = None
    usage_unit: UsageUnit | None = None
    cohort: Name | None = Field(default=None, alias="from")
    cause: Annotated[Literal["human", "technical", "any"], AnyCase] | None = None
    failure_mode: Name | None = None
    parts: Annotated[Literal["original", "replacement", "all"], AnyCase] | None = None
    constant_rate: Literal["estimate", "upper-bound"] | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.require_one_form()
        return self

    def require_one_form(self) -> None:
        forms = 'Write { rate = 0.001 }, { shape = 2, scale = 500 } or { from = "product/component" }.'
        allowed = {
            ("rate",): (),
            ("shape", "scale"): ("distribution", "defective_share"),
            ("from",): ("distribution", "cause", "failure_mode", "parts", "constant_rate"),
        }
        form = tuple(self.given("rate", "shape", "scale", "from"))
        if form not in allowed:
            raise ValueError(f"{' with '.join(form) or 'an empty table'} is no law. {forms}")
        options = self.given(*{key: None for keys in allowed.values() for key in keys})
        for key in options:
            if key not in allowed[form] or (key != "constant_rate" and self.constant_rate):
                raise ValueError(
                    f"{key} does not go with {'constant_rate' if key in allowed[form] else form[0]}. Remove it."
                )
        if self.shape is not None:
            if self.distribution == "defective-weibull" and self.defective_share is None:
                raise ValueError("defective-weibull needs its defective_share. Add it.")
            _checked(self.typed)

    def typed(self) -> Law:
        if self.shape is None or self.scale is None:
            return Law.constant(self.rate or 0)
        return Law(self.shape, self.scale, self.distribution or "weibull", self.defective_share or 1.0)


class NumberInput(Table):
    """A typed number, or a link to the warehouse."""

    value: Amount | None = Field(default=None, validation_alias=TYPED)
    cohort: Name | None = Field(default=None, alias="from")

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.value is None and self.cohort is None:
            raise ValueError('the table is empty. Give a number, or { from = "product/component" }.')
        return self


RateInput = Annotated[LawInput, bare("rate")]
NumberOrLink = Annotated[NumberInput, bare(TYPED)]


def _checked(make: Callable[[], object]) -> None:
    try:
        make()
    except Unsolvable as error:
        raise ValueError(f"{error.argument}: {error.cause}. {error.remedy}") from None
