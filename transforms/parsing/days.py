"""The calendar day in a date's text, and the order of day and month in a column."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from failflow.transforms.parsing.evidence import AmbiguousFormat, Verdict, are_typos, vote

# Two-digit years below the pivot are 20xx, the others 19xx.
PIVOT = 50
FIRST_YEAR = 1600

_MONTH_NAMES = (
    "january januar jänner январь января",
    "february februar февраль февраля",
    "march märz maerz mrz март марта",
    "april апрель апреля",
    "may mai май мая",
    "june juni июнь июня",
    "july juli июль июля",
    "august август августа",
    "september сентябрь сентября",
    "october oktober октябрь октября",
    "november ноябрь ноября",
    "december dezember декабрь декабря",
)
_WEEKDAY_NAMES = (
    "monday mon montag mo понедельник пн",
    "tuesday tue tues dienstag di вторник вт",
    "wednesday wed mittwoch mi среда ср",
    "thursday thu thur thurs donnerstag do четверг чт",
    "friday fri freitag fr пятница пт",
    "saturday sat samstag sonnabend sa суббота сб",
    "sunday sun sonntag so воскресенье вс",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
}
_WEEKDAYS = {name: weekday for weekday, names in enumerate(_WEEKDAY_NAMES) for name in names.split()}
_FILLERS = frozenset({"st", "nd", "rd", "th", "of", "the", "at", "den", "um", "uhr", "г", "года", "год", "в"})
_REMEDY = (
    'Set date_order = "dmy", "mdy" or "ymd" in this file\'s [[sources]], or a pattern such as date_format = "%d/%m/%Y".'
)


@dataclass(frozen=True)
class Readings:
    """The days that a text may mean: `certain`, or one for each order of its parts that gives a real day."""

    certain: date | None = None
    dmy: date | None = None
    mdy: date | None = None
    ymd: date | None = None
    mark: str = ""


def _day(year: str, month: str | int, day: str, weekday: int | None) -> date | None:
    if len(year) not in {2, 4} or len(day) > 2 or len(str(month)) > 2:
        return None
    number = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < PIVOT else 1900)
    with suppress(ValueError):
        found = date(number, int(month), int(day))
        if number >= FIRST_YEAR and weekday in {None, found.weekday()}:
            return found
    return None


def read_day(text: str, date_order: str | None) -> Readings:
    """Return the readings of a date in lower case, without its time. A weekday must agree with the date."""
    if not re.fullmatch(r"[\w\s.,/'()-]{5,60}", text):
        return Readings()
    numbers = re.findall(r"[0-9]+", text)
    words = [word for word in re.findall(r"[^\W0-9]+", text) if word not in _FILLERS]
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    weekdays = [_WEEKDAYS[word] for word in words if word in _WEEKDAYS]
    if len(months) > 1 or len(weekdays) > 1 or len(months) + len(weekdays) < len(words) or text.startswith("-"):
        return Readings()
    weekday = weekdays[0] if weekdays else None

    match numbers:
        case [year] if months and len(year) == 4:
            return Readings(_day(year, months[0], "1", weekday))
        case [first, last] if months:
            year_first = len(first) == 4 or (date_order == "ymd" and len(first) == len(last) == 2)
            year, day = (first, last) if year_first else (last, first)
            return Readings(_day(year, months[0], day, weekday))
        case _ if months:
            return Readings()
        case [digits] if len(digits) == 8:
            if digits[4:6] not in {"19", "20"}:
                return Readings(_day(digits[:4], digits[4:6], digits[6:], weekday) if digits < "22" else None)
            numbers = [digits[:2], digits[2:4], digits[4:]]
        case [year, month] if re.fullmatch(r"[0-9]{4}[-/][0-9]{1,2}", text):
            return Readings(_day(year, month, "1", None))
        case [month, year] if re.fullmatch(r"[0-9]{1,2}[-/][0-9]{4}|[0-9]{2}\.(19|20)[0-9]{2}", text):
            return Readings(_day(year, month, "1", None))
    if len(numbers) != 3:
        return Readings()
    first, middle, last = numbers
    if len(first) == 4:
        return Readings(_day(first, middle, last, weekday))
    mark = re.search(r"[0-9]([./-])", text)
    return Readings(
        dmy=_day(last, middle, first, weekday),
        mdy=_day(last, first, middle, weekday),
        ymd=_day(first, middle, last, weekday),
        mark=mark[1] if mark else "",
    )


@dataclass(frozen=True)
class Sighting:
    """One distinct date text in a column: how it reads, how often it occurs, and where first."""

    text: str
    readings: Readings
    count: int
    index: int


def choose_days(sightings: list[Sighting], date_order: str | None, total: int) -> Mapping[str, date | None]:
    """Return the day of each text. `total` counts all values of the column, those read elsewhere included."""
    days = {seen.text: seen.readings.certain for seen in sightings}
    open_ones = [seen for seen in sightings if seen.readings.dmy or seen.readings.mdy or seen.readings.ymd]
    # Dots and slashes in one column come from different hands, so one says nothing about the other.
    for dotted in (True, False):
        family = sorted((seen for seen in open_ones if (seen.readings.mark == ".") == dotted), key=lambda s: s.index)
        if not family:
            continue
        order = date_order or _decide_order(family, dotted, total)
        for seen in family:
            readings = seen.readings
            days[seen.text] = (
                getattr(readings, order) if order else readings.dmy if readings.dmy == readings.mdy else None
            )
    return days


def _count(sightings: list[Sighting]) -> int:
    return sum(seen.count for seen in sightings)


def _decide_order(family: list[Sighting], dotted: bool, total: int) -> str | None:
    """Return "dmy" or "mdy", or None if only dates that do not depend on the order can be read."""
    day_first = [seen for seen in family if seen.readings.dmy and not seen.readings.mdy]
    month_first = [seen for seen in family if seen.readings.mdy and not seen.readings.dmy]
    either = [seen for seen in family if seen.readings.dmy and seen.readings.mdy not in {None, seen.readings.dmy}]
    are_slips = are_typos(_count(family), total - _count(family))
    if _may_start_with_year(family):
        if are_slips:
            return None
        raise AmbiguousFormat(family[0].index, f"{family[0].text!r} may start or end with the year", _REMEDY)

    verdict = vote(_count(day_first), _count(month_first), _count(either))
    if verdict is Verdict.CONTRADICTION:
        if are_slips:
            return None
        example = min(month_first, day_first, key=_count)[0]
        cause = f"{day_first[0].text!r} has the day first, but {month_first[0].text!r} the month"
        raise AmbiguousFormat(example.index, cause, _REMEDY + " Dates that do not fit are then rejected.")
    if verdict is not Verdict.OPEN:
        return "dmy" if verdict is Verdict.FIRST else "mdy"
    # No country writes month.day.year with dots.
    if dotted:
        return "dmy"
    if not either or are_slips:
        return None
    example = either[0]
    cause = f"{example.text!r} may mean {example.readings.dmy} or {example.readings.mdy}, and no value shows which"
    raise AmbiguousFormat(example.index, cause, _REMEDY)


def _may_start_with_year(family: list[Sighting]) -> bool:
    """Tell whether dates such as 24/01/13 may be year first: in a column of dates, years vary less than days."""
    fitting = [seen for seen in family if seen.readings.ymd]
    misfits = _count(family) - _count(fitting)
    if not fitting or (misfits and not are_typos(misfits, _count(fitting))):
        return False
    only_so = _count([seen for seen in fitting if not seen.readings.dmy and not seen.readings.mdy])
    if only_so > _count(fitting) / 4:
        return True
    days = [seen.readings.ymd for seen in fitting if seen.readings.ymd]
    firsts, lasts = {day.year for day in days}, {day.day for day in days}
    mark = fitting[0].readings.mark
    if mark == "." and firsts <= {2001, 2028, 2029, 2030, 2031}:
        # The first or last day of each month, over several years.
        return False
    return len(firsts) < len(lasts) or (mark == "-" and len(firsts) == len(lasts))
