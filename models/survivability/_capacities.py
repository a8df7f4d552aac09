"""A structure that works while its remaining capacity meets a demand."""

import math
from collections.abc import Sequence
from fractions import Fraction

from failflow.models.structure import diagram_by_states
from failflow.models.survivability._vector import RedundancyVector, require_size, vector_of_diagram
from failflow.models.unsolvable import Unsolvable, require_positive


def vector_of_capacities(
    capacities: Sequence[float], *, level: float | None = None, demand: float | None = None
) -> RedundancyVector:
    """It works while at least ``demand`` is left, or the share ``level`` of the total.

    Numbers count as the decimals that they print as, so 0.1 + 0.7 meets a demand of 0.8.

    >>> vector_of_capacities([50, 30, 20, 20], level=0.75).counts
    (1, 3, 0, 0, 0)
    """
    require_size("capacities", len(capacities))
    for capacity in capacities:
        require_positive(capacities=capacity, or_zero=True)
    if (level is None) == (demand is None):
        raise Unsolvable("capacities", "they need one of level and demand", "Give just one.")
    exact = [Fraction(str(capacity)) for capacity in capacities]
    if not (total := sum(exact)):
        raise Unsolvable("capacities", "they are all 0", "Give each element's output.")
    argument, given = ("demand", demand or 0) if level is None else ("level", level)
    require_positive(**{argument: given}, or_zero=False)
    needed = Fraction(str(given)) * (1 if level is None else total)
    if needed > total:
        cause = f"it asks for more than the total capacity, {float(total):.12g}, so the structure never works"
        raise Unsolvable(argument, cause, "Lower it.")

    # The largest first, since they settle the outcome soonest.
    order = sorted(range(len(exact)), key=lambda index: -exact[index])
    multiple = math.lcm(*(capacity.denominator for capacity in exact))
    whole = [int(exact[index] * multiple) for index in order]
    to_come = [sum(whole[index + 1 :]) for index in range(len(whole))]

    def step(index: int, lacking: int, works: bool) -> int | bool:
        lacking -= whole[index] * works
        return True if lacking <= 0 else False if lacking > to_come[index] else lacking

    names = [f"capacity {index + 1}" for index in order]
    try:
        return vector_of_diagram(diagram_by_states(names, math.ceil(needed * multiple), step))
    except Unsolvable as error:
        raise Unsolvable("capacities", error.cause, "Round the capacities to fewer digits, or give fewer.") from None
