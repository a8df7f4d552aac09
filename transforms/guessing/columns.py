"""Which column of a layout fills which standard column, if the layout is of a given kind."""

from collections.abc import Mapping
from dataclasses import dataclass

from failflow.record_kinds import Field, Kind
from failflow.transforms.guessing.code_words import meaning_of
from failflow.transforms.guessing.evidence import could_identify, rising_share
from failflow.transforms.guessing.layouts import Column, Layout
from failflow.transforms.parsing import fold_name

EXACT = 10.0  # The header is the standard name.
SURE = 3.0  # A lower score is marked as a doubt.
_CLOSE = 0.75  # So is a choice with a rival this near.

# For each standard column, its scores: the topics that a header must have, and with "-" those that it must not.
_NOT_A_UNIT = "-type -product -component -claim -work -repair -failure -status -year -site -material -price -position"
_NOT_A_METER = "-warranty -labour -interval -limit -cost -price -id -mtbf -repair"
_RULES: dict[str, dict[str, float]] = {
    "unit_id": {f"unit id {_NOT_A_UNIT}": 4, f"unit {_NOT_A_UNIT} -description": 3},
    "in_service_date": {
        "service -retired -warranty -end": 4,
        "acquired -warranty": 2,
        "start -reading -work -repair -failure": 1.5,
        "-retired -warranty -end -failure -claim -repair -work -reading -measurement -reported": 0.5,
    },
    "product": {"product -year -site": 3, "type unit": 3, "type -work -failure -repair -claim": 2, "material": 1.5},
    "retired_date": {"retired": 4, "end -warranty": 1},
    "warranty_end_date": {"warranty end": 4, "warranty -start": 2},
    "warranty_usage": {f"warranty {unit} -cost": 3 for unit in ("meter", "km", "miles", "hours", "cycles", "limit")},
    "component": {"component -parent -cost -price -quantity -position -unit -description": 3},
    "position": {"position": 3},
    "parent": {"parent": 4},
    "quantity": {"quantity": 3},
    "on_failure": {"failure action": 3},
    "target_mtbf": {"mtbf": 3},
    "target_mttr_hours": {"mttr hours": 3, "mttr": 2},
    "failure_cost": {"cost failure": 3, "cost repair": 2},
    "preventive_cost": {"cost preventive": 4},
    "service_interval": {"interval": 2},
    "unit_price": {"price": 3},
    "lead_time_days": {"lead days": 3, "lead": 2},
    "wear_limit": {"wear limit": 4},
    "failure_date": {
        "failure -reported -end -repair": 4,
        "failure -end": 2.5,
        "claim -end -status": 2,
        "reported": 1.5,
        "-service -acquired -warranty -end -status -retired": 1,
    },
    "reported_date": {"reported": 3, "claim -end -status -failure": 2},
    "claim_id": {"claim id": 4, "failure id -mode -cause -type": 3.5, "claim -type -status": 3},
    "repair_id": {"repair id": 4, "work id -site": 4, "work -type -site -status -description": 2},
    "started_at": {
        "start -warranty": 4,
        "repair -end": 3,
        "work -end": 3,
        "failure": 2,
        "-service -acquired -warranty -status -retired": 1,
    },
    "finished_at": {"end -warranty": 3},
    "action": {"action": 3, "type work": 3, "type repair": 2.5, "type -unit -product -component -failure": 1.5},
    "usage": {f"meter {_NOT_A_METER}": 4, f"reading {_NOT_A_METER}": 3}
    | {f"{unit} {_NOT_A_METER}": 3 for unit in ("km", "miles", "cycles")},
    "status": {"status -unit": 3},
    "cause": {"cause": 3},
    "failure_mode": {"mode": 3},
    "severity": {"severity": 3},
    "cost": {"cost -labour -component -material": 3, "cost": 2},
    "labour_hours": {"labour -cost -price": 3},
    "description": {"description -unit -component -product": 3},
    "date": {"reading": 4, "measurement": 4, "-service -acquired -warranty -retired": 1},
    "wear": {"wear -limit": 4},
}
_DATES = ("failure_date", "started_at", "date")
_PLANNED = {"preventive_replace", "service", "inspect"}

Links = Mapping[tuple[str, Column], float]  # How surely the values of a column show that it fills a standard one.


@dataclass(frozen=True)
class Choice:
    column: Column
    score: float
    rivals: tuple[Column, ...] = ()

    @property
    def is_sure(self) -> bool:
        return self.score >= EXACT or (self.score >= SURE and not self.rivals)


def choose_columns(layout: Layout, kind: Kind, links: Links) -> dict[str, Choice]:
    """Give each standard column its best header, the clearest matches first and each header once."""
    scores = {
        (field.name, column): score
        for field in kind.fields
        for column in layout.columns.values()
        if (score := _score(layout, kind, field, column, links)) > 0
    }
    required = {field.name for field in kind.fields if field.required}
    chosen: dict[str, Column] = {}
    # What the kind cannot do without picks first, and leaves alone the headers with other standard names.
    for name, column in sorted(scores, key=lambda pair: (scores[pair] < EXACT, pair[0] not in required, -scores[pair])):
        if name not in chosen and column not in chosen.values():
            chosen[name] = column
    choices = {
        name: Choice(
            column,
            scores[name, column],
            tuple(
                rival
                for (field, rival), score in scores.items()
                if field == name and rival not in chosen.values() and score > scores[name, column] - _CLOSE
            ),
        )
        for name, column in chosen.items()
    }
    if "usage" in kind.names and "usage" not in choices and (meter := _find_meter(layout, choices)):
        choices["usage"] = Choice(meter, 2)
    return {name: choices[name] for name in kind.names if name in choices}


def date_of(choices: Mapping[str, Choice]) -> Column | None:
    return next((choices[name].column for name in _DATES if name in choices), None)


def meanings_in(field: str, column: Column) -> set[str]:
    """Return the plain meanings among a column's codes."""
    if not column.is_code:
        return set()
    return {meaning for code in column.sample.unique() if (meaning := meaning_of(field, code)) is not None}


def has_planned_work(column: Column) -> bool:
    meanings = meanings_in("action", column)
    return bool(meanings & _PLANNED and meanings - _PLANNED)


def _score(layout: Layout, kind: Kind, field: Field, column: Column, links: Links) -> float:
    name = field.name
    if column.key == fold_name(name):
        return EXACT if field.required or not column.variety or _can_hold(field, column) else 0
    score = max((score for rule, score in _RULES[name].items() if _meets(column.topics, rule)), default=0)
    if name == "product" and kind.name != "units" and score < SURE:
        return 0
    if name == "unit_id":
        score += 4 * links.get((name, column), 0)
        if kind.name == "units":
            if not column.is_key:
                return 0
            score += (1 if "id" in column.topics else 0.25) - column.is_row_number
        elif not score and column.topics == {"id"} and not column.is_key:
            score = 0.5
    elif name == "claim_id" and kind.name == "repairs":
        score = (score if "claim" in column.topics else 0) + 4 * links.get((name, column), 0)
    elif name in kind.identifier[:1] and name.endswith("_id"):
        score = score or (1.5 if column.topics == {"id"} and column.is_key else 0)
        if score < 4 and not column.is_key:
            return 0
    elif field.type == "code" and column.is_code:
        meanings = meanings_in(name, column)
        # Many things are open or closed. A rejection is a claim's.
        telling = meanings - {"open", "accepted", "unknown", ""}
        if telling and (score or len(meanings) > 1):
            score += 3
    if not score or not column.variety or not _can_hold(field, column):
        return 0
    if field.type in ("date", "time") and field.required and kind.name != "units" and score == 1:
        is_alone = sum(other.is_date for other in layout.columns.values()) == 1
        score = SURE if is_alone else score
    if column.filled < 0.5 and (field.required or name == "reported_date"):
        score *= 0.5 if column.filled > 0.05 or field.required else 0
    if name == "product" and score < SURE and column.is_lopsided:
        score *= 0.25
    # Among equals, the fuller column and the shorter header win.
    return score and score + 0.2 * column.filled + 0.1 / len(column.key)


def _meets(topics: frozenset[str], rule: str) -> bool:
    return all(word[1:] not in topics if word[0] == "-" else word in topics for word in rule.split())


def _can_hold(field: Field, column: Column) -> bool:
    if field.type in ("date", "time"):
        return column.is_date
    if field.type == "code":
        return column.is_code
    if field.type != "text":
        return column.is_number
    if column.key == fold_name(field.name):
        return True
    if field.name.endswith("_id"):
        return could_identify(column)
    return not column.is_date and (field.name != "product" or (column.filled > 0.5 and column.variety <= 200))


def _find_meter(layout: Layout, choices: Mapping[str, Choice]) -> Column | None:
    date = date_of(choices)
    if date is None or "unit_id" not in choices:
        return None
    taken = {choice.column for choice in choices.values()}
    for column in layout.columns.values():
        if column in taken or column.topics - {"hours"} or not column.is_number or column.variety < 10:
            continue
        # A serial number of the record rises too, but over the whole table and by small steps.
        if column.is_row_number or _is_serial(column):
            continue
        if (rising_share(choices["unit_id"].column, date, column) or 0) >= 0.95:
            return column
    return None


def _is_serial(column: Column) -> bool:
    steps = column.numbers.drop_nulls().unique().sort().diff()
    return column.is_key and (steps == 1).sum() > 0.8 * len(steps)
