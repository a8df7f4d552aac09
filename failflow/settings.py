"""What failflow.toml may hold. docs/settings.md describes each key."""

import codecs
import re
from datetime import date
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from failflow.cron import Cron
from failflow.errors import did_you_mean
from failflow.periods import Length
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


def _cron_line(line: str) -> str:
    Cron.parse(line)
    return line


def _address(text: str) -> str:
    if not re.fullmatch(r"[\w!#$%&'*+/=^`{|}~-]+(\.[\w!#$%&'*+/=^`{|}~-]+)*@[\w-]+(\.[\w-]+)*", text, re.ASCII):
        raise ValueError(
            'this is no e-mail address. Write bare addresses in Latin letters, as in "a@example.org", '
            'and several as ["a@example.org", "b@example.org"].'
        )
    return text


def _as_text(value: object) -> object:
    return str(value) if type(value) is int else value.strip() if isinstance(value, str) else value


AnyCase = BeforeValidator(_word)
Day = Annotated[date, BeforeValidator(_no_bare_number)]
Names = Annotated[tuple[Annotated[str, Field(min_length=1)], ...], BeforeValidator(_listed)]

CronLine = Annotated[str, AfterValidator(_cron_line)]
Address = Annotated[str, AfterValidator(_address)]
Addresses = Annotated[tuple[Address, ...], BeforeValidator(_listed)]
Text = Annotated[str, Field(min_length=1), BeforeValidator(_as_text)]
Event = Literal["failure", "alerts", "report"]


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
    company: str | None = None
    logo: str | None = Field(default=None, min_length=1)
    shared_studies: Names = ()
    shared_changes: Names = ()


class Prefect(Table):
    # Left out of dumps, which reach the warehouse and the flow's parameters: the address may hold a password.
    api_url: str | None = Field(default=None, exclude=True, repr=False, pattern=r"^https?://")
    ui: bool = False
    port: int | None = Field(default=None, ge=1, le=65535)


class Compute(Table):
    memory_gib: float = Field(default=4, ge=0.5, le=100_000)
    dask_workers: int | None = Field(default=None, ge=1, le=1024)
    dask_scheduler: str | None = None
    shared_folder: Text | None = None

    @property
    def database_gib(self) -> float:
        return self.memory_gib / 2

    @property
    def batches_gib(self) -> float:
        """The last quarter is left for the libraries and the results."""
        return self.memory_gib / 4

    @field_validator("dask_scheduler")
    @classmethod
    def _whole_address(cls, address: str) -> str:
        if not re.fullmatch(r"(tcp|tls)://([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}", address):
            raise ValueError('this is no address of a scheduler. Write it as "tcp://host:8786" or "tls://host:8786".')
        return address

    @model_validator(mode="after")
    def _one_cluster(self) -> Self:
        if self.dask_workers and self.dask_scheduler:
            raise ValueError("it has both dask_workers and dask_scheduler. Keep one of them.")
        return self


class ScheduledReport(Table):
    name: Text | None = None
    period: Annotated[Length, AnyCase] = "month"
    cron: CronLine | None = None
    formats: Annotated[
        tuple[Annotated[Literal["html", "pdf", "xlsx"], AnyCase], ...], BeforeValidator(_listed), Field(min_length=1)
    ] = ("html", "pdf")
    product: Text | None = None
    where: dict[str, Text] = {}
    to: Addresses = ()
    wait_for_exports: bool = True

    @property
    def title(self) -> str:
        return self.name or self.period


class Schedule(Table):
    timezone: str | None = None
    nightly: CronLine = "0 2 * * *"
    retries: int = Field(default=3, ge=0, le=10)
    retry_minutes: float = Field(default=5, ge=0, le=1440)
    timeout_hours: float = Field(default=6, gt=0, le=168)
    reports: tuple[ScheduledReport, ...] = (ScheduledReport(),)

    @property
    def zone(self) -> ZoneInfo | None:
        """None stands for the machine's."""
        return ZoneInfo(self.timezone) if self.timezone else None

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            zones = available_timezones()
            cities = sorted(zone for zone in zones if zone.casefold().endswith(f"/{name.casefold()}"))
            near = f"Did you mean {cities[0]!r}? " if cities else did_you_mean(name, zones)
            raise ValueError(f'{name!r} is no time zone. {near}Write it as "Europe/Berlin" or "UTC".') from None
        return name

    @field_validator("reports")
    @classmethod
    def _told_apart(cls, reports: tuple[ScheduledReport, ...]) -> tuple[ScheduledReport, ...]:
        titles = [report.title for report in reports]
        for title in titles:
            if titles.count(title) > 1:
                raise ValueError(f'two reports are called {title!r}. Give each block a name of its own: name = "acme".')
        return reports


class Notify(Table):
    events: Annotated[tuple[Annotated[Event, AnyCase], ...], BeforeValidator(_listed)] = ("failure", "alerts", "report")
    to: Addresses = ()
    sender: Address | None = None
    smtp_host: str | None = None
    smtp_port: int | None = Field(default=None, ge=1, le=65535)
    smtp_security: Annotated[Literal["starttls", "tls", "none"], AnyCase] = "starttls"
    smtp_user: Text | None = None
    webhook: bool = False
    ca_file: Text | None = None

    @property
    def is_on(self) -> bool:
        return bool(self.smtp_host or self.webhook)

    @field_validator("smtp_host")
    @classmethod
    def _bare_host(cls, host: str) -> str:
        if not re.fullmatch(r"[\w.-]+|[\da-fA-F]*:[\da-fA-F]*:[\da-fA-F:]*", host):
            raise ValueError('this is no host. Give its name alone, as in "mail.example.org"; the port is smtp_port.')
        return host

    @field_validator("webhook", mode="before")
    @classmethod
    def _no_address(cls, value: object) -> object:
        # The usual message would repeat the value.
        if not isinstance(value, bool):
            raise ValueError(
                "it takes true or false. The address is a secret: put it in the variable FAILFLOW_WEBHOOK_URL."
            )
        return value

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.to and not self.smtp_host:
            raise ValueError("it has recipients and no mail server. Add smtp_host and sender.")
        if self.smtp_host and not self.sender:
            raise ValueError('mail needs a sender. Add one, as in sender = "failflow@example.org".')
        if self.smtp_user and self.smtp_security == "none":
            raise ValueError('the password would travel unencrypted. Set smtp_security to "starttls" or "tls".')
        return self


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
    # Left out of dumps too: they bear on no figure, and name people and hosts.
    notify: Notify = Field(default=Notify(), exclude=True, repr=False)
    schedule: Schedule = Field(default=Schedule(), exclude=True, repr=False)
    compute: Compute = Field(default=Compute(), exclude=True, repr=False)

    @field_validator("schedule")
    @classmethod
    def _can_be_mailed(cls, schedule: Schedule, info: ValidationInfo) -> Schedule:
        notify = info.data.get("notify")
        if notify and not notify.smtp_host and any(report.to for report in schedule.reports):
            raise ValueError("a report has recipients and no mail server. Add smtp_host and sender under [notify].")
        return schedule
