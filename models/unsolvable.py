"""How a solver says that it has no answer."""

import math


class Unsolvable(ValueError):
    """The problem has no answer, or none that can be trusted. ``argument`` is the one to change."""

    def __init__(self, argument: str, cause: str, remedy: str) -> None:
        super().__init__(argument, cause, remedy)
        self.argument, self.cause, self.remedy = argument, cause, remedy

    def __str__(self) -> str:
        return f"{self.argument}: {self.cause}. {self.remedy}"


def require_positive(*, or_zero: bool = False, **arguments: float) -> None:
    for name, value in arguments.items():
        if not math.isfinite(value) or value < 0 or (value == 0 and not or_zero):
            raise Unsolvable(
                name, f"{value:g} is not allowed", f"Give a finite number {'from' if or_zero else 'above'} 0."
            )
