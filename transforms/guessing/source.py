"""The lines of one [[sources]] block below its kind and files, with the doubts that its values raise."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from failflow.record_kinds import KINDS
from failflow.transforms.guessing.codes import write_codes
from failflow.transforms.guessing.columns import EXACT, Choice, date_of
from failflow.transforms.guessing.evidence import clashes, rising_share
from failflow.transforms.guessing.kinds import Guess, service_year
from failflow.transforms.guessing.layouts import Column
from failflow.transforms.guessing.lines import Lines, shown, sql_name
from failflow.transforms.parsing import AmbiguousFormat, fold_name
from failflow.wording import counted, listed

_ROLES = {
    "unit_id": "what names the unit",
    "in_service_date": "the day the unit entered service, from which its age counts",
    "product": "the product; each product gets its own figures",
    "failure_date": "the day of the failure",
    "started_at": "the start of the work",
    "usage": "a cumulative meter",
    "action": "what tells repairs from planned work",
}


@dataclass(frozen=True)
class Body:
    lines: Lines
    is_waiting: bool  # Rows are rejected until the user says what they are.


def write_source(guess: Guess, everything: Sequence[Guess]) -> Body:
    lines = Lines()
    if guess.rival:
        lines.check(f"These rows are taken for {guess.kind}, but they could be {guess.rival}.")
    kind = KINDS[guess.kind]
    taken = {choice.column.key for choice in guess.choices.values()}
    for name in kind.names:
        if name in guess.choices:
            _write_column(lines, guess, name, everything)
        elif name == "in_service_date" and (year := service_year(guess.layout)):
            _derive_service_date(lines, guess, year)
        elif name == "warranty_end_date" and (length := warranty_length(guess)):
            _derive_warranty_end(lines, length)
        elif fold_name(name) in guess.layout.columns.keys() - taken and name != "action":
            header = guess.layout.columns[fold_name(name)].header
            lines.check(f"The values of {shown(header)} do not look like {name}, so this line leaves it out.")
            lines.set(("columns", name), [])
    if others := [shown(column.header) for key, column in guess.layout.columns.items() if key not in taken]:
        lines.comment(f"Other columns, kept to filter and compare by: {listed(others, 20)}.")
    is_waiting = write_codes(lines, guess)
    _check_formats(lines, guess)
    _check_register(lines, guess, everything)
    _check_same_day(lines, guess)
    return Body(lines, is_waiting)


def warranty_length(guess: Guess) -> Column | None:
    """Return a register's column with the months, years or days of its warranty."""
    for column in guess.layout.columns.values():
        if "warranty" in column.topics and column.topics & {"month", "year", "days"} and column.fits(r"^[0-9]{1,3}$"):
            return column
    return None


def is_meter(guess: Guess) -> bool:
    """Tell whether the usage column adds up, unlike each month's own distance."""
    unit, day, usage = guess.column("unit_id"), date_of(guess.choices), guess.column("usage")
    share = rising_share(unit, day, usage) if unit and day and usage else None
    return share is None or share >= 0.75


def _write_column(lines: Lines, guess: Guess, name: str, everything: Sequence[Guess]) -> None:
    choice = guess.choices[name]
    column, key = choice.column, ("columns", name)
    header = shown(column.header)
    is_exact = choice.score >= EXACT
    if objection := _objection(guess, name, everything):
        if is_exact:
            lines.check(f"{header} {objection}. If that is wrong, leave the column out.")
            lines.offer(key, [])
        else:
            lines.check(f"{header} looks like {name}, but {objection}. It is left out.")
            lines.offer(key, column.header)
    elif not is_exact:
        if not choice.is_sure:
            lines.check(f"{header} is taken for {_ROLES.get(name, name)}.{_rivals(choice)}")
        examples = column.sample.unique(maintain_order=True).head(2)
        lines.set(key, column.header, ", ".join(shown(value, 24) for value in examples))


def _rivals(choice: Choice) -> str:
    return f" It could also be {listed([shown(rival.header) for rival in choice.rivals], 4)}." if choice.rivals else ""


def _objection(guess: Guess, name: str, everything: Sequence[Guess]) -> str | None:
    column = guess.choices[name].column
    if name == "usage" and guess.kind != "readings" and not is_meter(guess):
        return "does not rise with time on a unit, as a cumulative meter does"
    if guess.kind not in ("claims", "repairs") or name != KINDS[guess.kind].identifier[0]:
        return None
    effect = "and a later row supersedes an earlier one with its identifier"
    peers = [other for other in everything if other.kind == guess.kind and name in other.choices]
    if len(peers) > 1 or len(column.tables) > 1 or column.repeats:
        identifiers = pl.concat(peer.choices[name].column.values for peer in peers or [guess])
        units = pl.concat(peer.choices["unit_id"].column.values for peer in peers or [guess])
        if (count := clashes(identifiers, units)) > 0.01 * len(column.distinct):
            return f"has {counted(count, 'value')} on more than one unit, {effect}"
    if column.repeats > 0.05 * len(column.values):
        return f"repeats in {counted(column.repeats, 'row')}, {effect}"
    if column.is_row_number and guess.choices[name].score < 4:
        return f"only numbers the rows, which the next export may do again, {effect}"
    return None


def _derive_service_date(lines: Lines, guess: Guess, year: Column) -> None:
    subject = year.topics & {"service", "acquired"}
    months = [
        column for column in guess.layout.columns.values() if "month" in column.topics and column.topics & subject
    ]
    month = next((column for column in months if column.fits(r"^(?:0?[1-9]|1[0-2])$")), None)
    number, notes = sql_name(year.header), ""
    if year.fits("^[0-9]{2}$"):
        pivot = date.today().year % 100
        number = f"{number} + if({number} > {pivot}, 1900, 2000)"
        notes = f" Years above {pivot} are read as 19xx."
    day = f"the first of {shown(month.header)} in" if month else "1 July of"
    lines.check(f"No column holds the day of entering service. It is taken as {day} {shown(year.header)}.{notes}")
    lines.set(("derive", "in_service_date"), f"make_date({number}, {sql_name(month.header) if month else 7}, 1)")


def _derive_warranty_end(lines: Lines, length: Column) -> None:
    unit = "months" if "month" in length.topics else "years" if "year" in length.topics else "days"
    lines.check(f"The warranty is taken to last {shown(length.header)} {unit} from the day of entering service.")
    lines.set(("derive", "warranty_end_date"), f"date_add(in_service_date, to_{unit}({sql_name(length.header)}))")


def _check_formats(lines: Lines, guess: Guess) -> None:
    """Read each column as a run will, and offer the setting for any format that its values leave open."""
    offers: dict[tuple[str, str], None] = {}
    for field in KINDS[guess.kind].fields:
        if field.type in ("text", "code") or (column := guess.column(field.name)) is None:
            continue
        is_date = field.type in ("date", "time")
        reads = column.read_dates if is_date else column.read_numbers
        doubts = [
            (table, read) for table, read in zip(column.tables, reads, strict=True) if isinstance(read, Exception)
        ]
        for table, doubt in doubts[:1]:
            where = f" of {table.place}" if len(column.tables) > 1 else ""
            settings = _settling(doubt)
            remedy = "Turn on the right line below." if settings else doubt.remedy
            lines.check(f"In {shown(column.header)}{where}, {doubt.cause}. {remedy} Until then the run stops.")
            offers |= dict.fromkeys(settings)
        values = column.dates if is_date else column.numbers
        unread = column.values.filter(values.is_null()).drop_nulls()
        if not doubts and len(unread) > 0.05 * len(values):
            what = "date" if is_date else "number"
            lines.check(f"{shown(column.header)} is no {what} in {counted(len(unread), 'row')}: {shown(unread[0])}.")
    for key, value in offers:
        lines.offer(key, value)


def _settling(doubt: AmbiguousFormat) -> list[tuple[str, str]]:
    if "date_order" in doubt.remedy:
        return [("date_order", order) for order in ("dmy", "mdy", "ymd") if order != "ymd" or "year" in doubt.cause]
    if "%Y-%d-%m" in doubt.remedy:
        return [("date_format", "%Y-%d-%m")]
    return [("decimal", "."), ("decimal", ",")] if "decimal" in doubt.remedy else []


def _check_register(lines: Lines, guess: Guess, everything: Sequence[Guess]) -> None:
    registers = [other.choices["unit_id"].column.distinct for other in everything if other.kind == "units"]
    unit = guess.column("unit_id")
    if not registers or unit is None or guess.kind == "units":
        return
    strangers = unit.values.filter(~unit.values.is_in(pl.concat(registers).implode()))
    if len(strangers) > 0.05 * len(unit.values):
        lines.check(
            f"{len(strangers):,} of {counted(len(unit.values), 'row')} name a unit that is not in the register, "
            f"such as {shown(strangers[0])}, and will not count. Are both unit_id columns right?"
        )


def _check_same_day(lines: Lines, guess: Guess) -> None:
    """Free text keeps a day's records apart, so mapping it changes the number of failures."""
    day = date_of(guess.choices)
    texts = {
        name: choice.column
        for name, choice in guess.choices.items()
        if name in ("description", "failure_mode") and choice.score < EXACT
    }
    if day is None or not texts:
        return
    item = [name for name in ("unit_id", "component", "position") if name in guess.choices]
    frame = pl.DataFrame({name: guess.choices[name].column.values for name in item} | {"day": day.dates})
    told_apart = frame.with_columns(**{name: column.values for name, column in texts.items()})
    if more := told_apart.n_unique() - frame.n_unique():
        lines.check(
            f"{counted(more, 'row')} {'has' if more == 1 else 'have'} the item and day of another but a different "
            f"{' or '.join(shown(column.header) for column in texts.values())}, which makes a separate failure. To "
            f"count one failure a day, delete {' and '.join(f'columns.{name}' for name in texts)} above."
        )
