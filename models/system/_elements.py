"""What is known of each element."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from failflow.models.arrays import Floats
from failflow.models.life import Law
from failflow.models.structure import Structure
from failflow.models.unsolvable import Unsolvable

Life = Law | float  # A number is the probability of failing within the mission. 0 holds at any age.
Value = TypeVar("Value")


def by_element(structure: Structure, given: Mapping[str, Value]) -> list[Value | None]:
    """A copy takes what is given for its own name, or else for its component."""
    return [
        given.get(name, given.get(component))
        for name, component in zip(structure.elements, structure.components, strict=True)
    ]


def lives_of(structure: Structure, elements: Mapping[str, Life]) -> list[Life]:
    lives = []
    for name, life in zip(structure.components, by_element(structure, elements), strict=True):
        if life is None:
            raise Unsolvable("elements", f"{name!r} is missing", "Give its law or its failure probability.")
        if not isinstance(life, Law) and not 0 <= life <= 1:
            raise Unsolvable(f"elements.{name}", f"{life:g} is no probability", "Give one from 0 to 1.")
        lives.append(life)
    return lives


def is_fixed(life: Life) -> bool:
    """Whether it says nothing of other ages than the mission."""
    return not isinstance(life, Law) and life > 0


def chances_of(life: Life, ages: Floats) -> Floats:
    """Failed and working, as (2, ages)."""
    if not isinstance(life, Law):
        return np.array([np.full(ages.shape, life), np.full(ages.shape, 1 - life)], dtype=np.float64)
    hazard = life.cumulative_hazard(ages)
    return np.array([-np.expm1(-hazard), np.exp(-hazard)])


def in_parallel(chances: Floats, copies: Floats | int) -> Floats:
    """The chances of so many active copies, of which one will do."""
    failed, working = chances
    with np.errstate(divide="ignore"):
        return np.array([failed**copies, -np.expm1(copies * np.log1p(-np.minimum(working, 1)))])
