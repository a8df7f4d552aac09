"""The six kinds of record and their standard columns."""

from dataclasses import dataclass
from typing import Literal

KindName = Literal["units", "components", "claims", "repairs", "readings", "measurements"]
FieldType = Literal["text", "date", "time", "number", "amount", "positive", "count", "code"]

# The values that a coded column may take, each with the other spellings that need no translation.
CODES: dict[str, dict[str, tuple[str, ...]]] = {
    "action": {
        "replace": ("replaced", "replacement"),
        "repair": ("repaired",),
        "preventive_replace": ("preventive replacement",),
        "service": ("serviced",),
        "inspect": ("inspected", "inspection"),
    },
    "on_failure": {"replace": ("replaced",), "repair": ("repaired",)},
    "cause": {"human": (), "technical": (), "unknown": ()},
    "status": {
        "accepted": ("approved", "closed", "completed", "repair completed", "repaired", "confirmed", "paid", "settled"),
        "open": ("new", "pending", "in progress", "submitted"),
        "rejected": ("declined", "denied", "refused"),
        "cancelled": ("canceled", "withdrawn"),
        "no-fault-found": ("nff", "no trouble found", "ntf"),
    },
}


@dataclass(frozen=True)
class Field:
    """A standard column. ``amount`` is a number from 0, ``positive`` one above 0, ``count`` a whole one from 1.

    A bad value in a ``decisive`` column rejects the row. Elsewhere it is flagged and left blank, since a failure
    with an unreadable cost is still a failure.
    """

    name: str
    type: FieldType = "text"
    required: bool = False
    decisive: bool = False


@dataclass(frozen=True)
class Kind:
    name: KindName
    fields: tuple[Field, ...]
    identifier: tuple[str, ...]  # The first column must hold a value; the others may be blank.
    date: str | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(field.name for field in self.fields)


def _required(name: str, field_type: FieldType = "text") -> Field:
    return Field(name, field_type, required=True, decisive=True)


_UNIT = _required("unit_id")
_PRODUCT = Field("product")
_PLACE = (Field("component"), Field("position"))

UNITS = Kind(
    "units",
    (
        _UNIT,
        _required("in_service_date", "date"),
        _PRODUCT,
        Field("retired_date", "date", decisive=True),
        Field("warranty_end_date", "date", decisive=True),
        Field("warranty_usage", "positive", decisive=True),
    ),
    identifier=("unit_id",),
)
COMPONENTS = Kind(
    "components",
    (
        _required("component"),
        _PRODUCT,
        Field("parent"),
        Field("quantity", "count", decisive=True),
        Field("on_failure", "code", decisive=True),
        Field("target_mtbf", "positive"),
        Field("target_mttr_hours", "positive"),
        Field("failure_cost", "amount"),
        Field("preventive_cost", "amount"),
        Field("service_interval", "positive"),
        Field("unit_price", "amount"),
        Field("lead_time_days", "amount"),
        Field("wear_limit", "number"),
    ),
    identifier=("component", "product"),
)
CLAIMS = Kind(
    "claims",
    (
        _UNIT,
        _required("failure_date", "date"),
        Field("claim_id"),
        _PRODUCT,
        *_PLACE,
        Field("reported_date", "date"),
        Field("usage", "amount"),
        Field("status", "code"),
        Field("cause", "code"),
        Field("failure_mode"),
        Field("severity"),
        Field("cost", "number"),
        Field("description"),
    ),
    identifier=("claim_id",),
    date="failure_date",
)
REPAIRS = Kind(
    "repairs",
    (
        _UNIT,
        _required("started_at", "time"),
        Field("repair_id"),
        Field("claim_id"),
        _PRODUCT,
        *_PLACE,
        Field("finished_at", "time"),
        Field("action", "code", decisive=True),
        Field("usage", "amount"),
        Field("labour_hours", "amount"),
        Field("cost", "number"),
        Field("description"),
    ),
    identifier=("repair_id",),
    date="started_at",
)
READINGS = Kind(
    "readings",
    (_UNIT, _required("date", "date"), _required("usage", "amount")),
    identifier=("date", "unit_id"),
    date="date",
)
MEASUREMENTS = Kind(
    "measurements",
    (
        _UNIT,
        _required("wear", "number"),
        Field("date", "date", decisive=True),
        Field("usage", "amount", decisive=True),
        *_PLACE,
    ),
    identifier=(),
    date="date",
)

KINDS: dict[KindName, Kind] = {kind.name: kind for kind in (UNITS, COMPONENTS, CLAIMS, REPAIRS, READINGS, MEASUREMENTS)}
