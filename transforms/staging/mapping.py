"""Turn one sheet into typed records of one kind, with the fate that its own values give each row."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import polars as pl
from polars.datatypes import DataTypeClass

from failflow.record_kinds import CODES, Field, Kind
from failflow.transforms.parsing import fold_name
from failflow.transforms.staging.columns import Column, SheetColumns, reason_where
from failflow.transforms.staging.kept_sheet import KeptSheet

MOST_OF_ONE_COMPONENT = 10_000
_LARGEST_NUMBER = 1e15  # Beyond any meter or cost; sums of larger ones would overflow.
_DAY = timedelta(days=1)
_TYPES: dict[str, DataTypeClass | pl.DataType] = {
    "text": pl.String,
    "code": pl.String,
    "date": pl.Date,
    "time": pl.Datetime("us"),
    "count": pl.Int32,
}
_FLAGS = pl.Schema({"row": pl.Int64, "rule": pl.String, "message": pl.String})


@dataclass(frozen=True)
class Mapped:
    records: pl.DataFrame  # Those columns of `record_schema` that the sheet fills.
    flags: pl.DataFrame  # `row` counts from the first of these records.
    attributes: tuple[str, ...]


def record_schema(kind: Kind) -> pl.Schema:
    """`outcome`, `rule` and `reason` are set where the row's fate is sealed. A `problem` waits for the date filter."""
    return pl.Schema(
        {
            "sheet_id": pl.Int32,
            "file_id": pl.Int32,
            "source": pl.Int32,
            "line": pl.Int64,
            "outcome": pl.String,
            "rule": pl.String,
            "reason": pl.String,
            "problem": pl.String,
            **{field.name: _TYPES.get(field.type, pl.Float64) for field in kind.fields},
            **({"hours": pl.Float64} if kind.name == "repairs" else {}),
            "attributes": pl.List(pl.Struct({"key": pl.String, "value": pl.String})),
        }
    )


def require_columns(columns: SheetColumns) -> None:
    """Raise MissingColumn unless the sheet has all that its kind requires."""
    kind = columns.feed.kind
    needs = [(field.name,) for field in kind.fields if field.required]
    for names in needs + ([("date", "usage")] if kind.name == "measurements" else []):
        if not any(columns.has(name) for name in names):
            raise missing_standard(columns, names[0])


def missing_standard(columns: SheetColumns, name: str) -> Exception:
    feed = columns.feed
    if headers := feed.source.columns.get(name):
        what = f"{' or '.join(map(repr, headers))}, which {feed.place} maps to {name}"
        return columns.missing(what, headers[0], "Correct the name there.")
    where = "a [[sources]] block in failflow.toml (`failflow init` drafts one)" if feed.block is None else feed.place
    remedy = f'Rename the column that holds it, or map it with columns = {{ {name} = "..." }} in {where}.'
    return columns.missing(f"{name!r}, which {feed.kind.name} need", name, remedy)


def map_sheet(
    columns: SheetColumns, *, compare_by: Collection[str], spellings: dict[str, str], now: datetime
) -> Mapped:
    """Map every row. ``spellings`` gives one name to an attribute whose header varies between files."""
    kind = columns.feed.kind
    fates = _sealed_fates(columns)
    is_open = fates["outcome"].is_null()
    values: dict[str, pl.Series] = {}
    problems = [fates["problem"]]
    flags = [pl.DataFrame(schema=_FLAGS)]

    def flag(rule: str, messages: pl.Series) -> None:
        found = pl.DataFrame({"message": messages}).with_row_index("row").drop_nulls()
        flags.append(found.select(pl.col("row").cast(pl.Int64), rule=pl.lit(rule), message="message"))

    for field in kind.fields:
        if (column := columns.standard(field.name)) is None:
            continue
        if field.type != "text":
            # Rows that are left out must not sway the column's format.
            column = replace(column, text=pl.select(pl.when(is_open).then(column.text)).to_series())
        parsed, fault = _parse(columns, column, field)
        values |= parsed
        fault = fault if column.problem is None else column.problem.fill_null(fault)
        if field.decisive:
            problems.append(fault)
        else:
            flag("unknown-code" if field.type == "code" else "unreadable-value", fault)
        if field.required:
            problems.append(reason_where(column.text.is_null(), f"{column.label} is blank. Fill it in."))

    if "finished_at" in values:
        hours = (values["finished_at"] - values["started_at"]).dt.total_seconds() / 3600
        # An offset from UTC changes no date, but a change of clocks during a repair changes its length.
        hours -= (values["finished_at offset"] - values["started_at offset"]).fill_null(0) / 60
        flag("finished-before-start", reason_where(hours < 0, "It finishes before it starts, so it has no duration."))
        # Some systems write 9999-12-31 for work that is still open.
        tomorrow = now + _DAY
        is_open = (values["finished_at"] > tomorrow) & (values["started_at"] <= tomorrow)
        flag("finished-in-future", reason_where(is_open, "It finishes in the future, so it has no duration yet."))
        values["hours"] = pl.select(pl.when((hours >= 0) & ~is_open).then(hours)).to_series()

    attributes = {
        spellings.setdefault(fold_name(column.label), column.label): column for column in columns.attributes(compare_by)
    }
    for column in attributes.values():
        if column.problem is not None:
            flag("unreadable-value", column.problem)
    entries = [pl.struct(key=pl.lit(name), value=pl.lit(column.text)) for name, column in attributes.items()]
    records = fates.with_columns(
        problem=pl.when(is_open).then(pl.coalesce(problems)),
        **values,
        **({"attributes": pl.concat_list(entries)} if entries and len(fates) else {}),
    )
    return Mapped(_complete(records, columns.kept, kind, columns.feed.block), pl.concat(flags), tuple(attributes))


def steady_span(records: pl.DataFrame, now: datetime) -> tuple[datetime, datetime]:
    """The span of the clock in which the same repairs finish in the future as do now."""
    if "finished_at" not in records.columns:
        return datetime.min, datetime.max
    times = records.select(pl.col("started_at").append(pl.col("finished_at")) - _DAY).to_series()
    since, until = pl.select(since=times.filter(times <= now).max(), until=times.filter(times > now).min()).row(0)
    return since or datetime.min, until or datetime.max


def set_aside(kept: KeptSheet, outcome: str, rule: str, reason: str) -> pl.DataFrame:
    """Give every row of a sheet one fate, without reading its values."""
    return kept.sheet.rows.select(
        sheet_id=pl.lit(kept.sheet_id, pl.Int32),
        line="line",
        outcome=pl.lit(outcome),
        rule=pl.lit(rule),
        reason=pl.lit(reason),
    )


def _complete(records: pl.DataFrame, kept: KeptSheet, kind: Kind, block: int | None) -> pl.DataFrame:
    constants = {"sheet_id": kept.sheet_id, "file_id": kept.file_id, "source": block}
    records = records.with_columns(**{name: pl.lit(value) for name, value in constants.items()})
    return records.select(
        pl.col(name).cast(own) for name, own in record_schema(kind).items() if name in records.columns
    )


def _sealed_fates(columns: SheetColumns) -> pl.DataFrame:
    rows = columns.rows
    fate = (
        pl.when(pl.col("skipped").is_not_null())
        .then(_fate("filtered", "not-a-record", pl.col("skipped")))
        .when(pl.col("fault").is_not_null())
        .then(_fate("rejected", "broken-row", pl.col("fault")))
    )
    problem = pl.lit(None, pl.String)
    if (condition := columns.condition()) is not None:
        problem = pl.lit(condition.problem)
        where = columns.source.where
        is_blank = pl.lit(condition.text).is_null()
        reason = pl.when(is_blank).then(pl.lit(f"A blank value cannot meet the condition {where}."))
        fate = fate.when(problem.is_null() & ~pl.lit(condition.text).fill_null(False)).then(
            _fate("filtered", "where", reason.otherwise(pl.lit(f"It does not meet the condition {where}.")))
        )
    return rows.with_columns(fate=fate, problem=problem).select("line", "problem", "fate").unnest("fate")


def _fate(outcome: str, rule: str, reason: pl.Expr) -> pl.Expr:
    return pl.struct(outcome=pl.lit(outcome), rule=pl.lit(rule), reason=reason)


def _parse(columns: SheetColumns, column: Column, field: Field) -> tuple[dict[str, pl.Series], pl.Series]:
    """Return a field's values, and the reason for each that is not what it should be."""
    name, text = field.name, column.text
    extra = {}
    remedy = "Correct it."
    if field.type == "text":
        value, expected = text, "text"
    elif field.type == "code":
        value, expected = _known_codes(text, CODES[name]), f"one of {', '.join(CODES[name])}"
        remedy = f"Translate it with codes.{name} in the file's [[sources]] block."
    elif field.type in ("date", "time"):
        times = columns.times(column)
        value, expected = (times["local"].dt.date() if field.type == "date" else times["local"]), "a date"
        extra = {f"{name} offset": times["offset_minutes"]}
    else:
        number = pl.lit(columns.numbers(column))
        is_allowed, expected = {
            "number": (pl.lit(True), "a number"),
            "amount": (number >= 0, "a number from 0"),
            "positive": (number > 0, "a number above 0"),
            "count": (
                number.is_between(1, MOST_OF_ONE_COMPONENT) & (number == number.round()),
                f"a whole number from 1 to {MOST_OF_ONE_COMPONENT:,}",
            ),
        }[field.type]
        value = pl.select(pl.when(is_allowed, number.abs() < _LARGEST_NUMBER).then(number)).to_series()
    is_bad = text.is_not_null() & value.is_null()
    effect = {"status": "The claim counts as a failure. ", "cause": "It is read as unknown. "}.get(name)
    effect = effect or ("" if field.decisive else "It is left blank. ")
    fault = reason_where(is_bad, f"{column.label} holds '", text, f"', which is not {expected}. {effect}{remedy}")
    return {name: value.fill_null(text) if name == "status" else value, **extra}, fault


def _known_codes(text: pl.Series, codes: dict[str, tuple[str, ...]]) -> pl.Series:
    meanings = {fold_name(spelling): code for code, others in codes.items() for spelling in (code, *others)}
    found = {spelling: meanings.get(fold_name(spelling)) for spelling in text.drop_nulls().unique()}
    return text.replace_strict(found, default=None, return_dtype=pl.String) if found else text
