"""Calendar months, quarters and years."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

from failflow.errors import InputError

Length = Literal["month", "quarter", "year"]
_MONTHS: dict[Length, int] = {"month": 1, "quarter": 3, "year": 12}
# Not the locale's: a report reads the same wherever it is made.
_NAMES = "January February March April May June July August September October November December".split()  # noqa: SIM905


@dataclass(frozen=True, order=True)
class Period:
    start: date
    length: Length

    @classmethod
    def parse(cls, text: str, place: str = "--period") -> "Period":
        found = re.fullmatch(r"([12]\d{3})(?:-(?:(0?[1-9]|1[0-2])|Q([1-4])))?", text.strip().upper(), re.ASCII)
        if not found:
            remedy = "Write a month as 2025-11, a quarter as 2025-Q4, or a year as 2025."
            raise InputError(place, f"{text!r} is no period", remedy)
        year, month, quarter = (int(part or 0) for part in found.groups())
        length: Length = "month" if month else "quarter" if quarter else "year"
        return cls(date(year, month or max(3 * quarter - 2, 1), 1), length)

    @classmethod
    def holding(cls, day: date, length: Length) -> "Period":
        return cls(date(day.year, day.month - (day.month - 1) % _MONTHS[length], 1), length)

    @classmethod
    def last_complete(cls, day: date, length: Length = "month") -> "Period":
        """The last one that has ended when this day starts."""
        return cls.holding(day, length).previous

    @property
    def months(self) -> int:
        return _MONTHS[self.length]

    @property
    def end(self) -> date:
        """The first day after it."""
        years, month = divmod(self.start.month - 1 + self.months, 12)
        return date(self.start.year + years, month + 1, 1)

    @property
    def previous(self) -> "Period":
        return self.holding(self.start - timedelta(days=1), self.length)

    @property
    def following(self) -> "Period":
        return Period(self.end, self.length)

    @property
    def name(self) -> str:
        """As it is typed."""
        year, month = self.start.year, self.start.month
        return {"month": f"{year}-{month:02}", "quarter": f"{year}-Q{month // 3 + 1}", "year": str(year)}[self.length]

    @property
    def label(self) -> str:
        """As it is read."""
        year, month = self.start.year, self.start.month
        words = {"month": f"{_NAMES[month - 1]} ", "quarter": f"Q{month // 3 + 1} ", "year": ""}
        return f"{words[self.length]}{year}"
