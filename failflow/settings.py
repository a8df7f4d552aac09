"""What failflow.toml may hold. docs/settings.md describes each key."""

import codecs
from datetime import date
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator

from failflow.errors import did_you_mean
from failflow.record_kinds import CODES, KINDS, KindName


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _no_bare_number(value: object) -> object:
    # Pydantic would take 1997 or 0 for seconds since 1970.
    if isinstance(value, int | float) or (isinstance(value, str) and value.isdigit()):
        raise ValueError("a bare number is no date. Write it as 1997-01-01.")
    return value


def _word(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


AnyCase = BeforeValidator(_word)
Day = Annotated[date, BeforeValidator(_no_bare_number)]
Names = Annotated[tuple[Annotated[str, Field(min_length=1)], ...], BeforeValidator(_listed)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Fleet(Table):
    usage_unit: Annotated[Literal["days", "km", "miles", "hours", "cycles"], AnyCase] = "days"
    records_from: Day | None = None
    on_failure: Annotated[Literal["replace", "repair"] | None, AnyCase] = None
    compare_by: Names = ()
    claims_stop_with_warranty: bool | None = None
    merge_same_day: bool = True
    original_parts: bool = False


class Analysis(Table):
    level: float = Field(default=0.9, ge=0.5, le=0.999)
    forecast_months: int = Field(default=6, ge=3, le=24)
    false_discovery_rate: float = Field(default=0.05, gt=0, le=0.5)
    life_method: Annotated[Literal["maximum-likelihood", "rank-regression"], AnyCase] = "maximum-likelihood"
    weibayes_shapes: dict[str, Annotated[float, Field(ge=0.1, le=1000)]] = {}
    regress_on: Names = ()
    correlate: Names = ()
    whole_battery: bool | None = None
    false_alerts_a_month: float = Field(default=0.5, gt=0, le=100)


class Planning(Table):
    period_days: int = Field(default=30, ge=1, le=3650)
    work_list_days: int = Field(default=90, ge=0, le=3650)
    service_level: float = Field(default=0.95, ge=0.5, le=0.9999)


class Change(Table):
    """A retrofit, or anything else whose before and after are to be compared."""

    name: str = Field(min_length=1)
    date: Day
    products: Names = ()
    components: Names = ()


class Checks(Table):
    rejected_share: float = Field(default=0.05, ge=0, le=1)
    fail_on: Annotated[tuple[Literal["rejected-rows", "silent-source"], ...], BeforeValidator(_listed)] = ()


class Report(Table):
    title: str = "Dependability report"


class Prefect(Table):
    # Left out of dumps, which reach the warehouse and the flow's parameters: the address may hold a password.
    api_url: str | None = Field(default=None, exclude=True, repr=False, pattern=r"^https?://")


class Formats(Table):
    """How files are written, where their content does not tell."""

    encoding: str | None = None
    separator: str | None = Field(default=None, min_length=1, max_length=1)
    header_line: int | None = Field(default=None, ge=1)
    decimal: Literal[".", ","] | None = None
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, AnyCase] = None
    date_format: str | None = None
    missing: Names | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str) -> str:
        try:
            codecs.lookup(encoding)
        except LookupError:
            raise ValueError(f"{encoding!r} is no encoding. Use one such as utf-8, utf-16, cp1251 or cp1252.") from None
        return encoding


class Source(Formats):
    kind: Annotated[KindName, AnyCase]
    files: Annotated[Names, Field(min_length=1)]
    sheets: Names = ()
    columns: dict[str, Names] = {}
    derive: dict[str, str] = {}
    where: str | None = None
    codes: dict[str, dict[str, str]] = {}
    complete: bool = False

    @field_validator("columns")
    @classmethod
    def _standard_names(cls, columns: dict[str, Names], info: ValidationInfo) -> dict[str, Names]:
        if "kind" in info.data:
            kind = KINDS[info.data["kind"]]
            for name in columns:
                if name not in kind.names:
                    raise ValueError(
                        f"{name!r} is no standard column of {kind.name}. {did_you_mean(name, kind.names)}"
                        f'Write standard_name = "the file\'s header"; the names are {", ".join(kind.names)}.'
                    )
        return columns

    @field_validator("derive")
    @classmethod
    def _one_origin(cls, derive: dict[str, str], info: ValidationInfo) -> dict[str, str]:
        for name in derive.keys() & info.data.get("columns", {}).keys():
            raise ValueError(f"{name!r} stands both in columns and in derive. Keep one of them.")
        return derive

    @field_validator("codes")
    @classmethod
    def _known_codes(cls, codes: dict[str, dict[str, str]]) -> dict[str, dict[str, str]]:
        for column in codes.keys() & CODES.keys():
            for code, meaning in codes[column].items():
                if meaning and meaning not in CODES[column]:
                    raise ValueError(
                        f"{code!r} is translated to {meaning!r}, which is no value of {column}. "
                        f"Use one of {', '.join(CODES[column])}."
                    )
        return codes


class Settings(Table):
    fleet: Fleet = Fleet()
    formats: Formats = Formats()
    sources: tuple[Source, ...] = ()
    analysis: Analysis = Analysis()
    planning: Planning = Planning()
    changes: tuple[Change, ...] = ()
    checks: Checks = Checks()
    report: Report = Report()
    prefect: Prefect = Prefect()
