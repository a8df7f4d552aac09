"""Write figures with the digits that their bounds support."""

import math
from datetime import date
from typing import NamedTuple

from failflow.reports.results import Row

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MULTIPLES = ((1.0, ""), (1e3, "1,000 "), (1e6, "million "), (1e9, "billion "))
_MOST_DIGITS = 10


class Estimate(NamedTuple):
    value: str
    bounds: str

    def __str__(self) -> str:
        return self.told("")

    def told(self, unit: str) -> str:
        return f"{self.value} {unit}".strip() + (f" ({self.bounds})" if self.bounds else "")


def rounded(value: float, digits: int = 3) -> str:
    """Round to significant digits, without trailing zeros after the point."""
    if math.isinf(value):
        return "no limit"
    text = _at_place(value, _magnitude(value) - digits + 1)
    return text.rstrip("0").rstrip(".") if "." in text else text


def as_given(value: float) -> str:
    """Write a number of the user's own, such as a target, in full."""
    return rounded(value, _MOST_DIGITS)


def estimate(value: float, lower: float | None, upper: float | None, *, apart_from: float | None = None) -> Estimate:
    """Round to the leading digit of half the distance to the nearer bound, and to two digits at least.

    A verdict rests on which side of ``apart_from`` a figure lies, so none is rounded onto it or across it.
    """
    if upper is not None and math.isinf(upper):
        upper = None
    if math.isinf(value):
        return Estimate(f"at least {rounded(lower or 0, 2)}", "")
    distances = [abs(bound - value) for bound in (lower, upper) if bound is not None and bound != value]
    common = min(_magnitude(min(distances) / 2), _magnitude(value) - 1) if distances else _magnitude(value) - 2

    def write(number: float) -> str:
        # A bound far from the estimate is itself known only roughly.
        place = common if number == value else max(common, _magnitude(number - value) - 1)
        place = min(place, _magnitude(number) - 1)
        while (
            apart_from is not None
            and number != apart_from
            and (round(number, -place) - apart_from) * (number - apart_from) <= 0
            and place > _magnitude(number) - _MOST_DIGITS
        ):
            place -= 1
        return _at_place(number, place)

    if upper is None:
        return Estimate(write(value), "" if lower is None else f"{write(lower)} to no limit")
    return Estimate(write(value), f"{write(lower or 0)} to {write(upper)}")


def column(row: Row, name: str, *, times: float = 1, apart_from: float | None = None) -> Estimate:
    """The estimate in the columns ``name``, ``name_lower`` and ``name_upper``."""
    lower, upper = (None if row[key] is None else row[key] * times for key in (f"{name}_lower", f"{name}_upper"))
    return estimate(row[name] * times, lower, upper, apart_from=apart_from)


def expected_count(value: float) -> str:
    if 0 < value < 0.05:
        return "under 0.1"
    return f"{value:.1f}" if 0 < value < 9.95 else f"{value:,.0f}"


def percent(share: float) -> str:
    """A share that is neither nothing nor all never reads as 0% or 100%."""
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{rounded(100 * share, 1)}%" if abs(share) < 0.01 else f"{share:.0%}"


def month_name(month: date) -> str:
    return f"{_MONTHS[month.month - 1]} {month.year}"  # strftime would follow the machine's language.


def rate_unit(rate: float, usage_unit: str) -> tuple[float, str]:
    """Return a multiple that makes rates of this size readable, and its name: 1e6, "per million km"."""
    times, name = next((multiple for multiple in _MULTIPLES if rate * multiple[0] >= 0.1), _MULTIPLES[-1])
    return times, f"per {name}{usage_unit if name else usage_unit.removesuffix('s')}"


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value else 0


def _at_place(value: float, place: int) -> str:
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e12:
        digits, exponent = f"{value:.1e}".split("e")
        return f"{digits} × 10{str(int(exponent)).translate(_RAISED)}"
    return f"{round(value, -place):,.{max(0, -place)}f}"
