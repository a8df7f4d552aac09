"""Dates and times as people and spreadsheets write them."""

import re
from datetime import datetime
from typing import Literal

import polars as pl

from failflow.transforms.parsing.days import FIRST_YEAR, PIVOT, Sighting, choose_days, read_day
from failflow.transforms.parsing.evidence import AmbiguousFormat, are_typos

_LOCAL = pl.Datetime("us")
_SCHEMA = pl.Schema({"index": pl.UInt32(), "local": _LOCAL, "offset_minutes": pl.Int32()})
_ISO_DAY = r"^[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}"
# By the length of the text: what it must look like, and its pattern.
_ISO_FORMS = {
    10: (_ISO_DAY + "$", "%Y-%m-%d"),
    16: (_ISO_DAY + " [0-9]{2}:[0-9]{2}$", "%Y-%m-%d %H:%M"),
    19: (_ISO_DAY + " [0-9]{2}:[0-9]{2}:[0-5][0-9]$", "%Y-%m-%d %H:%M:%S"),
}
# Abbreviations that mean several zones, such as CST and IST, are left unreadable.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 60, "mez": 60, "cest": 120, "mesz": 120, "eet": 120, "eest": 180}
_ZONES |= {"msk": 180, "мск": 180, "est": -300, "edt": -240, "mst": -420, "mdt": -360, "pst": -480, "pdt": -420}
_CLOCK = (
    r"^(?<hour>[0-9]{1,2}):(?<minute>[0-9]{2})(?::(?<second>[0-9]{2})(?:[.,](?<fraction>[0-9]+))?)?"
    r" ?(?:(?<half>[ap])\.? ?m\.?|uhr)?"
    rf" ?(?<zone>{'|'.join(sorted(_ZONES, key=len, reverse=True))})?"
    r" ?(?:(?<sign>[-+])(?<zone_hours>[0-9]{1,2}?)(?::?(?<zone_minutes>[0-9]{2}))?)?"
    r"(?<rest>,? .*)?$"
)
# Excel counts days from here. Five digits span 1927 to 2119, and keep a bare year from passing for a serial.
_SERIAL_START = datetime(1899, 12, 30)
_SERIAL = r"^[1-7][0-9]{4}(?:[.,][0-9]+)?$"


def parse_times(
    values: pl.Series,
    *,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    date_format: str | None = None,
    native: bool = False,
) -> pl.DataFrame:
    """Read cleaned text as `local`, the clock time as written, and `offset_minutes` east of UTC, if written.

    `local` is null where a value is unreadable. A month alone means its first day.

    Args:
        values: The output of `clean_text`.
        date_order: The order of dates such as 03/04/25; by default the column's values decide.
        date_format: A strptime pattern that all text must fit.
        native: The file stores dates, so a value in ISO form is one, whatever `date_format` says.

    Raises:
        AmbiguousFormat: The order stays open or the values contradict each other, or `date_format` is no pattern.
    """
    column = values.cast(pl.String).to_frame("text")
    if date_format:
        found = _read_pattern(column["text"], date_format)
        if not native:
            return found
        is_stored = column["text"].str.contains(_ISO_DAY).fill_null(False)
        stored = parse_times(column["text"].set(~is_stored, None))
        return pl.DataFrame([stored[name].zip_with(is_stored, found[name]) for name in found.columns])

    local = _read_iso(column["text"])
    result = pl.DataFrame({"local": local}).with_columns(offset_minutes=pl.lit(None, pl.Int32))
    if local.null_count() == values.null_count():
        return result

    rest = column.with_row_index().filter(local.is_null() & pl.col("text").is_not_null())
    is_serial = rest["text"].str.contains(_SERIAL)
    written = _read_written(rest.filter(~is_serial), date_order, values.count())
    _check_iso_order(rest, local)
    if native and not date_order:
        _check_half_converted(rest, local)
    serials = _read_serials(rest.filter(is_serial), pl.concat([local, written["local"]]).drop_nulls())
    found = pl.concat([written, serials]).drop_nulls("local")
    return pl.DataFrame([result[name].scatter(found["index"], found[name]) for name in result.columns])


def _read_iso(texts: pl.Series) -> pl.Series:
    """Read the values in the plainest ISO forms, and leave the others null."""
    local = pl.repeat(None, len(texts), dtype=_LOCAL, eager=True)
    lengths = texts.str.len_bytes()
    for length, (form, pattern) in _ISO_FORMS.items():
        if not (lengths == length).any():
            continue
        spaced = texts.str.replace("T", " ", literal=True) if length > 10 else texts
        fits = spaced.str.contains(form)
        if fits.any():
            fitting = spaced if fits.all() else spaced.set(~fits, None)
            local = local.fill_null(fitting.str.to_datetime(pattern, time_unit="us", strict=False, cache=False))
    too_early = local < datetime(FIRST_YEAR, 1, 1)
    return local.set(too_early, None) if too_early.any() else local


def _split_clock(texts: pl.DataFrame) -> pl.DataFrame:
    """Split `text` into `day`, its words for the date, and `clock`, which starts at the time if there is one."""
    text = pl.col("plain")
    texts = texts.with_columns(plain=pl.col("text").str.to_lowercase())
    rewrites = [
        (r"[^\S ]\s*| \s+", " "),
        (r"[−–‑]", "-"),
        # 20240102T030405, and 20240102030405
        (r"^([0-9]{8})[t _]?([0-9]{2})([0-9]{2})([0-9]{2})(z|[-+][0-9:]+)?$", "$1 $2:$3:$4$5"),
        (r"^([0-9]{8})[t _]?([0-9]{2})([0-9]{2})(z|[-+][0-9:]+)?$", "$1 $2:$3$4"),
        # 02.01.2024 3.04.05, with dots in the time
        (r"^([0-9]+[-./]\w+[-./][0-9]+,? [0-9]{1,2})\.([0-9]{2})\.([0-9]{2})", "$1:$2:$3"),
        (r"^([0-9]+[-./]\w+[-./][0-9]+,? [0-9]{1,2})\.([0-9]{2})", "$1:$2"),
        # 3 pm
        (r"( [0-9]{1,2}) ?([ap]\.?m\.?|uhr)$", "$1:00 $2"),
    ]
    for pattern, replacement in rewrites:
        if texts["plain"].str.contains(pattern).any():
            texts = texts.with_columns(text.str.replace_all(pattern, replacement))
    parts = text.str.splitn(":", 2)
    before, after = parts.struct[0], parts.struct[1]
    day = before.str.strip_chars_end("0123456789")
    return texts.select(
        "index",
        day=pl.when(after.is_null()).then(text).otherwise(day.str.strip_chars_end(" ,_-")),
        clock=pl.concat_str(before.str.slice(day.str.len_chars()), after, separator=":"),
    ).with_columns(pl.col("day").str.replace(r"([0-9])t$", "$1"))


def _read_clocks(clocks: pl.Series) -> pl.DataFrame:
    """Return each `clock` that is a real time, with `microseconds`, `offset_minutes` and the `rest` after it."""

    def number(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int64).fill_null(0)

    half, hour = pl.col("half"), number("hour")
    hours = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "p").cast(pl.Int64))
    fraction = pl.col("fraction").str.pad_end(6, "0").str.head(6).cast(pl.Int64).fill_null(0)
    microseconds = ((hours * 60 + number("minute")) * 60 + number("second")) * 10**6 + fraction
    named = pl.col("zone").replace_strict(_ZONES, default=None, return_dtype=pl.Int64)
    written = pl.when(pl.col("sign") == "-").then(-1).otherwise(1) * (
        number("zone_hours") * 60 + number("zone_minutes")
    )
    has_offset = pl.col("sign").is_not_null()
    return (
        clocks.to_frame("clock")
        .with_columns(parts=pl.col("clock").str.extract_groups(_CLOCK))
        .unnest("parts")
        .filter(
            pl.col("hour").is_not_null(),
            half.is_null() | (hour <= 12),
            pl.max_horizontal(number("minute"), number("second"), number("zone_minutes")) < 60,
            microseconds <= 86_400 * 10**6,
            written.is_between(-12 * 60, 14 * 60),
            ~has_offset | (named.fill_null(0) == 0),
        )
        .select(
            "clock",
            "rest",
            microseconds=microseconds,
            offset_minutes=pl.when(has_offset).then(written).otherwise(named).cast(pl.Int32),
        )
    )


def _read_written(rows: pl.DataFrame, date_order: str | None, total: int) -> pl.DataFrame:
    """Read any spelling. Days and clock times repeat even where their pairs do not, so each is read once."""
    first_seen = rows.with_columns(first=pl.col("index").min().over("text"))
    parts = _split_clock(first_seen.filter(pl.col("index") == pl.col("first"))).rename({"index": "first"})
    parts = (
        parts.join(_read_clocks(parts["clock"].drop_nulls().unique()), on="clock", how="left")
        .filter(pl.col("clock").is_null() | pl.col("microseconds").is_not_null())
        .with_columns(day=pl.concat_str("day", "rest", ignore_nulls=True).str.strip_chars(" ,"))
    )
    parts = first_seen.select("index", "first").join(parts, on="first")
    distinct = parts.group_by("day").agg(pl.len(), pl.min("index")).filter(pl.col("day").str.contains("[0-9]{2}"))
    sightings = [
        Sighting(text, read_day(text, date_order), count, index) for text, count, index in distinct.iter_rows()
    ]
    chosen = choose_days(sightings, date_order, total)
    days = pl.DataFrame({"day": list(chosen), "date": list(chosen.values())}, {"day": pl.String, "date": pl.Date})
    local = pl.col("date").cast(_LOCAL) + pl.duration(microseconds=pl.col("microseconds").fill_null(0))
    return parts.join(days, on="day").select("index", local.alias("local"), "offset_minutes").cast(_SCHEMA)


def _read_serials(rows: pl.DataFrame, others: pl.Series) -> pl.DataFrame:
    """Read Excel's day numbers, to the second. A lone one far from the column's other dates is some other number."""
    days = pl.col("text").str.replace(",", ".", literal=True).cast(pl.Float64)
    local = pl.lit(_SERIAL_START, _LOCAL) + pl.duration(seconds=(days * 86_400).round().cast(pl.Int64))
    found = rows.select("index", local=local, offset_minutes=None).cast(_SCHEMA)
    if rows.height and are_typos(rows.height, len(others)):
        years = others.dt.year()
        found = found.filter(pl.col("local").dt.year().is_between((years - 1).min(), (years + 1).max()))
    return found


def _check_iso_order(rest: pl.DataFrame, iso: pl.Series) -> None:
    """Refuse year-day-month, in which the first twelve days of each month pass for ISO dates."""
    swapped = rest.filter(pl.col("text").str.contains(r"^[0-9]{4}-(?:1[3-9]|2[0-9]|3[01])-(?:0[1-9]|1[0-2])\b"))
    if swapped["text"].n_unique() >= 5 and not (iso.dt.day() > 12).any():
        index, text = swapped.row(0)
        remedy = 'If so, set date_format = "%Y-%d-%m" in this file\'s [[sources]].'
        raise AmbiguousFormat(index, f"{text!r} and others seem to have the day before the month", remedy)


def _check_half_converted(rest: pl.DataFrame, stored: pl.Series) -> None:
    """Refuse a column that a spreadsheet opened in the wrong order: it swapped what it could, and left the rest."""
    parts = rest["text"].str.extract_groups(r"^([0-9]{1,2})[-./]([0-9]{1,2})[-./][0-9]{2}").struct.unnest()
    larger = parts.cast(pl.Int32).max_horizontal()
    left = rest.filter(larger > 12)
    days = stored.drop_nulls().dt.date().unique()
    # Six real dates all fall on the first twelve days of their months once in 250 columns.
    if left.height >= 2 and not (larger <= 12).any() and len(days) >= 6 and not (days.dt.day() > 12).any():
        index, text = left.row(0)
        cause = (
            f"dates such as {text!r} are text, and no stored date is past the 12th: "
            "the spreadsheet seems to have swapped their day and month"
        )
        remedy = 'Use the original export. If the stored dates are right, set date_order = "dmy" or "mdy" for the text.'
        raise AmbiguousFormat(index, cause, remedy)


def _read_pattern(texts: pl.Series, pattern: str) -> pl.DataFrame:
    """Read by a strptime pattern, with our pivot for two-digit years."""
    distinct = texts.drop_nulls().unique()
    directives = re.findall("%(.?)", pattern)
    unknown = set(directives) - set("aAbBcdfGHIjmMpSuUVwWxXyYzZ%")
    named = [directive for directive in directives if directive != "%"]
    if len(distinct) and (unknown or not set(named) & set("yYGcx") or len(set(named)) < len(named)):
        remedy = 'Set date_format to a strptime pattern with a year, such as "%d.%m.%Y %H:%M".'
        raise AmbiguousFormat(int(texts.is_not_null().arg_true()[0]), f"{pattern!r} is no pattern for dates", remedy)

    found = distinct.to_frame("text").with_columns(local=pl.lit(None, _LOCAL), offset_minutes=pl.lit(None, pl.Int32))
    if set(named) in ({*"Ymd"}, {*"YmdHM"}, {*"YmdHMS"}):
        found = found.with_columns(local=pl.col("text").str.to_datetime(pattern, time_unit="us", strict=False))
    else:
        rows = [(text, *_strptime(text, pattern, "y" in named)) for text in distinct]
        found = pl.DataFrame(rows, found.schema, orient="row")
    found = found.filter(pl.col("local").dt.year().is_between(FIRST_YEAR, 9999))
    return texts.to_frame("text").join(found, on="text", how="left", maintain_order="left").drop("text")


def _strptime(text: str, pattern: str, short_year: bool) -> tuple[datetime | None, int | None]:
    try:
        moment = datetime.strptime(text, pattern)
    except (ValueError, re.error):
        return None, None
    if short_year and moment.year >= 2000 + PIVOT:
        moment = moment.replace(year=moment.year - 100)
    offset = moment.utcoffset()
    return moment.replace(tzinfo=None), None if offset is None else round(offset.total_seconds() / 60)
