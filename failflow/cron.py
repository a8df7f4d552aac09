"""Cron lines, and when they fire in a time zone."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo

_SHORTHANDS = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")
_FIELDS = (
    ("minute", 0, 59, ()),
    ("hour", 0, 23, ()),
    ("day of the month", 1, 31, ()),
    ("month", 1, 12, _MONTHS),
    ("day of the week", 0, 7, _WEEKDAYS),
)
_FORM = 'Write minute, hour, day of the month, month and day of the week, as in "0 2 * * *" for 02:00 every day.'


@dataclass(frozen=True)
class Cron:
    minutes: tuple[int, ...]
    hours: tuple[int, ...]
    days: tuple[int, ...]
    months: tuple[int, ...]
    weekdays: tuple[int, ...]  # Sunday is 0.
    takes_either_day: bool  # Cron's rule where both the day of the month and that of the week are given.

    @classmethod
    def parse(cls, line: str) -> "Cron":
        """Raises ValueError with the cause and the remedy, as two sentences."""
        fields = _SHORTHANDS.get(line.strip().lower(), line).lower().split()
        if len(fields) != len(_FIELDS):
            raise ValueError(f"a cron line has 5 fields, and {line!r} has {len(fields)}. {_FORM}")
        minutes, hours, days, months, weekdays = (
            _values(text, *field) for text, field in zip(fields, _FIELDS, strict=True)
        )
        either = not fields[2].startswith("*") and not fields[4].startswith("*")
        if not either and all(days[0] > _longest(month) for month in months):
            raise ValueError(f"{line!r} never fires, since no such day exists. Name a day that the month has.")
        return cls(minutes, hours, days, months, tuple(sorted({day % 7 for day in weekdays})), either)

    @property
    def line(self) -> str:
        """With every value spelt out, which all readers of cron lines take in the same way."""
        fields = (self.minutes, self.hours, self.days, self.months, self.weekdays)
        if self.takes_either_day and (len(self.days) == 31 or len(self.weekdays) == 7):
            fields = (self.minutes, self.hours, tuple(range(1, 32)), self.months, tuple(range(7)))
        return " ".join(
            "*" if len(values) == size else ",".join(map(str, values))
            for values, size in zip(fields, (60, 24, 31, 12, 7), strict=True)
        )

    def next_after(self, moment: datetime, zone: tzinfo | None) -> datetime:
        """The first firing after a moment, in UTC. With no zone, the machine's is used.

        As in Prefect, a time that the clocks skip fires an hour later, and one that they repeat fires the first time.
        """
        day = moment.astimezone(zone).date()
        while True:
            if self._fires_on(day):
                firings = (at(day, time(hour, minute), zone) for hour in self.hours for minute in self.minutes)
                if first := min((firing for firing in firings if firing > moment), default=None):
                    return first
            day += timedelta(days=1)

    def _fires_on(self, day: date) -> bool:
        matches = (day.day in self.days, day.isoweekday() % 7 in self.weekdays)
        return day.month in self.months and (any(matches) if self.takes_either_day else all(matches))


def at(day: date, clock: time, zone: tzinfo | None) -> datetime:
    """A time on the wall, in UTC."""
    return datetime.fromtimestamp(datetime.combine(day, clock, zone).timestamp(), UTC)


def _values(text: str, field: str, least: int, most: int, names: tuple[str, ...]) -> tuple[int, ...]:
    wrong = ValueError(
        f"{text!r} is no {field} of a cron line. Give * or numbers from {least} to {most}, "
        "also as a list (1,5), a range (1-5) or with a step (*/2)."
    )

    def number(word: str) -> int:
        if word in names:
            return names.index(word) + least
        if not word.isdigit() or not least <= int(word) <= most:
            raise wrong
        return int(word)

    values: set[int] = set()
    for part in text.split(","):
        found = re.fullmatch(r"(?:\*|(\w{1,4})(?:-(\w{1,4}))?)(?:/(\d{1,4}))?", part, re.ASCII)
        if not found:
            raise wrong
        first, last, step = found.groups()
        start = number(first) if first else least
        end = number(last) if last else start if first and not step else most
        if names is _WEEKDAYS and end == 0 and start > 0:
            end = 7  # As in fri-sun.
        if end < start or not 1 <= int(step or 1) <= most:
            raise wrong
        values.update(range(start, end + 1, int(step or 1)))
    return tuple(sorted(values))


def _longest(month: int) -> int:
    return 29 if month == 2 else 30 if month in (4, 6, 9, 11) else 31
