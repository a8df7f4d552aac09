"""How a public view is declared. The views, their comments and the data dictionary all come from this."""

from dataclasses import dataclass
from functools import partial


@dataclass(frozen=True)
class Column:
    type: str
    name: str
    meaning: str
    sql: str | None = None  # The column's own name, unless given. DuckDB 1.4 must be able to read it: no if().


@dataclass(frozen=True)
class View:
    """A view with a ``step`` and no ``source`` shows the table of its name that this step writes.

    One that is not public is only that table, for other views to draw on.
    """

    name: str
    row: str
    columns: tuple[Column, ...]
    source: str | None = None
    step: str | None = None
    is_public: bool = True


text = partial(Column, "varchar")
number = partial(Column, "double")
whole = partial(Column, "bigint")
day = partial(Column, "date")
moment = partial(Column, "timestamp")
truth = partial(Column, "boolean")
named_texts = partial(Column, "map(varchar, varchar)")

COHORT = (
    text("product", "The product; `fleet` where none is named."),
    text("component", "The component; `unit` where none is named."),
)
STATUS = text("status", "`ok`, or the reason why a figure is missing.")
LEVEL = number("level", "The level of the two-sided bounds, such as 0.9.")
EXPOSURE = number("exposure", "Usage summed over the installed items, in usage_unit.")
RATE = number("rate", "Failures per usage_unit of one installed item.")
IS_TOTAL = truth("is_total", "True for an assembly, whose failures include its parts'. Leave these out of sums.")
IS_APPROXIMATE = truth("is_approximate", "True where some lives rest on a position drawn at random.")
NO_LIMIT = "Empty where the data set no limit."
UNIT_ID = text("unit_id", "The unit's identifier, as typed.")
POSITION = text("position", "The position in the unit, where known.")
FILE_ID = whole("file_id", "The version of the file. It rises in the order of loading.")
PLACE = (
    text("file", "The input file, from the project's folder."),
    text("sheet", "The sheet of a workbook."),
    whole("line", "The line of the file, or the row of the sheet, counted from 1."),
)


def bounds(name: str, note: str = "") -> tuple[Column, Column]:
    return (
        number(f"{name}_lower", f"Lower bound of `{name}`, in its unit."),
        number(f"{name}_upper", f"Upper bound of `{name}`, in its unit. {note}".strip()),
    )
