"""How the values of a column vote on its format."""

from enum import Enum, auto


class AmbiguousFormat(Exception):
    """A column can be read in two ways, or contradicts itself. `index` is the position of an example value."""

    def __init__(self, index: int, cause: str, remedy: str) -> None:
        super().__init__(index, cause, remedy)
        self.index = index
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.cause}. {self.remedy}"


class Verdict(Enum):
    """The outcome of a vote between two formats."""

    FIRST = auto()
    SECOND = auto()
    OPEN = auto()
    CONTRADICTION = auto()


def are_typos(count: int, others: int) -> bool:
    """Tell whether `count` values are so few beside `others` that they are slips and not a format."""
    return others >= (50 if count == 1 else 200 * count)


def vote(first: int, second: int, either: int) -> Verdict:
    """Decide from the numbers of values that fit only the first format, only the second, and both differently."""
    most, fewest = max(first, second), min(first, second)
    if fewest and not are_typos(fewest, most):
        return Verdict.CONTRADICTION
    # One or two slips must not decide how hundreds of other values are read.
    if not most or (most <= 2 and are_typos(most, either)):
        return Verdict.OPEN
    return Verdict.FIRST if first > second else Verdict.SECOND
